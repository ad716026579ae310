//! The size of the next step.
//!
//! A method of order p errs like hᵖ⁺¹, so each step tells the *ideal* size that would just have met
//! the tolerance. The next step is that, carried on by its trend: with steps as long as ours, the
//! orbit changes much from one to the next.

use super::Trial;
use crate::simd::Lanewise;

/// Errors aim this far below the tolerance, so that few steps are rejected.
const LOG_MARGIN: f64 = 2.0;

/// A fixed step with an estimated error above about 10⁻³ does not resolve the orbit.
const LOG_UNRESOLVED: f64 = -10.0;

/// An estimate is not trusted further from the step that gave it.
pub(super) const MOST_GROWTH: f64 = 2.0;
pub(crate) const LEAST_GROWTH: f64 = -3.0;

/// Steps are shorter than forecast by this many standard deviations of the forecast.
const CAUTION: f64 = 1.3;

/// The weight of the newest step in the forecast's running means.
const FORGETTING: f64 = 0.05;

/// Without it the steps lock on to a periodic orbit, and the same rounding errors recur and add up.
const JITTER: f64 = 1.0 / 256.0;

/// Sweeps magnify round-off like exp(ωh) for a frequency ω. At ωh = 3, a method of order p takes
/// about this many, over p.
const SAFE_SWEEPS_BY_ORDER: f64 = 288.0;

/// The highest orders take no fewer there.
const LEAST_SAFE_SWEEPS: f64 = 10.0;

/// Under Newton's method a step grows by more than this or not at all, which keeps the factors.
const WORTH_FACTORS: f64 = 0.3;

/// A mere warning sign must not hold such a step for ever, so it allows just more than that.
const WARY_GROWTH: f64 = 0.35;

/// A step over which the field changes less than this, relatively, is free flight.
const NEARLY_FREE: f64 = 1e-6;

/// The part of their size by which the positions move in a first step, or in free flight.
pub(crate) const STRIDE: f64 = 1.0 / 8.0;

/// A step over which the positions move less than this, relatively, is rest.
const NEARLY_AT_REST: f64 = 1e-11;

/// A step that is shorter than planned by this may be negligible.
const LOG_TINY: f64 = -12.0;

/// The square of a longer step overflows.
const LONGEST_STEP: f64 = 1e154;

/// What adaptive steps remember.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct StepControl<L> {
    /// The size of the next step.
    pub(crate) next: L,
    /// The last step's ideal size, and 1 if that was near enough to tell, or else 0.
    log_ideal: L,
    knows_ideal: L,
    /// The last change of the ideal size.
    trend: L,
    /// Running means of the square of that change, and of its product with the change before.
    variance: L,
    covariance: L,
}

impl<L: Lanewise> StepControl<L> {
    #[inline(always)]
    pub(crate) fn new(next: L) -> Self {
        let zero = L::from(0.0);
        Self {
            next,
            log_ideal: zero,
            knows_ideal: zero,
            trend: zero,
            variance: zero,
            covariance: zero,
        }
    }

    /// The growth for the next step, after one of this `size` that could have been longer by
    /// `allowed`.
    ///
    /// The changes of the ideal size are taken as a first-order autoregression. Along a smooth
    /// orbit they persist, and are carried on; where the estimate is noisy they revert, and are
    /// damped. What the fit leaves unexplained sets the margin.
    #[inline(always)]
    pub(crate) fn forecast(&mut self, size: L, allowed: L) -> L {
        let log_ideal = size.quick_log2() + allowed;
        let knows_ideal = L::select(allowed.below(MOST_GROWTH), 1.0, 0.0);
        let change = (log_ideal - self.log_ideal).within(-MOST_GROWTH, MOST_GROWTH)
            * (knows_ideal * self.knows_ideal);

        self.variance =
            running_mean(self.variance, change * change).within(JITTER * JITTER / 16.0, 4.0);
        self.covariance = running_mean(self.covariance, change * self.trend);
        (self.log_ideal, self.knows_ideal, self.trend) = (log_ideal, knows_ideal, change);
        let persistence = (self.covariance / self.variance).within(-0.5, 0.97);
        let spread = (self.variance * (-(persistence * persistence) + 1.0)).sqrt();

        allowed + persistence * change - spread * CAUTION
    }

