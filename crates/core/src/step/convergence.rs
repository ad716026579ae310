//! When to stop iterating.
//!
//! An iteration that stops early errs to the same side at every step, and the energy drifts even
//! if that error is far below an ulp. Changes that small cannot be measured, so the rate of
//! contraction is measured above round-off and carried on below it.

use super::Failure;

const EPSILON: f64 = f64::EPSILON;

/// The systematic error allowed in the step that follows `steps` others. It adds up to no more
/// than the random walk of round-off does.
#[inline]
pub(crate) fn bias_allowed(steps: u64) -> f64 {
    // Halving the exponent is a root to within 6%, and far quicker.
    let bits = (steps as i64 as f64 + 64.0).to_bits();
    4.0 * EPSILON * f64::from_bits((3069 << 51) - (bits >> 1))
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Progress {
    Continue,
    Converged,
    Failed,
}

/// Judges a sequence of changes, each relative to the scale of the components.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Convergence {
    target: f64,
    /// Changes below this may be round-off.
    noise: f64,
    limit: u32,
    /// The last two changes, newest first.
    recent: [f64; 2],
    least: f64,
    rate: f64,
    /// The estimated error of the newest iterate.
    error: f64,
    pub(crate) iterations: u32,
    /// The iterations up to the last that made progress.
    pub(crate) productive: u32,
}

impl Convergence {
    #[inline]
    pub(crate) fn new(target: f64, amplification: f64, limit: u32) -> Self {
        Self {
            target,
            noise: 64.0 * EPSILON * amplification,
            limit,
            recent: [f64::NAN; 2],
            least: f64::INFINITY,
            // Used only if the start is already right to round-off, as it is for very short steps.
            rate: 1.0 / 64.0,
            error: f64::INFINITY,
            iterations: 0,
            productive: 0,
        }
    }

    #[inline(always)]
    pub(crate) fn record(&mut self, change: f64) -> Progress {
        self.iterations += 1;
        if !change.is_finite() {
            return Progress::Failed;
        }
        // Positions and momenta tend to improve in turns, so the rate is taken over two changes.
        let measured = match self.iterations {
            1 => self.rate,
            2 => change / self.recent[0],
            _ => (change / self.recent[1]).sqrt(),
        };
        self.recent = [change, self.recent[0]];
        if change < 0.9 * self.least {
            (self.least, self.productive) = (change, self.iterations);
        }
        if change > self.noise {
            self.rate = if measured < 0.75 { measured } else { 0.75 };
            self.error = change * self.rate;
        } else {
            self.rate = if measured < self.rate {
                measured
            } else {
                self.rate
            };
            self.error = self.rate
                * if change < self.error {
                    change
                } else {
                    self.error
                };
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
    fn judge_plateau(&self, change: f64, idle: u32) -> Progress {
        let level = change / self.noise;
        let is_flat = change <= 16.0 * self.least;
        let is_spent = self.iterations >= self.limit;
        if (level <= 4.0 && (idle >= 3 || is_spent))
            || (level <= 256.0 && idle >= 6)
            || (change <= 1e-7 && is_flat && idle >= 24)
        {
            Progress::Converged
        } else if (change > 1e-7 && change > 1e4 * self.least)
            || (change > 1e-7 && idle >= 16)
            || idle >= 32
            || is_spent
        {
            Progress::Failed
        } else {
            Progress::Continue
        }
    }

    /// Whether one more iteration is expected to be enough.
    #[inline(always)]
    pub(crate) fn is_nearly_done(&self) -> bool {
        self.error * self.rate <= self.target
    }

    /// Why the iteration failed, or, after it seemed to converge, why the result is not finite.
    pub(crate) fn failure(&self, is_finite: bool) -> Failure {
        // A vector maximum may drop NaN, which then looks like no change at all.
        let residual = self
            .recent
            .into_iter()
            .find(|&change| change > 0.0)
            .unwrap_or(0.0);
        let has_grown = self.iterations > 2 && (residual > 4.0 * self.recent[1] || residual >= 0.5);
        if is_finite && residual < 4.0 * self.least && !(has_grown && self.iterations < self.limit)
        {
            Failure::NoConvergence {
                residual,
                iterations: self.iterations,
            }
        } else if is_finite || has_grown {
            Failure::Diverged {
                residual,
                iterations: self.iterations,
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
        let mut convergence = Convergence::new(1e-18, 1.0, 200);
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
    fn a_low_plateau_is_round_off_and_a_high_one_is_failure() {
        assert_eq!(run(|i| 1e-3_f64.powi(i).max(1e-12)).0, Progress::Converged);
        assert_eq!(run(|i| 1e-3_f64.powi(i).max(1e-5)).0, Progress::Failed);
    }

    #[test]
    fn growth_and_nan_fail() {
        assert_eq!(run(|i| 1e-11 * 30_f64.powi(i)), (Progress::Failed, 4));
        assert_eq!(run(|_| f64::NAN), (Progress::Failed, 1));
    }
}
