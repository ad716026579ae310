//! When to stop iterating.
//!
//! An iteration that stops early errs to the same side at every step, and the energy drifts even
//! if that error is far below an ulp. Changes that small cannot be measured, so the rate of
//! contraction is measured above round-off and carried on below it.
//!
//! Slow sweeps magnify round-off. To stop them when a change happens to be small would favour the
//! round-off that opposes the true change, which is a drift too. So their last iterations are
//! counted down from changes that are still far above it.

use super::Failure;

const EPSILON: f64 = f64::EPSILON;

/// The systematic error allowed in the step that follows `steps` others. It adds up to no more
/// than the random walk of round-off does.
#[inline]
pub(crate) fn bias_allowed(steps: u64) -> f64 {
    // Halving the exponent is a root to within 6%, and far quicker.
    let bits = (steps as i64 as f64 + 4096.0).to_bits();
    3.0 * EPSILON * f64::from_bits((3069 << 51) - (bits >> 1))
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Progress {
    Continue,
    Converged,
    Failed,
}

/// A logarithm in fixed point, read off the bits of a number to within 6%. A verdict then takes
/// a few cycles, where divisions and a root would hold up the next sweep.
#[inline(always)]
const fn log(x: f64) -> i32 {
    ((x.to_bits() << 1) >> 41) as i32 - (1023 << 12)
}

fn exp(log: i32) -> f64 {
    f64::from_bits(((log + (1023 << 12)) as u64) << 40)
}

/// Changes above this are never round-off.
const LARGE: i32 = log(1e-7);

/// Sweeps that take this many iterations to come near round-off are slow.
const SLOW: u32 = 6;

/// Judges a sequence of changes, each relative to the scale of the components. All sizes and
/// rates are held as [`log`]s.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Convergence {
    target: i32,
    /// Changes below this may be round-off.
    noise: i32,
    limit: u32,
    /// Whether the changes may pause or grow on their way down, as those of sweeps do.
    may_pause: bool,
    /// The last two changes, newest first.
    recent: [i32; 2],
    least: i32,
    /// The least of the larger of two changes in a row.
    least_pair: i32,
    rate: i32,
    /// The estimated error of the newest iterate.
    error: i32,
    /// Whether the last iterations are being counted down, whatever round-off does to them.
    is_coasting: bool,
    pub(crate) iterations: u32,
    /// The iterations up to the last that made progress.
    pub(crate) productive: u32,
}

impl Convergence {
    #[inline]
    pub(crate) fn new(target: f64, amplification: f64, limit: u32, may_pause: bool) -> Self {
        Self {
            target: log(target),
            noise: log(64.0 * EPSILON * amplification),
            limit,
            may_pause,
            recent: [log(0.0); 2],
            least: log(f64::MAX),
            least_pair: log(f64::MAX),
            // Used only if the start is already right to round-off, as it is for very short steps.
            rate: log(1.0 / 64.0),
            error: log(f64::MAX),
            is_coasting: false,
            iterations: 0,
            productive: 0,
        }
    }

    #[inline(always)]
    pub(crate) fn record(&mut self, change: f64) -> Progress {
        let change = log(change);
        self.iterations += 1;
        if change >= log(f64::INFINITY) {
            return Progress::Failed;
        }
        // Positions and momenta tend to improve in turns, so the rate is taken over two changes.
        let measured = match self.iterations {
            1 => self.rate,
            2 => change - self.recent[0],
            _ => (change - self.recent[1]) >> 1,
        };
        if self.iterations > 1 {
            self.least_pair = self.least_pair.min(change.max(self.recent[0]));
        }
        self.recent = [change, self.recent[0]];
        if change < self.least + log(0.9) {
            (self.least, self.productive) = (change, self.iterations);
        }
        // A change far above its forecast is a slower component, or a noisy gradient.
        self.is_coasting &= change <= self.noise.max(self.error + log(8.0));
        if self.is_coasting {
            self.error += self.rate;
            if self.error <= self.target {
                return Progress::Converged;
            } else if self.iterations < self.limit {
                return Progress::Continue;
            }
        } else if change > self.noise {
            self.rate = measured.min(log(0.75));
            self.error = change + self.rate;
            self.is_coasting = self.may_pause
                && self.iterations >= SLOW
                && self.iterations == self.productive
                && self.rate <= log(0.4)
                && self.error <= self.noise + log(32.0);
        } else {
            // Well above a few ulps, a change that has not fallen is more likely true than noise.
            let is_telling =
                self.may_pause && change > self.noise - log(8.0) && self.iterations > 2;
            if !is_telling {
                self.rate = self.rate.min(measured);
            }
            self.error = self.error.min(change) + self.rate;
            if is_telling && measured > log(0.5) {
                self.error = change;
            }
            if self.error <= self.target {
                return Progress::Converged;
            }
        }
        match self.iterations - self.productive {
            0 if self.iterations < self.limit => Progress::Continue,
            idle => self.judge_plateau(change, idle),
        }
    }

