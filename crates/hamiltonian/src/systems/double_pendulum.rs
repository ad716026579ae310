//! One pendulum hung from another.

use isoerg_core::{Hamiltonian, Real};

use crate::Problem;
use crate::derivatives::{Derivatives, derivative_methods};

/// The double pendulum with unit masses, lengths and gravity, from q = (2, 2) at rest.
///
/// With δ = q₁ − q₂, H = (p₁² + 2p₂² − 2p₁p₂ cos δ) / 2(1 + sin²δ) − 2 cos q₁ − cos q₂.
/// It is not separable, and the motion is chaotic.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct DoublePendulum;

/// The mass matrix M = [2, cos δ; cos δ, 1].
struct Inertia<R> {
    sin: R,
    cos: R,
    inverse_determinant: R,
}

impl<R: Real> Inertia<R> {
    #[inline(always)]
    fn at(y: &[R]) -> Self {
        let (sin, cos) = (y[0] - y[1]).sin_cos();
        let inverse_determinant = R::from(1.0) / sin.mul_add(sin, 1.0.into());
        Self {
            sin,
            cos,
            inverse_determinant,
        }
    }

    /// M⁻¹(a, b).
    #[inline(always)]
    fn solve(&self, a: R, b: R) -> (R, R) {
        (
            (-self.cos).mul_add(b, a) * self.inverse_determinant,
            (-self.cos).mul_add(a, b + b) * self.inverse_determinant,
        )
    }
}

impl Hamiltonian for DoublePendulum {
    fn dimension(&self) -> usize {
        4
    }

    fn energy(&self, y: &[f64]) -> f64 {
        let (v1, v2) = Inertia::at(y).solve(y[2], y[3]);
        0.5 * (y[2] * v1 + y[3] * v2) - 2.0 * y[0].cos() - y[1].cos()
    }

    derivative_methods!();
}

impl Derivatives for DoublePendulum {
    #[inline(always)]
    fn first<R: Real>(&self, y: &[R], gradient: &mut [R], _positions_only: bool) {
        let (y, gradient) = (&y[..4], &mut gradient[..4]);
        let inertia = Inertia::at(y);
        let (v1, v2) = inertia.solve(y[2], y[3]);
        let torque = inertia.sin * v1 * v2;
        gradient[0] = y[0].sin().mul_add(2.0.into(), torque);
        gradient[1] = y[1].sin() - torque;
        (gradient[2], gradient[3]) = (v1, v2);
    }

    fn second(&self, y: &[f64], mut entry: impl FnMut(usize, usize, f64)) {
        let inertia = Inertia::at(y);
        let (v1, v2) = inertia.solve(y[2], y[3]);
        // The derivatives by δ of the velocities, and of the torque.
        let (w1, w2) = inertia.solve(inertia.sin * v2, inertia.sin * v1);
        let twist = inertia.cos * v1 * v2 + inertia.sin * (w1 * v2 + v1 * w2);
        entry(0, 0, twist + 2.0 * y[0].cos());
        entry(1, 0, -twist);
        entry(1, 1, twist + y[1].cos());
        for (row, w) in [(2, w1), (3, w2)] {
            entry(row, 0, w);
            entry(row, 1, -w);
        }
        entry(2, 2, inertia.inverse_determinant);
        entry(3, 2, -inertia.cos * inertia.inverse_determinant);
        entry(3, 3, 2.0 * inertia.inverse_determinant);
    }
}

impl Problem for DoublePendulum {
    fn start(&self) -> Vec<f64> {
        vec![2.0, 2.0, 0.0, 0.0]
    }
}
