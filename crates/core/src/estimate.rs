//! The error of a step, from the decay of the field's Legendre modes.
//!
//! If the modes fall like ρʲ, a method of order p errs by about ρᵖ times the leading mode, and a
//! k-point rule changes the energy by about ρ²ᵏ times it. The energy error says nothing here: it is
//! zero even on a wrong orbit. All sizes are base-2 logarithms of relative errors.

use crate::Method;
use crate::step::larger;

/// log₂ x to within 0.09, for x ≥ 0, read off its bits.
#[inline(always)]
fn rough_log2(x: f64) -> f64 {
    x.to_bits() as i64 as f64 * f64::EPSILON - 1023.0
}

/// log₂ x to within 0.01, for x ≥ 0. Zero gives −1023.
#[inline(always)]
pub(crate) fn log2(x: f64) -> f64 {
    let fraction = f64::from_bits(x.to_bits() & ((1 << 52) - 1) | 1023 << 52) - 1.0;
    rough_log2(x) + 0.3466 * fraction * (1.0 - fraction)
}

/// 2ˣ to within 0.3%, for |x| < 1000.
#[inline(always)]
pub(crate) fn exp2(x: f64) -> f64 {
    let bits = ((x + 1023.0) / f64::EPSILON) as i64 as u64;
    let fraction = f64::from_bits(bits & ((1 << 52) - 1) | 1023 << 52) - 1.0;
    f64::from_bits(bits >> 52 << 52) * (1.0 + fraction * (0.6602 + 0.3398 * fraction))
}

/// Modes below this may be round-off, whose decay means nothing.
pub(crate) const LOG_NOISE: f64 = -45.0;

/// The size that the spectrum would have at mode `far`, judged from its modes up to `top`.
#[inline(always)]
fn extrapolate(spectrum: &[f64], top: usize, far: f64) -> f64 {
    // A field that is all round-off must not pass for one whose modes do not fall.
    let is_quiet = larger(spectrum[top], spectrum[top - 1]) < exp2(LOG_NOISE - 2.0);
    let leading = rough_log2(larger(
        larger(spectrum[0], spectrum[1]),
        if is_quiet { 1e-9 } else { 0.0 },
    ));
    // One mode alone may vanish by symmetry, so two are looked at.
    let decay_to = |j: usize| (rough_log2(spectrum[j]) - leading) / j as f64;
    let decay = larger(decay_to(top), decay_to((top - 1).max(1)));
    let overall = leading + far * if decay < 0.0 { decay } else { 0.0 };
    let tail = leading + decay * top as f64;
    if top < 6 || tail < LOG_NOISE {
        return overall;
    }
    // A small, fast part of the motion shows as a tail that falls more slowly than the head.
    let middle = top / 2;
    let at_middle = larger(
        rough_log2(spectrum[middle]),
        rough_log2(spectrum[middle - 1]) + decay,
    );
    let tail_decay = (tail - at_middle) / (top - middle) as f64;
    larger(
        overall,
        tail + (far - top as f64) * if tail_decay < -1.0 { tail_decay } else { -1.0 },
    )
}

/// The relative change of energy to expect from a rule with `nodes` ≥ 2 nodes.
#[inline]
pub(crate) fn quadrature_error(spectrum: &[f64], nodes: usize) -> f64 {
    extrapolate(spectrum, nodes - 1, 2.0 * nodes as f64)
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
    #[inline]
    pub(crate) fn error(&self, spectrum: &[f64]) -> f64 {
        self.log_constant + extrapolate(spectrum, self.top(spectrum), self.order.into())
    }

    /// Whether the error is above `bound`. That is quickly ruled out, as the mode that errs is no
    /// larger than those before it.
    #[inline(always)]
    pub(crate) fn exceeds(&self, spectrum: &[f64], bound: f64) -> bool {
        let top = self.top(spectrum);
        let is_clear =
            self.order > 2 && self.log_constant + log2(spectrum[top] + spectrum[top - 1]) < bound;
        !is_clear && self.error(spectrum) > bound
    }

    #[inline(always)]
    fn top(&self, spectrum: &[f64]) -> usize {
        (self.order.div_ceil(2) as usize + 1).min(spectrum.len() - 1)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_quick_logarithm_and_power_are_as_accurate_as_stated() {
        for i in -3000..3000 {
            let x = f64::from(i) * 0.1237;
            assert!((log2(x.exp2()) - x).abs() < 0.01, "{x}");
            assert!((exp2(x) / x.exp2() - 1.0).abs() < 0.003, "{x}");
        }
    }

    #[test]
    fn a_geometric_spectrum_is_continued_even_if_its_odd_modes_vanish() {
        for odd in [1.0, 0.0] {
            let mode = |j: i32| 0.125_f64.powi(j) * if j % 2 == 1 { odd } else { 1.0 };
            let spectrum: Vec<f64> = (0..8).map(mode).collect();
            assert!((quadrature_error(&spectrum, 8) + 48.0).abs() < 0.1);
        }
    }
}
