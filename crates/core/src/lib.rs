//! The integrator of isoerg: systems, methods, stage solvers and the driver.

mod batch;
#[allow(dead_code)]
mod error;
mod simd;
mod system;

pub use batch::{Batch, Kernel};
pub use error::Error;
pub use simd::{InstructionSet, Real};
pub use system::{Hamiltonian, Structure};

/// For isoerg's own crates. No part of the API.
#[doc(hidden)]
pub mod internal {
    pub use crate::batch::{BatchProbe, RawBatch};
    pub use crate::simd::{Aligned, Function};
}
