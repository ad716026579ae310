//! A limit on work that is counted, not timed, so that every machine gives the same answer.

/// The work that a search may still do, in products of two 64-bit words.
///
/// Whatever takes a budget returns `None` once it is spent.
#[derive(Debug)]
pub(crate) struct Budget {
    left: u64,
}

impl Budget {
    /// The allowance for one question about one method.
    pub(crate) fn new() -> Self {
        Self {
            left: 1_500_000_000,
        }
    }

    /// Pays for `count` products of an integer of `a` bits with one of `b` bits.
    #[must_use]
    pub(crate) fn products(&mut self, count: usize, a: usize, b: usize) -> Option<()> {
        let words = |bits: usize| bits as u64 / 64 + 1;
        let (short, long) = (words(a.min(b)), words(a.max(b)));
        // Long factors are multiplied by splitting, at a cost near n^1.5; short ones cost
        // mostly their allocation.
        let per_word = short.min(6 * short.isqrt()) + 2;
        self.spend(count, per_word.saturating_mul(long) + 50)
    }

    /// Pays for `count` sums of integers of `bits` bits.
    #[must_use]
    pub(crate) fn sums(&mut self, count: usize, bits: usize) -> Option<()> {
        self.spend(count, bits as u64 / 64 + 12)
    }

    /// Pays for `count` greatest common divisors of integers of `bits` bits.
    #[must_use]
    pub(crate) fn gcds(&mut self, count: usize, bits: usize) -> Option<()> {
        let words = bits as u64 / 64 + 1;
        self.spend(count, words.saturating_mul(3 * words + 300))
    }

    fn spend(&mut self, count: usize, each: u64) -> Option<()> {
        self.left = self.left.saturating_sub(each.saturating_mul(count as u64));
        (self.left > 0).then_some(())
    }
}
