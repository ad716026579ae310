//! Round-off in the field itself, told apart from motion that the step does not resolve.
//!
//! A small oscillation about a distant equilibrium, a large angle or a gradient by differences
//! gives a field with few true digits. Its modes then level off, as those of a step that is too
//! long do, and no shorter step would help. The difference is that round-off is still there on a
//! tiny part of the step.

use std::f64::consts::PI;

use super::analysis::{known_modes, leverage};
use super::cursor::Cursor;
use super::larger;
use crate::estimate::{LOG_NOISE, exp2, log2};
use crate::model::Model;
use crate::newton::Newton;
use crate::parallel::for_rows;

const POINTS: usize = 8;

/// The Chebyshev modes that a smooth field lacks on a short line.
const ROUGH_MODES: [usize; 3] = [5, 6, 7];

/// The part of a step that is probed.
const PART: f64 = 1.0 / 65536.0;

/// Few nodes cannot show that the modes level off, so every so many steps are probed anyway.
const INTERVAL: u64 = 256;

/// Bounds the fast motion that a step's round-off excites, in units of the field's rounding.
const GATHERED: f64 = 8.0;

/// Whether the step `from` → `to` is worth probing.
#[inline(always)]
pub(super) fn is_suspected(from: &Cursor, to: &Cursor) -> bool {
    let is_level = match *to.known_spectrum() {
        [_, _, .., a, b, c, d] => c + d > larger(0.5 * (a + b), exp2(LOG_NOISE - 2.0)),
        _ => false,
    };
    is_level || from.last.is_noisy || from.tally.steps.is_multiple_of(INTERVAL)
}

/// The memory of a probe.
pub(super) struct Probe {
    /// A state, its gradient and its field.
    scratch: [Vec<f64>; 3],
    modes: Vec<[f64; ROUGH_MODES.len()]>,
    cosines: [f64; 4 * POINTS],
}

impl Probe {
    pub(super) fn new(rows: usize) -> Self {
        Self {
            scratch: std::array::from_fn(|_| vec![0.0; rows]),
            modes: vec![Default::default(); rows],
            cosines: std::array::from_fn(|i| (PI * i as f64 / (2 * POINTS) as f64).cos()),
        }
    }

    /// Replaces the modes of `to` that are only round-off by the trend of those above it.
    /// If `newton` solved the step, its Jacobian tells the round-off of stiffness without a probe.
    #[cold]
    pub(super) fn clean(
        &mut self,
        model: &Model<'_>,
        newton: Option<&Newton>,
        from: &Cursor,
        to: &mut Cursor,
    ) {
        let known = known_modes(to.last.nodes);
        let floor = larger(to.spectrum[known - 1], to.spectrum[known - 2]);
        if floor <= exp2(LOG_NOISE - 2.0) {
            return;
        }
        if let Some(newton) = newton {
            let leverage = |row: usize| leverage(model, &to.weights, to.last.size, row);
            let rounding = f64::EPSILON * newton.sensitivity(&to.weights, leverage);
            // These steps neither resolve nor damp fast motion, so round-off gathers there.
            let level = GATHERED * rounding * (from.tally.steps as f64 + 16.0).sqrt();
            to.last.is_noisy = rounding > exp2(LOG_NOISE);
            if level >= floor && level.is_finite() {
                return continue_below(level, to);
            } else if to.last.is_noisy {
                return;
            }
        }
        // A jump in the field looks like noise at one end of the step at most.
        let at_start = self.level(model, from, to, 0.0);
        let level = if at_start < floor {
            return;
        } else {
            at_start.min(self.level(model, from, to, 1.0))
        };
        if level < floor {
            return;
        }
        to.last.is_noisy = true;
        continue_below(level, to);
    }

    /// A generous bound on the modes that round-off causes at one `end` (0 or 1) of the step.
    fn level(&mut self, model: &Model<'_>, from: &Cursor, to: &Cursor, end: f64) -> f64 {
        let [y, gradient, field] = &mut self.scratch;
        let centre = if end == 0.0 { &from.y } else { &to.y };
        self.modes.fill(Default::default());
        for point in 0..POINTS {
            let cosine = |j: usize| self.cosines[j * (2 * point + 1) % (4 * POINTS)];
            for (i, y) in y.iter_mut().enumerate() {
                let moved = to.y[i] - from.y[i];
                // Even a state at rest is known only to its last bits.
                let reach = PART * moved + (13.7 * f64::EPSILON * centre[i]).copysign(moved);
                *y = centre[i] + cosine(1) * reach;
            }
            model.field(y, gradient, field);
            let cosines = ROUGH_MODES.map(cosine);
            for (modes, value) in self.modes.iter_mut().zip(&*field) {
                modes
                    .iter_mut()
                    .zip(cosines)
                    .for_each(|(mode, cosine)| *mode += cosine * value);
            }
        }
        let rows = self.modes[model.rows - model.mode_rows()..]
            .iter()
            .enumerate();
        let size = |(row, modes): (usize, &[f64; 3])| {
            modes.iter().map(|mode| mode.abs()).sum::<f64>()
                * leverage(model, &to.weights, to.last.size, row)
        };
        let level = 4.0 * rows.map(size).fold(0.0, f64::max);
        if level.is_finite() { level } else { 0.0 }
    }
}

/// Replaces the modes after the last that is above `level` by the trend of those before.
fn continue_below(level: f64, to: &mut Cursor) {
    let known = known_modes(to.last.nodes);
    let spectrum = &mut to.spectrum[..known];
    let last = spectrum.iter().rposition(|&mode| mode > level).unwrap_or(0);
    let leading = log2(larger(spectrum[0], spectrum[1]));
    let decay_to = |size: f64, j: usize| (log2(size) - leading) / j as f64;
    let ratio = match last {
        0 => 0.0,
        _ => exp2(
            decay_to(spectrum[last], last)
                .min(decay_to(level, last + 1))
                .clamp(-50.0, -2.0),
        ),
    };
    for j in last + 1..known {
        spectrum[j] = ratio * spectrum[j - 1];
    }
    let width = to.spectrum.len();
    for_rows(&mut to.modes, width, |_, rows| {
        rows.chunks_exact_mut(width)
            .for_each(|modes| modes[last + 1..].fill(0.0));
        0.0
    });
}
