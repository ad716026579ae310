//! Systems of the form H = Σ pᵢ²/2mᵢ + V(q), described by their masses and V.

use isoerg_core::Real;

use crate::derivatives::Derivatives;

/// Every slice here has exactly [`freedoms`](Self::freedoms) entries. Where that is a constant,
/// the compiler drops the bounds checks and unrolls the loops.
pub(crate) trait Mechanical {
    fn freedoms(&self) -> usize;

    /// V(q).
    fn potential(&self, q: &[f64]) -> f64;

    /// Overwrites `slope` with ∇V(q). Must be `#[inline(always)]`.
    fn slope<R: Real>(&self, q: &[R], slope: &mut [R]);

    /// The Hessian of V, as in [`Derivatives::second`].
    fn curvature(&self, q: &[f64], entry: impl FnMut(usize, usize, f64));

    /// The degree of H, if it is a polynomial.
    fn degree(&self) -> Option<u32> {
        None
    }

    #[inline(always)]
    fn inverse_mass(&self, _index: usize) -> f64 {
        1.0
    }

    #[inline(always)]
    fn kinetic(&self, p: &[f64]) -> f64 {
        let terms = p
            .iter()
            .enumerate()
            .map(|(i, p)| p * p * self.inverse_mass(i));
        0.5 * terms.sum::<f64>()
    }
}

impl<S: Mechanical> Derivatives for S {
    #[inline(always)]
    fn first<R: Real>(&self, y: &[R], gradient: &mut [R], positions_only: bool) {
        let n = self.freedoms();
        let (q, p) = y[..2 * n].split_at(n);
        let (slope, velocity) = gradient[..2 * n].split_at_mut(n);
        self.slope(q, slope);
        if !positions_only {
            for i in 0..n {
                velocity[i] = p[i] * self.inverse_mass(i);
            }
        }
    }

    fn second(&self, y: &[f64], mut entry: impl FnMut(usize, usize, f64)) {
        let n = self.freedoms();
        self.curvature(&y[..n], &mut entry);
        for i in 0..n {
            entry(n + i, n + i, self.inverse_mass(i));
        }
    }
}

/// Implements `Hamiltonian` for [`Mechanical`] types. The orphan rule forbids a blanket impl.
macro_rules! hamiltonian_from_mechanical {
    ($($system:ty),*) => {$(
        impl isoerg_core::Hamiltonian for $system {
            fn dimension(&self) -> usize {
                2 * self.freedoms()
            }

            fn energy(&self, y: &[f64]) -> f64 {
                let (q, p) = y[..self.dimension()].split_at(self.freedoms());
                self.kinetic(p) + self.potential(q)
            }

            fn inverse_masses(&self) -> Option<Vec<f64>> {
                Some((0..self.freedoms()).map(|i| self.inverse_mass(i)).collect())
            }

            fn polynomial_degree(&self) -> Option<u32> {
                self.degree()
            }

            $crate::derivatives::derivative_methods!();
        }
    )*};
}

pub(crate) use hamiltonian_from_mechanical;
