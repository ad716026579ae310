//! Exact arithmetic that knows nothing of Runge–Kutta methods.

mod bivariate;
mod budget;
pub(crate) mod complex_roots;
pub(crate) mod compose;
mod echelon;
mod gcd;
pub(crate) mod modular;
pub(crate) mod number;
mod poly;
mod ratio_poly;
pub(crate) mod real_roots;
mod square;

pub(crate) use bivariate::Bivariate;
pub(crate) use budget::Budget;
pub(crate) use echelon::Echelon;
pub(crate) use poly::Poly;
pub(crate) use ratio_poly::RatioPoly;
pub(crate) use real_roots::Root;
pub(crate) use square::Square;
