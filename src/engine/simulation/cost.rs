//! What a year costs, reckoned from the size of the system. No result may depend on a clock.

use girante_model::{CommitmentModel, NetworkModel, Scenario};

/// About how many seconds of one thread a year takes. The factors are those of the benchmarks, and need
/// only be right within a few times.
pub fn year_seconds(scenario: &Scenario) -> f64 {
    let system = &scenario.system;
    let units = system.units.len() as f64;
    let has_varying_units = system.units.iter().any(|unit| scenario.varies(unit));
    let static_us = 5.0
        + 0.2 * units
        + 200.0 * f64::from(has_varying_units)
        + 400.0 * system.stores.len() as f64;
    let commitment_us = match scenario.commitment() {
        CommitmentModel::None => 0.0,
        CommitmentModel::Instant | CommitmentModel::Scheduled => 12.0 * units + 2.0 * static_us,
        CommitmentModel::Economic => 80.0 * units + 2.0 * static_us,
    };
    let network_factor = match scenario.settings.network.model {
        NetworkModel::None => 1.0,
        NetworkModel::Transport | NetworkModel::Dc => 8.0,
        NetworkModel::Ac => 2000.0,
    };
    let share_of_year = system.calendar().hours() as f64 / 8760.0;
    1e-6 * (static_us + commitment_us) * network_factor * share_of_year
}
