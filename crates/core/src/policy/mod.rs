//! Every decision about a step. A policy takes numbers and returns a decision, and knows nothing
//! of systems, methods or kernels.
//!
//! Those that run at every step are written over [`Lanewise`] numbers, with one orbit to a lane.
//! A name that begins with `log`, and every `growth` of the step, is a base-2 logarithm. Errors
//! are relative to the scale of each component.

mod degree;
mod dense;
mod energy;
mod features;
mod iteration;
pub(crate) mod keep;
mod lanes;
mod memory;
mod nodes;
mod noise;
mod retry;
mod solver;
mod step_size;
mod switches;
mod tangents;

pub(crate) use degree::default_degree;
pub(crate) use dense::*;
pub(crate) use energy::{EnergyCheck, has_few_digits, has_lost_energy, is_pole, is_zero_energy};
pub(crate) use features::{growth_before, may_hide, passes_features};
pub(crate) use iteration::{Convergence, log_target, unmeasured_sweeps};
pub(crate) use lanes::*;
pub(crate) use memory::Memory;
pub(crate) use nodes::{Quadrature, choose_nodes, growth_for_rule, is_coarse};
pub(crate) use noise::{
    MODE_ROUND_OFF, Suspicion, is_below_round_off, is_collision, log_order_reduction,
};
pub(crate) use retry::{BLIND_CUT, Iteration, Means, Remedy, Trial, remedy};
pub use solver::Solver;
pub(crate) use solver::{SolverControl, comparable_sweeps, magnifies_round_off, shows_stiffness};
pub(crate) use step_size::*;
pub(crate) use switches::*;
pub(crate) use tangents::*;

use crate::simd::Lanewise;

/// The systematic error allowed in the step that follows `steps` others. It adds up to no more than
/// the random walk of round-off does.
#[inline(always)]
pub(crate) fn log_bias_allowed<L: Lanewise>(steps: L) -> L {
    /// A run shorter than this is held to the bias of one this long.
    const SHORT_RUN: f64 = 4096.0;

    (steps + SHORT_RUN).rough_log2() * -0.5 + (3.0 * f64::EPSILON).rough_log2()
}
