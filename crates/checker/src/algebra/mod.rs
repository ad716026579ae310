//! Exact arithmetic that knows nothing of Runge–Kutta methods.

mod budget;
pub(crate) mod compose;
mod echelon;
pub(crate) mod modular;
pub(crate) mod number;
mod poly;
mod ratio_poly;
mod square;

pub(crate) use budget::Budget;
pub(crate) use echelon::Echelon;
pub(crate) use poly::Poly;
pub(crate) use ratio_poly::RatioPoly;
pub(crate) use square::Square;
