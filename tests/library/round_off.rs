//! Round-off must not add up to a drift. Each bound is about five deviations of the random walk.

use isoerg::InstructionSet;
use isoerg::catalogue::RigidBody;
use isoerg::prelude::*;

use crate::support::*;

/// An oscillator whose H has no masses, so that it is swept in the first-order form.
const COUPLED: &str = "(p^2 + q^2)/2 + p*q/10";

fn assert_walks(system: &dyn Hamiltonian, y: &[f64], step: Option<f64>, end: f64, bound: f64) {
    // The portable path may lack fused arithmetic, and then a trace of drift remains.
    let is_tested = |set: &_| *set != InstructionSet::Portable || step.is_none();
    each(InstructionSet::available().filter(is_tested), |set| {
        let mut builder = Integrator::builder(system).instruction_set(set);
        if let Some(step) = step {
            builder = builder.method(method("avf:8")).step(step);
        }
        let mut run = builder.start(0.0, y).unwrap();
        run.advance_to(end).unwrap();
        assert_small!(energy_error(&run), bound);
    });
}

#[test]
fn a_step_that_is_a_short_decimal_does_not_drift() {
    let system = formula(HENON_HEILES);
    assert_walks(&system, &HENON_HEILES_START, Some(0.8), 3e5, 2.5e-13);
    assert_walks(&formula(COUPLED), &[1.0, 0.0], Some(0.8), 3e5, 2.5e-13);
}

#[test]
fn the_long_steps_of_a_linear_system_do_not_drift() {
    assert_walks(&formula(COUPLED), &[1.0, 0.0], None, 2e5, 7e-13);
}

#[test]
fn adaptive_steps_along_a_periodic_orbit_do_not_drift() {
    let body = RigidBody::default();
    assert_walks(&body, &body.start(), None, 1e5, 1.5e-13);
}
