//! Three systems of one degree of freedom, each released from rest.

use std::f64::consts::{FRAC_1_SQRT_2, PI};

use isoerg_core::Real;

use crate::error::{ANY_SIGN, POSITIVE, within};
use crate::mechanical::{Mechanical, hamiltonian_from_mechanical};
use crate::numerics::jacobi;
use crate::problem::finite;
use crate::{Error, Problem};

hamiltonian_from_mechanical!(Oscillator, QuarticOscillator, Pendulum);

/// The harmonic oscillator, H = (p² + ω²q²)/2, from q = 1 at rest. By default ω = 1.
#[derive(Clone, Debug)]
pub struct Oscillator {
    omega: f64,
}

impl Oscillator {
    pub(crate) const STANDARD: f64 = 1.0;

    /// The oscillator of angular frequency `omega`, from 1e-60 to 1e60.
    pub fn new(omega: f64) -> Result<Self, Error> {
        within("the frequency omega", omega, POSITIVE).map(|omega| Self { omega })
    }
}

impl Default for Oscillator {
    fn default() -> Self {
        Self {
            omega: Self::STANDARD,
        }
    }
}

impl Mechanical for Oscillator {
    fn freedoms(&self) -> usize {
        1
    }

    fn potential(&self, q: &[f64]) -> f64 {
        0.5 * (self.omega * self.omega) * q[0] * q[0]
    }

    #[inline(always)]
    fn slope<R: Real>(&self, q: &[R], slope: &mut [R]) {
        slope[0] = q[0] * (self.omega * self.omega);
    }

    fn curvature(&self, _q: &[f64], mut entry: impl FnMut(usize, usize, f64)) {
        entry(0, 0, self.omega * self.omega);
    }

    fn degree(&self) -> Option<u32> {
        Some(2)
    }
}

impl Problem for Oscillator {
    fn start(&self) -> Vec<f64> {
        vec![1.0, 0.0]
    }

    fn exact(&self, t: f64) -> Option<Vec<f64>> {
        let (sin, cos) = (self.omega * t).sin_cos();
        finite(vec![cos, -self.omega * sin])
    }
}

/// H = p²/2 + q⁴/4, from rest. By default it starts at q = 2.
#[derive(Clone, Debug)]
pub struct QuarticOscillator {
    amplitude: f64,
}

impl QuarticOscillator {
    pub(crate) const STANDARD: f64 = 2.0;

    /// The oscillator that starts at q = `amplitude`, of size at most 1e60.
    pub fn new(amplitude: f64) -> Result<Self, Error> {
        within("the amplitude", amplitude, ANY_SIGN).map(|amplitude| Self { amplitude })
    }
}

impl Default for QuarticOscillator {
    fn default() -> Self {
        Self {
            amplitude: Self::STANDARD,
        }
    }
}

impl Mechanical for QuarticOscillator {
    fn freedoms(&self) -> usize {
        1
    }

    fn potential(&self, q: &[f64]) -> f64 {
        let square = q[0] * q[0];
        0.25 * square * square
    }

    #[inline(always)]
    fn slope<R: Real>(&self, q: &[R], slope: &mut [R]) {
        slope[0] = q[0] * q[0] * q[0];
    }

    fn curvature(&self, q: &[f64], mut entry: impl FnMut(usize, usize, f64)) {
        entry(0, 0, 3.0 * q[0] * q[0]);
    }

    fn degree(&self) -> Option<u32> {
        Some(4)
    }
}

impl Problem for QuarticOscillator {
    fn start(&self) -> Vec<f64> {
        vec![self.amplitude, 0.0]
    }

    /// q = a cn(at), with k² = ½.
    fn exact(&self, t: f64) -> Option<Vec<f64>> {
        let a = self.amplitude;
        let [sn, cn, dn] = jacobi(a * t, FRAC_1_SQRT_2);
        finite(vec![a * cn, -a * a * sn * dn])
    }
}

/// The pendulum, H = p²/2 − cos q, from rest. By default it starts at q = 2.
#[derive(Clone, Debug)]
pub struct Pendulum {
    amplitude: f64,
}

impl Pendulum {
    pub(crate) const STANDARD: f64 = 2.0;

    /// The pendulum that starts at the angle `amplitude`, from −π to π.
    pub fn new(amplitude: f64) -> Result<Self, Error> {
        within("the amplitude", amplitude, -PI..=PI).map(|amplitude| Self { amplitude })
    }
}

impl Default for Pendulum {
    fn default() -> Self {
        Self {
            amplitude: Self::STANDARD,
        }
    }
}

impl Mechanical for Pendulum {
    fn freedoms(&self) -> usize {
        1
    }

    fn potential(&self, q: &[f64]) -> f64 {
        -q[0].cos()
    }

    #[inline(always)]
    fn slope<R: Real>(&self, q: &[R], slope: &mut [R]) {
        slope[0] = q[0].sin();
    }

    fn curvature(&self, q: &[f64], mut entry: impl FnMut(usize, usize, f64)) {
        entry(0, 0, q[0].cos());
    }
}

impl Problem for Pendulum {
    fn start(&self) -> Vec<f64> {
        vec![self.amplitude, 0.0]
    }

    /// tan(q/2) = tan(a/2) cn t, with k = sin(a/2).
    fn exact(&self, t: f64) -> Option<Vec<f64>> {
        let (k, complement) = (self.amplitude / 2.0).sin_cos();
        let [sn, cn, dn] = jacobi(t, complement);
        finite(vec![
            2.0 * (k * cn).atan2(complement),
            -2.0 * k * complement * sn / dn,
        ])
    }
}
