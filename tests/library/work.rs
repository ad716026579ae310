//! Work counts. Each row holds a rule of the policies in place: without it, that row is far off.

use isoerg::prelude::*;

use crate::support::*;

/// A stiff spring that swings slowly.
const SWING: &str = "(p1^2 + p2^2)/2 + q2 + 5e3*(sqrt(q1^2 + q2^2) - 1)^2";

/// Round-off differs between machines, and moves the counts by less than this part.
const SCATTER: f64 = 0.06;

/// Asserts the steps with those rejected, the gradient evaluations and the factorisations.
fn assert_work(mut run: Integrator<'_>, end: f64, expected: [u64; 3]) {
    run.advance_to(end).unwrap();
    let isoerg::Report { steps, work, .. } = run.report();
    let trials = steps + work.rejected_steps;
    let found = [trials, work.gradient_evaluations, work.factorisations];
    let is_near = |(found, expected): (&u64, u64)| {
        found.abs_diff(expected) as f64 <= SCATTER * expected as f64 + 2.0
    };
    assert!(found.iter().zip(expected).all(is_near), "it took {found:?}");
}

#[test]
fn orbits_with_no_settings_take_the_usual_work() {
    let expected = [
        ("pendulum", [8647, 1090912, 0]),
        ("comet", [4729, 620656, 0]),
        ("earth-moon", [747, 143248, 0]),
        ("milky-way", [13864, 1364816, 0]),
        ("kerr", [4973, 930872, 0]),
        ("dipole", [2377, 820152, 0]),
        ("driven-pendulum", [1584, 243216, 0]),
        ("morse-pair", [4302, 714856, 0]),
        ("toda-16", [836, 129408, 0]),
        ("pleiades", [71, 8976, 0]),
    ];
    let orbits = SuiteOrbit::all();
    each(expected, |(name, work)| {
        let orbit = orbits.iter().find(|orbit| orbit.name == name).unwrap();
        let builder = Integrator::builder(formula(&orbit.hamiltonian));
        assert_work(
            builder.start(0.0, orbit.start()).unwrap(),
            orbit.until,
            work,
        );
    });
}

#[test]
fn a_step_grows_warily_while_newtons_method_is_slow() {
    let spring = formula(&SWING.replace("5e3", "5e7"));
    let mut run = (Integrator::builder(&spring).start(0.0, [1.0, 0.0, 0.0, 0.0])).unwrap();
    run.advance_to(10.0).unwrap();
    // Steps that grew as the error allows would take 80,000.
    assert!(run.report().work.iterations < 30_000, "{}", run.report());
}

#[test]
fn a_looser_tolerance_takes_no_more_work() {
    each(SuiteOrbit::all(), |orbit| {
        let system = formula(&orbit.hamiltonian);
        // Chaotic orbits part, and then differ in their work by some per cent. So several are summed.
        let work = |tolerance: f64| {
            let one = |nudge: f64| {
                let start = orbit.start().into_iter().map(|y| y * (1.0 + nudge));
                let mut run = Integrator::builder(&system)
                    .tolerance(tolerance)
                    .start(0.0, start)
                    .unwrap();
                run.advance_to(orbit.timed_until / 10.0).unwrap();
                let work = run.report().work;
                assert!(work.newton_iterations <= work.iterations / 20, "{work:?}");
                work.gradient_evaluations as f64
            };
            (0..12).map(|i| one(1e-4 * f64::from(i))).sum::<f64>()
        };
        let default = work(1e-16);
        each([1e-12, 1e-9, 1e-6, 1e-3], |tolerance| {
            assert_small!(work(tolerance) / default, 1.1)
        });
    });
}

#[test]
fn round_off_in_the_field_does_not_raise_the_nodes() {
    let dipole = "p1^2/2 + p2^2/(2*q1^2) + (p3 - 4.4752e24*sin(q2)^2/q1)^2/(2*q1^2*sin(q2)^2)";
    let bar = "(p1^2 + p2^2)/2 - 0.7*(q1*p2 - q2*p1) + ln(0.01 + q1^2 + q2^2/0.64)/2";
    let cases = [
        (
            dipole,
            &[6.8e7, 1.396, 0.0, 0.002, 0.0, 6.38226e16][..],
            3600.0,
        ),
        (bar, &[0.5, 0.0, 0.0, 0.9], 2000.0),
    ];
    each(cases, |(hamiltonian, y, end)| {
        let mut run = Integrator::builder(formula(hamiltonian))
            .start(0.0, y)
            .unwrap();
        run.advance_to(end).unwrap();
        let isoerg::Report {
            work, steps, nodes, ..
        } = run.report();
        let mean_nodes = work.gradient_evaluations as f64
            / (work.iterations + steps + work.rejected_steps) as f64;
        assert!(nodes <= 24 && mean_nodes < 16.2, "{}", run.report());
    });
}

#[test]
fn given_settings_take_the_usual_work() {
    use Pace::{Step, Tolerance};
    use Solver::{Auto, Newton};
    let (comet, kepler) = (&[0.01, 0.0, 0.0, 14.1][..], &[0.4, 0.0, 0.0, 2.0][..]);
    let expected = [
        // The nodes rise at the pericentre, and fall again.
        (
            KEPLER,
            kepler,
            ("avf:4", Step(0.4), Auto),
            500.0,
            [1410, 220864, 0],
        ),
        // A slightly shorter step saves nodes.
        (
            KEPLER,
            comet,
            ("avf:6", Tolerance(1e-12), Auto),
            500.0,
            [8381, 301144, 0],
        ),
        // Newton's method keeps its step, and so its factors.
        (
            PENDULUM,
            &[0.1, 0.0],
            ("avf:3", Tolerance(1e-12), Newton),
            500.0,
            [9243, 200312, 4997],
        ),
        // Sweeps that keep failing are tried ever less often.
        (
            STIFF,
            &[0.01, 0.0],
            ("avf:2", Step(0.1), Auto),
            200.0,
            [2000, 39480, 5],
        ),
        // Sweeps that barely converge are left for Newton's method.
        (
            STIFF,
            &[0.01, 0.0],
            ("avf:2", Step(0.031), Auto),
            50.0,
            [1613, 22636, 6],
        ),
        // The matrix is renewed as the spring turns.
        (
            SWING,
            &[1.0, 0.0, 0.0, 0.0],
            ("avf:2", Step(0.05), Auto),
            100.0,
            [2040, 179000, 973],
        ),
    ];
    each(
        expected,
        |(hamiltonian, y, (method, pace, solver), end, work)| {
            let form = Form::Full;
            let setup = Setup {
                form,
                solver,
                method,
                pace,
            };
            assert_work(setup.start(&formula(hamiltonian), y), end, work);
        },
    );
}
