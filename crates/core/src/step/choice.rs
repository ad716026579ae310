//! The choice between sweeps and Newton's method.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::Error;

/// How the stage equations are solved. The results agree to round-off.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Solver {
    /// Sweeps while they converge, and Newton's method where the system is stiff.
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

/// What [`Solver::Auto`] and Newton's method remember between steps.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Choice {
    /// The steps that Newton's method takes before sweeps are tried again.
    newton_left: u32,
    /// The length of the last such spell; zero once sweeps work again.
    spell: u32,
    /// Evidence that the sweeps, not the tolerance, limit adaptive steps.
    stiffness: u32,
    /// The iterations that Newton's method took when its matrix was new.
    fresh_iterations: u32,
    pub(crate) matrix_is_stale: bool,
}

impl Choice {
    pub(crate) fn prefers_newton(&self) -> bool {
        self.newton_left > 0
    }

    /// Whether the sweeps have not worked since Newton's method last did.
    pub(crate) fn is_on_trial(&self) -> bool {
        self.spell > 0
    }

    /// Each spell is longer than the last, so that failed trials of the sweeps cost ever less.
    pub(crate) fn begin_newton(&mut self) {
        self.spell = self.spell.saturating_mul(4).clamp(16, 1 << 12);
        (self.newton_left, self.stiffness) = (self.spell, 0);
    }

    pub(crate) fn swept(&mut self) {
        (self.newton_left, self.spell) = (0, 0);
    }

    pub(crate) fn solved_by_newton(&mut self, iterations: u32, matrix_was_new: bool) {
        self.newton_left = self.newton_left.saturating_sub(1);
        if matrix_was_new {
            self.fresh_iterations = iterations;
        }
        self.matrix_is_stale = iterations.saturating_sub(1) > self.fresh_iterations;
    }

    /// Notes whether the sweeps held an adaptive step far below what the tolerance allows.
    #[inline]
    pub(crate) fn note_stiffness(&mut self, is_held_back: bool) {
        self.stiffness = if is_held_back {
            self.stiffness.saturating_add(2)
        } else {
            self.stiffness.saturating_sub(1)
        };
        if self.stiffness >= 24 {
            self.begin_newton();
        }
    }
}
