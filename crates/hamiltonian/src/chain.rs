//! Rows of equal masses that feel their neighbours: V(q) = Σ U(qᵢ₊₁ − qᵢ) + Σ W(qᵢ).

use isoerg_core::Real;

use crate::Invariant;
use crate::mechanical::Mechanical;
use crate::numerics::compensated_sum;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Ends {
    /// Both ends are bound to walls at q = 0.
    Fixed,
    /// The ends are bound to each other.
    Periodic,
}

/// With fewer sites, two bonds of a ring would join the same pair.
pub(crate) const SHORTEST_RING: usize = 3;

impl Ends {
    /// The positions just before the first site and just after the last.
    #[inline(always)]
    fn beyond<R: Real>(self, q: &[R]) -> (R, R) {
        match self {
            Self::Fixed => (R::from(0.0), R::from(0.0)),
            Self::Periodic => (q[q.len() - 1], q[0]),
        }
    }
}

/// The methods on `R` must be `#[inline(always)]`.
pub(crate) trait Chain {
    fn sites(&self) -> usize;

    fn ends(&self) -> Ends;

    /// U.
    fn bond(&self, stretch: f64) -> f64;

    /// U′.
    fn tension<R: Real>(&self, stretch: R) -> R;

    /// U″.
    fn stiffness(&self, stretch: f64) -> f64;

    /// W.
    fn site(&self, _q: f64) -> f64 {
        0.0
    }

    /// `slope` + W′.
    #[inline(always)]
    fn add_site_slope<R: Real>(&self, _q: R, slope: R) -> R {
        slope
    }

    /// W″.
    fn site_curvature(&self, _q: f64) -> f64 {
        0.0
    }

    #[inline(always)]
    fn site_inverse_mass(&self) -> f64 {
        1.0
    }

    /// The degree of H, if it is a polynomial.
    fn total_degree(&self) -> Option<u32> {
        None
    }
}

impl<C: Chain> Mechanical for C {
    #[inline(always)]
    fn freedoms(&self) -> usize {
        self.sites()
    }

    fn potential(&self, q: &[f64]) -> f64 {
        let inner = q
            .windows(2)
            .map(|q| self.bond(q[1] - q[0]) + self.site(q[1]));
        let first = self.bond(q[0] - self.ends().beyond(q).0) + self.site(q[0]);
        let last = (self.ends() == Ends::Fixed).then(|| self.bond(-q[q.len() - 1]));
        compensated_sum(inner.chain([first]).chain(last))
    }

    /// Differences of neighbours are exact on a smooth profile, where qᵢ₋₁ − 2qᵢ + qᵢ₊₁ would
    /// leave a rounding error of the size of q.
    #[inline(always)]
    fn slope<R: Real>(&self, q: &[R], slope: &mut [R]) {
        let (before, after) = self.ends().beyond(q);
        let mut left = self.tension(q[0] - before);
        for (i, (slope, &here)) in slope.iter_mut().zip(q).enumerate() {
            let right = self.tension(*q.get(i + 1).unwrap_or(&after) - here);
            *slope = self.add_site_slope(here, left - right);
            left = right;
        }
    }

    fn curvature(&self, q: &[f64], mut entry: impl FnMut(usize, usize, f64)) {
        let (before, after) = self.ends().beyond(q);
        let mut left = self.stiffness(q[0] - before);
        for (i, &here) in q.iter().enumerate() {
            let right = self.stiffness(q.get(i + 1).unwrap_or(&after) - here);
            entry(i, i, left + right + self.site_curvature(here));
            if i + 1 < q.len() {
                entry(i + 1, i, -right);
            } else if self.ends() == Ends::Periodic {
                entry(i, 0, -right);
            }
            left = right;
        }
    }

    fn degree(&self) -> Option<u32> {
        self.total_degree()
    }

    #[inline(always)]
    fn inverse_mass(&self, _index: usize) -> f64 {
        self.site_inverse_mass()
    }

    fn kinetic(&self, p: &[f64]) -> f64 {
        0.5 * self.site_inverse_mass() * compensated_sum(p.iter().map(|p| p * p))
    }
}

/// Σ pᵢ, which a ring without W keeps.
pub(crate) fn momentum() -> Invariant {
    Invariant::new("momentum", |y| {
        compensated_sum(y[y.len() / 2..].iter().copied())
    })
}
