//! Predators and their prey.

use isoerg_core::{Hamiltonian, Real, Structure};

use crate::Problem;
use crate::derivatives::{Derivatives, derivative_methods};

/// The Lotka–Volterra equations u′ = u(v − 2), v′ = v(1 − u), from (u, v) = (2, 3).
///
/// This is a Poisson system with H = u − ln u + v − 2 ln v and B = [0, uv; −uv, 0], for positive
/// u and v.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct LotkaVolterra;

impl Hamiltonian for LotkaVolterra {
    fn dimension(&self) -> usize {
        2
    }

    fn energy(&self, y: &[f64]) -> f64 {
        (y[0] - y[0].ln()) + (y[1] - 2.0 * y[1].ln())
    }

    fn structure(&self) -> Structure {
        Structure::Poisson
    }

    fn structure_product(&self, y: &[f64], v: &[f64], product: &mut [f64]) {
        let encounters = y[0] * y[1];
        product.copy_from_slice(&[encounters * v[1], -encounters * v[0]]);
    }

    derivative_methods!();
}

impl Derivatives for LotkaVolterra {
    #[inline(always)]
    fn first<R: Real>(&self, y: &[R], gradient: &mut [R], _positions_only: bool) {
        (gradient[0], gradient[1]) = ((y[0] - 1.0) / y[0], (y[1] - 2.0) / y[1]);
    }

    fn second(&self, y: &[f64], mut entry: impl FnMut(usize, usize, f64)) {
        entry(0, 0, 1.0 / (y[0] * y[0]));
        entry(1, 1, 2.0 / (y[1] * y[1]));
    }
}

impl Problem for LotkaVolterra {
    fn start(&self) -> Vec<f64> {
        vec![2.0, 3.0]
    }
}
