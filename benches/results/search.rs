//! The search for a solver's fastest setting, which is the same for every solver.

use anyhow::Result;

use crate::orbit::{ENERGY_BOUND, Reference};
use crate::setting::{Effort, Outcome, Run, Setting, race};

/// Settings that differ only in the step or the tolerance, from coarse to fine.
pub(crate) type Ladder<'a> = Vec<Setting<'a>>;

/// Until the errors are within `NEAR` times their bounds, only every `STRIDE`th rung is tried.
const STRIDE: usize = 3;
const NEAR: f64 = 10.0;
/// Within this many times the bounds, an error that stops falling has reached round-off.
const SMALL: f64 = 1e4;
/// Single timings within this ratio are too close to call.
const CLOSE: f64 = 1.35;
/// A solver that misses the bounds may give up this much of its best accuracy for speed.
const LENIENCE: f64 = 2.0;

const FINALISTS: usize = 8;
const FINAL: Effort = Effort {
    least_rounds: 1,
    most_rounds: 5,
    seconds: 0.25,
};

/// The larger of the two errors, as a multiple of its bound.
pub(crate) fn shortfall(reference: &Reference, run: &Run) -> f64 {
    let position = reference.orbit.position_error(&run.state) / reference.position_bound;
    position.max(run.energy_error / ENERGY_BOUND)
}

struct Candidate<'a> {
    setting: Setting<'a>,
    ladder: usize,
    seconds: f64,
    /// The worse of its own and the next finer setting's, so that one lucky run does not count.
    shortfall: f64,
}

pub(crate) struct Search<'a> {
    reference: &'a Reference,
    candidates: Vec<Candidate<'a>>,
}

impl<'a> Search<'a> {
    pub(crate) fn new(reference: &'a Reference, ladders: &[Ladder<'a>]) -> Result<Self> {
        let mut search = Self {
            reference,
            candidates: Vec::new(),
        };
        for (index, ladder) in ladders.iter().enumerate() {
            let first = search.approach(ladder)?;
            search.climb(&ladder[first..], index)?;
        }
        Ok(search)
    }

    /// The fastest setting that meets the bounds, or else that comes as near as the solver can.
    /// `None` if no run finished.
    pub(crate) fn winner(&self) -> Result<Option<Setting<'a>>> {
        let finalists = self.contenders(CLOSE).into_iter().take(FINALISTS);
        let mut finalists: Vec<_> = finalists.map(|c| c.setting.clone()).collect();
        if finalists.len() < 2 {
            return Ok(finalists.pop());
        }
        let times = race(&finalists, FINAL)?.into_iter();
        let fastest = times.zip(finalists).min_by(|a, b| a.0.total_cmp(&b.0));
        Ok(fastest.map(|(_, setting)| setting))
    }

    /// Whether a ladder came within this ratio of the best time.
    pub(crate) fn came_close(&self, ladder: usize, ratio: f64) -> bool {
        self.contenders(ratio).iter().any(|c| c.ladder == ladder)
    }

    /// The candidates that are accurate enough and within `ratio` of the fastest, fastest first.
    fn contenders(&self, ratio: f64) -> Vec<&Candidate<'a>> {
        let shortfalls = self.candidates.iter().map(|c| c.shortfall);
        let allowed = match shortfalls.fold(f64::INFINITY, f64::min) {
            ..=1.0 => 1.0,
            least => LENIENCE * least,
        };
        let accurate = self.candidates.iter().filter(|c| c.shortfall <= allowed);
        let mut contenders: Vec<_> = accurate.collect();
        contenders.sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
        let limit = contenders.first().map_or(0.0, |c| ratio * c.seconds);
        contenders.retain(|c| c.seconds <= limit);
        contenders
    }

    /// Whether a run is slower than a setting that passed, and than the coarser runs of its ladder.
    /// The second matters since very long steps take more iterations, and so more time.
    fn is_hopeless(&self, seconds: f64, quickest: f64) -> bool {
        let mut passed = self.candidates.iter().filter(|c| c.shortfall <= 1.0);
        seconds > CLOSE * quickest && passed.any(|c| seconds > CLOSE * c.seconds)
    }

    /// The rung from which every one is worth trying.
    fn approach(&self, ladder: &[Setting<'a>]) -> Result<usize> {
        let (mut nearest, mut least, mut quickest) = (0, f64::INFINITY, f64::INFINITY);
        for (rung, setting) in ladder.iter().enumerate().step_by(STRIDE) {
            let run = match setting.watched()? {
                Outcome::Finished(run) => run,
                Outcome::Failed => continue,
                Outcome::TooSlow => break,
            };
            let shortfall = shortfall(self.reference, run);
            if shortfall < least {
                (nearest, least) = (rung, shortfall);
            }
            let is_at_round_off = least < shortfall && shortfall < SMALL;
            if shortfall <= NEAR || is_at_round_off || self.is_hopeless(run.seconds, quickest) {
                break;
            }
            quickest = quickest.min(run.seconds);
        }
        Ok(nearest.saturating_sub(STRIDE))
    }

    fn climb(&mut self, rungs: &[Setting<'a>], ladder: usize) -> Result<()> {
        let (mut coarser, mut quickest) = (None::<Candidate<'a>>, f64::INFINITY);
        let (mut nearest, mut least) = (0, f64::INFINITY);
        for (rung, setting) in rungs.iter().enumerate() {
            let run = match setting.watched()? {
                Outcome::Finished(run) => run,
                Outcome::Failed => {
                    coarser = None;
                    continue;
                }
                Outcome::TooSlow => break,
            };
            let (seconds, shortfall) = (run.seconds, shortfall(self.reference, run));
            if shortfall < least {
                (nearest, least) = (rung, shortfall);
            }
            let is_at_round_off = rung >= nearest + STRIDE && (1.0..SMALL).contains(&least);
            let this = Candidate {
                setting: setting.clone(),
                ladder,
                seconds,
                shortfall,
            };
            if let Some(mut candidate) = coarser.replace(this) {
                candidate.shortfall = candidate.shortfall.max(shortfall);
                let is_settled = candidate.shortfall <= 1.0 && seconds > candidate.seconds;
                self.candidates.push(candidate);
                if is_settled || is_at_round_off || self.is_hopeless(seconds, quickest) {
                    return Ok(());
                }
            }
            quickest = quickest.min(seconds);
        }
        // The finest run has nothing to confirm it. It may still show how near a solver comes.
        self.candidates
            .extend(coarser.filter(|last| last.shortfall > 1.0));
        Ok(())
    }
}
