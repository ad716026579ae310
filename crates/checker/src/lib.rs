//! Exact certificates for continuous-stage Runge–Kutta methods.
#![allow(dead_code)]

mod algebra;
mod certificate;
mod defect;
mod error;
mod families;
mod legendre;
mod matrix;
mod moments;
mod order;
mod print;
mod read;
mod trees;
mod weights;
mod witness;

pub use certificate::Certificate;
pub use defect::Defect;
pub use error::Error;
pub use matrix::Matrix;
pub use witness::Witness;
