//! Certificates as people read them.

use isoerg_checker::{Certificate, Matrix};

use crate::{EXAMPLE_1, certify};

#[test]
fn a_refusal_shows_its_proof() {
    let expected = include_str!("samples/example-1.txt");
    assert_eq!(certify(EXAMPLE_1).to_string(), expected.trim_end());
}

#[test]
fn a_rounded_matrix_shows_the_nearest_certified() {
    let text = certify("-0.6667 0; 0 6.6667").to_string();
    assert!(
        text.contains("nearest certified") && text.contains("-0.666675"),
        "{text}"
    );
}

#[test]
fn the_highest_degree_fits_a_screen() {
    let dense = crate::random_consistent(&mut fastrand::Rng::with_seed(9), 32, false);
    for matrix in [Matrix::avf(32).unwrap(), dense] {
        let text = Certificate::new(&matrix).to_string();
        assert!(text.lines().count() <= 50, "{text}");
        assert!(
            text.lines().all(|line| line.chars().count() <= 88),
            "{text}"
        );
    }
}
