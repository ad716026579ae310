//! Elementary functions on vectors.

use super::{Function, Vector};

#[inline(always)]
fn lanes<V: Vector>(x: &mut V) -> &mut [f64] {
    bytemuck::cast_slice_mut(std::slice::from_mut(x))
}

#[inline(always)]
pub(super) fn apply<V: Vector>(mut x: V, function: Function) -> V {
    for lane in lanes(&mut x) {
        *lane = function.scalar(*lane);
    }
    x
}

#[inline(always)]
pub(super) fn sin_cos<V: Vector>(x: V) -> (V, V) {
    (apply(x, Function::Sin), apply(x, Function::Cos))
}

#[inline(always)]
pub(super) fn powf<V: Vector>(mut x: V, mut y: V) -> V {
    for (x, y) in lanes(&mut x).iter_mut().zip(lanes(&mut y)) {
        *x = x.powf(*y);
    }
    x
}
