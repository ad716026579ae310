//! Euler's equations of a spinning body.

use isoerg_core::{Hamiltonian, Real, Structure};

use crate::derivatives::{Derivatives, derivative_methods};
use crate::error::{ANY_SIGN, POSITIVE, within};
use crate::numerics::jacobi;
use crate::problem::finite;
use crate::{Error, Invariant, Problem};

/// A rigid body, as the Poisson system y′ = y × ∇H for its angular momentum y in its own frame.
///
/// H = Σ yᵢ²/2Iᵢ + c y₁⁴/4, and |y|² is a Casimir. It starts from y = (cos 1.1, 0, sin 1.1). By
/// default I = (2, 1, ⅔) and c = 0. Only the free body, c = 0, has an exact solution here.
///
/// ```
/// use isoerg_hamiltonian::{Problem, RigidBody};
///
/// let free = RigidBody::new([1.0, 2.0, 3.0])?;
/// assert!(free.exact(10.0).is_some());
/// assert!(free.with_quartic(1.0)?.exact(10.0).is_none());
/// # Ok::<(), isoerg_hamiltonian::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct RigidBody {
    inverse_inertia: [f64; 3],
    quartic: f64,
}

impl RigidBody {
    pub(crate) const STANDARD: [f64; 3] = [2.0, 1.0, 2.0 / 3.0];

    /// The free body with these principal moments of inertia, each from 1e-60 to 1e60.
    pub fn new(inertia: [f64; 3]) -> Result<Self, Error> {
        for (name, moment) in ["the moment i1", "the moment i2", "the moment i3"]
            .iter()
            .zip(inertia)
        {
            within(name, moment, POSITIVE)?;
        }
        Ok(Self::free(inertia))
    }

    /// Sets the coefficient c of the quartic term, of size at most 1e60.
    pub fn with_quartic(self, coefficient: f64) -> Result<Self, Error> {
        let quartic = within("the quartic coefficient", coefficient, ANY_SIGN)?;
        Ok(Self { quartic, ..self })
    }

    fn free(inertia: [f64; 3]) -> Self {
        Self {
            inverse_inertia: inertia.map(f64::recip),
            quartic: 0.0,
        }
    }

    /// From (a, 0, c), Euler's equations give y₁² = a²(1 − r₁y₂²) and y₃² = c²(1 − r₃y₂²). So y₂
    /// follows sn, the component with the larger r follows cn, and the other dn.
    fn free_motion(&self, t: f64) -> Vec<f64> {
        let [w1, w2, w3] = self.inverse_inertia;
        let start = self.start();
        if w1 == w3 {
            return start;
        }
        let (a, c) = (start[0], start[2]);
        let (r1, r3) = (
            (w2 - w3) / (w1 - w3) / (a * a),
            (w1 - w2) / (w1 - w3) / (c * c),
        );
        let larger = r1.max(r3);
        let rate = (w1 - w3) * a * c * larger.sqrt();
        let [sn, cn, dn] = jacobi(rate * t, ((r1 - r3).abs() / larger).sqrt());
        let (first, third) = if r1 > r3 { (cn, dn) } else { (dn, cn) };
        vec![a * first, sn / larger.sqrt(), c * third]
    }
}

impl Default for RigidBody {
    fn default() -> Self {
        Self::free(Self::STANDARD)
    }
}

impl Hamiltonian for RigidBody {
    fn dimension(&self) -> usize {
        3
    }

    fn energy(&self, y: &[f64]) -> f64 {
        let [w1, w2, w3] = self.inverse_inertia;
        let first = w1 + 0.5 * self.quartic * y[0] * y[0];
        0.5 * (first * y[0] * y[0] + w2 * y[1] * y[1] + w3 * y[2] * y[2])
    }

    fn polynomial_degree(&self) -> Option<u32> {
        Some(if self.quartic == 0.0 { 2 } else { 4 })
    }

    fn structure(&self) -> Structure {
        Structure::Poisson
    }

    fn structure_product(&self, y: &[f64], v: &[f64], product: &mut [f64]) {
        let cross = |i: usize, j: usize| y[i] * v[j] - y[j] * v[i];
        product.copy_from_slice(&[cross(1, 2), cross(2, 0), cross(0, 1)]);
    }

    derivative_methods!();
}

impl Derivatives for RigidBody {
    #[inline(always)]
    fn first<R: Real>(&self, y: &[R], gradient: &mut [R], _positions_only: bool) {
        let [w1, w2, w3] = self.inverse_inertia;
        let first = (y[0] * y[0]).mul_add(self.quartic.into(), w1.into());
        gradient[..3].copy_from_slice(&[y[0] * first, y[1] * w2, y[2] * w3]);
    }

    fn second(&self, y: &[f64], mut entry: impl FnMut(usize, usize, f64)) {
        let [w1, w2, w3] = self.inverse_inertia;
        entry(0, 0, w1 + 3.0 * self.quartic * y[0] * y[0]);
        entry(1, 1, w2);
        entry(2, 2, w3);
    }
}

impl Problem for RigidBody {
    fn start(&self) -> Vec<f64> {
        let (sin, cos) = 1.1_f64.sin_cos();
        vec![cos, 0.0, sin]
    }

    fn invariants(&self) -> Vec<Invariant> {
        vec![Invariant::new("squared angular momentum", |y| {
            y.iter().map(|y| y * y).sum()
        })]
    }

    fn exact(&self, t: f64) -> Option<Vec<f64>> {
        (self.quartic == 0.0 && t.is_finite())
            .then(|| self.free_motion(t))
            .and_then(finite)
    }
}
