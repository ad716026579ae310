//! Real roots, told apart exactly by Descartes' rule of signs.

use dashu_int::IBig;
use dashu_int::ops::BitTest;
use dashu_ratio::RBig;

use super::number::{bits, ratio, sign};
use super::{Budget, Poly};

/// A root in [0, 1] of a polynomial without repeated roots.
///
/// It is `index`/2^`depth` if it is exact, and otherwise the only root between that and the
/// next such fraction.
#[derive(Clone, Debug)]
pub(crate) struct Root<'a> {
    poly: &'a Poly,
    index: IBig,
    depth: usize,
    /// The polynomial's sign just left of the root, or 0 if the root is exact.
    left_sign: i8,
}

impl<'a> Root<'a> {
    /// The roots in the open interval (0, 1), in rising order.
    pub(crate) fn inside(poly: &'a Poly, budget: &mut Budget) -> Option<Vec<Self>> {
        let mut roots = Vec::new();
        // Each piece is the polynomial on one interval, stretched to (0, 1).
        let mut pieces = vec![(poly.coefficients().to_vec(), IBig::ZERO, 0)];
        while let Some((piece, index, depth)) = pieces.pop() {
            budget.sums(piece.len().pow(2), bits(&piece) + piece.len())?;
            let at = |index, depth, left_sign| Self {
                poly,
                index,
                depth,
                left_sign,
            };
            match sign_changes(&shifted(piece.iter().rev().cloned().collect())) {
                0 => {}
                1 => roots.push(at(index, depth, piece.iter().map(sign).find(|&s| s != 0)?)),
                _ => {
                    let halved = piece.iter().zip((0..piece.len()).rev());
                    let left: Vec<IBig> = halved.map(|(c, n)| c << n).collect();
                    let (right, middle) = (shifted(left.clone()), &index * 2u8 + IBig::ONE);
                    if right[0].is_zero() {
                        roots.push(at(middle.clone(), depth + 1, 0));
                    }
                    pieces.extend([(left, index * 2, depth + 1), (right, middle, depth + 1)]);
                }
            }
        }
        roots.sort_by_cached_key(Self::bounds);
        Some(roots)
    }

    /// The roots in the closed interval [0, 1], in rising order. No bound of one is another.
    pub(crate) fn within(poly: &'a Poly, budget: &mut Budget) -> Option<Vec<Self>> {
        let end = |x: u8| {
            (poly.sign_at(&x.into()) == 0).then(|| Self {
                poly,
                index: x.into(),
                depth: 0,
                left_sign: 0,
            })
        };
        let mut inside = Self::inside(poly, budget)?;
        for root in &mut inside {
            while !root.is_exact() && root.bounds().iter().any(|x| poly.sign_at(x) == 0) {
                root.bisect(budget)?;
            }
        }
        Some(end(0).into_iter().chain(inside).chain(end(1)).collect())
    }

    pub(crate) fn poly(&self) -> &Poly {
        self.poly
    }

    pub(crate) fn is_exact(&self) -> bool {
        self.left_sign == 0
    }

    pub(crate) fn bounds(&self) -> [RBig; 2] {
        [0, u8::from(!self.is_exact())].map(|n| ratio(&self.index + n, IBig::ONE << self.depth))
    }

    /// A fraction at most 2^−`depth` below the root.
    pub(crate) fn approximation(&mut self, depth: usize, budget: &mut Budget) -> Option<RBig> {
        // Abbott's refinement: a secant step that succeeds doubles the bits tried by the next.
        let mut gain = 2;
        while !self.is_exact() && self.depth < depth {
            if self.try_secant(gain.min(depth - self.depth), budget)? {
                gain *= 2;
            } else {
                gain = (gain / 2).max(2);
                self.bisect(budget)?;
            }
        }
        let [low, _] = self.bounds();
        Some(low)
    }

    /// Whether `other` vanishes here. The root must come from [`Self::within`].
    pub(crate) fn is_root_of(&self, other: &Poly, budget: &mut Budget) -> Option<bool> {
        let common = self.poly.gcd(other, budget)?;
        let [low, high] = self.bounds();
        Some(common.sign_at(&low) * common.sign_at(&high) <= 0)
    }

    /// The sign here of a polynomial that does not vanish here.
    pub(crate) fn sign_of(&mut self, other: &Poly, budget: &mut Budget) -> Option<i8> {
        loop {
            let value = dyadic_value(other, &self.index, self.depth, budget)?;
            let scale = self.depth * other.degree();
            if self.is_exact() || value.bit_len() + self.depth > scale + other.slope_bits() + 1 {
                return Some(sign(&value));
            }
            self.approximation(self.depth * 3 / 2 + 32, budget)?;
        }
    }

