//! A switchyard as a single-line diagram, laid out from its topology alone.
//!
//! Every node is a horizontal line and every switch a vertical one. The buses run across the whole drawing, and
//! each bay that hangs between them has columns of its own. Lines that cross without a dot are not joined.

use std::collections::VecDeque;

use girante_model::ItemKind;
use girante_model::ordering::Order;
use plotters::prelude::*;

use crate::study::YardItem;

const COLUMN: i32 = 24;
const ROW: i32 = 28;
const LEAST_WIDTH: i32 = 900;
const LETTER: i32 = 8;

struct Layout<'a> {
    items: &'a [YardItem],
    /// The two nodes of each item.
    ends: Vec<[usize; 2]>,
    /// By node: whether it runs across the drawing, and its row.
    is_rail: Vec<bool>,
    rows: Vec<Option<i32>>,
    /// By item.
    places: Vec<Option<i32>>,
}

impl<'a> Layout<'a> {
    fn new(items: &'a [YardItem]) -> Self {
        let mut names = Vec::<&str>::new();
        let mut node = |name: &'a str| {
            names.extend((!names.contains(&name)).then_some(name));
            names.iter().position(|known| *known == name).unwrap_or(0)
        };
        let ends = items
            .iter()
            .map(|item| [node(&item.node), node(item.to_node.as_ref().unwrap_or(&item.node))])
            .collect();
        Self {
            items,
            ends,
            is_rail: vec![false; names.len()],
            rows: vec![None; names.len()],
            places: vec![None; items.len()],
        }
    }

    fn neighbours(&self, node: usize) -> impl Iterator<Item = usize> {
        self.ends
            .iter()
            .filter(move |[a, b]| a != b && [a, b].contains(&&node))
            .map(move |&[a, b]| a + b - node)
    }

    /// The distance of each node from `start`, counted in switches.
    fn distances(&self, start: usize) -> Vec<usize> {
        let mut distances = vec![usize::MAX; self.rows.len()];
        let mut queue = VecDeque::from([(start, 0)]);
        while let Some((node, distance)) = queue.pop_front() {
            if distances[node] == usize::MAX {
                distances[node] = distance;
                queue.extend(self.neighbours(node).map(|other| (other, distance + 1)));
            }
        }
        distances
    }

    /// The buses, or in a ring the two busiest nodes that are farthest apart. Gives those that go at the bottom.
    fn place_rails(&mut self) -> Vec<usize> {
        let mut rails = Vec::from_iter(
            self.items
                .iter()
                .zip(&self.ends)
                .filter(|(item, _)| item.kind == ItemKind::Bus)
                .map(|(_, ends)| ends[0]),
        );
        let busiest = |distances: &[usize]| {
            (0..self.rows.len())
                .rev()
                .max_by_key(|&node| (self.neighbours(node).count(), distances.get(node).copied()))
        };
        if rails.is_empty() {
            rails.extend(
                busiest(&[])
                    .into_iter()
                    .flat_map(|first| [Some(first), busiest(&self.distances(first))])
                    .flatten(),
            );
        }
        let distances = rails.first().map(|&first| self.distances(first)).unwrap_or_default();
        rails.iter().for_each(|&rail| self.is_rail[rail] = true);
        let (top, bottom): (Vec<usize>, Vec<usize>) =
            rails.into_iter().partition(|&rail| distances[rail] <= 2);
        top.into_iter().zip(0..).for_each(|(rail, row)| self.rows[rail] = Some(row));
        bottom
    }

    /// Gives rows to the nodes of one bay, depth first and dead ends before the rest.
    fn place_bay(&mut self, node: usize, bay: &mut Vec<usize>, first_row: i32) {
        self.rows[node] = Some(first_row + bay.len() as i32);
        bay.push(node);
        let mut next = Vec::from_iter(self.neighbours(node));
        next.order_by_key(|&other| {
            (
                self.neighbours(other).count(),
                self.neighbours(other).any(|beyond| beyond != node && self.rows[beyond].is_some()),
            )
        });
        for other in next {
            if !self.is_rail[other] && self.rows[other].is_none() {
                self.place_bay(other, bay, first_row);
            }
        }
    }

    fn span(&self, item: usize) -> [i32; 2] {
        let [a, b] = self.ends[item].map(|node| self.rows[node].unwrap_or(0));
        [a.min(b), a.max(b)]
    }

    /// Gives the width and the height.
    fn place_all(&mut self) -> (i32, i32) {
        let bottom = self.place_rails();
        let first_row = self.rows.iter().flatten().count() as i32;
        let mut bays = Vec::new();
        let attached = |layout: &Self, node: usize| {
            layout
                .neighbours(node)
                .any(|other| layout.is_rail[other] && layout.rows[other].is_some())
        };
        let is_terminal = |layout: &Self, node: usize| {
            layout
                .items
                .iter()
                .zip(&layout.ends)
                .any(|(item, ends)| item.kind == ItemKind::Terminal && ends[0] == node)
        };
        for must_be_attached in [true, false] {
            for node in 0..self.rows.len() {
                if !self.is_rail[node]
                    && self.rows[node].is_none()
                    && (!must_be_attached || attached(self, node) && !is_terminal(self, node))
                {
                    self.place_bay(node, bays.push_mut(Vec::new()), first_row);
                }
            }
        }
        let last_row = self.rows.iter().flatten().max().copied().unwrap_or(0);
        bottom.iter().zip(1..).for_each(|(&rail, below)| self.rows[rail] = Some(last_row + below));

        let mut left = 5 * LETTER + COLUMN;
        for bay in bays.into_iter().map(Some).chain([None]) {
            let is_own = |item: &usize| {
                self.places[*item].is_none()
                    && bay
                        .as_ref()
                        .is_none_or(|bay| self.ends[*item].iter().any(|node| bay.contains(node)))
            };
            let mut own = Vec::from_iter(
                (0..self.items.len())
                    .filter(is_own)
                    .filter(|&item| self.items[item].kind != ItemKind::Bus),
            );
            // A spur goes beside the main run, and a terminal's arrow beside all else.
            let is_spur = |item: usize| {
                self.ends[item].iter().any(|&node| self.neighbours(node).count() == 1)
            };
            own.order_by_key(|&item| {
                (
                    self.items[item].kind == ItemKind::Terminal,
                    is_spur(item),
                    self.span(item)[1] - self.span(item)[0],
                )
            });
            let mut taken = Vec::<(i32, [i32; 2])>::new();
            let mut right = left;
            for item in own {
                let [top, low] = self.span(item);
                // A switch may pass the row of another node only where that node's own line does not reach.
                let is_free = |column: &i32| {
                    taken.iter().all(|&(other, [above, below])| {
                        other != *column
                            || if top == low {
                                below < top || above > low
                            } else {
                                below <= top || above >= low
                            }
                    })
                };
                let column = (0..).find(is_free).unwrap_or(0);
                taken.push((column, [top, low]));
                self.places[item] = Some(left + column * COLUMN);
                right = right.max(
                    left + column * COLUMN
                        + if top == low {
                            LETTER * self.items[item].id.chars().count().min(24) as i32
                        } else {
                            0
                        },
                );
            }
            left = right + COLUMN;
        }
        (left, (last_row + bottom.len() as i32 + 2) * ROW)
    }
}