    /// The higher a plateau, the longer it must last to count as the gradient's own round-off.
    #[inline(always)]
    fn judge_plateau(&self, change: i32, idle: u32) -> Progress {
        let (level, rise) = (change - self.noise, change - self.least_pair);
        let is_spent = self.iterations >= self.limit;
        let patience = if self.may_pause && self.rate > log(0.2) {
            8
        } else {
            3
        };
        let has_lasted = (level <= log(4.0) && (idle >= patience || is_spent))
            || (level <= log(256.0) && idle >= 2 * patience)
            || (change <= LARGE && idle >= 24);
        // A plateau that the changes rose to is round-off magnified.
        if has_lasted && rise <= log(16.0) {
            Progress::Converged
        } else if (change > LARGE && (rise > log(1e4) || idle >= 16)) || idle >= 32 || is_spent {
            Progress::Failed
        } else {
            Progress::Continue
        }
    }

    /// Whether one more iteration is expected to be enough.
    #[inline(always)]
    pub(crate) fn is_nearly_done(&self) -> bool {
        self.error + self.rate <= self.target
    }

    /// Why the iteration failed, or, after it seemed to converge, why the result is not finite.
    pub(crate) fn failure(&self, is_finite: bool) -> Failure {
        // A vector maximum may drop NaN, which then looks like no change at all.
        let [newest, before] = self.recent;
        let change = if newest > log(0.0) { newest } else { before };
        let (residual, iterations) = (exp(change), self.iterations);
        let has_grown = iterations > 2 && (change > before + log(4.0) || change >= log(0.5));
        let was_cut_short = iterations >= self.limit || !has_grown;
        if is_finite && change < self.least_pair + log(4.0) && was_cut_short {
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

    fn run(change: impl Fn(i32) -> f64) -> (Progress, u32) {
        let mut convergence = Convergence::new(1e-18, 1.0, 200, true);
        let verdict = (0..)
            .map(|i| convergence.record(change(i)))
            .find(|&p| p != Progress::Continue);
        (verdict.unwrap(), convergence.iterations)
    }

    #[test]
    fn the_rate_is_carried_on_below_round_off() {
        // The errors are 3e-4, 3e-6, …, so the ninth iterate is the first below 1e-18.
        assert_eq!(
            run(|i| (3e-2 * 1e-2_f64.powi(i)).max(2e-16)),
            (Progress::Converged, 9)
        );
    }

    #[test]
    fn one_large_drop_does_not_hide_a_slow_component() {
        let (verdict, iterations) = run(|i| if i == 0 { 1.0 } else { 1e-10 * 0.5_f64.powi(i) });
        assert_eq!(verdict, Progress::Converged);
        assert!(iterations > 20, "{iterations}");
    }

    #[test]
    fn round_off_does_not_decide_when_slow_sweeps_stop() {
        let with = |noise: f64| run(|i| 0.15_f64.powi(i).max(noise));
        assert_eq!(with(0.0), (Progress::Converged, 22));
        assert_eq!(with(20.0 * EPSILON), with(0.0));
    }

    #[test]
    fn a_low_plateau_is_round_off_and_a_high_one_is_failure() {
        assert_eq!(run(|i| 1e-3_f64.powi(i).max(1e-12)).0, Progress::Converged);
        assert_eq!(run(|i| 1e-3_f64.powi(i).max(1e-5)).0, Progress::Failed);
    }

    #[test]
    fn growth_and_nan_fail() {
        assert_eq!(run(|i| 1e-11 * 30_f64.powi(i)), (Progress::Failed, 5));
        assert_eq!(run(|_| f64::NAN), (Progress::Failed, 1));
    }
}
