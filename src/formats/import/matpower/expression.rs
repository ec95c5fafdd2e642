//! The arithmetic that MATPOWER's cases use to convert their units.

use std::collections::HashMap;

/// By row. A number is a matrix of one row and one column.
pub type Matrix = Vec<Vec<f64>>;

/// The rows and the columns that an index picks, from 0.
pub type Selection = [Vec<usize>; 2];

/// Reads a statement from left to right. `None` is anything that it does not know.
pub struct Parser<'a> {
    pub rest: &'a str,
    pub variables: &'a HashMap<String, Matrix>,
    pub depth: usize,
}

const MOST_DEPTH: usize = 32;

impl<'a> Parser<'a> {
    pub fn takes(&mut self, mark: &str) -> bool {
        self.rest.trim_start().strip_prefix(mark).map(|rest| self.rest = rest).is_some()
    }

    pub fn name(&mut self) -> Option<&'a str> {
        let text = self.rest.trim_start();
        let length = text
            .find(|c: char| !c.is_ascii_alphanumeric() && c != '_' && c != '.')
            .unwrap_or(text.len());
        let name = text[..length].trim_end_matches('.');
        name.starts_with(|c: char| c.is_ascii_alphabetic()).then(|| {
            self.rest = &text[name.len()..];
            name
        })
    }

    pub fn sum(&mut self) -> Option<Matrix> {
        let mut value = self.product()?;
        while let Some(sign) = [("+", 1.0), ("-", -1.0)]
            .into_iter()
            .find_map(|(mark, sign)| self.takes(mark).then_some(sign))
        {
            value = combined(&value, &self.product()?, |a, b| a + sign * b)?;
        }
        Some(value)
    }

    fn product(&mut self) -> Option<Matrix> {
        let mut value = self.signed()?;
        while let Some(mark) = [".*", "./", "*", "/"].into_iter().find(|mark| self.takes(mark)) {
            let other = self.signed()?;
            // Without the point, these are products and quotients of matrices.
            let is_plain = mark.starts_with('.')
                || number(&other).is_some()
                || mark == "*" && number(&value).is_some();
            value =
                combined(&value, &other, |a, b| if mark.ends_with('*') { a * b } else { a / b })
                    .filter(|_| is_plain)?;
        }
        Some(value)
    }

    fn signed(&mut self) -> Option<Matrix> {
        let sign = if self.takes("-") { -1.0 } else { 1.0 };
        let mut value = self.operand()?;
        while self.takes(".^") || number(&value).is_some() && self.takes("^") {
            let sign = if self.takes("-") { -1.0 } else { 1.0 };
            value = combined(&value, &self.operand()?, |a, b| a.powf(sign * b))?;
        }
        Some(mapped(&value, |value| sign * value))
    }

    fn operand(&mut self) -> Option<Matrix> {
        self.depth += 1;
        let value = (self.depth < MOST_DEPTH).then(|| self.nested_operand()).flatten();
        self.depth -= 1;
        value
    }

    fn nested_operand(&mut self) -> Option<Matrix> {
        if self.takes("(") {
            return self.sum().filter(|_| self.takes(")"));
        }
        if self.takes("[") {
            let mut row = Vec::new();
            while !self.takes("]") {
                row.push(number(&self.operand()?)?);
                self.takes(",");
            }
            return Some(vec![row]);
        }
        let Some(name) = self.name() else { return self.literal() };
        let function: fn(f64) -> f64 = match name {
            "sqrt" => f64::sqrt,
            "sin" => f64::sin,
            "cos" => f64::cos,
            "tan" => f64::tan,
            "acos" => f64::acos,
            "abs" => f64::abs,
            "pi" => return Some(vec![vec![std::f64::consts::PI]]),
            _ => {
                let whole = self.variables.get(name)?;
                let [rows, columns] = self.selection(whole)?;
                return Some(
                    rows.iter()
                        .map(|&row| columns.iter().map(|&column| whole[row][column]).collect())
                        .collect(),
                );
            }
        };
        Some(mapped(&self.operand()?, function))
    }

    fn literal(&mut self) -> Option<Matrix> {
        let text = self.rest.trim_start();
        let ends = (1..=text.len().min(30)).rev();
        let (value, end) = ends
            .filter(|&end| !text.get(..end).is_some_and(|start| start.ends_with('.')))
            .find_map(|end| Some((text.get(..end)?.parse::<f64>().ok()?, end)))?;
        self.rest = &text[end..];
        Some(vec![vec![value]])
    }

    /// What the index that follows picks from `whole`. With no index, that is all of it.
    pub fn selection(&mut self, whole: &Matrix) -> Option<Selection> {
        let sizes = [whole.len(), whole.first().map_or(0, Vec::len)];
        if !self.takes("(") {
            return Some(sizes.map(|size| (0..size).collect()));
        }
        let rows = self.positions(sizes[0]).filter(|_| self.takes(","))?;
        Some([rows, self.positions(sizes[1]).filter(|_| self.takes(")"))?])
    }

    fn positions(&mut self, size: usize) -> Option<Vec<usize>> {
        if self.takes(":") {
            return Some((0..size).collect());
        }
        let position = |&value: &f64| {
            (value.fract() == 0.0 && (1.0..=size as f64).contains(&value))
                .then(|| value as usize - 1)
        };
        let first = self.sum()?;
        if self.takes(":") {
            return Some(
                (position(&number(&first)?)?..=position(&number(&self.sum()?)?)?).collect(),
            );
        }
        first.iter().flatten().map(position).collect()
    }
}

pub fn number(matrix: &Matrix) -> Option<f64> {
    matrix.first().filter(|row| matrix.len() == 1 && row.len() == 1).map(|row| row[0])
}

fn mapped(matrix: &Matrix, function: impl Fn(f64) -> f64) -> Matrix {
    matrix.iter().map(|row| row.iter().map(|&value| function(value)).collect()).collect()
}

/// Entry by entry. A number goes with every entry.
pub fn combined(a: &Matrix, b: &Matrix, function: impl Fn(f64, f64) -> f64) -> Option<Matrix> {
    let by_row = |(a, b): (&Vec<f64>, &Vec<f64>)| {
        (a.len() == b.len()).then(|| a.iter().zip(b).map(|(&a, &b)| function(a, b)).collect())
    };
    match (number(a), number(b)) {
        (_, Some(b)) => Some(mapped(a, |a| function(a, b))),
        (Some(a), _) => Some(mapped(b, |b| function(a, b))),
        _ => a.iter().zip(b).map(by_row).collect::<Option<Matrix>>().filter(|_| a.len() == b.len()),
    }
}
