//! Methods whose properties are known from elsewhere.

use approx::assert_relative_eq;
use isoerg_checker::{Certificate, Grounds, Matrix};
use serde_json::Value;

use crate::{EXAMPLE_1, certify};

#[test]
fn every_reference_method() {
    let path = concat!(
        env!("CARGO_MANIFEST_DIR"),
        "/../../tests/reference/methods.json"
    );
    let cases: Vec<Value> = serde_json::from_str(&std::fs::read_to_string(path).unwrap()).unwrap();
    assert!(cases.len() >= 12);
    for case in &cases {
        let text = certify(case["matrix"].as_str().unwrap()).to_json();
        let (json, name): (Value, _) = (serde_json::from_str(&text).unwrap(), &case["name"]);
        for (field, expected) in case.as_object().unwrap() {
            match field.as_str() {
                "name" => {}
                "one_witness" => {
                    for key in ["hamiltonian", "energy_change"] {
                        assert_eq!(json["witness"][key], expected[key], "{name}");
                    }
                }
                _ => assert_eq!(&json[field], expected, "{name}: {field}"),
            }
        }
        assert_eq!(json["order_is_exact"], true, "{name}");
        assert_eq!(json["witness"].is_null(), case["symmetric"], "{name}");
        Certificate::from_json(&text).unwrap();
    }
}

#[test]
fn avf_collocation_has_order_exactly_2s() {
    for s in (1..=16).chain([32]) {
        let c = Certificate::new(&Matrix::avf(s).unwrap());
        assert!(c.is_certified() && c.order_is_exact());
        assert_eq!(c.order() as usize, 2 * s);
        assert_eq!((c.moment_rank(), c.moment_columns()), (s, s));
        assert_eq!(c.leading_error().unwrap().relative_to_avf(), Some(1.0));
        assert_eq!(c.time_symmetric(), Some(true));
        assert_eq!(c.pointwise_reducible(), Some(false));

        // The eigenvalues are the reciprocal poles of the diagonal Padé approximant of exp.
        let spectrum = c.spectrum().unwrap();
        assert_eq!(
            (spectrum.real_count(), spectrum.is_distinct()),
            (s % 2, true)
        );
        let values = spectrum.eigenvalues().unwrap();
        let determinant: f64 = (s + 1..=2 * s).map(|k| 1.0 / k as f64).product();
        let product: nalgebra::Complex<f64> = values.iter().product();
        assert_relative_eq!(product.re / determinant, 1.0, epsilon = 1e-14);
        assert_relative_eq!(
            values.iter().map(|z| z.re).sum::<f64>(),
            0.5,
            epsilon = 1e-15
        );
    }
}

#[test]
fn the_parallel_families_have_their_orders_errors_and_real_eigenvalues() {
    let families = [
        (Matrix::parallel4("0.78").unwrap(), 4, 47.8),
        (Matrix::parallel6(), 6, 13001.0),
    ];
    for (matrix, order, factor) in families {
        let c = Certificate::new(&matrix);
        assert!(c.is_certified() && c.order() == order && c.order_is_exact());
        assert!(c.spectrum().unwrap().is_real_and_distinct());
        let avf = Certificate::new(&Matrix::avf(order as usize / 2).unwrap());
        let [own, plain] = [&c, &avf].map(|c| c.leading_error().unwrap());
        assert_eq!(own.relative_to_avf(), Some(factor));
        assert_relative_eq!(
            own.norm().unwrap() / plain.norm().unwrap(),
            factor,
            max_relative = 1e-14
        );
    }
}

#[test]
fn the_leading_error_of_the_average_vector_field_method() {
    // Its B-series is exact on the bush, and has 1/4 for 1/6 on the tall tree.
    let c = certify("1");
    let error = c.leading_error().unwrap();
    assert_eq!(
        (error.tree(), error.defect_text().as_str()),
        ("[[t]]", "1/12")
    );
    assert_eq!(error.norm(), Some(1.0 / 12.0));
}

