//! A catalogue of Hamiltonian systems for isoerg.
//!
//! Each is a [`Problem`]: a system with its exact derivatives, a standard start, its other known
//! invariants and, where there is one, its solution in closed form. Take one by its type, or by
//! its name with [`build`].
//!
//! ```
//! use isoerg_core::Hamiltonian;
//! use isoerg_hamiltonian::{Kepler, Problem};
//!
//! let kepler = Kepler::new(0.6)?;
//! assert_eq!(kepler.start(), [0.4, 0.0, 0.0, 2.0]);
//!
//! let later = kepler.exact(1e6).expect("Kepler's problem has a closed form");
//! assert!((kepler.energy(&later) + 0.5).abs() < 1e-14);
//! # Ok::<(), isoerg_hamiltonian::Error>(())
//! ```

mod chain;
mod derivatives;
mod error;
mod mechanical;
mod numerics;
mod problem;
mod registry;
mod systems;

pub use error::Error;
pub use problem::{Invariant, Problem};
pub use registry::{Entry, Parameter, build, catalogue};
pub use systems::charged_particle::ChargedParticle;
pub use systems::double_pendulum::DoublePendulum;
pub use systems::henon_heiles::HenonHeiles;
pub use systems::kepler::Kepler;
pub use systems::lattices::{Fput, Toda};
pub use systems::lotka_volterra::LotkaVolterra;
pub use systems::n_body::NBody;
pub use systems::oscillators::{Oscillator, Pendulum, QuarticOscillator};
pub use systems::rigid_body::RigidBody;
pub use systems::schrodinger::Schrodinger;
pub use systems::sine_gordon::SineGordon;
