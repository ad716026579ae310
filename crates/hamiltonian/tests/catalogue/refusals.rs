use isoerg_hamiltonian::{Error, Fput, NBody, SineGordon, build, catalogue};

fn message(name: &str, parameters: &[(&str, f64)]) -> String {
    build(name, parameters).unwrap_err().to_string()
}

#[test]
fn unknown_names_get_the_nearest_or_the_whole_list() {
    for (typed, meant) in [
        ("Hénon_Heiles", "henon-heiles"),
        ("solar", "outer-solar-system"),
        ("fpu", "fput"),
        ("quartic-oscillator", "quartic"),
        ("schroedinger", "schrodinger"),
    ] {
        assert!(
            message(typed, &[]).ends_with(&format!("did you mean `{meant}`?")),
            "{typed}"
        );
    }
    assert!(message("", &[]).contains("choose from oscillator, quartic, "));
    assert!(message("kepler", &[("eccentricity", 0.1)]).ends_with("did you mean `e`?"));
    assert!(message("fput", &[("x", 0.1)]).ends_with("choose from n, alpha, beta, periodic"));
    assert!(message("figure-eight", &[("n", 3.0)]).ends_with("it takes none"));
}

#[test]
fn a_number_out_of_range_is_named_with_its_range() {
    assert_eq!(
        message("kepler", &[("e", 1.0)]),
        "the eccentricity e must be from 0 to 0.999999999, but is 1"
    );
    assert_eq!(
        message("toda", &[("n", 4.5)]),
        "the size n must be a whole number from 3 to 10000000, but is 4.5"
    );
    assert!(SineGordon::new(0).is_err() && SineGordon::new(usize::MAX).is_err());
    assert!(Fput::periodic(2).is_err());
}

#[test]
fn any_value_of_any_parameter_is_refused_or_gives_a_finite_problem() {
    let hostile = [f64::NAN, f64::INFINITY, -1e300, 1e300];
    let awkward = [0.0, -0.0, -1.0, 0.5, 1.0, 2.0, 5e-324, 1e-60, 1e60, -1e60];
    for entry in catalogue() {
        for parameter in entry.parameters() {
            let with = |value| build(entry.name(), &[(parameter.name(), value)]);
            for value in hostile {
                assert!(matches!(with(value), Err(Error::OutOfRange { .. })));
            }
            for problem in awkward.into_iter().flat_map(with) {
                let start = problem.start();
                assert_eq!(start.len(), problem.dimension());
                assert!(problem.energy(&start).is_finite(), "{problem:?}");
                assert_eq!(problem.exact(0.0).is_some(), problem.exact(1e3).is_some());
            }
        }
    }
}

#[test]
fn impossible_bodies_are_refused() {
    let body = |mass: f64, x: f64| (mass, [x, 0.0], [0.0; 2]);
    let collision = NBody::new(1.0, &[body(1.0, 0.0), body(1.0, 1.0), body(2.0, -0.0)]);
    assert!(matches!(
        collision,
        Err(Error::Collision {
            first: 0,
            second: 2,
            ..
        })
    ));
    for refused in [
        NBody::new(1.0, &[body(1.0, 0.0)]),
        NBody::new(1.0, &[body(1.0, 0.0); 1001]),
        NBody::new(1.0, &[body(1.0, 0.0), body(0.0, 1.0)]),
        NBody::new(1.0, &[body(1.0, 0.0), body(1.0, f64::NAN)]),
        NBody::new(-1.0, &[body(1.0, 0.0), body(1.0, 1.0)]),
        NBody::new(1.0, &[(1.0, [0.0], [0.0]), (1.0, [1.0], [0.0])]),
    ] {
        assert!(matches!(refused, Err(Error::OutOfRange { .. })));
    }
}
