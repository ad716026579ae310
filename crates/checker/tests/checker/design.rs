//! Designed methods against the optima that are known.

use isoerg_checker::{Certificate, Design, Error, Matrix};

fn real(degree: usize, order: u32) -> Design {
    Design::new(degree, order).real_eigenvalues(true)
}

fn theta(c: &Certificate) -> f64 {
    c.matrix().orthonormal_form()[(2, 2)] / -60.0
}

#[test]
fn degree_3_and_order_4_find_the_threshold_of_miyatake_and_butcher() {
    const THRESHOLD: f64 = 0.777_050_394_056_13;
    let usual = theta(&real(3, 4).find().unwrap());
    let close = theta(&real(3, 4).separation(1e-3).find().unwrap());
    assert!(THRESHOLD < close && close < THRESHOLD + 1e-5, "{close}");
    assert!(close < usual && usual < THRESHOLD + 3e-4, "{usual}");
}

#[test]
fn every_degree_reaches_the_barrier_for_real_eigenvalues() {
    for degree in 1..=Design::MAX_REAL_DEGREE {
        let order = 2 * degree.div_ceil(2) as u32;
        let c = real(degree, order).find().unwrap();
        assert!(c.is_certified() && c.spectrum().unwrap().is_real_and_distinct());
        assert_eq!((c.matrix().degree(), c.order()), (degree, order));
        if degree == 5 {
            let factor = c.leading_error().unwrap().relative_to_avf().unwrap();
            assert!((12_607.0..13_001.0).contains(&factor), "{factor}");
        }
    }
}

#[test]
fn without_constraints_the_best_is_avf_collocation() {
    assert_eq!(
        Design::new(3, 4).find().unwrap().matrix(),
        &Matrix::avf(3).unwrap()
    );
}

#[test]
fn impossible_requests_name_their_cause() {
    let cases = [
        (Design::new(0, 2), "degree is 0"),
        (Design::new(2, 5), "degree 2 allows 1 to 4"),
        (real(3, 6), "degree 3 with real eigenvalues allows 1 to 4"),
        (real(20, 4), "only up to degree"),
        (real(3, 4).separation(f64::NAN), "separation"),
    ];
    for (design, cause) in cases {
        let message = design.find().unwrap_err().to_string();
        assert!(message.contains(cause), "{message}");
    }
    assert!(matches!(
        real(7, 8).separation(0.5).find(),
        Err(Error::NoDesign { .. })
    ));
}