    fn bisect(&mut self, budget: &mut Budget) -> Option<()> {
        let middle = &self.index * 2u8 + IBig::ONE;
        self.depth += 1;
        let sign = sign(&dyadic_value(self.poly, &middle, self.depth, budget)?);
        self.index = middle - u8::from(sign == -self.left_sign);
        self.left_sign *= sign.abs();
        Some(())
    }

    /// Moves to the part, of 2^`gain`, where the secant crosses zero, if the root is there.
    fn try_secant(&mut self, gain: usize, budget: &mut Budget) -> Option<bool> {
        let mut ends = |index: &IBig, depth| {
            let low = dyadic_value(self.poly, index, depth, budget)?;
            let high = dyadic_value(self.poly, &(index + 1), depth, budget)?;
            Some((sign(&low) * sign(&high) < 0).then_some((low, high)))
        };
        let Some((low, high)) = ends(&self.index, self.depth)? else {
            return Some(false);
        };
        let index = (&self.index << gain) + (&low << gain) / (&low - high);
        let is_hit = ends(&index, self.depth + gain)?.is_some();
        if is_hit {
            (self.index, self.depth) = (index, self.depth + gain);
        }
        Some(is_hit)
    }
}

/// The number of real roots of a polynomial that has no repeated root, and none at 0.
pub(crate) fn count(poly: &Poly, budget: &mut Budget) -> Option<usize> {
    let mut count = 0;
    for side in [poly.clone(), poly.stretched(&IBig::NEG_ONE)] {
        let inverted = Poly::of(side.coefficients().iter().rev().cloned());
        count += Root::inside(&side, budget)?.len()
            + usize::from(side.sign_at(&RBig::ONE) == 0)
            + Root::inside(&inverted, budget)?.len();
    }
    Some(count)
}

/// The value at `index`/2^`depth`, times 2^`depth` to the power of the degree.
fn dyadic_value(poly: &Poly, index: &IBig, depth: usize, budget: &mut Budget) -> Option<IBig> {
    let n = poly.degree();
    budget.products(n + 1, depth, poly.bits() + n * depth / 2)?;
    let terms = poly.coefficients().iter().rev().enumerate();
    Some(terms.fold(IBig::ZERO, |sum, (k, c)| sum * index + (c << (k * depth))))
}

/// The coefficients of p(x + 1).
fn shifted(mut p: Vec<IBig>) -> Vec<IBig> {
    for start in 0..p.len() {
        for i in (start + 1..p.len()).rev() {
            let (low, high) = p.split_at_mut(i);
            low[i - 1] += &high[0];
        }
    }
    p
}

fn sign_changes(p: &[IBig]) -> usize {
    let signs: Vec<i8> = p.iter().map(sign).filter(|&s| s != 0).collect();
    signs.windows(2).filter(|pair| pair[0] != pair[1]).count()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::algebra::number::to_f64;

    #[test]
    fn finds_ends_midpoints_and_close_roots() {
        let factors: [&[i64]; 7] = [
            &[0, 1],
            &[-1, 3],
            &[-1_000_000_001, 3_000_000_000],
            &[-1, 2],
            &[-1, 0, 2],
            &[-1, 1],
            &[1, 0, 1],
        ];
        let poly = factors
            .iter()
            .fold(Poly::of([1]), |p, f| &p * &Poly::of(f.iter().copied()));
        let budget = &mut Budget::new();
        let mut roots = Root::within(&poly, budget).unwrap();
        let values = roots
            .iter_mut()
            .map(|root| to_f64(&root.approximation(90, budget).unwrap()));
        let third = 1_000_000_001.0 / 3e9;
        let expected = [0.0, 1.0 / 3.0, third, 0.5, 0.5f64.sqrt(), 1.0];
        assert_eq!(values.collect::<Vec<_>>(), expected);
        let on_circle = |root: &Root| root.is_root_of(&Poly::of([-1, 0, 2]), &mut Budget::new());
        assert_eq!(roots.iter().position(|r| on_circle(r).unwrap()), Some(4));
        assert_eq!(roots[4].sign_of(&Poly::of([-70, 99]), budget), Some(1));
        assert_eq!(roots[4].sign_of(&Poly::of([-169, 239]), budget), Some(-1));
    }
}
