//! Some years of a scenario, packed to be simulated on another machine.

use std::sync::Arc;
use std::time::Instant;

use girante_model::error::{Error, Result};
use girante_model::{BranchIx, Contingency, Scenario, System};
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use super::{Advance, Recording, Simulation, Sums, YearRecord};

/// Names the binary layout of tasks, answers, checkpoints and shards. Raise its number with any change to what
/// they hold, or to what a year gives.
pub const LAYOUT: &str = concat!(env!("CARGO_PKG_VERSION"), ", layout 8");

/// Work for one thread of a `Cluster`. It needs no files.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Task {
    /// The scenario, in parts that many tasks share. Each comes with its hash, so that it need be sent only once.
    pub parts: Vec<(String, Arc<[u8]>)>,
    /// Which years to simulate.
    pub order: Vec<u8>,
}

/// The parts of a scenario that its years depend on, but for its series. The settings are TOML.
type Core<S> = (String, String, S, [f64; 2], Vec<Contingency>, Vec<BranchIx>);

#[derive(Serialize, Deserialize)]
pub struct Answer {
    pub records: Vec<YearRecord>,
    /// The sums over the years, unless the recording is brief.
    pub sums: Option<Sums>,
    /// To unpack and prepare, and then to simulate.
    pub seconds: [f64; 2],
}

fn encode(value: &impl Serialize) -> Vec<u8> {
    postcard::to_stdvec(value).expect("memory takes any value")
}

pub fn decode<'b, T: Deserialize<'b>>(bytes: &'b [u8]) -> Result<T> {
    postcard::from_bytes(bytes).map_err(|_| Error::Cluster("a message is damaged".to_owned()))
}

impl Task {
    /// A task for this scenario, with no years yet.
    pub(super) fn new(scenario: &Scenario) -> Self {
        let Scenario {
            name, system, load_scale, base_load_mw, contingencies, logged_flows, ..
        } = scenario;
        let settings = toml::Table::try_from(scenario.settings.clone())
            .expect("settings come from TOML")
            .to_string();
        let core: Core<&System> = (
            name.clone(),
            settings,
            system,
            [*load_scale, *base_load_mw],
            contingencies.clone(),
            logged_flows.clone(),
        );
        let part = |bytes: Vec<u8>| {
            (
                Sha256::digest(&bytes).iter().map(|byte| format!("{byte:02x}")).collect(),
                bytes.into(),
            )
        };
        Self { parts: vec![part(encode(&core)), part(encode(&system.sets))], order: Vec::new() }
    }

    /// A hash of all that a scenario's years depend on, with the version of Girante.
    #[doc(hidden)]
    pub fn fingerprint(scenario: &Scenario) -> [u8; 32] {
        let parts = Self::new(scenario).parts.into_iter();
        parts
            .fold(Sha256::new_with_prefix(LAYOUT), |all, (hash, _)| all.chain_update(hash))
            .finalize()
            .into()
    }

    pub(super) fn for_years(&self, numbers: &[u32], recording: Recording) -> Self {
        Self { parts: self.parts.clone(), order: encode(&(LAYOUT, numbers, recording)) }
    }

    /// Does a task on one thread, from the bytes of its `parts` and its `order`. Gives the answer for the cluster to
    /// hand back. Both ends must be the same version of Girante.
    pub fn perform(parts: &[&[u8]], order: &[u8]) -> Result<Vec<u8>> {
        let began = Instant::now();
        let (layout, numbers, recording) = decode::<(&str, Vec<u32>, Recording)>(order)?;
        let (&[core, sets], true) = (parts, layout == LAYOUT) else {
            return Err(Error::Cluster(format!(
                "the task is from Girante {layout}, and this worker has {LAYOUT}"
            )));
        };
        let (name, settings, system, [load_scale, base_load_mw], contingencies, logged_flows): Core<System> = decode(core)?;
        let settings = settings.parse().ok().and_then(|table: toml::Table| table.try_into().ok());
        let scenario = Scenario {
            name,
            system: System { sets: decode(sets)?, ..system },
            settings: settings
                .ok_or_else(|| Error::Cluster("the settings are damaged".to_owned()))?,
            load_scale,
            base_load_mw,
            contingencies,
            logged_flows,
            criteria: Vec::new(),
            overhauls: Default::default(),
            candidates: Vec::new(),
            whole_horizon: None,
            recipe: Default::default(),
            system_source: String::new(),
            inputs_sha256: String::new(),
            warnings: Vec::new(),
        };
        Simulation::with(&scenario, &super::pool(1)?, |simulation| {
            simulation.make_plans(&numbers, &mut |_| Ok(()))?;
            let simulation = simulation.recording(recording);
            let prepared = began.elapsed();
            let mut records = Vec::new();
            simulation.years(&numbers, &mut |advance| {
                if let Advance::Years(batch) = advance {
                    records.extend(batch);
                }
                Ok(())
            })?;
            let seconds = [prepared, began.elapsed() - prepared].map(|time| time.as_secs_f64());
            Ok(encode(&Answer {
                records,
                sums: (recording == Recording::Full).then(|| simulation.into_sums()),
                seconds,
            }))
        })
    }
}
