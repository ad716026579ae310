//! The systems themselves.

pub(crate) mod charged_particle;
pub(crate) mod double_pendulum;
mod gravity;
pub(crate) mod henon_heiles;
pub(crate) mod kepler;
pub(crate) mod lattices;
pub(crate) mod lotka_volterra;
pub(crate) mod n_body;
pub(crate) mod oscillators;
pub(crate) mod rigid_body;
pub(crate) mod schrodinger;
pub(crate) mod sine_gordon;
