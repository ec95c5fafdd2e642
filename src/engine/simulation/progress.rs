//! What a run tells its caller while it works.

/// How far a run has come.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress {
    /// Whether the indices are done, and years are being replayed for their trajectories.
    pub is_logging: bool,
    /// The years done in this phase.
    pub years: u32,
    /// The years that this phase is likely to take in all.
    pub expected_years: u32,
    /// The largest coefficient of variation of LOLE and EENS on any basis, once all have one.
    pub cov: Option<f64>,
    /// The years that were taken over from a checkpoint.
    pub resumed_years: u32,
    /// What a study is working on. Its `years` count over all the alternatives, and it does not
    /// know how many to expect.
    pub stage: Option<&'static str>,
    /// For work that has no years: the states that are done, and how many there are.
    pub states: Option<[u64; 2]>,
    /// While operating plans are made: the hours that are planned, and how many there are.
    pub planned_hours: Option<[u64; 2]>,
}

impl Progress {
    #[doc(hidden)]
    pub fn of_years(years: u32, expected_years: u32, resumed_years: u32) -> Self {
        Self {
            is_logging: false,
            years,
            expected_years,
            cov: None,
            resumed_years,
            stage: None,
            states: None,
            planned_hours: None,
        }
    }

    #[doc(hidden)]
    pub fn of_states(done: u64, all: u64) -> Self {
        Self { states: Some([done, all]), ..Self::of_years(0, 0, 0) }
    }

    #[doc(hidden)]
    pub fn of_study(stage: &'static str, years: u32, resumed_years: u32) -> Self {
        Self { stage: Some(stage), ..Self::of_years(years, 0, resumed_years) }
    }

    #[doc(hidden)]
    pub fn while_planning(self, hours: [u64; 2]) -> Self {
        Self { planned_hours: Some(hours), ..self }
    }
}
