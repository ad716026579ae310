//! Start values: the Taylor series of the field at the end of the last step.
//!
//! All the modes go into its few terms. Cutting the Legendre series instead, at the same degree,
//! costs about one more sweep.

use super::cursor::Cursor;
use super::larger;

use crate::simd::Vector;
use crate::tables::POWERS;

/// Higher modes would add more round-off than truth.
const MODES: usize = 16;

/// Row j holds the leading coefficients of Lⱼ in powers of τ − 1, which are C(j, d) C(j + d, d).
static TAYLOR: [[f64; POWERS]; MODES] = {
    let mut table = [[0.0; POWERS]; MODES];
    let mut j = 0;
    while j < MODES {
        table[j][0] = 1.0;
        let mut d = 1;
        while d <= j && d < POWERS {
            table[j][d] = table[j][d - 1] * ((j + 1 - d) * (j + d)) as f64 / (d * d) as f64;
            d += 1;
        }
        j += 1;
    }
    table
};

/// With many modes the steps are long, and the series near the edge of its convergence, where part of the last term is best.
const TAPER: [f64; POWERS] = [1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 0.75];

const DIGITS: [[f64; POWERS]; 3] = [
    [0.0, 1.0, 0.0, 1.0, 0.0, 1.0, 0.0, 1.0],
    [0.0, 0.0, 1.0, 1.0, 0.0, 0.0, 1.0, 1.0],
    [0.0, 0.0, 0.0, 0.0, 1.0, 1.0, 1.0, 1.0],
];

/// The map from the last step's modes to the field in powers of the new step's τ.
pub(crate) struct Predictor {
    /// The modes that are used.
    count: usize,
    /// The new step over the last.
    ratio: f64,
}

impl Predictor {
    /// Predicts a field of zero.
    pub(crate) const COLD: Self = Self {
        count: 0,
        ratio: 0.0,
    };

    #[inline(always)]
    pub(crate) fn new(from: &Cursor, step: f64) -> Self {
        let ratio = if from.last.size == 0.0 {
            0.0
        } else {
            step / from.last.size
        };
        if ratio.abs() > 64.0 {
            return Self::COLD;
        }
        let known = &from.spectrum[..from.last.nodes.clamp(1, MODES)];
        let top = known.len() - 1;
        let (leading, power) = (known[0] + known[top.min(1)], top.min(POWERS - 1));
        let magnification = TAYLOR[top][power] * ratio.abs().powi(POWERS as i32 - 1);
        let is_tame = known[top] * larger(magnification / 256.0, 10.0) < leading;
        Self {
            count: if is_tame {
                known.len()
            } else {
                least_term(known, ratio)
            },
            ratio,
        }
    }

    /// The coefficients of the powers of τ, from one row of modes.
    #[inline(always)]
    pub(crate) fn powers<V: Vector>(&self, modes: &[f64]) -> [f64; POWERS] {
        // The usual counts are constants, so that their loops unroll.
        match self.count {
            4 => self.expand::<V>(&modes[..4]),
            8 => self.expand::<V>(&modes[..8]),
            MODES => self.expand::<V>(&modes[..MODES]),
            count => self.expand::<V>(&modes[..count]),
        }
    }

    #[inline(always)]
    fn expand<V: Vector>(&self, modes: &[f64]) -> [f64; POWERS] {
        let mut powers = [0.0; POWERS];
        for first in (0..POWERS).step_by(V::LANES) {
            let (mut sum, mut other) = (V::from(0.0), V::from(0.0));
            for (taylor, &mode) in TAYLOR.iter().zip(modes) {
                (sum, other) = (other, V::load(&taylor[first..]).mul_add(mode.into(), sum));
            }
            // Lane d is multiplied by the ratio to the power d, one binary digit of d at a time.
            let (mut scale, mut factor) = (
                if modes.len() > POWERS {
                    V::load(&TAPER[first..])
                } else {
                    V::from(1.0)
                },
                self.ratio,
            );
            for digits in &DIGITS {
                let digit = V::load(&digits[first..]);
                scale *= digit.mul_add(factor.into(), V::from(1.0) - digit);
                factor *= factor;
            }
            ((sum + other) * scale).store(&mut powers[first..]);
        }
        powers
    }
}

/// The modes before the one that adds least. Beyond its interval Lⱼ grows geometrically with j, so
/// a spectrum that falls slowly must be cut.
#[inline(never)]
fn least_term(spectrum: &[f64], ratio: f64) -> usize {
    let growth = (4.0 * (ratio + 0.5).abs() - 0.2).max(1.0);
    let (mut count, mut least, mut magnification) = (1, f64::INFINITY, 1.0);
    for (j, pair) in spectrum.windows(2).take(POWERS).enumerate() {
        // One mode alone may vanish by symmetry.
        let term = magnification * (pair[0] + growth * pair[1]);
        if term < least {
            (count, least) = (j + 1, term);
        }
        magnification *= growth;
    }
    count
}
