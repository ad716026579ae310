//! The potential V = −Σ cᵢⱼ/|qᵢ − qⱼ| of points in D dimensions, and its derivatives.
//!
//! `couplings` holds cᵢⱼ for j < i, row after row. `q` holds the points one after another.

use isoerg_core::Real;

/// a − b, and its squared length.
#[inline(always)]
fn separation<R: Real, const D: usize>(a: &[R; D], b: &[R; D]) -> ([R; D], R) {
    let mut d = *a;
    for k in 0..D {
        d[k] -= b[k];
    }
    let mut square = d[0] * d[0];
    for d in &d[1..] {
        square = d.mul_add(*d, square);
    }
    (d, square)
}

/// Where row `i` of the couplings begins; or the number of pairs among `i` points.
#[inline(always)]
const fn pairs(i: usize) -> usize {
    i * i.saturating_sub(1) / 2
}

#[inline(always)]
pub(super) fn potential<const D: usize>(couplings: &[f64], q: &[f64]) -> f64 {
    let points = q.as_chunks::<D>().0;
    let mut sum = 0.0;
    // Backward, since the heaviest bodies tend to come first.
    for (i, here) in points.iter().enumerate().skip(1).rev() {
        let row = points[..i].iter().zip(&couplings[pairs(i)..][..i]);
        sum -= row
            .map(|(there, c)| c / separation(here, there).1.sqrt())
            .sum::<f64>();
    }
    sum
}

/// Each pair's force is formed once and used with both signs, so the forces cancel to round-off.
#[inline(always)]
pub(super) fn slope<R: Real, const D: usize>(couplings: &[f64], q: &[R], slope: &mut [R]) {
    let points = q.as_chunks::<D>().0;
    let slopes = &mut slope.as_chunks_mut::<D>().0[..points.len()];
    for (i, here) in points.iter().enumerate() {
        let (earlier, row) = (&mut slopes[..i], &couplings[pairs(i)..][..i]);
        let mut own = [R::from(0.0); D];
        for j in 0..i {
            let (d, square) = separation(here, &points[j]);
            let pull = square.inverse_sqrt_cubed() * row[j];
            for k in 0..D {
                own[k] = pull.mul_add(d[k], own[k]);
                earlier[j][k] = (-pull).mul_add(d[k], earlier[j][k]);
            }
        }
        slopes[i] = own;
    }
}

/// Runs `$body` for each pair j < i of `$n` ≤ 6 points. The rows are spelt out, because the
/// compiler does not unroll a triangular loop.
macro_rules! each_pair {
    ($n:ident, |$i:ident, $j:ident, $pair:ident| $body:expr) => {
        const { assert!($n <= 6) };
        each_pair!($n, $i, $j, $pair, $body, 1 2 3 4 5)
    };
    ($n:ident, $i:ident, $j:ident, $pair:ident, $body:expr, $($row:literal)*) => {$(
        if $row < $n {
            let $i = $row;
            for $j in 0..$i {
                let $pair = pairs($i) + $j;
                $body;
            }
        }
    )*};
}

/// [`potential`] for exactly `N` points, laid out for roots and divisions two at a time.
#[inline(always)]
pub(super) fn unrolled_potential<const D: usize, const N: usize>(
    couplings: &[f64],
    q: &[f64],
) -> f64 {
    let (couplings, points) = (&couplings[..pairs(N)], &q.as_chunks::<D>().0[..N]);
    let (mut numerators, mut squares) = ([0.0; 16], [1.0; 16]);
    numerators[..pairs(N)].copy_from_slice(couplings);
    each_pair!(N, |i, j, pair| squares[pair] =
        separation(&points[i], &points[j]).1);
    let mut sums = [0.0; 2];
    for two in (0..pairs(N).div_ceil(2)).rev() {
        for k in 0..2 {
            sums[k] -= numerators[2 * two + k] / squares[2 * two + k].sqrt();
        }
    }
    sums[0] + sums[1]
}

/// [`slope`] for exactly `N` points. In three passes the pairs' long chains of dependent
/// operations overlap.
#[inline(always)]
pub(super) fn unrolled_slope<R: Real, const D: usize, const N: usize>(
    couplings: &[f64],
    q: &[R],
    slope: &mut [R],
) {
    let (couplings, points) = (&couplings[..pairs(N)], &q.as_chunks::<D>().0[..N]);
    let mut pulls = [R::from(0.0); pairs(6)];
    each_pair!(N, |i, j, pair| pulls[pair] =
        separation(&points[i], &points[j]).1);
    for (pull, &coupling) in pulls.iter_mut().zip(couplings) {
        *pull = pull.inverse_sqrt_cubed() * coupling;
    }
    // Adding −0 changes nothing, not even a zero's sign, so the compiler can leave it out.
    let mut slopes = [[R::from(-0.0); D]; N];
    each_pair!(N, |i, j, pair| {
        let d = separation(&points[i], &points[j]).0;
        for k in 0..D {
            slopes[i][k] = pulls[pair].mul_add(d[k], slopes[i][k]);
            slopes[j][k] = (-pulls[pair]).mul_add(d[k], slopes[j][k]);
        }
    });
    slope[..D * N].copy_from_slice(slopes.as_flattened());
}

pub(super) fn curvature<const D: usize>(
    couplings: &[f64],
    q: &[f64],
    mut entry: impl FnMut(usize, usize, f64),
) {
    let points = q.as_chunks::<D>().0;
    let cells = || (0..D).flat_map(|a| (0..D).map(move |b| (a, b)));
    for (i, here) in points.iter().enumerate() {
        let mut diagonal = [[0.0; D]; D];
        for (j, there) in points.iter().enumerate().filter(|&(j, _)| j != i) {
            let (d, square) = separation(here, there);
            let pull = couplings[pairs(i.max(j)) + i.min(j)] * square.inverse_sqrt_cubed();
            let tide = 3.0 * pull / square;
            for (a, b) in cells() {
                let value = tide * d[a] * d[b] - if a == b { pull } else { 0.0 };
                diagonal[a][b] -= value;
                if j < i {
                    entry(D * i + a, D * j + b, value);
                }
            }
        }
        for (a, b) in cells().filter(|(a, b)| a >= b) {
            entry(D * i + a, D * i + b, diagonal[a][b]);
        }
    }
}
