//! Orbits whose end is known.

use anyhow::{Context, Result, bail};
use isoerg::catalogue::{HenonHeiles, Kepler, NBody, Problem};
use serde::Deserialize;

/// The relative energy error that a solver must stay within.
pub(crate) const ENERGY_BOUND: f64 = 2e-13;
/// G in astronomical units, solar masses and days, as in the catalogue.
pub(crate) const GRAVITY: f64 = 2.95912208286e-4;

/// A system, with the states (q, p) at t = 0 and at `until`.
pub(crate) struct Orbit {
    pub(crate) title: &'static str,
    pub(crate) system: Box<dyn Problem>,
    pub(crate) start: Vec<f64>,
    pub(crate) until: f64,
    pub(crate) end: Vec<f64>,
}

impl Orbit {
    /// The largest error of a coordinate at the end.
    pub(crate) fn position_error(&self, state: &[f64]) -> f64 {
        let positions = state.iter().zip(&self.end).take(self.end.len() / 2);
        largest(positions.map(|(x, exact)| x - exact))
    }
}

/// The largest size, with NaN as infinity.
pub(crate) fn largest(values: impl IntoIterator<Item = f64>) -> f64 {
    let size = |x: f64| if x.is_nan() { f64::INFINITY } else { x.abs() };
    values.into_iter().map(size).fold(0.0, f64::max)
}

/// An orbit of tests/reference/orbits.json, whose end comes from quadruple precision.
pub(crate) struct Reference {
    pub(crate) orbit: Orbit,
    pub(crate) name: String,
    pub(crate) hamiltonian: String,
    pub(crate) position_bound: f64,
    /// A method of degree s is too coarse with s times this step. Searches begin there.
    pub(crate) pace: f64,
}

#[derive(Deserialize)]
struct Record {
    name: String,
    hamiltonian: String,
    q: Vec<f64>,
    p: Vec<f64>,
    until: f64,
    position_error_bound: f64,
    state: Vec<f64>,
}

impl Reference {
    pub(crate) fn all() -> Result<Vec<Self>> {
        let text = include_str!("../../tests/reference/orbits.json");
        let records: Vec<Record> = serde_json::from_str(text).context("reading orbits.json")?;
        records.into_iter().map(Self::new).collect()
    }

    fn new(record: Record) -> Result<Self> {
        let (title, system, pace): (_, Box<dyn Problem>, _) = match record.name.as_str() {
            "kepler" => ("Kepler", Box::new(Kepler::default()), 0.065),
            "henon-heiles" => ("Hénon–Heiles", Box::new(HenonHeiles::default()), 0.4),
            "outer-solar-system" => ("Solar system", Box::new(NBody::default()), 170.0),
            other => bail!("the benchmarks have no system for the orbit `{other}`"),
        };
        Ok(Self {
            orbit: Orbit {
                title,
                system,
                start: [record.q, record.p].concat(),
                until: record.until,
                end: record.state,
            },
            name: record.name,
            hamiltonian: record.hamiltonian,
            position_bound: record.position_error_bound,
            pace,
        })
    }

    /// One for each coordinate.
    pub(crate) fn masses(&self) -> Vec<f64> {
        let inverses = self.orbit.system.inverse_masses();
        let inverses = inverses.expect("each H is kinetic plus potential energy");
        inverses.into_iter().map(f64::recip).collect()
    }
}
