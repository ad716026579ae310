//! The ways to give M, and matrices that rounding has spoiled.

use isoerg_checker::{Certificate, Error, Matrix};

use crate::{certify, matrix};

#[test]
fn every_constructor_gives_the_same_matrix() {
    let forms = [
        Matrix::from_integers(&[[4, -6], [-6, 12]]),
        Matrix::from_fractions(&[[(8, 2), (6, -1)], [(-6, 1), (36, 3)]]),
        Matrix::from_f64(&[[4.0, -6.0], [-6.0, 12.0]]),
        Matrix::from_kernel(&matrix("4 -6; -3 6")),
        Matrix::from_legendre(&matrix("1 0; 0 3")),
        Matrix::from_legendre_diagonal(&["1", "1.0"]),
        Matrix::avf(2),
    ];
    for form in forms {
        assert_eq!(form.unwrap().to_string(), "4 -6; -6 12");
    }
    let unsymmetric = nalgebra::Matrix2::new(4.0, -5.0, -7.0, 12.0);
    assert_eq!(
        Matrix::try_from(&unsymmetric).unwrap(),
        matrix("4 -5; -7 12")
    );
}

#[test]
fn floats_are_taken_exactly() {
    let tenth = Matrix::from_f64(&[[0.1]]).unwrap();
    assert_eq!(tenth.to_string(), "3602879701896397/36028797018963968");
    let extreme = Matrix::from_f64(&[[f64::MAX, 5e-324], [0.0, 1.0]]).unwrap();
    assert_eq!(matrix(&extreme.to_string()), extreme);
    Certificate::from_json(&Certificate::new(&extreme).to_json()).unwrap();
    let error = Matrix::from_f64(&[[1.0, f64::NAN], [0.0, 1.0]]).unwrap_err();
    assert!(matches!(
        error,
        Error::Entry {
            row: 1,
            column: 2,
            ..
        }
    ));
}

#[test]
fn a_rounded_matrix_is_refused_and_the_nearest_is_offered() {
    let rounded = certify("-0.6667 0; 0.00001 6.6667");
    let defect = rounded.defect().unwrap();
    assert!(!rounded.is_certified() && defect.is_rounding_size());
    assert_eq!((defect.asymmetry(), defect.inconsistency()), (1e-5, -2e-5));
    assert!(rounded.refusal().unwrap().contains("rounding"));

    let nearest = rounded.matrix().nearest_certified().unwrap();
    assert_eq!(nearest, matrix("-0.66668 0.000005; 0.000005 6.6667"));
    assert!(Certificate::new(&nearest).is_certified());
    assert!(!certify("4 -5; -7 12").defect().unwrap().is_rounding_size());
}

#[test]
fn legendre_parts_hold_twice_the_precision() {
    let third = Matrix::from_legendre(&matrix("1 1/3; 0 3")).unwrap();
    let [high, low] = third.legendre_parts()[1];
    assert_eq!((high, low), (1.0 / 3.0, high.mul_add(-3.0, 1.0) / 3.0));
}
