//! The sums and special functions that energies and exact solutions need.

/// The sum, with the rounding error of every addition carried along: good to an ulp or so for
/// any number of terms.
#[inline]
pub(crate) fn compensated_sum(terms: impl Iterator<Item = f64>) -> f64 {
    let (sum, lost) = terms.fold((0.0, 0.0), |(sum, lost): (f64, f64), term| {
        let next = sum + term;
        let taken = next - sum;
        (next, lost + ((sum - (next - taken)) + (term - taken)))
    });
    // An infinite sum makes `lost` NaN.
    if sum.is_finite() { sum + lost } else { sum }
}

/// The angle in [−π, π] that differs from `angle` by whole turns. The sine and cosine reduce by
/// the true 2π, which `angle % TAU` does not.
pub(crate) fn principal(angle: f64) -> f64 {
    angle.sin().atan2(angle.cos())
}

/// Jacobi's [sn, cn, dn] of `u`, for the complementary modulus k′ = √(1 − k²) ≥ 0.
///
/// Each of Gauss's transformations brings k′ quadratically closer to 1, where the functions are
/// circular. Written in k′ it has no cancellation, and serves k² < 0 too.
pub(crate) fn jacobi(u: f64, complement: f64) -> [f64; 3] {
    if complement == 0.0 {
        return [u.tanh(), u.cosh().recip(), u.cosh().recip()];
    }
    let mean = (1.0 + complement) / 2.0;
    // The next k² is about (1 − k′)²/4. NaN takes the second branch, which ends the recursion.
    let [s, c, d] = if (1.0 - complement).abs() > 1e-9 {
        jacobi(u * mean, complement.sqrt() / mean)
    } else {
        [(u * mean).sin(), (u * mean).cos(), 1.0]
    };
    let denominator = mean * c * c + s * s;
    [s, mean * c * d, mean * c * c + complement * s * s].map(|x| x / denominator)
}