    /// Sets the next step. `random` lies between −1 and 1.
    #[inline(always)]
    pub(crate) fn plan(&mut self, size: L, growth: L, by_newton: L::Mask, random: L) {
        let keeps_factors = by_newton & !growth.below(0.0) & growth.below(WORTH_FACTORS);
        let growth = growth.within(LEAST_GROWTH, MOST_GROWTH) + random * JITTER;
        self.next = L::select(keeps_factors, size, size * growth.quick_exp2());
    }

    /// Becomes `other` in the lanes of the mask.
    #[inline(always)]
    pub(crate) fn adopt(&mut self, mask: L::Mask, mut other: Self) {
        for (own, other) in self.numbers().into_iter().zip(other.numbers()) {
            *own = L::select(mask, *other, *own);
        }
    }

    #[inline(always)]
    pub(super) fn numbers(&mut self) -> [&mut L; 6] {
        [
            &mut self.next,
            &mut self.log_ideal,
            &mut self.knows_ideal,
            &mut self.trend,
            &mut self.variance,
            &mut self.covariance,
        ]
    }
}

#[inline(always)]
fn running_mean<L: Lanewise>(old: L, new: L) -> L {
    old + (new - old) * FORGETTING
}

/// The shortest adaptive step at the time `t`. The clock has more digits than the time, so that a
/// kink in H can still be crossed.
#[inline(always)]
pub(crate) fn shortest_step<L: Lanewise>(t: L) -> L {
    (t.abs() * (f64::EPSILON / 256.0)).larger(1e-290)
}

/// Whether a run has come so far that its steps cannot grow with the time, even in free flight. It
/// would then wait for ever for a stopping event.
pub(crate) fn has_outrun_steps(t: f64) -> bool {
    t.abs() > LONGEST_STEP
}

/// The first trial's size, with room for a second.
#[inline(always)]
pub(crate) fn planned_step<L: Lanewise>(next: L, t: L) -> L {
    next.larger(shortest_step(t) * 4.0)
}

/// The error above which an adaptive step is rejected, and a fixed one gets a warning.
#[inline(always)]
pub(crate) fn log_error_limit(log_tolerance: Option<f64>) -> f64 {
    log_tolerance.unwrap_or(LOG_UNRESOLVED)
}

#[inline(always)]
pub(crate) fn is_unresolved(trial: &Trial, log_error: f64) -> bool {
    !trial.is_adaptive() && log_error > LOG_UNRESOLVED
}

/// The growth that would have met the tolerance with the margin.
#[inline(always)]
pub(crate) fn growth_for_error<L: Lanewise>(log_error: L, log_tolerance: f64, order: u32) -> L {
    let growth = (-log_error + (log_tolerance - LOG_MARGIN)) * f64::from(order + 1).recip();
    growth.smaller(MOST_GROWTH + 1.0)
}

/// The growth that a step of Newton's method is allowed if it would err by `log_error` were its first
/// hidden mode motion. A longer step brings that mode out, the estimate jumps, and the rejection
/// costs two factorisations.
pub(crate) fn growth_for_hidden_mode(log_error: f64, log_tolerance: f64, order: u32) -> f64 {
    growth_for_error(log_error, log_tolerance, order).max(WARY_GROWTH)
}

/// The growth that leads to as many [sweeps](super::comparable_sweeps) as are safe.
#[inline(always)]
pub(crate) fn growth_for_sweeps<L: Lanewise>(sweeps: L, order: u32) -> L {
    let safe = (SAFE_SWEEPS_BY_ORDER / f64::from(order)).max(LEAST_SAFE_SWEEPS);
    let room = -sweeps.quick_log2() + safe.quick_log2();
    // Few sweeps grow only slowly with the step.
    room.larger(room * 2.0)
}

/// Newton's method is slow where the Jacobian changes within the step, and a much longer one would
/// fail. The error tells nothing of that.
pub(crate) fn growth_for_newton(iterations: f64, order: u32) -> f64 {
    growth_for_sweeps(iterations, order).max(WARY_GROWTH)
}

/// `slope` is the second entry of the spectrum.
#[inline(always)]
pub(crate) fn is_free_flight<L: Lanewise>(slope: L) -> L::Mask {
    slope.below(NEARLY_FREE)
}

