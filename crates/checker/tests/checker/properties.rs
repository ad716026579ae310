//! Seeded properties of random matrices.

use isoerg_checker::{Certificate, Matrix};

use crate::random_consistent;

#[test]
fn a_consistent_matrix_has_full_rank_and_a_witness_unless_symmetric() {
    let mut random = fastrand::Rng::with_seed(4);
    for s in (1..=8).cycle().take(200).chain([16, 32]) {
        let c = Certificate::new(&random_consistent(&mut random, s, false));
        assert!(c.is_consistent() && c.moment_rank_is_exact());
        assert_eq!(c.moment_rank(), s, "{}", c.matrix());
        assert_eq!(c.witness().is_none(), c.is_symmetric(), "{}", c.matrix());
    }
}

#[test]
fn eigenvalues_have_the_power_sums_of_the_newton_matrix() {
    let mut random = fastrand::Rng::with_seed(5);
    for s in (1..=7).cycle().take(70) {
        let m = random_consistent(&mut random, s, false);
        let xi = |j: usize| 0.5 / ((4 * j * j - 1) as f64).sqrt();
        let x = nalgebra::DMatrix::from_fn(s, s, |i, j| match (i, j) {
            (0, 0) => 0.5,
            _ if i == j + 1 => xi(i),
            _ if j == i + 1 => -xi(j),
            _ => 0.0,
        });
        let (newton, c) = (m.orthonormal_form() * x, Certificate::new(&m));
        let values = c.spectrum().unwrap().eigenvalues().unwrap();
        assert_eq!(values.len(), s);
        for k in 1..=s as u32 {
            let sum: f64 = values.iter().map(|z| z.powu(k).re).sum();
            approx::assert_relative_eq!(
                sum,
                newton.pow(k).trace(),
                epsilon = 1e-13,
                max_relative = 1e-13
            );
        }
    }
}

#[test]
fn any_small_matrix_prints_and_reads_back() {
    let mut random = fastrand::Rng::with_seed(6);
    for s in (1..=5).cycle().take(400) {
        let density = random.f64();
        let mut entry = || {
            (
                random.i64(-4..=4) * i64::from(random.f64() < density),
                random.i64(1..=2),
            )
        };
        let rows: Vec<Vec<_>> = (0..s).map(|_| (0..s).map(|_| entry()).collect()).collect();
        let c = Certificate::new(&Matrix::from_fractions(&rows).unwrap());
        assert!(
            c.to_string().lines().all(|line| line.chars().count() <= 88),
            "{c}"
        );
        assert!(
            c.order_is_exact() && c.spectrum().unwrap().eigenvalues().is_some(),
            "{c}"
        );
        assert_eq!(
            Certificate::from_json(&c.to_json()).unwrap().matrix(),
            c.matrix()
        );
    }
}

#[test]
fn arbitrary_text_never_panics() {
    let pieces = "1|-6|0|.|,|;|/|e|*|^| | |\t|\n|\n|\r|[|]|{|}|(|)|\"|'|=|#|%|`|−|é|\u{a0}|⋅|...|\\|M|\
        Columns 1 through 2|Column 3|array(|Out[|1.0e+03 *|1,200|\0|\u{feff}";
    let pieces: Vec<&str> = pieces.split('|').collect();
    let valid = [
        "4 -6; -6 12",
        "[[4, -6],\n [-6, 12]]",
        "a;b\n4,0;-6\n-6;1",
        ",0,1\n0,4,-6\n1,-6,2",
    ];
    let (mut random, mut accepted) = (fastrand::Rng::with_seed(7), 0);
    for _ in 0..60_000 {
        let mut text = random
            .choice(valid)
            .filter(|_| random.bool())
            .unwrap_or("")
            .to_string();
        for _ in 0..random.usize(1..8) {
            let place = text.floor_char_boundary(random.usize(..=text.len()));
            text.insert_str(place, random.choice(&pieces).unwrap());
        }
        if let Ok(matrix) = text.parse::<Matrix>() {
            assert_eq!(matrix.to_string().parse(), Ok(matrix));
            accepted += 1;
        }
        let cut = &text.as_bytes()[random.usize(..=text.len())..];
        let _ = Matrix::from_bytes(cut);
        assert!(Certificate::from_json(&text).is_err());
    }
    assert!(accepted > 1000);
}
