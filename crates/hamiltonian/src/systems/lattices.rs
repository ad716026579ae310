//! Chains of unit masses joined by nonlinear springs.

use std::f64::consts::{PI, TAU};

use isoerg_core::Real;

use crate::chain::{Chain, Ends, SHORTEST_RING, momentum};
use crate::error::{ANY_SIGN, sites, within};
use crate::mechanical::{Mechanical, hamiltonian_from_mechanical};
use crate::numerics::compensated_sum;
use crate::{Error, Invariant, Problem};

hamiltonian_from_mechanical!(Fput, Toda);

/// The Fermi–Pasta–Ulam–Tsingou chain: H = Σ pᵢ²/2 + Σ (d²/2 + αd³/3 + βd⁴/4), where d is the
/// difference of two neighbours.
///
/// It starts at rest in its longest mode, with amplitude 1. By default it has 32 masses between
/// fixed ends, α = ¼ and β = 0. A ring keeps its momentum.
///
/// ```
/// use isoerg_core::Hamiltonian;
/// use isoerg_hamiltonian::Fput;
///
/// let ring = Fput::periodic(1000)?.with_springs(0.0, 1.0)?;
/// assert_eq!((ring.dimension(), ring.polynomial_degree()), (2000, Some(4)));
/// # Ok::<(), isoerg_hamiltonian::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Fput {
    pub(crate) n: usize,
    ends: Ends,
    pub(crate) alpha: f64,
    pub(crate) beta: f64,
}

impl Fput {
    pub(crate) const STANDARD: Self = Self {
        n: 32,
        ends: Ends::Fixed,
        alpha: 0.25,
        beta: 0.0,
    };

    /// `n` moving masses between fixed ends, from 1 to 10⁷.
    pub fn new(n: usize) -> Result<Self, Error> {
        Ok(Self {
            n: sites(n as f64, 1)?,
            ..Self::STANDARD
        })
    }

    /// A ring of `n` masses, from 3 to 10⁷.
    pub fn periodic(n: usize) -> Result<Self, Error> {
        Ok(Self {
            n: sites(n as f64, SHORTEST_RING)?,
            ends: Ends::Periodic,
            ..Self::STANDARD
        })
    }

    /// Sets α and β, each of size at most 1e60.
    pub fn with_springs(self, alpha: f64, beta: f64) -> Result<Self, Error> {
        Ok(Self {
            alpha: within("the coefficient alpha", alpha, ANY_SIGN)?,
            beta: within("the coefficient beta", beta, ANY_SIGN)?,
            ..self
        })
    }
}

impl Default for Fput {
    fn default() -> Self {
        Self::STANDARD
    }
}

impl Chain for Fput {
    fn sites(&self) -> usize {
        self.n
    }

    fn ends(&self) -> Ends {
        self.ends
    }

    fn bond(&self, d: f64) -> f64 {
        d * d * (0.5 + d * (self.alpha / 3.0 + d * (self.beta / 4.0)))
    }

    #[inline(always)]
    fn tension<R: Real>(&self, d: R) -> R {
        (d * d).mul_add(d.mul_add(self.beta.into(), self.alpha.into()), d)
    }

    fn stiffness(&self, d: f64) -> f64 {
        1.0 + d * (2.0 * self.alpha + d * (3.0 * self.beta))
    }

    fn total_degree(&self) -> Option<u32> {
        Some(match (self.alpha, self.beta) {
            (0.0, 0.0) => 2,
            (_, 0.0) => 3,
            _ => 4,
        })
    }
}

impl Problem for Fput {
    fn start(&self) -> Vec<f64> {
        let wavenumber = match self.ends {
            Ends::Fixed => PI / (self.n + 1) as f64,
            Ends::Periodic => TAU / self.n as f64,
        };
        let q = (1..=self.n).map(|i| (wavenumber * i as f64).sin());
        q.chain(std::iter::repeat_n(0.0, self.n)).collect()
    }

    fn invariants(&self) -> Vec<Invariant> {
        Vec::from_iter((self.ends == Ends::Periodic).then(momentum))
    }
}

/// The periodic Toda lattice, H = Σ pᵢ²/2 + Σ (exp(qᵢ − qᵢ₊₁) − 1). By default it has 8 masses.
///
/// It starts from q = 0 and pᵢ = cos θᵢ + ½ cos 2θᵢ, with θᵢ = 2πi/n. It is integrable; of its n
/// invariants, the momentum and Σ (pᵢ³/3 + (pᵢ + pᵢ₊₁) exp(qᵢ − qᵢ₊₁)) are listed.
#[derive(Clone, Debug)]
pub struct Toda {
    n: usize,
}

impl Toda {
    pub(crate) const STANDARD: usize = 8;

    /// A ring of `n` masses, from 3 to 10⁷.
    pub fn new(n: usize) -> Result<Self, Error> {
        sites(n as f64, SHORTEST_RING).map(|n| Self { n })
    }
}

impl Default for Toda {
    fn default() -> Self {
        Self { n: Self::STANDARD }
    }
}

impl Chain for Toda {
    fn sites(&self) -> usize {
        self.n
    }

    fn ends(&self) -> Ends {
        Ends::Periodic
    }

    fn bond(&self, d: f64) -> f64 {
        (-d).exp_m1()
    }

    #[inline(always)]
    fn tension<R: Real>(&self, d: R) -> R {
        -(-d).exp()
    }

    fn stiffness(&self, d: f64) -> f64 {
        (-d).exp()
    }
}

impl Problem for Toda {
    fn start(&self) -> Vec<f64> {
        let angles = (1..=self.n).map(|i| TAU * i as f64 / self.n as f64);
        let p = angles.map(|angle| angle.cos() + 0.5 * (2.0 * angle).cos());
        std::iter::repeat_n(0.0, self.n).chain(p).collect()
    }

    fn invariants(&self) -> Vec<Invariant> {
        let n = self.n;
        let cubic = Invariant::new("cubic integral", move |y| {
            let (q, p) = y.split_at(n);
            let term =
                |(i, j): (usize, usize)| p[i].powi(3) / 3.0 + (p[i] + p[j]) * (q[i] - q[j]).exp();
            compensated_sum((0..n).zip((1..n).chain([0])).map(term))
        });
        vec![momentum(), cubic]
    }
}
