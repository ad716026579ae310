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
const GATHERED: f64 = 16.0;

/// Whether the step `from` → `to` is worth probing.
#[inline(always)]
pub(super) fn is_suspected(from: &Cursor, to: &Cursor) -> bool {
    let is_level = match *to.known_spectrum() {
        [_, _, .., a, b, c, d] => c + d > larger(0.5 * (a + b), exp2(LOG_NOISE - 2.0)),

        _ => false,
    };
    is_level || from.last.is_noisy || from.tally.steps.is_multiple_of(INTERVAL)
}

/// Whether the step has too few modes to show that they level off.
pub(super) fn is_hard_to_see(to: &Cursor) -> bool {
    to.known_spectrum().len() < 6
}

/// Whether the forces have grown vast, and lost all but a few digits on the way: bodies that are
/// closer than their coordinates can tell. Going on as if that were noise would make them bounce.
pub(super) fn is_collision(level: f64, from: &Cursor, to: &Cursor) -> bool {
    let initial = from.tally.energy_scale_initial + from.tally.energy_initial.abs();
    level > 1e-6 * larger(to.spectrum[0], to.spectrum[1])
        && initial > 0.0
        && to.energy_scale > 1e10 * initial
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
    /// Returns the round-off's level, or zero if it replaced none.
    /// If `newton` solved the step, its Jacobian tells the round-off of stiffness without a probe.
    #[cold]
    pub(super) fn clean(
        &mut self,
        model: &Model<'_>,
        newton: Option<&Newton>,
        from: &Cursor,
        to: &mut Cursor,
    ) -> f64 {
        let known = known_modes(to.last.nodes);
        let floor = larger(to.spectrum[known - 1], to.spectrum[(known - 2).max(1)]);
        if floor <= exp2(LOG_NOISE - 2.0) {
            return 0.0;
        }
        if let Some(newton) = newton {
            let leverage = |row: usize| leverage(model, &to.weights, to.last.size, row);
            let rounding = f64::EPSILON * newton.sensitivity(&to.weights, leverage);
            // These steps neither resolve nor damp fast motion, so round-off gathers there.
            let level = GATHERED * rounding * (from.tally.steps as f64 + 16.0).sqrt();
            to.last.is_noisy = rounding > exp2(LOG_NOISE);
            if level >= floor && level.is_finite() {
                continue_below(level, to);
                return rounding;
            } else if to.last.is_noisy {
                return 0.0;
            }
        }
        // A jump in the field looks like noise at one end of the step at most.
        let at_start = self.level(model, from, to, &from.y);
        let level = if at_start < floor {
            return 0.0;
        } else {
            at_start.min(self.level(model, from, to, &to.y))
        };
        if level < floor {
            return 0.0;
        }
        to.last.is_noisy = true;
        continue_below(level, to);
        level
    }

    /// The weights at which a step's worth of round-off in the field is round-off in the state.
    /// `None` if the weights of `from` are not far above them.
    pub(super) fn ceilings(
        &mut self,
        model: &Model<'_>,
        from: &Cursor,
        step: f64,
    ) -> Option<Vec<f64>> {
        // With masses the positions decide convergence, and they are their own scale.
        if model.inverse_masses.is_some() {
            return None;
        }
        self.sample(model, &from.y, [&from.y; 2]);
        let ceiling = |modes: &[f64; 3]| {
            16.0 * f64::EPSILON / (step.abs() * modes.iter().map(|m| m.abs()).sum::<f64>())
        };
        let ceilings: Vec<f64> = self.modes.iter().map(ceiling).collect();
        let is_far_above = |(weight, ceiling): (&f64, &f64)| *weight > 1e3 * ceiling;
        from.weights
            .iter()
            .zip(&ceilings)
            .any(is_far_above)
            .then_some(ceilings)
    }

    /// Sets the rough modes of the field on a line through `centre`, a tiny part of the step.
    fn sample(&mut self, model: &Model<'_>, centre: &[f64], [from, to]: [&[f64]; 2]) {
        let [y, gradient, field] = &mut self.scratch;
        self.modes.fill(Default::default());
        for point in 0..POINTS {
            let cosine = |j: usize| self.cosines[j * (2 * point + 1) % (4 * POINTS)];
            for (i, y) in y.iter_mut().enumerate() {
                let moved = to[i] - from[i];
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
    }

    /// A generous bound on the modes that round-off causes at `centre`, an end of the step.
    fn level(&mut self, model: &Model<'_>, from: &Cursor, to: &Cursor, centre: &[f64]) -> f64 {
        self.sample(model, centre, [&from.y, &to.y]);
        let rows = self.modes[model.rows - model.mode_rows()..]
            .iter()
            .enumerate();
        let size = |(row, modes): (usize, &[f64; 3])| {
            modes.iter().map(|mode| mode.abs()).sum::<f64>()
                * leverage(model, &to.weights, to.last.size, row)
        };
        let level = 12.0 * rows.map(size).fold(0.0, f64::max);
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
