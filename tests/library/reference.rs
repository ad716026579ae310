//! The steps, orbits and witnesses of `tests/reference`, which were computed in high precision.

use isoerg::prelude::*;
use isoerg::{Error, Guarantee, InstructionSet, catalogue};
use serde_json::Value;

use crate::support::*;

fn cases(json: &str) -> Vec<Value> {
    serde_json::from_str(json).unwrap()
}

fn text<'v>(case: &'v Value, key: &str) -> &'v str {
    case[key].as_str().unwrap()
}

fn number(value: &Value) -> f64 {
    value
        .as_f64()
        .unwrap_or_else(|| value.as_str().unwrap().parse().unwrap())
}

fn numbers(case: &Value, keys: &[&str]) -> Vec<f64> {
    keys.iter()
        .flat_map(|&key| case[key].as_array().unwrap())
        .map(number)
        .collect()
}

fn method_of(case: &Value) -> Method {
    Method::from_matrix(&text(case, "matrix").parse().unwrap()).unwrap()
}

#[test]
fn single_steps_are_right_to_round_off() {
    for case in cases(include_str!("../reference/steps.json")) {
        let (hamiltonian, method) = (text(&case, "hamiltonian"), method_of(&case));
        let (system, expected) = (formula(hamiltonian), numbers(&case, &["state"]));
        let sets: Vec<_> = InstructionSet::available()
            .map(|set| (set, hamiltonian))
            .collect();
        each(crossed(&[DEFAULTS], &sets), |(setup, (set, _))| {
            let step = number(&case["step"]);
            let builder = setup
                .builder(&system)
                .method(method.clone())
                .allow_uncertified(true);
            let builder = builder
                .nodes(number(&case["nodes"]) as usize)
                .instruction_set(set);
            let mut run = builder
                .step(step.abs())
                .start(0.0, numbers(&case, &["q", "p"]))
                .unwrap();
            let result = run.advance_to(step);
            if hamiltonian == STIFF && setup.solver == Solver::FixedPoint {
                assert!(matches!(result, Err(Error::Diverged { .. })), "{result:?}");
                return;
            }
            result.unwrap();
            assert_small!(distance(run.state(), &expected), 1e-14 * size(&expected));
            assert_eq!((run.report().steps, run.report().instruction_set), (1, set));
        });
    }
}

fn check_orbits(system_of: impl Fn(&Value) -> Box<dyn Hamiltonian>) {
    let orbits = cases(include_str!("../reference/orbits.json"));
    each(
        orbits.iter().map(|orbit| text(orbit, "name")).enumerate(),
        |(index, _)| {
            let orbit = &orbits[index];
            let builder = Integrator::builder(system_of(orbit));
            let mut run = builder.start(0.0, numbers(orbit, &["q", "p"])).unwrap();
            run.advance_to(number(&orbit["until"])).unwrap();
            let (expected, n) = (numbers(orbit, &["state"]), run.state().len() / 2);
            let bound = number(&orbit["position_error_bound"]);
            assert_small!(distance(&run.state()[..n], &expected[..n]), bound);
            assert_small!(energy_error(&run), 2e-13);
            let report = run.report();
            assert_ne!(report.guarantee, Guarantee::None);
            assert_eq!(report.warnings, []);
            // An erratic estimate of the error costs no accuracy, only time.
            assert!(report.work.rejected_steps < report.steps / 5, "{report}");
        },
    );
}

#[test]
fn catalogue_orbits_need_no_settings() {
    check_orbits(|orbit| catalogue::build(text(orbit, "name"), &[]).unwrap());
}

#[test]
fn formula_orbits_need_no_settings() {
    check_orbits(|orbit| Box::new(formula(text(orbit, "hamiltonian"))));
}

/// The change of H in one step from the origin.
pub(crate) fn energy_change(setup: Setup, method: &Method, hamiltonian: &str, step: f64) -> f64 {
    let system = formula(hamiltonian);
    let builder = setup
        .builder(&system)
        .method(method.clone())
        .allow_uncertified(true);
    // The rule is then exact, whether or not the system tells its degree.
    let builder = builder.nodes(32).step(step.abs());
    let mut run = builder.start(0.0, vec![0.0; system.dimension()]).unwrap();
    run.advance_to(step).unwrap();
    assert_eq!(run.report().guarantee, Guarantee::None);
    run.energy() - run.report().energy_initial
}

#[test]
fn the_integrator_reproduces_every_witness() {
    let mut refused = 0;
    for case in cases(include_str!("../reference/methods.json")) {
        let method = method_of(&case);
        let witness = method.certificate().witness();
        assert_eq!(witness.is_none(), case["energy_preserving"] == true);
        let Some(witness) = witness else { continue };
        refused += 1;
        let listed = &case["one_witness"];
        let (top, bottom) = text(listed, "energy_change").split_once('/').unwrap();
        let change = top.parse::<f64>().unwrap() / bottom.parse::<f64>().unwrap();
        let both = [
            (
                witness.hamiltonian(),
                witness.step(),
                witness.energy_change(),
            ),
            (text(listed, "hamiltonian"), 1.0, change),
        ];
        each(
            crossed(&[DEFAULTS], &both),
            |(setup, (hamiltonian, step, change))| {
                assert_small!(
                    energy_change(setup, &method, hamiltonian, step) - change,
                    1e-14
                );
            },
        );
    }
    assert_eq!(refused, 3);
}
