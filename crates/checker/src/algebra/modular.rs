//! Arithmetic modulo a prime. What is not zero modulo a prime is not zero, so independence and
//! coprimality found here are proofs; their opposites are only hints.

use dashu_int::IBig;

use super::Poly;

/// A prime below 2⁶². Polynomials over it are vectors of residues, constant term first.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Prime(u64);

/// A later prime is tried when an earlier one proves nothing.
pub(crate) const PRIMES: [Prime; 2] = [
    Prime(3_999_999_999_999_999_887),
    Prime(2_999_999_999_999_999_977),
];

impl Prime {
    pub(crate) fn residue(self, x: &IBig) -> u64 {
        (x % self.0 as i64).rem_euclid(self.0 as i64) as u64
    }

    pub(crate) fn residues(self, poly: &Poly) -> Vec<u64> {
        trimmed(
            poly.coefficients()
                .iter()
                .map(|c| self.residue(c))
                .collect(),
        )
    }

    /// a·b + c.
    pub(crate) fn mul_add(self, a: u64, b: u64, c: u64) -> u64 {
        ((u128::from(a) * u128::from(b) + u128::from(c)) % u128::from(self.0)) as u64
    }

    pub(crate) fn mul(self, a: u64, b: u64) -> u64 {
        self.mul_add(a, b, 0)
    }

    pub(crate) fn neg(self, a: u64) -> u64 {
        (self.0 - a) % self.0
    }

    pub(crate) fn pow(self, base: u64, exponent: u64) -> u64 {
        (0..u64::BITS - exponent.leading_zeros())
            .rev()
            .fold(1, |power, bit| {
                let factor = if exponent >> bit & 1 == 1 { base } else { 1 };
                self.mul(self.mul(power, power), factor)
            })
    }

    pub(crate) fn inverse(self, a: u64) -> u64 {
        self.pow(a, self.0 - 2)
    }

    /// 1/1, 1/2, …, 1/n.
    pub(crate) fn reciprocals(self, n: usize) -> Vec<u64> {
        let mut table = vec![1];
        for k in 2..=n as u64 {
            table.push(self.mul(self.neg(self.0 / k), table[(self.0 % k) as usize - 1]));
        }
        table
    }

    pub(crate) fn dot(self, a: &[u64], b: &[u64]) -> u64 {
        a.iter()
            .zip(b)
            .fold(0, |sum, (&x, &y)| self.mul_add(x, y, sum))
    }

    /// Adds factor · `term` to `sum`, which must be no shorter.
    pub(crate) fn add_multiple(self, sum: &mut [u64], factor: u64, term: &[u64]) {
        for (s, &t) in sum.iter_mut().zip(term) {
            *s = self.mul_add(factor, t, *s);
        }
    }

    pub(crate) fn product(self, a: &[u64], b: &[u64]) -> Vec<u64> {
        let mut product = vec![0; a.len() + b.len()];
        for (i, &factor) in a.iter().enumerate() {
            self.add_multiple(&mut product[i..], factor, b);
        }
        trimmed(product)
    }

    /// Removes the leading term of `a` with a multiple of `b`, whose leading term is 1/`scale`.
    fn eliminate(self, mut a: Vec<u64>, b: &[u64], scale: u64) -> Vec<u64> {
        let (shift, top) = (a.len() - b.len(), a[a.len() - 1]);
        self.add_multiple(&mut a[shift..], self.neg(self.mul(top, scale)), b);
        trimmed(a)
    }

    /// Adds `vector` to a basis in echelon form, if it is independent of it.
    pub(crate) fn extend(self, basis: &mut Vec<Vec<u64>>, vector: Vec<u64>) -> bool {
        let mut rest = trimmed(vector);
        while let Some(row) = basis.iter().find(|row| row.len() == rest.len()) {
            rest = self.eliminate(rest, row, self.inverse(row[row.len() - 1]));
        }
        let grew = !rest.is_empty();
        basis.extend(grew.then_some(rest));
        grew
    }

    /// The resultant, which is zero exactly when the polynomials have a common root.
    pub(crate) fn resultant(self, a: Vec<u64>, b: Vec<u64>) -> u64 {
        let (mut a, mut b, mut product) = (trimmed(a), trimmed(b), 1);
        while let (Some(degree), Some(&leading)) = (a.len().checked_sub(1), b.last()) {
            if b.len() == 1 {
                return self.mul(product, self.pow(leading, degree as u64));
            }
            let scale = self.inverse(leading);
            while a.len() >= b.len() {
                a = self.eliminate(a, &b, scale);
            }
            product = self.mul(product, self.pow(leading, (degree + 1 - a.len()) as u64));
            if degree * (b.len() - 1) % 2 == 1 {
                product = self.neg(product);
            }
            (a, b) = (b, a);
        }
        0
    }

    /// The polynomial that takes `values` at 0, 1, 2, ….
    pub(crate) fn interpolate(self, mut values: Vec<u64>) -> Vec<u64> {
        let n = values.len();
        for (gap, &reciprocal) in (1..n).zip(&self.reciprocals(n)) {
            for i in (gap..n).rev() {
                values[i] = self.mul(values[i] + self.neg(values[i - 1]), reciprocal);
            }
        }
        for node in (0..n).rev() {
            for i in node + 1..n {
                values[i - 1] = self.mul_add(self.neg(node as u64), values[i], values[i - 1]);
            }
        }
        trimmed(values)
    }
}

fn trimmed(mut poly: Vec<u64>) -> Vec<u64> {
    while poly.last() == Some(&0) {
        poly.pop();
    }
    poly
}
