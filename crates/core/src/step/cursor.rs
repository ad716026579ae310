//! All that a run knows at one instant.
//!
//! A step reads one cursor and writes another, and depends on nothing else that changes. That
//! makes steps all-or-nothing, lets output branch off without disturbing the run, and is why a
//! stored cursor resumes bit for bit.

use serde::{Deserialize, Serialize};

use super::analysis::known_modes;
use super::choice::Choice;
use super::watch::Watch;
use crate::control::Plan;
use crate::tables::WIDTHS;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Cursor {
    /// The time that users see: the clock, or the end time that the clock met to round-off.
    pub(crate) time: f64,
    pub(crate) clock: Clock,
    pub(crate) y: Vec<f64>,
    /// The low bits of the state that `y` cannot hold.
    pub(crate) carry: Vec<f64>,
    pub(crate) energy: f64,
    /// Σ |yᵢ ∂H/∂yᵢ|: rounding the state moves H by about ε times this.
    pub(crate) energy_scale: f64,
    /// One over the scale of each component.
    pub(crate) weights: Vec<f64>,
    /// The Legendre modes of the field over the last step: a row as long as `spectrum` for each
    /// component, or in the second-order form for each momentum.
    pub(crate) modes: Vec<f64>,
    /// For each mode, the most that it moves any component in a step, relative to its scale.
    pub(crate) spectrum: Vec<f64>,
    pub(crate) linearisation: Linearisation,
    pub(crate) last: LastStep,
    pub(crate) plan: Plan,
    pub(crate) choice: Choice,
    pub(crate) watch: Watch,
    pub(crate) tally: Tally,
}

impl Cursor {
    /// The modes of one row.
    #[inline(always)]
    pub(crate) fn modes_of(&self, row: usize) -> &[f64] {
        let width = self.spectrum.len();
        &self.modes[row * width..][..width]
    }

    /// The part of the spectrum that the nodes of the last step tell.
    #[inline(always)]
    pub(crate) fn known_spectrum(&self) -> &[f64] {
        &self.spectrum[..known_modes(self.last.nodes).max(2)]
    }

    /// Whether every vector fits an engine with `rows` components and `mode_rows` rows of modes.
    pub(crate) fn has_shape(&self, rows: usize, mode_rows: usize) -> bool {
        let Linearisation { point, weights, .. } = &self.linearisation;
        [&self.y, &self.carry, &self.weights]
            .iter()
            .all(|vector| vector.len() == rows)
            && WIDTHS.contains(&self.spectrum.len())
            && self.modes.len() == mode_rows * self.spectrum.len()
            && [0, rows].contains(&point.len())
            && weights.len() == point.len()
    }
}

/// A time as an unevaluated sum, so that adding steps loses nothing.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Clock {
    pub(crate) high: f64,
    pub(crate) low: f64,
}

impl Clock {
    pub(crate) fn at(t: f64) -> Self {
        Self { high: t, low: 0.0 }
    }

    #[inline]
    pub(crate) fn plus(self, step: f64) -> Self {
        let (sum, dropped) = two_sum(self.high, step);
        let (high, low) = two_sum(sum, dropped + self.low);
        Self { high, low }
    }

    /// The step that leads to `t`.
    #[inline]
    pub(crate) fn until(self, t: f64) -> f64 {
        (t - self.high) - self.low
    }
}

/// The rounded sum, and the bits that rounding dropped (Knuth). Either term may be the larger.
#[inline(always)]
fn two_sum(a: f64, b: f64) -> (f64, f64) {
    let sum = a + b;
    let b_kept = sum - a;
    (sum, (a - (sum - b_kept)) + (b - b_kept))
}

/// y + carry + step · rate, as a new y and carry. The product is exact: rounding it would err to
/// one side if the step is a short decimal, whose multiples fall on few places between two `f64`.
#[inline(always)]
pub(crate) fn moved((y, carry): (f64, f64), step: f64, rate: f64) -> (f64, f64) {
    let increment = step * rate;
    let (sum, dropped) = two_sum(y, increment);
    two_sum(sum, dropped + (step.mul_add(rate, -increment) + carry))
}

/// What Newton's matrix was made from. It is empty until Newton's method is used.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Linearisation {
    pub(crate) point: Vec<f64>,
    /// These set the increments of finite differences.
    pub(crate) weights: Vec<f64>,
    pub(crate) step: f64,
}

impl Linearisation {
    /// Unlike the derived `clone_from`, this keeps the allocations.
    #[inline]
    pub(crate) fn copy_from(&mut self, other: &Self) {
        if !(self.point.is_empty() && other.point.is_empty()) {
            self.point.clone_from(&other.point);
            self.weights.clone_from(&other.weights);
        }
        self.step = other.step;
    }
}

/// The step that led to a cursor. At the start its size is zero.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct LastStep {
    pub(crate) size: f64,
    pub(crate) defect: f64,

    pub(crate) iterations: u32,
    /// The iterations up to the last that made progress.
    pub(crate) productive: u32,
    pub(crate) nodes: usize,
    pub(crate) by_newton: bool,
    /// Whether round-off in the field hid its higher modes.
    pub(crate) is_noisy: bool,
}

/// Facts about the steps from the start to a cursor.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Tally {
    pub(crate) steps: u64,
    pub(crate) energy_initial: f64,
    pub(crate) energy_error_max: f64,
    pub(crate) energy_scale_initial: f64,
    /// The largest energy scale, which stands in for |H| when that is zero.
    pub(crate) energy_scale_max: f64,
    pub(crate) nodes_max: usize,
    /// The fixed steps that did not resolve the orbit, and where the first began.
    pub(crate) unresolved: u64,
    pub(crate) unresolved_from: f64,
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_million_steps_keep_the_clock_to_an_ulp() {
        let clock = (0..1_000_000).fold(Clock::at(0.0), |clock, _| clock.plus(0.1));
        assert_eq!(clock.high, 1e5);
        assert!((clock.low - 0.1_f64.mul_add(1e6, -1e5)).abs() < 1e-20);
    }
}
