//! What a scenario answers at once, with no random years.

use girante_engine::ac::ReactiveLimits;
use girante_engine::analytic;
use girante_engine::analytic::{Pjm, PjmResult};
use girante_model::Method;
use girante_model::error::Result;

use crate::output::{self, Overview};
use crate::scenario::Scenario;
use crate::study::{self, ContingencyTable, NetworkState, PowerFlows};

impl Scenario {
    /// The main figures of the scenario.
    pub fn overview(&self) -> Overview {
        output::overview(&self.0)
    }

    /// The main figures, if a run would accept the scenario.
    ///
    /// # Errors
    ///
    /// [`Error::Input`](crate::Error::Input) says what a run would refuse, such as a store under a method with
    /// no chronology.
    pub fn check(&self) -> Result<Overview> {
        let scenario = &self.0;
        analytic::check(scenario)?;
        girante_engine::network::SharedNetwork::new(scenario)?;
        match scenario.settings.simulation.method {
            Method::Enumeration => analytic::check_enumeration(scenario)?,
            Method::Convolution => drop(analytic::convolve(scenario)?),
            _ => {}
        }
        Ok(self.overview())
    }

    /// The risk and well-being of a committed set over a lead time, or the least set that meets a limit.
    ///
    /// ```
    /// let result = girante::Scenario::load("rts79")?.pjm(&girante::Pjm::new(2.0).risk(1e-3))?;
    /// assert!(result.worst.p_failure <= 1e-3 && result.worst.units.len() < 32);
    /// # Ok::<(), girante::Error>(())
    /// ```
    pub fn pjm(&self, request: &Pjm) -> Result<PjmResult> {
        analytic::pjm(&self.0, request)
    }

    /// Solves the network at the peak load, or at `hour`, with these units and branches out.
    ///
    /// Everything else is available, with the likeliest alternative of each set of series. The
    /// dispatch is one that loses the least load, not the cheapest.
    ///
    /// ```
    /// let state = girante::Scenario::load("rbts-dc")?.state(["L9"], None)?;
    /// assert_eq!(state.curtailment_mw, 20.0);
    /// # Ok::<(), girante::Error>(())
    /// ```
    pub fn state(
        &self,
        outages: impl IntoIterator<Item = impl ToString>,
        hour: Option<usize>,
    ) -> Result<NetworkState> {
        study::state(&self.0, outages, hour)
    }

    /// The N-1 table at the peak load, or at `hour`. A farm loses one turbine.
    pub fn single_contingencies(&self, hour: Option<usize>) -> Result<ContingencyTable> {
        study::single_contingencies(&self.0, hour)
    }

    /// Prepares for power flows. With `holds_reactive_limits`, a bus gives up its voltage once its units
    /// reach a limit; the slack never does.
    ///
    /// ```
    /// let scenario = girante::Scenario::load("rts79-ac")?;
    /// // Without line 6-10, no voltage can be held at bus 6 within the units' reactive limits.
    /// assert!(!scenario.power_flows(true)?.solve(["L10"], None)?.converged);
    /// let flow = scenario.power_flows(false)?.solve(["L10"], None)?;
    /// assert!(flow.converged && flow.violations.iter().any(|one| one.kind == "voltage_pu" && one.id == "6"));
    /// # Ok::<(), girante::Error>(())
    /// ```
    pub fn power_flows(&self, holds_reactive_limits: bool) -> Result<PowerFlows<'_>> {
        let limits =
            if holds_reactive_limits { ReactiveLimits::ButSlack } else { ReactiveLimits::None };
        PowerFlows::new(&self.0, limits)
    }
}
