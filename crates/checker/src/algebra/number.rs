//! Small helpers for big integers and rationals.

use dashu_int::ops::{Abs, BitTest, Gcd, UnsignedAbs};
use dashu_int::{IBig, UBig};
use dashu_ratio::RBig;

pub(crate) fn ratio(numerator: impl Into<IBig>, denominator: impl Into<IBig>) -> RBig {
    RBig::from_parts_signed(numerator.into(), denominator.into())
}

/// −1, 0 or 1.
pub(crate) fn sign(x: &IBig) -> i8 {
    x.cmp(&IBig::ZERO) as i8
}

/// The length in bits of the longest of `numbers`.
pub(crate) fn bits(numbers: &[IBig]) -> usize {
    numbers.iter().map(BitTest::bit_len).max().unwrap_or(0)
}

/// The greatest common divisor, which is 0 if all the numbers are.
pub(crate) fn gcd<'a>(numbers: impl IntoIterator<Item = &'a IBig>) -> IBig {
    let mut divisor = IBig::ZERO;
    for x in numbers.into_iter().filter(|x| !x.is_zero()) {
        divisor = (&divisor).gcd(x).into();
        if divisor.is_one() {
            break;
        }
    }
    divisor
}

/// The least common multiple of two positive integers.
pub(crate) fn lcm(a: &IBig, b: &IBig) -> IBig {
    a * (b / gcd([a, b]))
}

/// The least common multiple of 1, 2, …, n.
pub(crate) fn lcm_up_to(n: usize) -> IBig {
    (2..=n).fold(IBig::ONE, |multiple, k| lcm(&multiple, &k.into()))
}

pub(crate) fn denominator(x: &RBig) -> IBig {
    x.denominator().clone().into()
}

pub(crate) fn dot(a: &[IBig], b: &[IBig]) -> IBig {
    let pairs = a
        .iter()
        .zip(b)
        .filter(|(x, y)| !x.is_zero() && !y.is_zero());
    pairs.map(|(x, y)| x * y).sum()
}

/// Divides a fraction with many numerators by their common factor.
pub(crate) fn cancel(numerators: &mut [IBig], denominator: &mut IBig) {
    let common = gcd([&*denominator].into_iter().chain(&*numerators)) * denominator.signum();
    if !common.is_one() {
        numerators.iter_mut().for_each(|x| *x /= &common);
        *denominator /= common;
    }
}

/// The nearest `f64`, or an infinity.
pub(crate) fn to_f64(x: &RBig) -> f64 {
    x.to_f64().value()
}

/// log₂|x| for a non-zero x of any size.
pub(crate) fn log2(x: &IBig) -> f64 {
    let magnitude: UBig = x.unsigned_abs();
    let dropped = magnitude.bit_len().saturating_sub(64);
    (magnitude >> dropped).to_f64().value().log2() + dropped as f64
}

/// x as a decimal if it has one, unless it is a fraction as plain as 3/4.
pub(crate) fn exact(x: &RBig) -> String {
    let scaled = |places: usize| x * RBig::from(IBig::from(10).pow(places));
    // A denominator 2ᵃ5ᵇ needs max(a, b) decimals.
    let most = x.denominator().bit_len().min(40);
    let places =
        (1..most).find(|&places| (UBig::from(10u8).pow(places) % x.denominator()).is_zero());
    let decimal = places.map(|places| {
        let digits = format!("{:0>1$}", scaled(places).abs().to_string(), places + 1);
        let (whole, fraction) = digits.split_at(digits.len() - places);
        format!(
            "{}{whole}.{fraction}",
            if *x < RBig::ZERO { "-" } else { "" }
        )
    });
    let fraction = x.to_string();
    decimal
        .filter(|decimal| decimal.len() < fraction.len() || fraction.len() > 5)
        .unwrap_or(fraction)
}

/// x exactly if that is short, and otherwise to three digits, whatever its exponent.
pub(crate) fn brief(x: &RBig) -> String {
    if x.numerator().bit_len() + x.denominator().bit_len() <= 48 {
        return exact(x);
    }
    let magnitude = (log2(x.numerator()) - log2(&denominator(x))) * 2f64.log10();
    let scale = magnitude.floor() as isize;
    let scaled = to_f64(&(x * RBig::from(10).pow(-scale)));
    let rounded = format!("{scaled:.2e}");
    let (digits, carry) = rounded.split_once('e').unwrap_or((&rounded, "0"));
    format!("about {digits}e{}", scale + carry.parse().unwrap_or(0))
}

/// The simplest fraction within `radius` of `centre`.
pub(crate) fn simplest_near(centre: &RBig, radius: &RBig) -> RBig {
    let radius = radius.clone().abs();
    RBig::simplest_in(centre - &radius, centre + &radius)
}
