//! Point masses under their mutual gravity.

use isoerg_core::Real;

use super::gravity;
use crate::error::{ANY_SIGN, POSITIVE, whole, within};
use crate::mechanical::{Mechanical, hamiltonian_from_mechanical};
use crate::{Error, Invariant, Problem};

/// Mass, position and velocity.
type Body<const D: usize> = (f64, [f64; D], [f64; D]);

const MOST_BODIES: usize = 1000;

/// From Hairer, Lubich & Wanner, *Geometric Numerical Integration*: G, and the Sun with the inner
/// planets, Jupiter, Saturn, Uranus, Neptune and Pluto, in solar masses, AU and days.
const SOLAR_GRAVITY: f64 = 2.95912208286e-4;
#[rustfmt::skip]
const SOLAR_BODIES: [Body<3>; 6] = [
    (1.00000597682, [0.0; 3], [0.0; 3]),
    (0.000954786104043, [-3.5023653, -3.8169847, -1.5507963], [0.00565429, -0.00412490, -0.00190589]),
    (0.000285583733151, [9.0755314, -3.0458353, -1.6483708], [0.00168318, 0.00483525, 0.00192462]),
    (0.0000437273164546, [8.3101420, -16.2901086, -7.2521278], [0.00354178, 0.00137102, 0.00055029]),
    (0.0000517759138449, [11.4707666, -25.7294829, -10.8169456], [0.00288930, 0.00114527, 0.00039677]),
    (1.0 / 1.3e8, [-15.5387357, -25.2225594, -3.1902382], [0.00276725, -0.00170702, -0.00136504]),
];

/// N bodies in two or three dimensions: H = Σ |pᵢ|²/2mᵢ − Σ G mᵢmⱼ/|qᵢ − qⱼ|, each pair once.
///
/// The state holds the bodies' positions one after another, then their momenta. The invariants
/// are the components of the momentum and of the angular momentum. The default is the
/// [outer solar system](Self::outer_solar_system).
///
/// ```
/// use isoerg_core::Hamiltonian;
/// use isoerg_hamiltonian::{NBody, Problem};
///
/// let binary = NBody::new(1.0, &[
///     (2.0, [0.5, 0.0], [0.0, 1.0]),
///     (2.0, [-0.5, 0.0], [0.0, -1.0]),
/// ])?;
/// assert_eq!(binary.energy(&binary.start()), -2.0);
/// # Ok::<(), isoerg_hamiltonian::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct NBody {
    axes: usize,
    /// One for each coordinate.
    inverse_masses: Vec<f64>,
    /// G mᵢmⱼ for j < i, row after row.
    couplings: Vec<f64>,
    start: Vec<f64>,
}

impl NBody {
    /// The period of the [figure eight](Self::figure_eight).
    pub const FIGURE_EIGHT_PERIOD: f64 = 6.325_913_982_926_211;

    /// Bodies given as (mass, position, velocity), with `gravity` the constant G.
    ///
    /// There may be 2 to 1000 of them, in `D` = 2 or 3 dimensions and in distinct places. G and
    /// the masses lie between 1e-60 and 1e60, and no coordinate is larger than 1e60.
    pub fn new<const D: usize>(
        gravity: f64,
        bodies: &[(f64, [f64; D], [f64; D])],
    ) -> Result<Self, Error> {
        whole("the number of dimensions", D as f64, 2..=3)?;
        whole("the number of bodies", bodies.len() as f64, 2..=MOST_BODIES)?;
        within("the gravitational constant", gravity, POSITIVE)?;
        for (second, (mass, position, velocity)) in bodies.iter().enumerate() {
            within("each mass", *mass, POSITIVE)?;
            for &x in position.iter().chain(velocity) {
                within("each position and velocity", x, ANY_SIGN)?;
            }
            let close = |(a, b): (&f64, &f64)| (a - b).abs() < *POSITIVE.start();
            let coincides = |other: &Body<D>| position.iter().zip(&other.1).all(close);
            if let Some(first) = bodies[..second].iter().position(coincides) {
                return Err(Error::Collision { first, second });
            }
        }
        Ok(Self::assemble(gravity, bodies))
    }

