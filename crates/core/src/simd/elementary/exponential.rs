//! The exponential and powers.

use std::f64::consts::LOG2_E;

use super::double::Double;
use super::logarithm::{LN_2, precise_ln};
use super::{Lanes, Partial, ROUNDER, polynomials};

/// Up to here eˣ, e⁻ˣ and the power of two in each are normal numbers.
pub(super) const LARGEST: f64 = 708.0;

/// e^(x + extra) as a power of two and a factor near 1, for |x| < [`LARGEST`] and |extra| < 10⁻¹⁰.
#[inline(always)]
pub(super) fn split_exp<V: Lanes>(x: V, extra: V) -> (V, Double<V>) {
    // With the exponent's bias added here, the last bits are those of 2ⁿ.
    let rounder = V::from(ROUNDER + 1023.0);
    let rounded = x.mul_add(LOG2_E.into(), rounder);
    let n = rounded - rounder;
    // The argument is n ln 2 + r + c, with r exact. The series need not wait for c, since e^c is 1 + c.
    let r = n.mul_add((-LN_2.0).into(), x);
    let c = n.mul_add((-LN_2.1).into(), extra);

    let linear = Double::ordered_sum(1.0.into(), r);
    let quadratic = Double::fused(r * 0.5, r, linear.head);
    let dropped = c.mul_add(quadratic.head, linear.tail) + quadratic.tail;
    let cube = (r * r) * c.mul_add(r, r);
    let tail = cube.mul_add(polynomials::exp(r), dropped);
    (rounded.shift_left(52), Double::new(quadratic.head, tail))
}

#[inline(always)]
fn exp_of_sum<V: Lanes>(x: V, extra: V) -> Partial<V> {
    let (scale, factor) = split_exp(x, extra);
    let value = factor.tail.mul_add(scale, factor.head * scale);
    (value, x.abs().below(LARGEST))
}

#[inline(always)]
pub(super) fn exp<V: Lanes>(x: V) -> Partial<V> {
    exp_of_sum(x, 0.0.into())
}

#[inline(always)]
pub(super) fn powf<V: Lanes>(x: V, y: V) -> Partial<V> {
    let logarithm = precise_ln(x.abs());
    let product = Double::product(y, logarithm.head);
    let (size, in_range) = exp_of_sum(product.head, y.mul_add(logarithm.tail, product.tail));

    // A negative base needs a whole exponent, whose last bit gives the sign.
    let rounded = y + ROUNDER;
    let fraction = (y - (rounded - ROUNDER)).abs();
    let real = V::select(x.below(0.0), fraction, 0.0.into()).below(f64::from_bits(1));
    let ordinary = V::both(
        x.abs().between(f64::MIN_POSITIVE, f64::INFINITY),
        y.abs().below(1e15),
    );
    (
        size.xor(x.and(rounded.shift_left(63))),
        V::both(V::both(real, ordinary), in_range),
    )
}
