//! Which fleets to simulate.
//!
//! If there are few, all. Otherwise the best paths are found among the fleets about the best path so
//! far, with a guess for any that is not known. The first of them that holds a guess has that replaced
//! by simulation, and so on until none does. No guess is left in what is reported.

use girante_model::error::Result;

use super::fleets::{Fleet, Fleets};
use super::paths::{Path, around, best, distance, neighbours};
use super::surrogate::Surrogate;
use crate::study::context::StudyContext;

const RUNNERS_UP: usize = 3;
/// The least number of fleets about a path in each year.
const WIDTH: usize = 200;
/// How often a path may move to the best one about it, on guesses alone.
const MOVES: usize = 3;
/// Slopes are measured in every so many years, and again once the path is so many blocks away.
const PROBE_YEARS: usize = 5;
const PROBE_REACH: u16 = 4;

/// The best plan and the runners-up, or none if no plan meets the criteria. Each year's empty fleet is known.
pub fn search(fleets: &mut Fleets<'_>, context: &mut StudyContext<'_>) -> Result<Vec<Vec<Fleet>>> {
    let most = fleets.everything();
    let budget = fleets.scenario.settings.horizon.max_fleets as usize;
    let mut search = Search {
        centre: vec![vec![0; most[0].len()]; most.len()],
        probed: Vec::new(),
        fleets,
        most,
        budget,
    };
    if search.fleets.possible() <= budget as f64 {
        context.enter("every fleet")?;
        for (year, most) in search.most.iter().enumerate() {
            around(most, most, usize::MAX)
                .iter()
                .try_for_each(|fleet| search.fleets.settle(year, fleet, context).map(drop))?;
        }
    }
    let mut paths = search.converge(context)?;
    if paths[0].score.breach > 0.0 {
        // The slopes may have led nowhere. If everything together suffices, there is a plan after all.
        search.centre.clone_from(&search.most);
        if search.settle(&search.most.clone(), context)? {
            paths = search.converge(context)?;
        }
    }
    Ok(paths.into_iter().filter(|path| path.score.breach == 0.0).map(|path| path.fleets).collect())
}

struct Search<'s, 'a> {
    fleets: &'s mut Fleets<'a>,
    most: Vec<Fleet>,
    centre: Vec<Fleet>,
    /// Where slopes have been measured.
    probed: Vec<(usize, Fleet)>,
    budget: usize,
}

impl Search<'_, '_> {
    fn converge(&mut self, context: &mut StudyContext<'_>) -> Result<Vec<Path>> {
        loop {
            let may_explore = self.fleets.simulated() < self.budget;
            if may_explore {
                self.probe(context)?;
            }
            let paths = self.shortlist(may_explore);
            let known = |year: usize, fleet: &Fleet| self.fleets.known[year].get(fleet);
            let is_open = |path: &&Path| {
                path.fleets.iter().enumerate().any(|(year, fleet)| {
                    known(year, fleet).is_none_or(|known| known.settled.is_none())
                })
            };
            let Some(open) = paths.iter().find(is_open) else { return Ok(paths) };
            let is_best = std::ptr::eq(open, &paths[0]);
            if open.fleets.iter().enumerate().all(|(year, fleet)| known(year, fleet).is_some()) {
                context.enter(if is_best {
                    "checking the best plan"
                } else {
                    "checking the runners-up"
                })?;
                self.settle(&open.fleets, context)?;
            } else {
                context.enter(if is_best {
                    "seeking the best plan"
                } else {
                    "seeking the runners-up"
                })?;
                open.fleets
                    .iter()
                    .enumerate()
                    .try_for_each(|(year, fleet)| self.fleets.sample(year, fleet, context))?;
            }
            self.centre.clone_from(&paths[0].fleets);
        }
    }

    /// Whether a path meets the criteria. It stops at the first year that is newly found not to.
    fn settle(&mut self, path: &[Fleet], context: &mut StudyContext<'_>) -> Result<bool> {
        let mut are_met = true;
        for (year, fleet) in path.iter().enumerate() {
            let is_new =
                self.fleets.known[year].get(fleet).is_none_or(|known| known.settled.is_none());
            let is_met = self.fleets.settle(year, fleet, context)?;
            are_met &= is_met;
            if is_new && !is_met {
                break;
            }
        }
        Ok(are_met)
    }

    fn probe(&mut self, context: &mut StudyContext<'_>) -> Result<()> {
        for (year, centre) in self.centre.iter().enumerate().rev().step_by(PROBE_YEARS) {
            if self
                .probed
                .iter()
                .all(|(other, fleet)| *other != year || distance(fleet, centre) > PROBE_REACH)
            {
                context.enter("measuring what each candidate brings")?;
                let is_inward =
                    |fleet: &Fleet| {
                        fleet.iter().zip(centre).zip(&self.most[year]).any(
                            |((own, before), most)| own > before || own < before && before == most,
                        )
                    };
                let around = neighbours(centre, &self.most[year]).filter(is_inward);
                around
                    .chain([centre.clone()])
                    .try_for_each(|fleet| self.fleets.sample(year, &fleet, context))?;
                self.probed.push((year, centre.clone()));
            }
        }
        Ok(())
    }

    fn shortlist(&self, may_explore: bool) -> Vec<Path> {
        let surrogate = Surrogate::fit(self.fleets, &self.centre);
        let candidates = self.fleets.scenario.candidates.iter();
        let most_added = Vec::from_iter(candidates.map(|one| one.max_blocks_per_year));
        let mut centre = self.centre.clone();
        let mut paths = Vec::new();
        for _ in 0..MOVES {
            let scored = |(year, centre): (usize, &Fleet)| {
                let mut fleets =
                    around(centre, &self.most[year], if may_explore { WIDTH } else { 0 });
                fleets.extend(self.fleets.known[year].keys().cloned());
                fleets
                    .into_iter()
                    .map(|fleet| (fleet.clone(), surrogate.score(year, &fleet)))
                    .collect()
            };
            paths = best(
                &Vec::from_iter(centre.iter().enumerate().map(scored)),
                &most_added,
                RUNNERS_UP,
            );
            if centre == paths[0].fleets {
                break;
            }
            centre.clone_from(&paths[0].fleets);
        }
        paths
    }
}
