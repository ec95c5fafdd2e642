//! What all threads share under the AC model: the circuit, a starting point, and the answers so far.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};

use girante_model::Scenario;

use super::snapshot::{Down, Snapshot};
use crate::ac::{Circuit, CorrectiveOpf, Point, Rules};
use crate::network::curtailment::Curtailment;

/// `None` for a state that cannot be solved.
pub type Answer = Option<Arc<Curtailment>>;

pub struct AcModel<'a> {
    pub circuit: Circuit<'a>,
    pub(crate) redispatches: bool,
    /// The solution of the intact system at its peak load.
    pub(crate) start: Option<Point>,
    pub(crate) served: Arc<Curtailment>,
    pub(crate) answers: Mutex<HashMap<[u8; 16], Answer>>,
}

impl<'a> AcModel<'a> {
    pub fn new(scenario: &'a Scenario) -> Self {
        let circuit = Circuit::new(scenario);
        let rules = Rules { redispatches: true, is_secure: true, ports: &[], start: None };
        let peak = CorrectiveOpf::default().find(
            &circuit,
            &Snapshot::new(scenario, None).situation(&Down::default()),
            rules,
        );
        Self {
            circuit,
            redispatches: scenario.settings.network.redispatch,
            start: peak.map(|corrected| corrected.point),
            served: Arc::default(),
            answers: Mutex::default(),
        }
    }
}
