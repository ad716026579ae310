//! When to stop iterating.
//!
//! An iteration that stops early errs to the same side at every step, and the energy drifts even
//! if that error is far below an ulp. Changes that small cannot be measured. Nor may round-off
//! have a say: to stop when a change happens to be small favours the round-off that opposes the
//! true change, which is a drift too. So the rate of contraction is measured above round-off, and
//! the iterations below it are counted down at that rate.

use super::log_bias_allowed;
use crate::base::Failure;
use crate::simd::Lanewise;

/// Changes below this many times ε may be round-off.
const ROUND_OFF: f64 = 64.0;

/// Newton's method on a noisy field levels off up to so many bits above round-off. There chance
/// passes for progress, so a [`PLATEAU`] counts from the first change that low. To stop at that one
/// would leave a slower part that lies hidden below it, and the energy would drift.
const LOG_NOISY: f64 = 3.0;

/// After a change below 2⁻¹⁰, an iterate is good enough to take scales and corrections from.
const LOG_ROUGH: f64 = -10.0;

/// The rate that is assumed until one is measured. It counts only for a very short step, whose
/// start values are already right to round-off.
const LOG_FIRST_RATE: f64 = -6.0;

/// A slower rate than this is taken for a pause, and is not carried on.
const LOG_SLOWEST_RATE: f64 = -1.0;

/// An iteration makes progress if its change is below 0.9 of the least before it.
const LOG_PROGRESS: f64 = -0.15;

/// The iterations without progress that make a plateau at round-off. Two bits higher take one
/// more, since the higher it is, the less likely it is the gradient's own round-off. A slow
/// iteration pauses for longer, so it also takes half as many as have made progress.
const PLATEAU: f64 = 3.0;

/// Changes above 10⁻⁷ are never round-off.
const LOG_NEVER_ROUND_OFF: f64 = -23.25;

/// A plateau this far above the least changes is one that they rose to: round-off magnified.
const LOG_RISE: f64 = 4.0;

/// Large changes that have grown by 10⁴ will not come down again.
const LOG_DIVERGENCE: f64 = 13.3;

/// An iteration fails after this many without progress.
const MOST_IDLE: f64 = 32.0;

/// In the second-order form the positions are judged, but the momenta feel an error of the force
/// about 12/ωh times as much. Sweeps end with one more evaluation, and Newton's method does not.
const LOG_MOMENTA: f64 = 5.0;

/// In the first-order form the last evaluation gains half as many digits.
const LOG_FIRST_ORDER: f64 = 2.0;

/// The error to iterate down to, in the step that follows `steps` others.
#[inline(always)]
pub(crate) fn log_target<L: Lanewise>(steps: L, is_second_order: bool, by_newton: bool) -> L {
    log_bias_allowed(steps)
        - match (is_second_order, by_newton) {
            (true, true) => LOG_MOMENTA,
            (false, false) => LOG_FIRST_ORDER,
            _ => 0.0,
        }
}

/// Measuring a change takes longer than a sweep of a small system. So this part of the sweeps that
/// the last step needed, less the last two, goes unmeasured.
const UNMEASURED: f64 = 0.85;

/// The sweeps to take before the first that is measured, on a step that is `ratio` times the last.
#[inline(always)]
pub(crate) fn unmeasured_sweeps(last_sweeps: u32, ratio: f64) -> u32 {
    // Half the step takes about two thirds of the sweeps.
    let part = UNMEASURED * (0.4 + 0.6 * ratio.abs()).smaller(1.0);
    (part * f64::from(last_sweeps.saturating_sub(2))) as u32
}

/// Neither is set while the iteration is to go on.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Progress<M> {
    pub(crate) has_converged: M,
    pub(crate) has_failed: M,
}

/// Judges a sequence of changes. All sizes and rates are held as logarithms, so that a verdict
/// needs no division or root, which would hold up the next iteration.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Convergence<L> {
    target: L,
    round_off: f64,
    /// The level of any noise to expect, and the last iteration whose change was above it.
    noise: f64,
    last_above_noise: L,
    limit: u32,
    /// The last two changes, newest first.
    recent: [L; 2],
    least: L,
    /// The least of the larger of two changes in a row, or round-off if that is more.
    least_pair: L,
    rate: L,
    /// The estimated error of the newest iterate.
    error: L,
    pub(crate) iterations: u32,
    /// Those of them that were not measured.
    skipped: u32,
    /// The iterations up to the last that made progress.
    pub(crate) productive: L,
}

impl<L: Lanewise> Convergence<L> {
    /// For a method that may magnify round-off by `amplification`, and at most `limit` iterations.
    #[inline(always)]
    pub(crate) fn new(log_target: L, amplification: f64, limit: u32) -> Self {
        let unknown = L::from(f64::MAX.rough_log2());
        Self {
            target: log_target,
            round_off: (ROUND_OFF * f64::EPSILON * amplification).rough_log2(),
            noise: f64::NEG_INFINITY,
            last_above_noise: 0.0.into(),
            limit,
            recent: [unknown; 2],
            least: unknown,
            least_pair: unknown,
            rate: LOG_FIRST_RATE.into(),
            error: unknown,
            iterations: 0,
            skipped: 0,
            productive: 0.0.into(),
        }
    }