pub fn svg(items: &[YardItem]) -> String {
    let mut layout = Layout::new(items);
    let mut text = String::new();
    let (width, height) = layout.place_all();
    let area = SVGBackend::with_string(&mut text, (width.max(LEAST_WIDTH) as u32, height as u32))
        .into_drawing_area();
    draw(&layout, width, &area).and_then(|()| area.present()).expect("a string takes any drawing");
    drop(area);
    text
}

fn draw(
    layout: &Layout<'_>,
    width: i32,
    area: &DrawingArea<SVGBackend<'_>, plotters::coord::Shift>,
) -> Result<(), DrawingAreaErrorKind<std::io::Error>> {
    let ink = RGBColor(29, 39, 51);
    let accent = RGBColor(0, 114, 178);
    let level = |row: i32| (row + 1) * ROW;
    let line = |ends: [(i32, i32); 2], thickness: u32| {
        area.draw(&PathElement::new(ends, ink.stroke_width(thickness)))
    };
    let label = |text: &str, most: usize, at: (i32, i32)| {
        area.draw_text(
            &String::from_iter(text.chars().take(most)),
            &("sans-serif", 15, &ink).into_text_style(area),
            at,
        )
    };
    for (node, row) in
        layout.rows.iter().enumerate().filter_map(|(node, row)| Some((node, level((*row)?))))
    {
        let own = || (0..layout.items.len()).filter(|&item| layout.ends[item].contains(&node));
        let places = Vec::from_iter(own().filter_map(|item| layout.places[item]));
        let (Some(&first), Some(&last)) = (places.iter().min(), places.iter().max()) else {
            continue;
        };
        match own().map(|item| &layout.items[item]).find(|item| item.kind == ItemKind::Bus) {
            Some(bus) => line([(5 * LETTER, row), (width - COLUMN, row)], 4)
                .and_then(|()| label(&bus.id, 4, (2, row - 6)))?,
            None => line([(first, row), (last, row)], 1)?,
        }
        if places.len() > 2 || layout.is_rail[node] {
            places.iter().try_for_each(|&place| {
                area.draw(&Circle::new(
                    (place, row),
                    if layout.is_rail[node] { 4 } else { 2 },
                    ink.filled(),
                ))
            })?;
        }
    }
    for (position, (item, place)) in layout.items.iter().zip(&layout.places).enumerate() {
        let (Some(x), [top, low]) = (*place, layout.span(position).map(level)) else { continue };
        if item.kind == ItemKind::Terminal {
            area.draw(&Polygon::new([(x - 8, top - 5), (x + 1, top), (x - 8, top + 5)], accent))?;
            label(&item.id, 24, (x + 5, top - 6))?;
            continue;
        }
        // Next to the end that is not a bus, so that it lies on no other line.
        let y = if layout.ends[position]
            .iter()
            .any(|&node| layout.is_rail[node] && layout.rows[node].map(level) == Some(low))
        {
            top + ROW / 2
        } else {
            low - ROW / 2
        };
        line([(x, top), (x, low)], 1)?;
        for style in [
            if item.normally_open { WHITE.filled() } else { accent.filled() },
            accent.stroke_width(1),
        ] {
            if item.kind == ItemKind::Breaker {
                area.draw(&Rectangle::new([(x - 7, y - 7), (x + 7, y + 7)], style))
            } else {
                area.draw(&Circle::new((x, y), 5, style))
            }?;
        }
    }
    Ok(())
}
