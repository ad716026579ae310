//! Numbers of about twice the precision, as unevaluated sums (Dekker 1971).

use super::Lanes;

/// `head + tail`. Products, quotients and roots need a tail of at most a few ulp of the head,
/// which [`normalised`](Self::normalised) restores.
#[derive(Clone, Copy)]
pub(super) struct Double<V> {
    pub(super) head: V,
    pub(super) tail: V,
}

impl<V: Lanes> Double<V> {
    #[inline(always)]
    pub(super) fn new(head: V, tail: impl Into<V>) -> Self {
        let tail = tail.into();
        Self { head, tail }
    }

    /// a + b exactly, if `a` is a multiple of the ulp of `b`, as it is when |a| ≥ |b|.
    #[inline(always)]
    pub(super) fn ordered_sum(a: V, b: V) -> Self {
        let head = a + b;
        Self::new(head, (a - head) + b)
    }

    /// a + b exactly.
    #[inline(always)]
    pub(super) fn sum(a: V, b: V) -> Self {
        let head = a + b;
        let from_b = head - a;
        Self::new(head, (a - (head - from_b)) + (b - from_b))
    }

    /// ab exactly.
    #[inline(always)]
    pub(super) fn product(a: V, b: V) -> Self {
        let head = a * b;
        Self::new(head, a.mul_add(b, -head))
    }

    /// ab + c, if that is within a factor of two of `c`.
    #[inline(always)]
    pub(super) fn fused(a: V, b: V, c: V) -> Self {
        let head = a.mul_add(b, c);
        Self::new(head, a.mul_add(b, c - head))
    }

    #[inline(always)]
    pub(super) fn select(mask: V::Mask, yes: Self, no: Self) -> Self {
        Self::new(
            V::select(mask, yes.head, no.head),
            V::select(mask, yes.tail, no.tail),
        )
    }

    #[inline(always)]
    pub(super) fn rounded(self) -> V {
        self.head + self.tail
    }

    #[inline(always)]
    pub(super) fn normalised(self) -> Self {
        Self::ordered_sum(self.head, self.tail)
    }

    /// Times ±2ⁿ or zero, which is exact.
    #[inline(always)]
    pub(super) fn scaled(self, factor: impl Into<V>) -> Self {
        let factor = factor.into();
        Self::new(self.head * factor, self.tail * factor)
    }

    #[inline(always)]
    pub(super) fn plus(self, other: Self) -> Self {
        let heads = Self::sum(self.head, other.head);
        Self::new(heads.head, heads.tail + (self.tail + other.tail))
    }

    #[inline(always)]
    pub(super) fn shifted(self, other: impl Into<V>) -> Self {
        let heads = Self::sum(self.head, other.into());
        Self::new(heads.head, heads.tail + self.tail)
    }

    #[inline(always)]
    pub(super) fn times(self, other: Self) -> Self {
        let heads = Self::product(self.head, other.head);
        let tail = self.head.mul_add(other.tail, heads.tail);
        Self::new(heads.head, self.tail.mul_add(other.head, tail))
    }

    #[inline(always)]
    pub(super) fn over(self, other: Self) -> Self {
        let inverse = V::from(1.0) / other.head;
        let head = self.head * inverse;
        let rest = (-head).mul_add(other.head, self.head) + (-head).mul_add(other.tail, self.tail);
        Self::new(head, rest * inverse)
    }

    /// NaN at zero.
    #[inline(always)]
    pub(super) fn sqrt(self) -> Self {
        let head = self.head.sqrt();
        let rest = (-head).mul_add(head, self.head) + self.tail;
        Self::new(head, rest / (head + head))
    }
}
