//! Buffers by the shape of the calendar.

use girante_model::Scenario;

/// Buffers that fit one shape of calendar, made on first use. Weather years have few shapes.
pub struct ByShape<T> {
    /// By chronology.
    shapes: Vec<usize>,
    made: Vec<Option<T>>,
}

impl<T> ByShape<T> {
    pub fn new(scenario: &Scenario) -> Self {
        let shapes: Vec<usize> = (0..scenario.system.chronologies.len())
            .map(|position| scenario.system.shape_of(position))
            .collect();
        Self { made: shapes.iter().map(|_| None).collect(), shapes }
    }

    pub fn get(&mut self, chronology: usize, make: impl FnOnce() -> T) -> &mut T {
        self.made[self.shapes[chronology]].get_or_insert_with(make)
    }
}