/// The error says nothing of what lies ahead of a body in free flight, such as a target. So its
/// steps grow only until the positions move by the [`STRIDE`].
#[inline(always)]
pub(crate) fn growth_in_free_flight<L: Lanewise>(stride: L) -> L {
    (-stride.quick_log2() + STRIDE.quick_log2()).larger(0.0)
}

/// Whether all motion is round-off, but for an exact equilibrium, whose `mean` field is zero.
/// Sweeps then cannot tell that they diverge.
#[inline(always)]
pub(crate) fn is_at_rest<L: Lanewise>(stride: L, mean: L) -> L::Mask {
    stride.below(NEARLY_AT_REST) & mean.above(0.0)
}

/// What grows from zero is its own scale, so a shorter step errs as much in proportion. A first
/// step that is a tiny `part` of the planned one does no harm all the same.
pub(crate) fn is_negligible(part: f64, log_tolerance: f64, order: u32) -> bool {
    part.quick_log2() < (log_tolerance / f64::from(order + 1)).min(LOG_TINY)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::simd::Portable;

    /// How far the last of many planned steps is from the ideal size, which is given by its log.
    fn miss(log_ideal: impl Fn(f64) -> f64) -> f64 {
        let mut control = StepControl::new(1.0);
        for i in 0..200 {
            let size = control.next;
            let growth = control.forecast(size, log_ideal(f64::from(i)) - size.log2());
            control.plan(size, growth, false, 0.0);
        }
        control.next.log2() - log_ideal(200.0)
    }

    #[test]
    fn a_steady_trend_is_carried_on() {
        assert!(miss(|_| 0.7).abs() < 0.02);
        // The last ideal size alone would be too long by 0.2.
        assert!((-0.1..0.0).contains(&miss(|i| -0.2 * i)));
    }

    #[test]
    fn an_erratic_estimate_gets_a_margin() {
        assert!(miss(|i| 0.3 * (i % 2.0)) < 0.0);
    }

    #[test]
    fn the_error_sets_the_growth_by_the_order() {
        assert_eq!(growth_for_error(-47.0, -40.0, 4), 1.0);
        assert_eq!(growth_for_error(-32.0, -40.0, 4), -2.0);
        assert_eq!(growth_for_error(-1023.0, -40.0, 4), MOST_GROWTH + 1.0);
    }

    #[test]
    fn a_hidden_mode_slows_the_growth_but_does_not_stop_it() {
        assert_eq!(growth_for_hidden_mode(-47.0, -40.0, 4), 1.0);
        assert!(growth_for_hidden_mode(-10.0, -40.0, 4) > WORTH_FACTORS);
    }

    #[test]
    fn many_sweeps_shorten_the_step() {
        assert!(growth_for_sweeps(5.0, 32) > 1.0 && growth_for_sweeps(14.0, 32) < 0.0);
        assert!(growth_for_sweeps(14.0, 4) > 0.0 && growth_for_sweeps(25.0, 16) < 0.0);
    }

    #[test]
    fn newton_keeps_its_step_unless_that_must_shrink_or_can_grow_much() {
        let mut control = StepControl::new(Portable::from(1.0));
        let growth = Portable([-0.1, 0.1, 0.25, 1.0]);
        control.plan(1.0.into(), growth, true.into(), 1.0.into());
        let [shorter, same, also_same, longer] = control.next.0;
        assert!(shorter < 1.0 && [same, also_same] == [1.0; 2] && longer > 2.0);
    }

    #[test]
    fn each_lane_is_planned_as_if_it_were_alone() {
        let random = &mut fastrand::Rng::with_seed(1);
        let mut together = StepControl::new(Portable::from(1.0));
        let mut alone = [StepControl::new(1.0); 4];
        for _ in 0..100 {
            let allowed = [(); 4].map(|()| 5.0 * random.f64() - 2.0);
            let growth = together.forecast(together.next, Portable(allowed));
            together.plan(together.next, growth, false.into(), 0.5.into());
            for (alone, allowed) in alone.iter_mut().zip(allowed) {
                let growth = alone.forecast(alone.next, allowed);
                alone.plan(alone.next, growth, false, 0.5);
            }
            assert_eq!(together.next.0, alone.map(|control| control.next));
        }
    }
}
