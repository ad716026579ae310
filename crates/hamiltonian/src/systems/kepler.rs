//! One body about a fixed centre.

use std::f64::consts::PI;

use isoerg_core::Real;

use crate::error::within;
use crate::mechanical::{Mechanical, hamiltonian_from_mechanical};
use crate::numerics::principal;
use crate::problem::finite;
use crate::{Error, Invariant, Problem};

/// Kepler's problem in the plane, H = |p|²/2 − 1/|q|.
///
/// It starts at the pericentre of an ellipse with semi-major axis 1, so H = −½ and the period is
/// 2π. By default the eccentricity is 0.6, and the start is q = (0.4, 0), p = (0, 2).
///
/// The invariants are the angular momentum and the Runge–Lenz vector. The exact solution is that
/// of the start as rounded, whose period is not quite 2π, and is good to round-off for any
/// |t| up to 10¹²(1 − e).
#[derive(Clone, Debug)]
pub struct Kepler {
    eccentricity: f64,
}

impl Kepler {
    pub(crate) const STANDARD: f64 = 0.6;

    /// The orbit of this eccentricity, from 0 to 1 − 10⁻⁹.
    pub fn new(eccentricity: f64) -> Result<Self, Error> {
        let eccentricity = within("the eccentricity e", eccentricity, 0.0..=0.999_999_999)?;
        Ok(Self { eccentricity })
    }

    /// The distance and the speed at the start.
    fn pericentre(&self) -> (f64, f64) {
        let distance = 1.0 - self.eccentricity;
        (distance, ((1.0 + self.eccentricity) / distance).sqrt())
    }
}

impl Default for Kepler {
    fn default() -> Self {
        Self {
            eccentricity: Self::STANDARD,
        }
    }
}

hamiltonian_from_mechanical!(Kepler);

impl Mechanical for Kepler {
    fn freedoms(&self) -> usize {
        2
    }

    fn potential(&self, q: &[f64]) -> f64 {
        -1.0 / (q[0] * q[0] + q[1] * q[1]).sqrt()
    }

    #[inline(always)]
    fn slope<R: Real>(&self, q: &[R], slope: &mut [R]) {
        let (x, y) = (q[0], q[1]);
        let pull = x.mul_add(x, y * y).inverse_sqrt_cubed();
        (slope[0], slope[1]) = (x * pull, y * pull);
    }

    fn curvature(&self, q: &[f64], mut entry: impl FnMut(usize, usize, f64)) {
        let square = q[0] * q[0] + q[1] * q[1];
        let pull = square.inverse_sqrt_cubed();
        let tide = 3.0 * pull / square;
        entry(0, 0, pull - tide * q[0] * q[0]);
        entry(1, 0, -tide * q[0] * q[1]);
        entry(1, 1, pull - tide * q[1] * q[1]);
    }
}

impl Problem for Kepler {
    fn start(&self) -> Vec<f64> {
        let (distance, speed) = self.pericentre();
        vec![distance, 0.0, 0.0, speed]
    }

    fn invariants(&self) -> Vec<Invariant> {
        let spin = |y: &[f64]| y[0] * y[3] - y[1] * y[2];
        vec![
            Invariant::new("angular momentum", spin),
            Invariant::new("Runge-Lenz x", move |y| {
                y[3] * spin(y) - y[0] / y[0].hypot(y[1])
            }),
            Invariant::new("Runge-Lenz y", move |y| {
                -y[2] * spin(y) - y[1] / y[0].hypot(y[1])
            }),
        ]
    }

    fn exact(&self, t: f64) -> Option<Vec<f64>> {
        let (nearest, speed) = self.pericentre();
        let excess = inverse_axis_excess(nearest, speed);
        let axis = 1.0 / (1.0 + excess);
        // The mean motion is 1 and a trifle, which would be lost if the two were added.
        let trifle = (1.5 * excess.ln_1p()).exp_m1();
        let mean = principal(principal(t) + trifle * t);
        let anomaly = eccentric_anomaly(mean.abs(), nearest / axis).copysign(mean);

        let (sin, cos) = anomaly.sin_cos();
        let versine = 2.0 * (anomaly / 2.0).sin().powi(2);
        let distance = nearest + (axis - nearest) * versine;
        let spin = nearest * speed;
        finite(vec![
            nearest - axis * versine,
            spin * axis.sqrt() * sin,
            -axis.sqrt() * sin / distance,
            spin * cos / distance,
        ])
    }
}

/// 1/a − 1 = (2 − rv² − r)/r at the pericentre. It is all rounding error of the start, so the
/// products are taken exactly.
fn inverse_axis_excess(r: f64, v: f64) -> f64 {
    let square = v * v;
    let product = r * square;
    let lost = r.mul_add(square, -product) + r * v.mul_add(v, -square);
    ((2.0 - product) - r - lost) / r
}

/// The root E of Kepler's equation for a mean anomaly M in [0, π], with `gap` = 1 − e.
///
/// Written as (1 − e) sin E + (E − sin E) = M, it has no cancellation near the pericentre. It is
/// convex, so Newton's method falls steadily from an upper bound until round-off stops it.
fn eccentric_anomaly(mean: f64, gap: f64) -> f64 {
    let newton = |x: f64| {
        let slope = gap * x.cos() + 2.0 * (x / 2.0).sin().powi(2);
        x - (gap * x.sin() + arc_less_sine(x) - mean) / slope
    };
    let mut anomaly = (mean / gap).min(PI);
    loop {
        match newton(anomaly) {
            next if next < anomaly => anomaly = next,
            next => return next,
        }
    }
}

/// x − sin x for |x| ≤ π, by its series.
fn arc_less_sine(x: f64) -> f64 {
    let nest = |inner: f64, k: i32| x * x / f64::from(2 * k * (2 * k + 1)) * (1.0 - inner);
    x * (1..=14).rev().fold(0.0, nest)
}
