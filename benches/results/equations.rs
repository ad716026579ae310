//! The reference orbits as a careful user of another Rust crate would write them: in positions
//! and velocities, on arrays of a fixed size.

use std::array;

use crate::orbit::{GRAVITY, Reference, largest};

/// The accelerations.
pub(crate) trait Force {
    fn accelerate(&self, q: &[f64], a: &mut [f64]);
}

pub(crate) struct Kepler;

impl Force for Kepler {
    #[inline(always)]
    fn accelerate(&self, q: &[f64], a: &mut [f64]) {
        let square = q[0] * q[0] + q[1] * q[1];
        let pull = -1.0 / (square * square.sqrt());
        (a[0], a[1]) = (q[0] * pull, q[1] * pull);
    }
}

pub(crate) struct HenonHeiles;

impl Force for HenonHeiles {
    #[inline(always)]
    fn accelerate(&self, q: &[f64], a: &mut [f64]) {
        let (x, y) = (q[0], q[1]);
        (a[0], a[1]) = (-x - 2.0 * x * y, y * y - x * x - y);
    }
}

/// G times the mass of each body.
pub(crate) struct SolarSystem([f64; 6]);

impl SolarSystem {
    pub(crate) fn new(reference: &Reference) -> Self {
        let masses = reference.masses();
        Self(array::from_fn(|body| GRAVITY * masses[3 * body]))
    }
}

impl Force for SolarSystem {
    #[inline(always)]
    fn accelerate(&self, q: &[f64], a: &mut [f64]) {
        let (q, mut sum) = (&q[..18], [0.0; 18]);
        for i in 1..6 {
            for j in 0..i {
                let d: [f64; 3] = array::from_fn(|k| q[3 * i + k] - q[3 * j + k]);
                let square = d[0] * d[0] + d[1] * d[1] + d[2] * d[2];
                let pull = 1.0 / (square * square.sqrt());
                for k in 0..3 {
                    sum[3 * i + k] -= self.0[j] * pull * d[k];
                    sum[3 * j + k] += self.0[i] * pull * d[k];
                }
            }
        }
        a.copy_from_slice(&sum);
    }
}

/// The first-order equations for the N numbers y = (q, v).
pub(crate) struct Equations<'a, F, const N: usize> {
    pub(crate) reference: &'a Reference,
    force: F,
    masses: Vec<f64>,
    hessian_pattern: Vec<(usize, usize)>,
}

impl<'a, F: Force, const N: usize> Equations<'a, F, N> {
    pub(crate) fn new(reference: &'a Reference, force: F) -> Self {
        let pattern = reference.orbit.system.hessian_pattern();
        Self {
            reference,
            force,
            masses: [vec![1.0; N / 2], reference.masses()].concat(),
            hessian_pattern: pattern.expect("the catalogue's systems have one"),
        }
    }

    pub(crate) fn start(&self) -> [f64; N] {
        array::from_fn(|i| self.reference.orbit.start[i] / self.masses[i])
    }

    /// (q, p).
    pub(crate) fn canonical(&self, y: &[f64]) -> [f64; N] {
        array::from_fn(|i| y[i] * self.masses[i])
    }

    /// The size of the positions and of the velocities, to which absolute tolerances are scaled.
    pub(crate) fn sizes(&self) -> [f64; N] {
        let start = self.start();
        let size = |half: usize| largest(start[half * N / 2..][..N / 2].iter().copied());
        array::from_fn(|i| size(i / (N / 2)))
    }

    #[inline(always)]
    pub(crate) fn field(&self, y: &[f64], slope: &mut [f64]) {
        let (q, v) = y[..N].split_at(N / 2);
        let (velocity, acceleration) = slope[..N].split_at_mut(N / 2);
        velocity.copy_from_slice(v);
        self.force.accelerate(q, acceleration);
    }

    /// Calls `entry(row, column, value)` wherever the exact Jacobian can differ from zero.
    pub(crate) fn jacobian_entries(&self, y: &[f64], mut entry: impl FnMut(usize, usize, f64)) {
        let (n, mut values) = (N / 2, vec![0.0; self.hessian_pattern.len()]);
        let system = &self.reference.orbit.system;
        system.hessian(&self.canonical(y), &mut values);
        for (&(i, j), value) in self.hessian_pattern.iter().zip(values) {
            if i < n {
                entry(n + i, j, -value / self.masses[n + i]);
                entry(n + j, i, -value / self.masses[n + j]);
            }
        }
        (0..n).for_each(|i| entry(i, n + i, 1.0));
    }
}
