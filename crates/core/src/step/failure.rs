//! Why a step failed.

use crate::Error;

/// Unlike an [`Error`], it is small and does not know the time. Most are cured by a shorter step.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Failure {
    Diverged {
        residual: f64,
        iterations: u32,
    },
    NoConvergence {
        residual: f64,
        iterations: u32,
    },
    NotFinite,
    /// Newton's matrix is singular or not finite.
    Singular,
    TooLarge {
        order: usize,
        limit: usize,
    },
    Defect {
        defect: f64,
        nodes: usize,
    },
    /// The estimated error is above the tolerance.
    Inaccurate,
    /// The step passes a point where H is unbounded.
    Singularity,
}

impl Failure {
    /// The same failure of Newton's method, to which "use Newton's method" is no answer.
    pub(crate) fn of_newton(self) -> Self {
        match self {
            Self::Diverged {
                residual,
                iterations,
            } => Self::NoConvergence {
                residual,
                iterations,
            },
            other => other,
        }
    }

    #[cold]
    pub(crate) fn at(self, t: f64, step: f64) -> Error {
        match self {
            Self::Diverged { residual, .. } => Error::Diverged { t, step, residual },
            Self::NoConvergence {
                residual,
                iterations,
            } => Error::NoConvergence {
                t,
                step,
                residual,
                iterations,
            },
            Self::NotFinite => Error::NotFinite { t, step },
            Self::Singular => Error::SingularMatrix { t, step },
            Self::TooLarge { order, limit } => Error::TooLarge { order, limit },
            Self::Defect { defect, nodes } => Error::EnergyDefect {
                t,
                step,
                defect,
                nodes,
            },
            Self::Inaccurate => Error::StepTooShort { t, step },
            Self::Singularity => Error::Singularity { t, step },
        }
    }
}
