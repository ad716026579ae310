//! The choice between sweeps and Newton's method.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::base::Error;
use crate::simd::Lanewise;

/// Newton's method takes from this many steps to that many before the sweeps are tried again.
const NEWTON_STEPS: [f64; 2] = [16.0, 4096.0];

/// Each time that the sweeps fail anew it takes this many times more, so that those trials cost
/// ever less.
const NEWTON_BACKOFF: f64 = 4.0;

/// The sweeps are not tried again while Newton's matrix allows a frequency ω with ωh above this. If
/// they converged, the round-off that they magnified would stay as fast motion, and set the step.
const TOO_STIFF: f64 = 32.0;

/// Newton's matrix serves for a step that differs by less than this from the one it was made for.
const SAME_STEP: f64 = 1e-3;

/// So many sweeps are slow for a step over which the field hardly bends,
const SLOW_SWEEPS: f64 = 10.0;

/// which is to say that its modes from the fourth on are below this part of the first two,
const HARDLY_BENDS: f64 = 1e-3;

/// and that this mode, or else the last, is below that. A fast motion that the orbit does have
/// would show there, and Newton's method would have to resolve it too.
const TELLTALE: usize = 7;
const RESOLVED: f64 = 1e-10;

/// So many sweeps have magnified round-off a thousandfold before they contracted.
const MOST_SWEEPS: f64 = 30.0;

/// Partitioned sweeps are as few as those of the second-order form, or if H mixes positions and
/// momenta as many as plain ones. They count nearly in full, or a step
/// of the first kind would magnify round-off.
const PARTITIONED: f64 = 0.9;

/// How the stage equations are solved. The results agree to round-off.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Solver {
    /// Sweeps, and Newton's method where they fail or the system is stiff.
    #[default]
    Auto,
    /// Simplified Newton iterations, which do not mind stiffness.
    Newton,
    /// Fixed-point sweeps, which are far cheaper but need steps that resolve the fastest motion.
    FixedPoint,
}

impl fmt::Display for Solver {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Auto => "auto",
            Self::Newton => "newton",
            Self::FixedPoint => "fixed-point",
        })
    }
}

impl FromStr for Solver {
    type Err = Error;

    /// Reads `auto`, `newton` or `fixed-point`.
    fn from_str(text: &str) -> Result<Self, Error> {
        let known = [Self::Auto, Self::Newton, Self::FixedPoint];
        let found = known
            .into_iter()
            .find(|solver| solver.to_string().eq_ignore_ascii_case(text.trim()));
        found.ok_or(Error::Unsupported {
            reason: "the solver must be auto, newton or fixed-point",
        })
    }
}

/// The sweeps of a step, as the second-order form would count them. It needs half as many as plain
/// ones.
#[inline(always)]
pub(crate) fn comparable_sweeps<L: Lanewise>(
    sweeps: L,
    is_second_order: bool,
    is_partitioned: bool,
) -> L {
    sweeps
        * match (is_second_order, is_partitioned) {
            (true, _) => 1.0,
            (false, true) => PARTITIONED,
            (false, false) => 0.5,
        }
}

/// Whether the sweeps were slow on a step over which the field hardly bends, or `had_stalled`
/// on a longer one. Then what held them
/// back is a fast motion that is not excited, and Newton's method need not resolve it. The
/// round-off that they magnified would excite it, so their result is not kept.
#[inline(always)]
pub(crate) fn shows_stiffness<L: Lanewise>(
    sweeps: L,
    had_stalled: L::Mask,
    spectrum: &[L],
    is_noisy: L::Mask,
) -> L::Mask {
    let [_, _, _, .., top] = spectrum[..spectrum.len().min(TELLTALE + 1)] else {
        return false.into();
    };
    let is_candidate = (!sweeps.below(SLOW_SWEEPS) | had_stalled)
        & (top.below(RESOLVED) | (is_noisy & had_stalled));
    if !L::any(is_candidate) {
        return is_candidate;
    }
    is_candidate & hardly_bends(spectrum)
}

#[inline(always)]
fn hardly_bends<L: Lanewise>(spectrum: &[L]) -> L::Mask {
    let [mean, slope, _, ref bends @ .., top] = spectrum[..spectrum.len().min(TELLTALE + 1)] else {
        return false.into();
    };
    let mut bend = top;
    for &mode in bends {
        bend = bend.larger(mode);
    }
    bend.below(mean.larger(slope) * HARDLY_BENDS)
}

#[inline(always)]
pub(crate) fn magnifies_round_off<L: Lanewise>(sweeps: L) -> L::Mask {
    sweeps.above(MOST_SWEEPS)
}

