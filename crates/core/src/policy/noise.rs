//! What to make of round-off in the field itself.

use crate::simd::Lanewise;

/// Modes below 2⁻⁴⁷ may be round-off, whose decay means nothing.
pub(crate) const MODE_ROUND_OFF: f64 = 32.0 * f64::EPSILON;

/// A spectrum with fewer modes cannot show that it levels off.
const TELLING_MODES: usize = 6;

/// Stiff components do not get the method's whole order, so the estimate is raised for them.
const LOG_ORDER_REDUCTION: f64 = 8.0;

/// It rises over this range of log₂ of the stiffness. A jump would have every other step of a
/// mildly stiff run rejected.
const LOG_REDUCED: [f64; 2] = [6.0, 10.0];

/// In a collision the field has lost all but this part of its size to round-off,
const FEW_DIGITS: f64 = 1e-6;

/// and the scale of the energy has grown by this factor.
const VAST: f64 = 1e10;

/// A scale that is this far below the round-off of its component cannot be converged to.
const FAR_BELOW: f64 = 1e3;

/// What is known of a step, besides its spectrum.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Suspicion {
    /// Whether the step before it was.
    pub(crate) was_noisy: bool,
    pub(crate) is_inaccurate: bool,
}

impl Suspicion {
    /// Whether to measure the round-off in the field, which costs about as much as a sweep.
    #[inline(always)]
    pub(crate) fn calls_for_probe(self, spectrum: &[f64]) -> bool {
        self.was_noisy
            || match *spectrum {
                [.., a, b, c, d] if spectrum.len() >= TELLING_MODES => {
                    c + d > (0.5 * (a + b)).max(MODE_ROUND_OFF)
                }
                _ => self.is_inaccurate,
            }
    }
}

#[inline(always)]
pub(crate) fn log_order_reduction(stiffness: f64) -> f64 {
    let [none, full] = LOG_REDUCED;
    LOG_ORDER_REDUCTION * ((stiffness.quick_log2() - none) / (full - none)).within(0.0, 1.0)
}

/// Whether the forces have grown vast, and lost all but a few digits on the way: bodies that are
/// closer than their coordinates can tell. Going on as if that were noise would make them bounce.
pub(crate) fn is_collision(noise: f64, spectrum: &[f64], [initial, scale]: [f64; 2]) -> bool {
    noise > FEW_DIGITS * spectrum[0].max(spectrum[1]) && initial > 0.0 && scale > VAST * initial
}

/// Whether a component is measured against a scale that is far below its own round-off.
pub(crate) fn is_below_round_off(weights: &[f64], ceilings: &[f64]) -> bool {
    let is_far_above = |(weight, ceiling): (&f64, &f64)| *weight > FAR_BELOW * ceiling;
    weights.iter().zip(ceilings).any(is_far_above)
}

#[cfg(test)]
mod tests {
    use super::*;

    const NONE: Suspicion = Suspicion {
        was_noisy: false,
        is_inaccurate: false,
    };

    #[test]
    fn a_spectrum_is_probed_if_it_levels_off_above_the_usual_round_off() {
        let spectrum = |floor: f64| [0, 1, 2, 3, 4, 5, 6, 7].map(|j| 1e-4_f64.powi(j).max(floor));
        assert!(NONE.calls_for_probe(&spectrum(1e-12)));
        assert!(!NONE.calls_for_probe(&spectrum(1e-16)));
    }

    #[test]
    fn the_allowance_for_order_reduction_has_no_jump() {
        let allowances = [0.0, 64.0, 256.0, 1024.0, 1e9].map(log_order_reduction);
        assert_eq!(allowances.map(f64::round), [0.0, 0.0, 4.0, 8.0, 8.0]);
    }

    #[test]
    fn noise_is_a_collision_only_with_vast_forces() {
        assert!(is_collision(1e-3, &[1.0, 0.1], [1.0, 1e12]));
        assert!(!is_collision(1e-3, &[1.0, 0.1], [1.0, 1e3]));
        assert!(!is_collision(1e-12, &[1.0, 0.1], [1.0, 1e12]));
    }

    #[test]
    fn a_short_spectrum_is_probed_if_its_step_is_inaccurate() {
        let inaccurate = Suspicion {
            is_inaccurate: true,
            ..NONE
        };
        assert!(inaccurate.calls_for_probe(&[1.0, 0.1]) && !NONE.calls_for_probe(&[1.0, 0.1]));
    }
}
