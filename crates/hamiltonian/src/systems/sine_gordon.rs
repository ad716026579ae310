//! The sine-Gordon equation on a grid.

use isoerg_core::Real;

use crate::chain::{Chain, Ends};
use crate::error::sites;
use crate::mechanical::{Mechanical, hamiltonian_from_mechanical};
use crate::problem::finite;
use crate::{Error, Problem};

const HALF_WIDTH: f64 = 40.0;
/// The breather's ω, and its κ = √(1 − ω²).
const FREQUENCY: f64 = 0.6;
const DECAY: f64 = 0.8;

/// The sine-Gordon equation u_tt = u_xx − sin u on [−40, 40] with u = 0 at both ends, by central
/// differences on n interior points. By default n = 1000.
///
/// With Δx = 80/(n + 1), the state is qᵢ = u(xᵢ) and pᵢ = Δx u_t(xᵢ), so that
/// H = Σ (pᵢ² + (qᵢ₊₁ − qᵢ)²)/2Δx + Δx Σ (1 − cos qᵢ) approximates the equation's energy, 12.8.
///
/// It starts on the breather u = 4 atan(κ sin ωt / ω cosh κx), with ω = 0.6 and κ = 0.8.
/// [`exact`](Problem::exact) samples that solution of the *partial* differential equation: the
/// motion on the grid differs from it by O(Δx²), however well it is integrated.
#[derive(Clone, Debug)]
pub struct SineGordon {
    n: usize,
    spacing: f64,
    inverse_spacing: f64,
}

impl SineGordon {
    pub(crate) const STANDARD: usize = 1000;

    /// The grid of `n` interior points, from 1 to 10⁷.
    pub fn new(n: usize) -> Result<Self, Error> {
        sites(n as f64, 1).map(Self::on_grid)
    }

    fn on_grid(n: usize) -> Self {
        let spacing = 2.0 * HALF_WIDTH / (n + 1) as f64;
        Self {
            n,
            spacing,
            inverse_spacing: 1.0 / spacing,
        }
    }

    /// The points x₁, …, xₙ.
    pub fn grid(&self) -> Vec<f64> {
        let middle = (self.n + 1) as f64 / 2.0;
        (1..=self.n)
            .map(|i| (i as f64 - middle) * self.spacing)
            .collect()
    }

    fn breather(&self, t: f64) -> Vec<f64> {
        let (sin, cos) = (FREQUENCY * t).sin_cos();
        let sample = |x: f64| {
            let envelope = DECAY / (DECAY * x).cosh();
            let tangent = envelope * sin / FREQUENCY;
            let rate = 4.0 * envelope * cos / (1.0 + tangent * tangent);
            (4.0 * tangent.atan(), self.spacing * rate)
        };
        let (q, p): (Vec<_>, Vec<_>) = self.grid().into_iter().map(sample).unzip();
        [q, p].concat()
    }
}

impl Default for SineGordon {
    fn default() -> Self {
        Self::on_grid(Self::STANDARD)
    }
}

hamiltonian_from_mechanical!(SineGordon);

impl Chain for SineGordon {
    fn sites(&self) -> usize {
        self.n
    }

    fn ends(&self) -> Ends {
        Ends::Fixed
    }

    fn bond(&self, d: f64) -> f64 {
        0.5 * self.inverse_spacing * d * d
    }

    #[inline(always)]
    fn tension<R: Real>(&self, d: R) -> R {
        d * self.inverse_spacing
    }

    fn stiffness(&self, _d: f64) -> f64 {
        self.inverse_spacing
    }

    /// 1 − cos q would lose the breather's tails to cancellation.
    fn site(&self, q: f64) -> f64 {
        2.0 * self.spacing * (0.5 * q).sin().powi(2)
    }

    #[inline(always)]
    fn add_site_slope<R: Real>(&self, q: R, slope: R) -> R {
        q.sin().mul_add(self.spacing.into(), slope)
    }

    fn site_curvature(&self, q: f64) -> f64 {
        self.spacing * q.cos()
    }

    #[inline(always)]
    fn site_inverse_mass(&self) -> f64 {
        self.inverse_spacing
    }
}

impl Problem for SineGordon {
    fn start(&self) -> Vec<f64> {
        self.breather(0.0)
    }

    fn exact(&self, t: f64) -> Option<Vec<f64>> {
        finite(self.breather(t))
    }
}
