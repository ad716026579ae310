//! The checker through its public interface.

mod design;
mod energy;
mod inputs;
mod pointwise;
mod printed;
mod properties;
mod reader;
mod reference;
mod stored;

use isoerg_checker::{Certificate, Matrix};

/// Example 1 of Miyatake's paper on the rank condition.
const EXAMPLE_1: &str = "-1 0 0 0; 3 2 0 0; 6 -12 0 0; -8 16 0 0";

fn matrix(text: &str) -> Matrix {
    text.parse()
        .unwrap_or_else(|error| panic!("{text:?}: {error}"))
}

fn certify(text: &str) -> Certificate {
    Certificate::new(&matrix(text))
}

/// A consistent matrix with small random entries in its Legendre form.
fn random_consistent(random: &mut fastrand::Rng, s: usize, symmetric: bool) -> Matrix {
    let mut v = vec![vec![0; s]; s];
    for (i, j) in (0..s).flat_map(|i| (0..=i).map(move |j| (i, j))) {
        v[i][j] = random.i64(-3..=3);
        v[j][i] = if symmetric {
            v[i][j]
        } else {
            random.i64(-3..=3)
        };
    }
    v[0][0] = 1;
    Matrix::from_legendre(&Matrix::from_integers(&v).unwrap()).unwrap()
}