#[test]
fn gauss_has_order_2s_and_a_witness() {
    for s in [1, 2, 3, 8] {
        let c = Certificate::gauss(s).unwrap();
        assert_eq!((c.order() as usize, c.is_certified()), (2 * s, false));
        assert_eq!(
            (c.energy_preserving(), c.grounds()),
            (Some(false), Grounds::Witness)
        );
        let error = c.leading_error().unwrap();
        assert_eq!(error.tree(), format!("[t^{}]", 2 * s));
        assert_eq!(error.defect(), -c.witness().unwrap().energy_change());
    }
}

#[test]
fn the_verdict_names_its_grounds() {
    let cases = [
        ("4 -6; -6 12", Grounds::Sufficiency, Some(true)),
        ("2", Grounds::Sufficiency, Some(true)),
        ("4 -5; -7 12", Grounds::Theorem, Some(false)),
        ("1 2; 3 4", Grounds::Witness, Some(false)),
        // C = 0, so the method never moves.
        ("1 -2; 0 0", Grounds::Undecided, None),
    ];
    for (text, grounds, verdict) in cases {
        let c = certify(text);
        assert_eq!(
            (c.grounds(), c.energy_preserving()),
            (grounds, verdict),
            "{text}"
        );
    }
}

#[test]
fn the_kernel_of_example_1() {
    let kernel = crate::matrix(EXAMPLE_1).kernel();
    assert_eq!(kernel.b().to_string(), "1/2 + ζ");
    assert_eq!(kernel.c().coefficients_text(), ["0", "-1", "2"]);
    assert_eq!(kernel.c().at(0.25), Some(-0.125));
    assert_eq!(kernel.a_at("1/2").unwrap(), kernel.a_at("0").unwrap());
    assert_eq!(
        kernel.moment_column(1).unwrap(),
        ["1/6", "1/6", "3/20", "2/15"]
    );
    assert_eq!(kernel.moment_column(usize::MAX), None);
}

#[test]
fn repeated_and_zero_eigenvalues_are_not_distinct() {
    // W = diag(1, 3/4) gives W X the double eigenvalue 1/4.
    let double = Certificate::new(&Matrix::from_legendre_diagonal(&["1", "3/4"]).unwrap());
    let padded = certify("1 0 0; 0 0 0; 0 0 0");
    for (c, expected) in [(double, vec![0.25, 0.25]), (padded, vec![0.0, 0.0, 0.5])] {
        let spectrum = c.spectrum().unwrap();
        assert_eq!(spectrum.real_count(), expected.len());
        assert!(!spectrum.is_real_and_distinct());
        let values = spectrum.eigenvalues().unwrap().iter().map(|z| z.re);
        assert_eq!(values.collect::<Vec<_>>(), expected);
    }
}

#[test]
fn time_symmetry_is_that_of_the_method_not_of_its_kernel() {
    // AVF collocation of degrees 1 and 2, with τ² and 2τ² − τ for τ.
    for text in [
        "0 0; 0 4",
        "0 0 0 0; 0 16 0 -24; 0 0 0 0; 0 -24 0 48",
        "1 -4; -4 16",
    ] {
        assert_eq!(certify(text).time_symmetric(), Some(true), "{text}");
    }
    assert_eq!(certify("4 -5; -7 12").time_symmetric(), Some(false));
    // The order is even, and the asymmetry first shows in trees of ten nodes.
    let mut v = [[0; 6]; 6];
    (0..4).for_each(|j| v[j][j] = 2 * j as i64 + 1);
    (v[4][5], v[5][4]) = (1, 1);
    let c = Certificate::new(&Matrix::from_legendre(&Matrix::from_integers(&v).unwrap()).unwrap());
    assert_eq!((c.order(), c.time_symmetric()), (8, Some(false)));
}
