//! A charged particle in a magnetic bottle.

use isoerg_core::{Hamiltonian, Real};

use crate::derivatives::{Derivatives, derivative_methods};
use crate::error::{POSITIVE, within};
use crate::{Error, Invariant, Problem};

/// A particle of unit mass and charge in a magnetic bottle: H = |p − A(q)|²/2, with the vector
/// potential A = b(1 + q₃²)(−q₂, q₁, 0)/2.
///
/// The field is b(−q₁q₃, −q₂q₃, 1 + q₃²); by default b = 1. From q = (1, 0, 0) with the velocity
/// p − A = (0.25, 0, 0.125), the particle gyrates, bounces between the mirrors and drifts round
/// the axis. H is not separable. The canonical angular momentum about the axis is invariant.
#[derive(Clone, Debug)]
pub struct ChargedParticle {
    field: f64,
}

impl ChargedParticle {
    pub(crate) const STANDARD: f64 = 1.0;

    /// The bottle whose field at the centre is `field`, from 1e-60 to 1e60.
    pub fn new(field: f64) -> Result<Self, Error> {
        within("the field b", field, POSITIVE).map(|field| Self { field })
    }

    /// w = b(1 + q₃²)/2, and the velocity across the axis.
    #[inline(always)]
    fn motion<R: Real>(&self, y: &[R]) -> (R, R, R) {
        let w = y[2].mul_add(y[2], 1.0.into()) * (0.5 * self.field);
        (w, w.mul_add(y[1], y[3]), (-w).mul_add(y[0], y[4]))
    }
}

impl Default for ChargedParticle {
    fn default() -> Self {
        Self {
            field: Self::STANDARD,
        }
    }
}

impl Hamiltonian for ChargedParticle {
    fn dimension(&self) -> usize {
        6
    }

    fn energy(&self, y: &[f64]) -> f64 {
        let (_, u, v) = self.motion(y);
        0.5 * (u * u + v * v + y[5] * y[5])
    }

    fn polynomial_degree(&self) -> Option<u32> {
        Some(6)
    }

    derivative_methods!();
}

impl Derivatives for ChargedParticle {
    #[inline(always)]
    fn first<R: Real>(&self, y: &[R], gradient: &mut [R], _positions_only: bool) {
        let y = &y[..6];
        let (w, u, v) = self.motion(y);
        let mirror = y[2] * self.field * (y[1] * u - y[0] * v);
        gradient[..6].copy_from_slice(&[-w * v, w * u, mirror, u, v, y[5]]);
    }

    fn second(&self, y: &[f64], mut entry: impl FnMut(usize, usize, f64)) {
        let (w, u, v) = self.motion(y);
        let rise = self.field * y[2];
        let off_axis = y[0] * y[0] + y[1] * y[1];
        entry(0, 0, w * w);
        entry(1, 1, w * w);
        entry(2, 0, rise * (w * y[0] - v));
        entry(2, 1, rise * (w * y[1] + u));
        entry(
            2,
            2,
            self.field * (y[1] * u - y[0] * v) + rise * rise * off_axis,
        );
        entry(3, 1, w);
        entry(3, 2, rise * y[1]);
        entry(4, 0, -w);
        entry(4, 2, -rise * y[0]);
        (3..6).for_each(|i| entry(i, i, 1.0));
    }
}

impl Problem for ChargedParticle {
    fn start(&self) -> Vec<f64> {
        vec![1.0, 0.0, 0.0, 0.25, 0.5 * self.field, 0.125]
    }

    fn invariants(&self) -> Vec<Invariant> {
        vec![Invariant::new("angular momentum", |y| {
            y[0] * y[4] - y[1] * y[3]
        })]
    }
}
