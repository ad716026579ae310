//! The choice of the step.
//!
//! Sizes and errors are base-2 logarithms here. A method of order p errs like hᵖ⁺¹, so each step
//! tells the *ideal* size that would just have met the tolerance. The next step is that, carried
//! on by its trend: with steps as long as ours, the orbit changes much from one to the next.

use serde::{Deserialize, Serialize};

use crate::Error;
use crate::estimate::{exp2, log2, quadrature_error};
use crate::first_step::{STRIDE, first_step, nearby_step};
use crate::model::Model;
use crate::random::scatter;
use crate::step::{Cursor, Demand, Failure, Quadrature, Stepper, bias_allowed, larger};

/// Errors aim this far below the tolerance, so that few steps are rejected.
const MARGIN: f64 = 2.0;
/// Steps are shorter than forecast by this many standard deviations of the forecast.
const CAUTION: f64 = 1.3;
/// The weight of the newest step in the forecast's running means.
const FORGETTING: f64 = 0.05;
const MOST_GROWTH: f64 = 2.0;
/// Without it the steps lock on to a periodic orbit, and the same rounding errors recur and add up.
const JITTER: f64 = 1.0 / 256.0;
/// A step is shortened by up to this much if that saves nodes.
const WORTH_NODES: f64 = 0.5;
/// Past this many sweeps, a longer step costs more than it gains.
const PAYING_SWEEPS: f64 = 18.0;
/// Under Newton's method a step grows by more than this or not at all, which keeps the factors.
const WORTH_FACTORS: f64 = 0.3;
/// A step over which the field changes less than this, relatively, is free flight.
const NEARLY_FREE: f64 = 1e-6;
/// A step over which the positions move less than this, relatively, is rest.
const NEARLY_AT_REST: f64 = 1e-11;
/// Keeps a step that meets no resistance finite.
const LONGEST: f64 = 1e290;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Stepping {
    Step(f64),
    Tolerance(f64),
}

/// What adaptive steps remember.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Plan {
    /// The size of the next step.
    next: f64,
    /// The last step's ideal size, unless it was too far from it to tell.
    ideal: Option<f64>,
    /// The last change of the ideal size.
    trend: f64,
    /// Running means of the square of that change, and of its product with the change before.
    variance: f64,
    covariance: f64,
}

