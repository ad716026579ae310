//! Hénon and Heiles's model of a star in a galaxy.

use isoerg_core::Real;

use crate::Problem;
use crate::mechanical::{Mechanical, hamiltonian_from_mechanical};

/// H = (|p|² + |q|²)/2 + q₁²q₂ − q₂³/3, from q = (0, 0.1), p = (0.35, 0.1).
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct HenonHeiles;

hamiltonian_from_mechanical!(HenonHeiles);

impl Mechanical for HenonHeiles {
    fn freedoms(&self) -> usize {
        2
    }

    fn potential(&self, q: &[f64]) -> f64 {
        let (x, y) = (q[0], q[1]);
        x * x * (0.5 + y) + y * y * (0.5 - y * (1.0 / 3.0))
    }

    #[inline(always)]
    fn slope<R: Real>(&self, q: &[R], slope: &mut [R]) {
        let (x, y) = (q[0], q[1]);
        (slope[0], slope[1]) = ((x + x).mul_add(y, x), (x - y).mul_add(x + y, y));
    }

    fn curvature(&self, q: &[f64], mut entry: impl FnMut(usize, usize, f64)) {
        entry(0, 0, 1.0 + 2.0 * q[1]);
        entry(1, 0, 2.0 * q[0]);
        entry(1, 1, 1.0 - 2.0 * q[1]);
    }

    fn degree(&self) -> Option<u32> {
        Some(3)
    }
}

impl Problem for HenonHeiles {
    fn start(&self) -> Vec<f64> {
        vec![0.0, 0.1, 0.35, 0.1]
    }
}