    /// For Newton's method, in a step after a noisy one.
    pub(crate) fn expect_noise(&mut self) {
        self.noise = self.round_off + LOG_NOISY;
    }

    /// Counts the first iterations, which are not measured. Returns how many there may be.
    #[inline(always)]
    pub(crate) fn skip(&mut self, count: u32) -> u32 {
        let count = count.min(self.limit / 2);
        (self.iterations, self.skipped) = (count, count);
        self.productive = f64::from(count).into();
        count
    }

    /// Takes in the largest relative change of an iteration.
    #[inline(always)]
    pub(crate) fn record(&mut self, change: L) -> Progress<L::Mask> {
        let is_fixed_point = change.at_most(0.0);
        let change = change.rough_log2();
        let is_clear = change.above(self.round_off);
        self.iterations += 1;
        let count = f64::from(self.iterations);

        // A change below round-off tells only that it is that small. Positions and momenta tend
        // to improve in turns, so the rate is taken over two changes.
        let seen = change.larger(self.round_off);
        let (rate, known) = match self.iterations - self.skipped {
            1 if self.skipped == 0 => (self.rate, change),
            // The mean rate from an error of 1. Sweeps only get faster as they go on.
            1 => {
                self.rate = self.rate.larger(seen / count);
                (self.rate, seen)
            }
            2 => (seen - self.recent[0], seen),
            _ => ((seen - self.recent[1]) * 0.5, seen),
        };
        self.rate = rate.smaller(L::select(is_clear, LOG_SLOWEST_RATE, self.rate));
        self.error = L::select(is_clear, known, known.smaller(self.error)) + self.rate;

        self.least_pair = self.least_pair.smaller(seen.larger(self.recent[0]));
        self.recent = [change, self.recent[0]];
        let has_progressed = change.below(self.least + LOG_PROGRESS);
        self.least = L::select(has_progressed, change, self.least);
        self.productive = L::select(has_progressed, count, self.productive);
        self.last_above_noise = L::select(change.at_most(self.noise), self.last_above_noise, count);

        let is_spent = L::Mask::from(self.iterations >= self.limit);
        let is_counted_down = self.error.at_most(self.target) | is_spent | is_fixed_point;
        let mut progress = Progress {
            has_converged: !is_clear & is_counted_down,
            has_failed: false.into(),
        };
        let is_in_doubt = is_clear & (!has_progressed | is_spent);
        if L::any(is_in_doubt) {
            let (is_plateau, is_hopeless) = self.judge_stall(change, -self.productive + count);
            let is_plateau = is_plateau | self.last_above_noise.below(count - PLATEAU);
            progress.has_converged = progress.has_converged | (is_in_doubt & is_plateau);
            progress.has_failed = is_in_doubt & !is_plateau & (is_hopeless | is_spent);
        }
        progress
    }

    /// Whether a `change` that has been `idle` for so many iterations is the gradient's own
    /// round-off, and whether it will never come down.
    #[inline(always)]
    fn judge_stall(&self, change: L, idle: L) -> (L::Mask, L::Mask) {
        let (rise, is_small) = (
            change - self.least_pair,
            change.at_most(LOG_NEVER_ROUND_OFF),
        );
        let patience = ((change - self.round_off) * 0.5 + PLATEAU).larger(self.productive * 0.5);
        let is_plateau =
            is_small & patience.smaller(MOST_IDLE).at_most(idle) & rise.at_most(LOG_RISE);
        let has_diverged = !is_small & rise.above(LOG_DIVERGENCE);
        let is_finite = change.below(f64::INFINITY.rough_log2());
        (
            is_plateau,
            has_diverged | !is_finite | !idle.below(MOST_IDLE),
        )
    }

    /// Whether the iterate is still far from the solution, or that is not known yet.
    #[inline(always)]
    pub(crate) fn is_rough(&self) -> L::Mask {
        self.recent[0].above(LOG_ROUGH)
    }

    /// Whether one more iteration is expected to be enough, or the last made no progress.
    #[inline(always)]
    pub(crate) fn is_ending(&self) -> L::Mask {
        (self.error + self.rate).at_most(self.target)
            | self.productive.below(f64::from(self.iterations))
    }
}

