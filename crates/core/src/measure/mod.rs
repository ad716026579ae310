//! What a solved step shows. Nothing here decides.

pub(crate) mod chebyshev;
mod decay;
mod defects;
mod exits;
mod features;
mod noise;
mod polynomial;
pub(crate) mod root;
mod slopes;
mod spectrum;
mod time_scale;

pub(crate) use decay::{Estimator, mode_at, quadrature_error};
pub(crate) use defects::Defects;
pub(crate) use exits::{Exit, Search};
pub(crate) use features::{Lookout, hiding_places};
pub(crate) use noise::{Probe, stiffness};
pub(crate) use polynomial::StagePolynomial;
pub(crate) use slopes::{Slopes, hides_round_off};
pub(crate) use spectrum::{analyse, effect};
pub(crate) use time_scale::{first_step, gentle_step, step_near, stride};
