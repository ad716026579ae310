//! The error of a step, from the decay of the field's Legendre modes.
//!
//! If the modes fall like ρʲ, a method of order p errs by about ρᵖ times the leading mode, and a
//! k-point rule changes the energy by about ρ²ᵏ times it. The energy error says nothing here: it is
//! zero even on a wrong orbit. All sizes are base-2 logarithms of relative errors.

use crate::method::Method;
use crate::policy::MODE_ROUND_OFF;
use crate::simd::Lanewise;

/// A spectrum that ends in round-off counts as falling from at least this, or a field that is all
/// round-off would pass for one whose modes do not fall.
const LEAST_LEADING: f64 = 1e-9;

/// The modes that it takes to tell the tail of a spectrum from its head.
const MODES_WITH_TAIL: usize = 6;

#[inline(always)]
fn ends_in_round_off<L: Lanewise>(spectrum: &[L], top: usize) -> L::Mask {
    spectrum[top]
        .larger(spectrum[top - 1])
        .below(MODE_ROUND_OFF)
}

/// The size that the spectrum would have at mode `far`, judged from its modes up to `top`.
#[inline(always)]
fn extrapolate<L: Lanewise>(spectrum: &[L], top: usize, far: f64) -> L {
    let least = L::select(ends_in_round_off(spectrum, top), LEAST_LEADING, 0.0);
    let leading = spectrum[0].larger(spectrum[1]).larger(least).rough_log2();
    // One mode alone may vanish by symmetry, so two are looked at.
    let below = (top - 1).max(1);
    let decay = ((spectrum[top].rough_log2() - leading) / top as f64)
        .larger((spectrum[below].rough_log2() - leading) / below as f64);
    let overall = leading + decay.smaller(0.0) * far;
    if top < MODES_WITH_TAIL {
        return overall;
    }
    // A small, fast part of the motion shows as a tail that falls more slowly than the head.
    let (tail, middle) = (leading + decay * top as f64, top / 2);
    let at_middle =
        (spectrum[middle].rough_log2()).larger(spectrum[middle - 1].rough_log2() + decay);
    let tail_decay = (tail - at_middle) / (top - middle) as f64;
    let by_tail = tail + tail_decay.smaller(-1.0) * (far - top as f64);
    let is_round_off = tail.below((4.0 * MODE_ROUND_OFF).rough_log2());
    L::select(is_round_off, overall, overall.larger(by_tail))
}

/// The relative change of energy to expect from a rule with `nodes` ≥ 2 nodes.
#[inline(always)]
pub(crate) fn quadrature_error<L: Lanewise>(spectrum: &[L], nodes: usize) -> L {
    // How the modes fall cannot be told from round-off, but the rule's error is then its square.
    let error = extrapolate(spectrum, nodes - 1, 2.0 * nodes as f64);
    L::select(
        ends_in_round_off(spectrum, nodes - 1),
        error.smaller(2.0 * MODE_ROUND_OFF.rough_log2()),
        error,
    )
}

/// The size to expect of mode `far`, from a spectrum of at least two modes.
#[inline(always)]
pub(crate) fn mode_at(spectrum: &[f64], far: usize) -> f64 {
    match spectrum.get(far..) {
        Some([a, b, ..]) => (a + b).rough_log2(),
        _ => extrapolate(spectrum, spectrum.len() - 1, far as f64),
    }
}

/// Estimates the local error of one method.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Estimator {
    /// The order, which a short rule may lower.
    pub(crate) order: u32,
    /// By how much the error exceeds that of collocation of the same order.
    log_constant: f64,
}

impl Estimator {
    pub(crate) fn new(method: &Method, nodes: usize) -> Self {
        let order = method.order().clamp(1, 2 * nodes as u32);
        let distance = method.distance_from_collocation(order as usize / 2 + 1);
        Self {
            order,
            log_constant: distance.max(1.0).log2(),
        }
    }

    /// `spectrum` has at least two modes.
    #[inline(always)]
    pub(crate) fn error<L: Lanewise>(&self, spectrum: &[L]) -> L {
        extrapolate(spectrum, self.top(spectrum), self.order.into()) + self.log_constant
    }

    /// The error, or if that is below `bound` perhaps only a number between the two. That is
    /// quicker, as the mode that errs is no larger than those before it.
    #[inline(always)]
    pub(crate) fn error_above(&self, spectrum: &[f64], bound: f64) -> f64 {
        let top = self.top(spectrum);
        let most = self.log_constant + (spectrum[top] + spectrum[top - 1]).quick_log2();
        if self.order > 2 && most < bound {
            most
        } else {
            self.error(spectrum)
        }
    }

    /// The error where the second-order form leaves the first mode of the positions, their `stride`,
    /// out of the spectrum. Three modes alone seem not to fall where the force passes through zero.
    #[cold]
    pub(crate) fn error_with_stride(&self, spectrum: &[f64], stride: f64) -> f64 {
        match spectrum[..=self.top(spectrum)] {
            [mean, slope, bend] => self.error(&[mean.max(stride), slope, bend]),
            [mean, slope] => self.error(&[mean.max(stride), slope]),
            _ => self.error(spectrum),
        }
    }

    #[inline(always)]
    fn top<L>(&self, spectrum: &[L]) -> usize {
        (self.order.div_ceil(2) as usize + 1).min(spectrum.len() - 1)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_geometric_spectrum_is_continued_even_if_its_odd_modes_vanish() {
        for odd in [1.0, 0.0] {
            let mode = |j: i32| 0.125_f64.powi(j) * if j % 2 == 1 { odd } else { 1.0 };
            let spectrum: Vec<f64> = (0..8).map(mode).collect();
            assert!((quadrature_error(&spectrum, 8) + 48.0).abs() < 0.1);
        }
    }
}
