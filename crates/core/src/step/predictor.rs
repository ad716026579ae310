//! Start values: the field of the last step, extrapolated.

use super::cursor::Cursor;
use crate::simd::Vector;
use crate::tables::POWERS;

/// Row j holds the coefficients of Lⱼ in powers of τ − 1, which are C(j, d) C(j + d, d).
const TAYLOR: [[f64; POWERS]; POWERS] = {
    let mut table = [[0.0; POWERS]; POWERS];
    let mut j = 0;
    while j < POWERS {
        table[j][0] = 1.0;
        let mut d = 1;
        while d <= j {
            table[j][d] = table[j][d - 1] * ((j + 1 - d) * (j + d)) as f64 / (d * d) as f64;
            d += 1;
        }
        j += 1;
    }
    table
};

/// The map from the last step's modes to the field in powers of the new step's τ.
pub(crate) struct Predictor {
    /// The modes that are used.
    pub(crate) count: usize,
    /// The powers of the ratio of the steps.
    scales: [f64; POWERS],
}

impl Predictor {
    /// Predicts a field of zero.
    pub(crate) const COLD: Self = Self {
        count: 0,
        scales: [0.0; POWERS],
    };

    /// Beyond its interval Lⱼ grows geometrically with j, so the series is cut at its least term.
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
        let growth = (4.0 * (ratio + 0.5).abs() - 0.2).max(1.0);
        let known = &from.spectrum[..from.last.nodes.clamp(1, POWERS + 1)];
        let (mut count, mut least, mut magnification) = (1, f64::INFINITY, 1.0);
        for (j, pair) in known.windows(2).enumerate() {
            // One mode alone may vanish by symmetry.
            let term = magnification * (pair[0] + growth * pair[1]);
            if term < least {
                (count, least) = (j + 1, term);
            }
            magnification *= growth;
        }
        // A series that still falls at its end is used whole.
        if count + 1 == known.len() && least < known[0] {
            count = known.len().min(POWERS);
        }
        let mut scales = [1.0; POWERS];
        for d in 1..POWERS {
            scales[d] = scales[d - 1] * ratio;
        }
        Self { count, scales }
    }

    /// The coefficients of the powers of τ, from one row of modes.
    #[inline(always)]
    pub(crate) fn powers<V: Vector>(&self, modes: &[f64]) -> [f64; POWERS] {
        let mut powers = [0.0; POWERS];
        for first in (0..POWERS).step_by(V::LANES) {
            let mut sum = V::from(0.0);
            for (taylor, &mode) in TAYLOR.iter().zip(&modes[..self.count]) {
                sum = V::load(&taylor[first..]).mul_add(mode.into(), sum);
            }
            (sum * V::load(&self.scales[first..])).store(&mut powers[first..]);
        }
        powers
    }
}
