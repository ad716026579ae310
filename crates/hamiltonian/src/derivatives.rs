//! One description of a system's derivatives, from which four methods of `Hamiltonian` follow.

use isoerg_core::{Kernel, Real};

pub(crate) trait Derivatives {
    /// Overwrites `gradient` with ∇H(y), or if `positions_only` at least with ∂H/∂q.
    /// Must be `#[inline(always)]`.
    fn first<R: Real>(&self, y: &[R], gradient: &mut [R], positions_only: bool);

    /// Calls `entry(row, column, value)` once for each place, row ≥ column, where the Hessian can
    /// differ from zero, in an order that does not depend on `y`.
    fn second(&self, y: &[f64], entry: impl FnMut(usize, usize, f64));
}

pub(crate) struct Gradient<'a, S> {
    pub(crate) system: &'a S,
    pub(crate) positions_only: bool,
}

impl<S: Derivatives> Kernel for Gradient<'_, S> {
    #[inline(always)]
    fn evaluate<R: Real>(&self, y: &[R], gradient: &mut [R]) {
        self.system.first(y, gradient, self.positions_only);
    }
}

pub(crate) fn pattern(system: &impl Derivatives, dimension: usize) -> Vec<(usize, usize)> {
    let mut places = Vec::new();
    system.second(&vec![0.0; dimension], |row, column, _| {
        places.push((row, column))
    });
    places
}

pub(crate) fn hessian(system: &impl Derivatives, y: &[f64], values: &mut [f64]) {
    let mut next = 0;
    system.second(y, |_, _, value| {
        values[next] = value;
        next += 1;
    });
}

/// Within `impl Hamiltonian`, the methods that follow from [`Derivatives`].
macro_rules! derivative_methods {
    () => {
        fn gradient(&self, y: &[f64], gradient: &mut [f64]) {
            $crate::derivatives::Derivatives::first(self, y, gradient, false);
        }

        fn gradient_batch(&self, batch: &mut isoerg_core::Batch<'_>) {
            batch.evaluate(&$crate::derivatives::Gradient {
                system: self,
                positions_only: batch.positions_only(),
            });
        }

        fn hessian_pattern(&self) -> Option<Vec<(usize, usize)>> {
            Some($crate::derivatives::pattern(self, self.dimension()))
        }

        fn hessian(&self, y: &[f64], values: &mut [f64]) -> bool {
            $crate::derivatives::hessian(self, y, values);
            true
        }
    };
}

pub(crate) use derivative_methods;
