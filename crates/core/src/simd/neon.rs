//! NEON vectors of two registers each. An operation is then two independent instructions, which
//! hide each other's latency, and a batch has the layout that it has with AVX2.

#![allow(unsafe_code)]

use std::arch::aarch64::float64x2_t;

use bytemuck::{Pod, Zeroable};

use super::real::operators;
use super::{Function, Real, Task, Vector, elementary};

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(transparent)]
pub(super) struct Pair(pub(super) [float64x2_t; 2]);

const _: () = assert!(
    cfg!(target_feature = "neon"),
    "every aarch64 target with std has NEON"
);

// SAFETY: the assertion above.
pub(super) const NEON: pulp::aarch64::Neon = unsafe { pulp::aarch64::Neon::new_unchecked() };

#[inline(never)]
pub(super) fn run<T: Task>(task: T) -> T::Output {
    task.run::<Pair>()
}

/// An instruction on the first register of each operand, and on the second, whatever their types.
macro_rules! twice {
    ($instruction:ident($($operand:expr),*)) => {{
        use bytemuck::cast;
        let neon = $crate::simd::neon::NEON.neon;
        [
            cast(neon.$instruction($(cast($operand[0])),*)),
            cast(neon.$instruction($(cast($operand[1])),*)),
        ]
    }};
}

pub(super) use twice;

operators!(Pair, |a, b| {
    + twice!(vaddq_f64(a, b)),
    - twice!(vsubq_f64(a, b)),
    * twice!(vmulq_f64(a, b)),
    / twice!(vdivq_f64(a, b)),
    neg twice!(vnegq_f64(a)),
});

impl From<f64> for Pair {
    #[inline(always)]
    fn from(x: f64) -> Self {
        Self([NEON.neon.vdupq_n_f64(x); 2])
    }
}

impl Real for Pair {
    #[inline(always)]
    fn mul_add(self, a: Self, b: Self) -> Self {
        Self(twice!(vfmaq_f64(b.0, self.0, a.0)))
    }

    #[inline(always)]
    fn abs(self) -> Self {
        Self(twice!(vabsq_f64(self.0)))
    }

    #[inline(always)]
    fn sqrt(self) -> Self {
        Self(twice!(vsqrtq_f64(self.0)))
    }

    elementary::methods!();
}

impl Vector for Pair {
    const LANES: usize = 4;

    /// A product can take its factor from a lane of a register, so one load serves all four.
    #[inline(always)]
    fn spread(&self, lane: usize) -> Self {
        let register = self.0[lane / 2];
        Self(
            [match lane % 2 {
                0 => NEON.neon.vzip1q_f64(register, register),
                _ => NEON.neon.vzip2q_f64(register, register),
            }; 2],
        )
    }

    #[inline(always)]
    fn sum(self) -> f64 {
        NEON.neon
            .vaddvq_f64(NEON.neon.vaddq_f64(self.0[0], self.0[1]))
    }

    #[inline(always)]
    fn max(self, other: Self) -> Self {
        Self(twice!(vmaxnmq_f64(self.0, other.0)))
    }

    #[inline(always)]
    fn largest(self) -> f64 {
        NEON.neon
            .vmaxnmvq_f64(NEON.neon.vmaxnmq_f64(self.0[0], self.0[1]))
    }
}