    /// The Sun, Jupiter, Saturn, Uranus, Neptune and Pluto, in solar masses, astronomical units
    /// and days, with their centre of mass at rest at the origin.
    ///
    /// The data are from Hairer, Lubich & Wanner, *Geometric Numerical Integration*.
    pub fn outer_solar_system() -> Self {
        let mean = |of: &dyn Fn(&Body<3>) -> f64| {
            let moment: f64 = SOLAR_BODIES.iter().map(|body| body.0 * of(body)).sum();
            moment / SOLAR_BODIES.iter().map(|body| body.0).sum::<f64>()
        };
        let mut bodies = SOLAR_BODIES;
        for (_, position, velocity) in &mut bodies {
            for k in 0..3 {
                position[k] -= mean(&|body| body.1[k]);
                velocity[k] -= mean(&|body| body.2[k]);
            }
        }
        Self::assemble(SOLAR_GRAVITY, &bodies)
    }

    /// Three unit masses, with G = 1, that chase each other round the figure eight of Moore,
    /// Chenciner and Montgomery in [`FIGURE_EIGHT_PERIOD`](Self::FIGURE_EIGHT_PERIOD).
    pub fn figure_eight() -> Self {
        let outer = [0.347_116_888_118_926_94, 0.532_724_945_388_030_3];
        let middle = outer.map(|v| -2.0 * v);
        let bodies = [
            (1.0, [1.0, 0.0], outer),
            (1.0, [-1.0, 0.0], outer),
            (1.0, [0.0; 2], middle),
        ];
        Self::assemble(1.0, &bodies)
    }

    fn assemble<const D: usize>(gravity: f64, bodies: &[Body<D>]) -> Self {
        let positions = bodies.iter().flat_map(|body| body.1);
        let momenta = bodies.iter().flat_map(|body| body.2.map(|v| body.0 * v));
        let row = |i: usize| {
            bodies[..i]
                .iter()
                .map(move |other| gravity * bodies[i].0 * other.0)
        };
        Self {
            axes: D,
            inverse_masses: bodies.iter().flat_map(|body| [1.0 / body.0; D]).collect(),
            couplings: (0..bodies.len()).flat_map(row).collect(),
            start: positions.chain(momenta).collect(),
        }
    }
}

impl Default for NBody {
    fn default() -> Self {
        Self::outer_solar_system()
    }
}

hamiltonian_from_mechanical!(NBody);

impl Mechanical for NBody {
    #[inline(always)]
    fn freedoms(&self) -> usize {
        self.inverse_masses.len()
    }

    fn potential(&self, q: &[f64]) -> f64 {
        match (self.axes, q.len()) {
            (2, 6) => gravity::unrolled_potential::<2, 3>(&self.couplings, q),
            (3, 18) => gravity::unrolled_potential::<3, 6>(&self.couplings, q),
            (2, _) => gravity::potential::<2>(&self.couplings, q),
            _ => gravity::potential::<3>(&self.couplings, q),
        }
    }

    #[inline(always)]
    fn slope<R: Real>(&self, q: &[R], slope: &mut [R]) {
        match (self.axes, q.len()) {
            (2, 6) => gravity::unrolled_slope::<R, 2, 3>(&self.couplings, q, slope),
            (3, 18) => gravity::unrolled_slope::<R, 3, 6>(&self.couplings, q, slope),
            (2, _) => gravity::slope::<R, 2>(&self.couplings, q, slope),
            _ => gravity::slope::<R, 3>(&self.couplings, q, slope),
        }
    }

    fn curvature(&self, q: &[f64], entry: impl FnMut(usize, usize, f64)) {
        match self.axes {
            2 => gravity::curvature::<2>(&self.couplings, q, entry),
            _ => gravity::curvature::<3>(&self.couplings, q, entry),
        }
    }

    #[inline(always)]
    fn inverse_mass(&self, index: usize) -> f64 {
        self.inverse_masses[index]
    }
}

impl Problem for NBody {
    fn start(&self) -> Vec<f64> {
        self.start.clone()
    }

    fn invariants(&self) -> Vec<Invariant> {
        let (axes, n) = (self.axes, self.freedoms());
        let names = ["x", "y", "z"];
        let momentum = |k: usize| {
            let total = move |y: &[f64]| y[n + k..].iter().step_by(axes).sum();
            Invariant::new(format!("momentum {}", names[k]), total)
        };
        let angular = |k: usize| {
            let (a, b) = ((k + 1) % 3, (k + 2) % 3);
            Invariant::new(format!("angular momentum {}", names[k]), move |y| {
                let bodies = y[..n].chunks(axes).zip(y[n..].chunks(axes));
                bodies.map(|(q, p)| q[a] * p[b] - q[b] * p[a]).sum()
            })
        };
        let spin_axes = if axes == 2 { 2..3 } else { 0..3 };
        (0..axes)
            .map(momentum)
            .chain(spin_axes.map(angular))
            .collect()
    }
}