impl Convergence<f64> {
    /// Why the iteration failed, or, after it seemed to converge, why the result is not finite.
    #[cold]
    pub(crate) fn failure(&self, is_finite: bool) -> Failure {
        // A vector maximum may drop NaN, which then looks like no change at all.
        let [newest, before] = self.recent;
        let is_seen = newest > 0.0.rough_log2() || self.iterations == self.skipped + 1;
        let change = if is_seen { newest } else { before };
        let residual = change.min(f64::MAX.rough_log2() - 1.0).rough_exp2();
        let iterations = self.iterations;
        // The limits here choose only the message.
        let has_grown = iterations > 2 && change > (before + 2.0).min(-1.0);
        let was_cut_short = iterations >= self.limit || !has_grown;
        if is_finite && change < self.least_pair + 2.0 && was_cut_short {
            Failure::NoConvergence {
                residual,
                iterations,
            }
        } else if is_finite || has_grown {
            Failure::Diverged {
                residual,
                iterations,
            }
        } else {
            Failure::NotFinite
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::simd::Portable;

    const LOG_TARGET: f64 = -59.8;

    /// Whether it converges, and after how many iterations.
    fn run(change: impl Fn(i32) -> f64) -> (bool, u32) {
        let mut convergence = Convergence::new(LOG_TARGET, 1.0, 200);
        let mut verdicts = (0..).map(|i| convergence.record(change(i)));
        let last = verdicts.find(|p| p.has_converged || p.has_failed).unwrap();
        (last.has_converged, convergence.iterations)
    }

    #[test]
    fn the_rate_is_carried_on_below_round_off() {
        // The errors are 3e-4, 3e-6, …, so the ninth iterate is the first below 1e-18.
        assert_eq!(run(|i| (3e-2 * 1e-2_f64.powi(i)).max(2e-16)), (true, 9));
    }

    #[test]
    fn sweeps_that_go_unmeasured_do_not_end_the_iteration_sooner() {
        for (rate, skipped) in [(0.01_f64, 5), (0.01, 7), (0.15, 14), (0.15, 18)] {
            let change = |i: i32| rate.powi(i).max(2e-16);
            let mut convergence = Convergence::new(LOG_TARGET, 1.0, 200);
            convergence.skip(skipped as u32);
            let count = (skipped..).find(|&i| convergence.record(change(i)).has_converged);
            assert!((0..=2).contains(&(count.unwrap() + 1 - run(change).1 as i32)));
        }
        assert_eq!(
            [2, 7, 20].map(|last| unmeasured_sweeps(last, 1.1)),
            [0, 4, 15]
        );
        assert_eq!(unmeasured_sweeps(20, 0.1), 7);
    }

    #[test]
    fn one_large_drop_does_not_hide_a_slow_component() {
        let (has_converged, iterations) =
            run(|i| if i == 0 { 1.0 } else { 1e-10 * 0.5_f64.powi(i) });
        assert!(has_converged && iterations > 25, "{iterations}");
    }

    #[test]
    fn round_off_does_not_decide_when_slow_sweeps_stop() {
        let with = |noise: f64| run(|i| 0.15_f64.powi(i).max(noise));
        assert_eq!(with(0.0), (true, 22));
        assert_eq!(with(20.0 * f64::EPSILON), with(0.0));
    }

    #[test]
    fn a_plateau_must_last_longer_the_higher_it_is_and_a_high_one_is_failure() {
        let plateau = |level: f64| run(|i| 1e-3_f64.powi(i).max(level));
        assert_eq!(plateau(1e-12), (true, 5 + 7));
        assert_eq!(plateau(1e-9), (true, 4 + 12));
        assert_eq!(plateau(1e-6), (false, 3 + 32));
    }

    #[test]
    fn chance_does_not_prolong_a_plateau_of_expected_noise() {
        let change = |i: i32| 1e-6_f64.powi(i + 1).max(8e-14 * 0.8_f64.powi(i.min(9) / 3));
        let mut convergence = Convergence::new(LOG_TARGET, 1.0, 200);
        convergence.expect_noise();
        let count = (0..).find(|&i| convergence.record(change(i)).has_converged);
        assert_eq!(count.unwrap() + 1, 6);
        assert!(run(change).1 > 12);
    }

    #[test]
    fn a_plateau_that_the_changes_rose_to_is_failure() {
        assert!(!run(|i| (1e-13 * 3_f64.powi(i)).min(1e-10)).0);
    }

    #[test]
    fn growth_and_nan_fail() {
        assert_eq!(run(|i| 1e-11 * 30_f64.powi(i)), (false, 5));
        assert_eq!(run(|_| f64::NAN), (false, 1));
    }

    #[test]
    fn each_lane_is_judged_as_if_it_were_alone() {
        let changes = |i: i32| {
            [
                0.1_f64.powi(i),
                1e-3_f64.powi(i).max(1e-12),
                2_f64.powi(i),
                0.0,
            ]
        };
        let mut together = Convergence::new(Portable::from(LOG_TARGET), 1.0, 200);
        let mut alone = [Convergence::new(LOG_TARGET, 1.0, 200); 4];
        for i in 0..30 {
            let verdicts = together.record(Portable(changes(i)));
            for (lane, alone) in alone.iter_mut().enumerate() {
                let verdict = alone.record(changes(i)[lane]);
                assert_eq!(verdict.has_converged, verdicts.has_converged.0[lane]);
                assert_eq!(verdict.has_failed, verdicts.has_failed.0[lane]);
            }
        }
    }
}
