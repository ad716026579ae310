//! Kernels whose self-intersections are known by construction.

use approx::assert_abs_diff_eq;
use isoerg_checker::{Certificate, Matrix};

fn product(factors: &[&[i64]]) -> Vec<i64> {
    factors.iter().fold(vec![1], |a, b| {
        let mut product = vec![0; a.len() + b.len() - 1];
        for (i, j) in (0..a.len()).flat_map(|i| (0..b.len()).map(move |j| (i, j))) {
            product[i + j] += a[i] * b[j];
        }
        product
    })
}

/// The method with A(τ, ζ) = Σ `curve[j]`(τ) ζʲ, without the polynomials' constant terms.
fn with_curve(curve: &[Vec<i64>]) -> Certificate {
    let s = curve
        .iter()
        .map(|f| f.len() - 1)
        .max()
        .unwrap()
        .max(curve.len());
    let entry = |i: usize, j: usize| *curve.get(j).and_then(|f| f.get(i + 1)).unwrap_or(&0);
    let rows: Vec<Vec<i64>> = (0..s)
        .map(|i| (0..s).map(|j| entry(i, j)).collect())
        .collect();
    Certificate::new(&Matrix::from_kernel(&Matrix::from_integers(&rows).unwrap()).unwrap())
}

/// The curve (f, τf, τ²f, …), which passes through one point at all roots of f, and meets itself
/// nowhere else.
fn through_roots(f: &[i64], dimension: usize) -> Certificate {
    with_curve(
        &(0..dimension)
            .map(|k| [&vec![0; k], f].concat())
            .collect::<Vec<_>>(),
    )
}

fn assert_pair(c: &Certificate, expected: [f64; 2]) {
    let pair = c.equivalent_pair().unwrap_or_else(|| panic!("{c}"));
    assert_abs_diff_eq!(pair.values()[..], expected[..], epsilon = 2e-16);
}

#[test]
fn isolated_pairs_are_found_in_any_dimension() {
    let half = 0.5f64.sqrt();
    for dimension in [2, 3, 5, 31] {
        let fractions = through_roots(&product(&[&[-10, 101], &[-50, 103]]), dimension);
        assert_eq!(
            fractions.equivalent_pair().unwrap().to_string(),
            "10/101 and 50/103"
        );
    }
    for dimension in [2, 3, 5] {
        let unrelated = product(&[&[-1, 0, 2], &[-1, 0, 0, 9]]);
        let c = through_roots(&unrelated, dimension);
        assert_pair(&c, [9f64.cbrt().recip(), half]);
        assert_eq!(c.equivalent_pair().unwrap().exact_text(), None);
        // An end of the interval, a tangency, and a triple point.
        assert_pair(&through_roots(&[0, -1, 0, 2], dimension), [0.0, half]);
        let touching = product(&[&[-1, 0, 2], &[-1, 0, 2], &[-1, 29], &[-1, 29]]);
        assert_pair(&through_roots(&touching, dimension), [1.0 / 29.0, half]);
        let triple = product(&[&[-1, 0, 2], &[-1, 29], &[-30, 31]]);
        assert_pair(&through_roots(&triple, dimension), [1.0 / 29.0, half]);
    }
}

#[test]
fn near_misses_are_not_pairs() {
    let outside = product(&[&[-1, 3], &[-1_000_000_001, 1_000_000_000]]);
    let complex = [1_000_000_001, -6_000_000_000, 9_000_000_000];
    let cusp = product(&[&[-1, 3], &[-1, 3]]);
    for f in [&outside[..], &complex, &cusp] {
        for dimension in [2, 3, 6] {
            assert_eq!(
                through_roots(f, dimension).pointwise_reducible(),
                Some(false),
                "{f:?}"
            );
        }
    }
    // The first two coordinates meet, and the third misses by one part in 10¹⁵.
    let f = product(&[&[-1, 0, 2], &[-1, 29]]);
    let mut third = product(&[&f, &[0, 0, 1_000_000_000_000_000]]);
    third[1] += 1;
    let c = with_curve(&[f.clone(), product(&[&f, &[0, 1]]), third]);
    assert_eq!(c.pointwise_reducible(), Some(false));
}

#[test]
fn a_curve_in_a_monotone_parameter_keeps_its_pair() {
    // As through the roots 1/29 and 1/2, but with τ² for τ.
    let f = product(&[&[-1, 0, 2], &[-1, 0, 29]]);
    let c = with_curve(&[f.clone(), product(&[&f, &[0, 0, 1]])]);
    assert_pair(&c, [29f64.sqrt().recip(), 0.5f64.sqrt()]);
}

#[test]
fn a_parameter_that_turns_back_gives_pairs() {
    let rho = [0, -1, 0, 1000];
    let c = with_curve(&[rho.to_vec(), product(&[&rho, &rho])]);
    let [a, b] = c.equivalent_pair().unwrap().values();
    assert!(0.0 <= a && a + 1e-4 < b);
    assert_abs_diff_eq!(
        1000.0 * a.powi(3) - a,
        1000.0 * b.powi(3) - b,
        epsilon = 1e-16
    );
    // A flat point is no turn.
    let flat = with_curve(&[product(&[&[-1, 3], &[-1, 3], &[-1, 3]])]);
    assert_eq!(flat.pointwise_reducible(), Some(false));
}

#[test]
fn plane_curves_agree_with_their_polygons() {
    let (mut random, mut crossings) = (fastrand::Rng::with_seed(8), 0);
    for n in 0..60 {
        let wavy = |_| {
            let roots: Vec<[i64; 2]> = (0..2 + n % 5).map(|_| [-random.i64(1..97), 97]).collect();
            product(&roots.iter().map(|root| &root[..]).collect::<Vec<_>>())
        };
        let curve = [0, 1].map(wavy);
        let at = |t: f64| {
            curve
                .each_ref()
                .map(|f| f.iter().rev().fold(0.0, |sum, &c| sum * t + c as f64))
        };
        let points: Vec<[f64; 2]> = (0..=600).map(|k| at(f64::from(k) / 600.0)).collect();
        let side = |s: &[[f64; 2]], p: [f64; 2]| {
            (s[1][0] - s[0][0]) * (p[1] - s[0][1]) - (s[1][1] - s[0][1]) * (p[0] - s[0][0])
        };
        let splits = |s: &[[f64; 2]], t: &[[f64; 2]]| side(s, t[0]) * side(s, t[1]) < 0.0;
        let segments = || points.windows(2);
        let crosses = segments().any(|s| segments().any(|t| splits(s, t) && splits(t, s)));
        let c = with_curve(&curve);
        assert_eq!(c.pointwise_reducible(), Some(crosses), "{curve:?}");
        crossings += usize::from(crosses);
    }
    assert!((10..50).contains(&crossings), "{crossings}");
}

#[test]
fn without_full_rank_different_kernels_prove_nothing() {
    assert_eq!(crate::certify("1 0; 0 -4").pointwise_reducible(), None);
    assert_eq!(
        crate::certify("1 -2; 0 0").pointwise_reducible(),
        Some(true)
    );
}
