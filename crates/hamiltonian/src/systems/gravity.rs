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
pub(super) const fn pairs(i: usize) -> usize {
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