/// What [`Solver::Auto`] and Newton's method remember between steps.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct SolverControl<L> {
    /// The steps that Newton's method takes before the sweeps are tried again.
    newton_left: L,
    /// How many it was given last; zero once the sweeps work again.
    newton_steps: L,
    /// The iterations that Newton's method took when its matrix was new, and in the last step.
    with_new_matrix: L,
    iterations: L,
}

impl<L: Lanewise> SolverControl<L> {
    pub(crate) fn new() -> Self {
        let zero = L::from(0.0);
        Self {
            newton_left: zero,
            newton_steps: zero,
            with_new_matrix: zero,
            iterations: zero,
        }
    }

    #[inline(always)]
    pub(crate) fn prefers_newton(&self) -> L::Mask {
        self.newton_left.above(0.0)
    }

    /// Whether a matrix that was `made_for` one step still serves for this `step`. It is renewed
    /// when it costs more than one iteration.
    pub(crate) fn keeps_matrix(&self, made_for: L, step: L) -> L::Mask {
        (made_for / step - 1.0).abs().at_most(SAME_STEP)
            & self.iterations.at_most(self.with_new_matrix + 1.0)
    }

    #[inline(always)]
    pub(crate) fn after_sweeps(&mut self) {
        (self.newton_left, self.newton_steps) = (0.0.into(), 0.0.into());
    }

    pub(crate) fn after_newton(&mut self, iterations: L, matrix_was_new: L::Mask) {
        let goes_on = self.newton_left.above(0.0);
        let longer = (self.newton_steps * NEWTON_BACKOFF).within(NEWTON_STEPS[0], NEWTON_STEPS[1]);
        self.newton_steps = L::select(goes_on, self.newton_steps, longer);
        self.newton_left = L::select(goes_on, self.newton_left, longer) - 1.0;
        self.with_new_matrix = L::select(matrix_was_new, iterations, self.with_new_matrix);
        self.iterations = iterations;
    }

    /// Puts off the sweeps after a step of Newton's method that is [too stiff](TOO_STIFF) for them.
    /// Where the field bends, the fast motion is the orbit's own, and the sweeps are cheaper.
    pub(crate) fn mind_stiffness(&mut self, stiffness: L, spectrum: &[L], is_second_order: bool) {
        let bound = TOO_STIFF.powi(if is_second_order { 2 } else { 1 });
        let least = L::select(stiffness.above(bound) & hardly_bends(spectrum), 1.0, 0.0);
        self.newton_left = self.newton_left.larger(least);
    }

    pub(super) fn numbers(&mut self) -> [&mut L; 4] {
        [
            &mut self.newton_left,
            &mut self.newton_steps,
            &mut self.with_new_matrix,
            &mut self.iterations,
        ]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn slow_sweeps_show_stiffness_only_where_the_field_is_smooth() {
        let (flat, bent) = ([1.0, 0.1, 1e-3, 1e-7, 1e-11], [1.0, 0.5, 0.1, 1e-2, 1e-11]);
        assert!(shows_stiffness(12.0, false, &flat, false));
        assert!(shows_stiffness(4.0, true, &flat, false));
        assert!(!shows_stiffness(4.0, false, &flat, false));
        assert!(!shows_stiffness(12.0, true, &bent, false));
        let gyrating: [f64; 16] = std::array::from_fn(|j| {
            [1.0, 1e-2]
                .get(j)
                .copied()
                .unwrap_or(0.1_f64.powi(j as i32 + 1))
        });
        assert!(!shows_stiffness(12.0, true, &gyrating, false));
    }

    #[test]
    fn sweeps_that_keep_failing_are_tried_ever_less_often() {
        let mut control = SolverControl::<f64>::new();
        let mut trials = Vec::new();
        for step in 0..400 {
            if !control.prefers_newton() {
                trials.push(step);
            }
            control.after_newton(3.0, false);
        }
        assert_eq!(trials, [0, 16, 80, 336]);
        control.after_sweeps();
        assert!(!control.prefers_newton());
    }

    #[test]
    fn sweeps_wait_until_the_step_is_no_longer_too_stiff() {
        let mut control = SolverControl::<f64>::new();
        for step in 0..100 {
            control.after_newton(3.0, false);
            control.mind_stiffness(100.0, &[1.0, 0.1, 1e-3, 1e-7], step == 99);
            assert_eq!(control.prefers_newton(), step < 99);
        }
    }

    #[test]
    fn a_matrix_is_kept_until_the_step_changes_or_it_costs_two_iterations() {
        let mut control = SolverControl::<f64>::new();
        assert!(!control.keeps_matrix(0.0, 0.5));
        control.after_newton(4.0, true);
        control.after_newton(5.0, false);
        assert!(control.keeps_matrix(0.5, 0.5) && !control.keeps_matrix(0.5, 0.6));
        control.after_newton(6.0, false);
        assert!(!control.keeps_matrix(0.5, 0.5));
    }
}