impl Plan {
    /// Takes in the newest ideal size, and returns what to add to it for the next step.
    ///
    /// The changes are taken as a first-order autoregression. Along a smooth orbit they persist,
    /// and are carried on; where the estimate is noisy they revert, and are damped. What the fit
    /// leaves unexplained sets the margin.
    #[inline(always)]
    fn forecast(&mut self, ideal: Option<f64>) -> f64 {
        let change = ideal
            .zip(self.ideal)
            .map_or(0.0, |(now, before)| (now - before).clamp(-2.0, 2.0));

        self.variance += FORGETTING * (change * change - self.variance);
        self.variance = self.variance.clamp(1e-6, 4.0);
        self.covariance += FORGETTING * (change * self.trend - self.covariance);
        (self.ideal, self.trend) = (ideal, change);
        let persistence = (self.covariance / self.variance).clamp(-0.5, 0.97);
        let spread = (self.variance * (1.0 - persistence * persistence)).sqrt();
        persistence * change - CAUTION * spread
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Control {
    pub(crate) stepping: Stepping,
    longest: f64,
}

impl Control {
    pub(crate) fn new(stepper: &Stepper<'_>, stepping: Stepping, max_step: Option<f64>) -> Self {
        let below_pole = stepper.method.pole().map_or(LONGEST, |pole| pole / 2.0);
        Self {
            stepping,
            longest: max_step.unwrap_or(LONGEST).min(below_pole),
        }
    }

    /// Makes a plan for a cursor that was not reached by adaptive steps.
    pub(crate) fn begin(&self, model: &Model<'_>, cursor: &mut Cursor) {
        if let Stepping::Tolerance(_) = self.stepping {
            let next = first_step(model, &cursor.y).max(4.0 * f64::EPSILON * cursor.time.abs());
            cursor.plan = Plan {
                next,
                ..Plan::default()
            };
        }
    }

    /// The size of the step that will be tried next.
    #[inline]
    pub(crate) fn size(&self, from: &Cursor) -> f64 {
        match self.stepping {
            Stepping::Step(size) => size,
            // Room for a second try, from a cold start.
            Stepping::Tolerance(_) => {
                larger(from.plan.next, 4.0 * shortest(from)).min(self.longest)
            }
        }
    }

    /// Takes the next step of the sequence.
    #[inline]
    pub(crate) fn advance(
        &self,
        stepper: &mut Stepper<'_>,
        from: &Cursor,
        direction: f64,
        to: &mut Cursor,
    ) -> Result<(), Error> {
        let planned = self.size(from);
        let Stepping::Tolerance(tolerance) = self.stepping else {
            return force(stepper, from, direction * planned, to);
        };
        let mut step = direction * planned;
        to.choice = from.choice;
        let (log_error, mut is_cold) = (log2(tolerance), false);
        let per_order = 1.0 / f64::from(stepper.estimator.order + 1);
        loop {
            if step.abs() < shortest(from) {
                return Err(Failure::Inaccurate.at(from.time, step));
            }
            // What grows from nothing is its own scale, so a shorter step errs as much in proportion.
            // A first step that is tiny beside the planned one does no harm all the same.
            let is_tiny = step.abs() < planned
                && log2(step.abs() / planned) < (log_error * per_order).min(-12.0);
            let allowed = if is_tiny && starts_from_nothing(&stepper.model, from) {
                f64::INFINITY
            } else {
                log_error
            };
            let Err(failure) = stepper.step(
                from,
                step,
                Demand::Adaptive {
                    log_error: allowed,
                    is_cold,
                },
                to,
            ) else {
                plan(
                    stepper,
                    from,
                    (log_error - MARGIN - stepper.log_error) * per_order,
                    to,
                );
                return Ok(());
            };
            stepper.solvers.work.rejected_steps += 1;
            is_cold = failure != Failure::Inaccurate;
            step *= match failure {
                Failure::Inaccurate => {
                    exp2(((log_error - MARGIN - stepper.log_error) * per_order).clamp(-3.0, -0.1))
                }
                Failure::TooLarge { .. } => return Err(failure.at(from.time, step)),
                Failure::Singularity => return Err(Failure::Inaccurate.at(from.time, step)),
                _ => 0.4,
            };
        }
    }

    /// Tries a step that is shorter than the planned one. If that is too long after all, it
    /// returns `false`.
    pub(crate) fn land(
        &self,
        stepper: &mut Stepper<'_>,
        from: &Cursor,
        step: f64,
        to: &mut Cursor,
    ) -> Result<bool, Error> {
        let Stepping::Tolerance(tolerance) = self.stepping else {
            return force(stepper, from, step, to).map(|()| true);
        };
        (to.choice, to.plan) = (from.choice, from.plan);
        let demand = Demand::Adaptive {
            log_error: log2(tolerance),
            is_cold: false,
        };
        let has_landed = stepper.step(from, step, demand, to).is_ok();
        stepper.solvers.work.rejected_steps += u64::from(!has_landed);
        Ok(has_landed)
    }
}

/// Takes exactly this step.
#[inline]
pub(crate) fn force(
    stepper: &mut Stepper<'_>,
    from: &Cursor,
    step: f64,
    to: &mut Cursor,
) -> Result<(), Error> {
    (to.choice, to.plan) = (from.choice, from.plan);
    stepper
        .step(from, step, Demand::Fixed, to)
        .map_err(|failure| failure.at(from.time, step))
}

/// The shortest adaptive step. The clock has more digits than the time, so that a kink in H can
/// still be crossed.
#[inline]
fn shortest(from: &Cursor) -> f64 {
    larger(f64::EPSILON / 256.0 * from.time.abs(), 1e-290)
}

/// Whether all the positions or all the momenta are zero.
fn starts_from_nothing(model: &Model<'_>, cursor: &Cursor) -> bool {
    let [positions, momenta, _] = model.groups().map(|group| &cursor.y[group]);
    [positions, momenta]
        .iter()
        .any(|group| !group.is_empty() && group.iter().all(|&y| y == 0.0))
}

/// Plans the step after `to`, which the tolerance would let grow by `allowed`.
#[inline]
fn plan(stepper: &Stepper<'_>, from: &Cursor, allowed: f64, to: &mut Cursor) {
    let (model, size) = (&stepper.model, to.last.size.abs());
    let mut growth = allowed.min(MOST_GROWTH + 1.0);
    if stepper.quadrature.is_automatic {
        growth = choose_nodes(stepper.quadrature, growth, to);
    }
    to.plan = from.plan;
    growth += to
        .plan
        .forecast((growth < MOST_GROWTH).then(|| log2(size) + growth));
    let mut most_by_sweeps = growth_for_sweeps(model, to, PAYING_SWEEPS);
    if to.spectrum[1] < NEARLY_FREE || to.last.is_noisy {
        let stride = stride(model, from, to);
        if to.spectrum[1] < NEARLY_FREE {
            // The error says nothing of what lies ahead of a body in free flight, such as a target.
            growth = growth.min((log2(STRIDE) - log2(stride)).max(0.0));
        }
        if stride < NEARLY_AT_REST && to.spectrum[0] > 0.0 && !to.last.by_newton {
            // Nor can sweeps tell that they diverge while all their changes are round-off.
            most_by_sweeps = most_by_sweeps.min(log2(nearby_step(model, &to.y) / size) - 1.0);
        }
    }
    if !to.last.by_newton {
        to.choice
            .note_stiffness(most_by_sweeps < 0.5 && growth > most_by_sweeps + 1.0);
        // Sweeps magnify round-off like exp(ωh). At ωh = 3, a high order takes about this many.
        let safe = larger(288.0 / f64::from(stepper.estimator.order), 10.0);
        growth = growth
            .min(most_by_sweeps)
            .min(growth_for_sweeps(model, to, safe));
    }
    let keeps_factors = to.last.by_newton && (0.0..WORTH_FACTORS).contains(&growth);
    to.plan.next = if keeps_factors {
        size
    } else {
        size * exp2(growth.clamp(-3.0, MOST_GROWTH) + JITTER * scatter(to.tally.steps))
    };
}

/// Keeps the rule's error from adding up to a drift: by less `growth` if that is cheap, which it
/// returns, and otherwise by more nodes.
#[inline]
fn choose_nodes(quadrature: Quadrature, growth: f64, to: &mut Cursor) -> f64 {
    let log_bias = log2(bias_allowed(to.tally.steps));
    let room =
        |nodes: usize| (log_bias - quadrature_error(&to.spectrum, nodes)) / (2 * nodes + 1) as f64;
    let (nodes, least) = (to.watch.nodes, growth - WORTH_NODES);
    let fewer = (nodes > quadrature.nodes).then(|| room(to.watch.fewer(quadrature)));
    let room = fewer
        .filter(|&room| room > least)
        .unwrap_or_else(|| room(nodes));
    if room > least || !to.watch.raise() {
        growth.min(room.max(least))
    } else {
        growth
    }
}

/// The growth that leads to this many sweeps in the second-order form, or else twice as many.
#[inline]
fn growth_for_sweeps(model: &Model<'_>, to: &Cursor, wanted: f64) -> f64 {
    let wanted = if model.inverse_masses.is_some() {
        wanted
    } else {
        2.0 * wanted
    };
    // A noisy field stalls the sweeps at any step.
    let sweeps = if to.last.is_noisy {
        to.last.productive
    } else {
        to.last.iterations
    };
    let ratio = log2(wanted) - log2(f64::from(sweeps.max(1)));
    if ratio > 0.0 { 2.0 * ratio } else { ratio }
}

/// The largest move of a position over the step, relative to its scale.
fn stride(model: &Model<'_>, from: &Cursor, to: &Cursor) -> f64 {
    let positions =
        to.y.iter()
            .zip(&from.y)
            .zip(&to.weights)
            .take(model.groups()[0].end);
    positions
        .map(|((a, b), weight)| (a - b).abs() * weight)
        .fold(0.0, f64::max)
}
