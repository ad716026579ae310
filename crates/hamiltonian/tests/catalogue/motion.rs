use approx::assert_abs_diff_eq;
use isoerg_core::Hamiltonian;
use isoerg_hamiltonian::{Kepler, NBody, Pendulum, Problem, Schrodinger, SineGordon};

use crate::{along, assert_close, derivative, dot, field, norm, problems, scales, state};

#[test]
fn invariants_commute_with_the_energy() {
    for problem in problems() {
        let (y, scales) = (state(&*problem, 1), scales(&*problem));
        let field = field(&*problem, &y);
        let speed = norm(
            &field
                .iter()
                .zip(&scales)
                .map(|(f, s)| f / s)
                .collect::<Vec<_>>(),
        );
        for invariant in problem.invariants() {
            let rate = |d: &[f64], unit: f64| {
                derivative(|s| vec![invariant.value(&along(&y, d, s / unit))])[0].abs()
            };
            let (with_flow, across) = (rate(&field, speed), rate(&scales, 1.0));
            assert!(
                with_flow < 1e-10 * across,
                "{invariant:?} moves at {with_flow:e}: {problem:?}"
            );
        }
    }
}

/// The exact solution's rate of change, and what the equations say that it is.
fn rates(problem: &dyn Problem, t: f64) -> (Vec<f64>, Vec<f64>) {
    let found = derivative(|s| problem.exact(t + s).unwrap());
    (found, field(problem, &problem.exact(t).unwrap()))
}

#[test]
fn exact_solutions_begin_at_the_start_and_solve_the_equations() {
    let mut solved = 0;
    for problem in problems() {
        let Some(start) = problem.exact(0.0) else {
            continue;
        };
        assert_close(&start, &problem.start(), 1e-15, &*problem);
        assert_eq!(
            [f64::NAN, f64::INFINITY].map(|t| problem.exact(t)),
            [None, None]
        );
        if ["SineGordon", "Schrodinger"]
            .iter()
            .any(|wave| format!("{problem:?}").contains(wave))
        {
            continue;
        }
        for t in [-7.25, 0.0, 0.125, 1.0, 3.0, 6.25, 41.5] {
            let (found, expected) = rates(&*problem, t);
            let error = norm(&along(&found, &expected, -1.0));
            assert!(
                error < 1e-10 * (1.0 + norm(&expected)),
                "{error:e} at {t}: {problem:?}"
            );
        }
        solved += 1;
    }
    assert_eq!(solved, 14);
}

#[test]
fn the_waves_solve_the_equations_on_the_grid_to_second_order() {
    let defect = |problem: &dyn Problem, t: f64| {
        let (found, expected) = rates(problem, t);
        let momenta = problem.dimension() / 2..;
        norm(&along(&found, &expected, -1.0)[momenta.clone()]) / norm(&expected[momenta])
    };
    // The later time finds the soliton astride the ends.
    for t in [1.0, 51.0] {
        let breather = [999, 1999].map(|n| defect(&SineGordon::new(n).unwrap(), t));
        let soliton = [1000, 2000].map(|n| defect(&Schrodinger::new(n).unwrap(), t));
        for [coarse, fine] in [breather, soliton] {
            assert_abs_diff_eq!((coarse / fine).log2(), 2.0, epsilon = 0.02);
        }
    }
}

#[test]
fn the_soliton_has_the_mass_and_energy_of_the_continuum() {
    let wave = Schrodinger::new(20_000).unwrap();
    let (y, k) = (wave.start(), std::f64::consts::FRAC_PI_8);
    assert_abs_diff_eq!(wave.invariants()[0].value(&y), 2.0, epsilon = 1e-14);
    assert_abs_diff_eq!(wave.energy(&y), k * k - 1.0 / 3.0, epsilon = 1e-5);
}

/// The states are from Kepler's equation for the start as rounded, solved to 60 digits by mpmath.
#[test]
fn kepler_is_exact_to_round_off_on_thin_orbits_and_at_late_times() {
    #[rustfmt::skip]
    let cases = [
        (0.99, 6283185.307179586, [0.009999999956881795, 1.3100018842447377e-6, -0.0009286357103025287, 14.106735918840151]),
        (0.99, 628.3185307179587, [0.010000000000000009, 1.3168531069994925e-10, -9.334924173087701e-8, 14.106735979665878]),
        (0.99, 1e9, [-0.9866082595013088, 0.14106654838166974, -1.0033633647090443, 0.00048007588716503463]),
        (0.999999, -6283.185307, [-0.0003200513691093304, -3.5832927406387225e-5, 78.67607463373811, 4.389860496582667]),
        (0.1, 1e11, [0.1801783924367475, 0.9551361514085019, -0.9876188984165423, 0.28680977067148117]),
    ];
    for (eccentricity, t, expected) in cases {
        let kepler = Kepler::new(eccentricity).unwrap();
        let found = kepler.exact(t).unwrap();
        assert_close(&found[..2], &expected[..2], 1e-15, &kepler);
        assert_close(&found[2..], &expected[2..], 1e-15, &kepler);
    }
}

#[test]
fn a_pendulum_from_the_very_top_keeps_its_energy_through_the_fall() {
    let pendulum = Pendulum::new(std::f64::consts::PI).unwrap();
    let states: Vec<_> = (0..400)
        .map(|k| pendulum.exact(f64::from(k) / 4.0).unwrap())
        .collect();
    for y in &states {
        assert_abs_diff_eq!(pendulum.energy(y), 1.0, epsilon = 1e-14);
    }
    assert!(states.iter().any(|y| y[1] < -1.9));
}

#[test]
fn the_figure_eight_closes_after_its_period() {
    let (eight, steps) = (NBody::figure_eight(), 20_000);
    let h = NBody::FIGURE_EIGHT_PERIOD / f64::from(steps);
    let mut y = eight.start();
    for _ in 0..steps {
        let mut slope = vec![0.0; y.len()];
        let mut next = y.clone();
        for (node, weight) in [(0.0, 1.0), (0.5, 2.0), (0.5, 2.0), (1.0, 1.0)] {
            slope = field(&eight, &along(&y, &slope, node * h));
            next = along(&next, &slope, weight * h / 6.0);
        }
        y = next;
    }
    assert_close(&y, &eight.start(), 1e-12, &eight);
}

#[test]
fn the_solar_system_is_at_rest_about_its_centre_of_mass() {
    let system = NBody::outer_solar_system();
    let (y, inverse_masses) = (system.start(), system.inverse_masses().unwrap());
    for axis in 0..3 {
        let mass = |i: usize| {
            if i % 3 == axis {
                1.0 / inverse_masses[i]
            } else {
                0.0
            }
        };
        let masses: Vec<_> = (0..18).map(mass).collect();
        assert_abs_diff_eq!(dot(&masses, &y), 0.0, epsilon = 1e-17);
        assert_abs_diff_eq!(system.invariants()[axis].value(&y), 0.0, epsilon = 1e-20);
    }
}
