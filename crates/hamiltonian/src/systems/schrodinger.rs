//! The cubic nonlinear Schrödinger equation on a ring.

use std::f64::consts::FRAC_PI_8;

use isoerg_core::{Hamiltonian, Real};

use crate::chain::SHORTEST_RING;
use crate::derivatives::{Derivatives, derivative_methods};
use crate::error::sites;
use crate::numerics::compensated_sum;
use crate::problem::finite;
use crate::{Error, Invariant, Problem};

const WIDTH: f64 = 80.0;
/// Five wavelengths fill the ring, so the soliton can go round it.
const WAVENUMBER: f64 = FRAC_PI_8;

/// The equation iψ_t + ψ_xx + 2|ψ|²ψ = 0 on [−40, 40) with periodic ends, by central differences
/// on n points. By default n = 512.
///
/// With Δx = 80/n, the state is zⱼ = qⱼ + ipⱼ = √Δx ψ(xⱼ), so that
/// H = Σ |zⱼ₊₁ − zⱼ|²/2Δx² − Σ |zⱼ|⁴/2Δx approximates ½∫ (|ψ_x|² − |ψ|⁴) dx. The mass Σ |zⱼ|² is
/// invariant.
///
/// It starts on the soliton ψ = sech(x − 2kt) exp i(kx + (1 − k²)t), with k = π/8.
/// [`exact`](Problem::exact) samples that solution of the *partial* differential equation: the
/// motion on the grid differs from it by O(Δx²), however well it is integrated.
#[derive(Clone, Debug)]
pub struct Schrodinger {
    n: usize,
}

impl Schrodinger {
    pub(crate) const STANDARD: usize = 512;

    /// The grid of `n` points, from 3 to 10⁷.
    pub fn new(n: usize) -> Result<Self, Error> {
        sites(n as f64, SHORTEST_RING).map(|n| Self { n })
    }

    /// The points x₁, …, xₙ.
    pub fn grid(&self) -> Vec<f64> {
        let n = self.n as f64;
        (0..self.n)
            .map(|j| (j as f64 - n / 2.0) * WIDTH / n)
            .collect()
    }

    /// 1/Δx² and 2/Δx.
    #[inline(always)]
    fn coefficients(&self) -> (f64, f64) {
        let density = self.n as f64 / WIDTH;
        (density * density, 2.0 * density)
    }

    #[inline(always)]
    fn after(&self, j: usize) -> usize {
        if j + 1 == self.n { 0 } else { j + 1 }
    }

    fn soliton(&self, t: f64) -> Vec<f64> {
        let scale = (WIDTH / self.n as f64).sqrt();
        let sample = |x: f64| {
            let offset = (x - 2.0 * WAVENUMBER * t + WIDTH / 2.0).rem_euclid(WIDTH) - WIDTH / 2.0;
            let (sin, cos) = (WAVENUMBER * x + (1.0 - WAVENUMBER * WAVENUMBER) * t).sin_cos();
            let modulus = scale / offset.cosh();
            (modulus * cos, modulus * sin)
        };
        let (q, p): (Vec<_>, Vec<_>) = self.grid().into_iter().map(sample).unzip();
        [q, p].concat()
    }
}

impl Default for Schrodinger {
    fn default() -> Self {
        Self { n: Self::STANDARD }
    }
}

impl Hamiltonian for Schrodinger {
    fn dimension(&self) -> usize {
        2 * self.n
    }

    fn energy(&self, y: &[f64]) -> f64 {
        let (q, p) = y.split_at(self.n);
        let (dispersion, focus) = self.coefficients();
        compensated_sum((0..self.n).map(|j| {
            let (dq, dp) = (q[self.after(j)] - q[j], p[self.after(j)] - p[j]);
            let square = q[j] * q[j] + p[j] * p[j];
            0.5 * dispersion * (dq * dq + dp * dp) - 0.25 * focus * square * square
        }))
    }

    fn polynomial_degree(&self) -> Option<u32> {
        Some(4)
    }

    derivative_methods!();
}

impl Derivatives for Schrodinger {
    #[inline(always)]
    fn first<R: Real>(&self, y: &[R], gradient: &mut [R], _positions_only: bool) {
        let n = self.n;
        let (q, p) = y[..2 * n].split_at(n);
        let (by_q, by_p) = gradient[..2 * n].split_at_mut(n);
        let (dispersion, focus) = self.coefficients();
        let mut left = (q[0] - q[n - 1], p[0] - p[n - 1]);
        for j in 0..n {
            let right = (q[self.after(j)] - q[j], p[self.after(j)] - p[j]);
            let well = q[j].mul_add(q[j], p[j] * p[j]) * -focus;
            by_q[j] = well.mul_add(q[j], (left.0 - right.0) * dispersion);
            by_p[j] = well.mul_add(p[j], (left.1 - right.1) * dispersion);
            left = right;
        }
    }

    fn second(&self, y: &[f64], mut entry: impl FnMut(usize, usize, f64)) {
        let n = self.n;
        let (dispersion, focus) = self.coefficients();
        for j in 0..n {
            let (q, p, next) = (y[j], y[n + j], self.after(j));
            for (offset, own, other) in [(0, q, p), (n, p, q)] {
                let diagonal = 2.0 * dispersion - focus * (3.0 * own * own + other * other);
                entry(offset + j, offset + j, diagonal);
                entry(offset + j.max(next), offset + j.min(next), -dispersion);
            }
            entry(n + j, j, -2.0 * focus * q * p);
        }
    }
}

impl Problem for Schrodinger {
    fn start(&self) -> Vec<f64> {
        self.soliton(0.0)
    }

    fn invariants(&self) -> Vec<Invariant> {
        vec![Invariant::new("mass", |y| {
            compensated_sum(y.iter().map(|y| y * y))
        })]
    }

    fn exact(&self, t: f64) -> Option<Vec<f64>> {
        finite(self.soliton(t))
    }
}
