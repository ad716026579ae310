//! Round-off in the field itself, told apart from motion that the step does not resolve.
//!
//! A small oscillation about a distant equilibrium, a large angle or a gradient by differences
//! gives a field with few true digits. Its modes then level off, as those of a step that is too
//! long do, and no shorter step would help. The difference is that round-off is still there on a
//! tiny part of the step.

use std::f64::consts::PI;
use std::sync::LazyLock;

use super::spectrum::effect;
use crate::base::larger;
use crate::base::parallel::for_rows;
use crate::linear::Newton;
use crate::policy::MODE_ROUND_OFF;
use crate::simd::{InstructionSet, Lanewise, Task, Vector};
use crate::stages::{Attempt, Record, Values, known_modes};
use crate::system::{Equations, Layout};

const POINTS: usize = 8;

/// The Chebyshev modes that a smooth field lacks on a short line.
const ROUGH_MODES: [usize; 3] = [5, 6, 7];

/// The part of a step that is probed.
const PART: f64 = 1.0 / 65536.0;

/// Bounds the fast motion that a step's round-off excites, in units of the field's rounding.
const GATHERED: f64 = 16.0;

/// The least length of the probed line, in units of rounding. Even a state at rest is known only
/// to its last bits, and a whole number would round every point alike.
const LEAST_REACH: f64 = 13.7;

/// A generous bound on a mode of round-off, in units of the probe's three rough modes.
const GENEROUS: f64 = 12.0;

/// cos(jθ) at the Chebyshev points θ: for j = 1, and for each rough mode.
static COSINES: LazyLock<[[f64; POINTS]; 1 + ROUGH_MODES.len()]> = LazyLock::new(|| {
    let [a, b, c] = ROUGH_MODES;
    let cosine =
        |j: usize, point: usize| (PI * (j * (2 * point + 1)) as f64 / (2 * POINTS) as f64).cos();
    [1, a, b, c].map(|j| std::array::from_fn(|point| cosine(j, point)))
});

/// A larger system takes the memory for a probe only when it needs one.
const SMALL: usize = 1024;

/// The memory of a probe.
pub(crate) struct Probe {
    set: InstructionSet,
    values: Option<Values>,
    /// The size of the rough modes, for each row whose field is sampled.
    roughness: Vec<f64>,
}

impl Probe {
    pub(crate) fn new(equations: &Equations<'_>, set: InstructionSet) -> Self {
        let mut probe = Self {
            set,
            values: None,
            roughness: Vec::new(),
        };
        // The steps of a small system allocate nothing.
        if equations.rows <= SMALL {
            probe.memory(equations);
        }
        probe
    }

    fn memory(&mut self, equations: &Equations<'_>) -> (&mut Values, &mut [f64]) {
        let layout = Layout::new(self.set, (POINTS, POINTS), equations.rows);
        self.roughness.resize(equations.mode_rows(), 0.0);
        (
            self.values
                .get_or_insert_with(|| Values::new(equations, layout)),
            &mut self.roughness,
        )
    }

    /// The round-off in the field of a step to `end`, if it explains the last modes. Marks the step
    /// as noisy. A `stiffness` that is known tells its own round-off without a probe.
    #[cold]
    pub(crate) fn noise(
        &mut self,
        attempt: &Attempt<'_>,
        stiffness: Option<f64>,
        end: &[f64],
        to: &mut Record,
    ) -> Option<Noise> {
        let (equations, known) = (attempt.equations, known_modes(to.nodes));
        let floor = larger(to.spectrum[known - 1], to.spectrum[(known - 2).max(1)]);
        if floor <= MODE_ROUND_OFF {
            return None;
        }
        if let Some(stiffness) = stiffness {
            let size = f64::EPSILON * stiffness;
            // These steps neither resolve nor damp fast motion, so round-off gathers there.
            let level = GATHERED * size * (attempt.count as f64 + GATHERED).sqrt();
            to.is_noisy = size > 4.0 * MODE_ROUND_OFF;
            if level >= floor && level.is_finite() {
                return Some(Noise { size, level });
            } else if to.is_noisy {
                return None;
            }
        }
        // A jump in the field looks like noise at one end of the step at most.
        let (ends, mut level) = ([&attempt.from.y[..], end], f64::INFINITY);
        for centre in ends {
            self.sample(equations, centre, ends);
            level = level.min(self.level(equations, to));
            if level < floor {
                return None;
            }
        }
        to.is_noisy = true;
        Some(Noise { size: level, level })
    }

    /// Sets `ceilings` to the weights at which a step's worth of round-off in the field at `y` is
    /// round-off in the state.
    pub(crate) fn ceilings(
        &mut self,
        equations: &Equations<'_>,
        (y, step): (&[f64], f64),
        ceilings: &mut Vec<f64>,
    ) {
        self.sample(equations, y, [y; 2]);
        let ceiling = |roughness: &f64| GENEROUS * f64::EPSILON / (step.abs() * roughness);
        ceilings.clear();
        ceilings.extend(self.roughness.iter().map(ceiling));
    }

    /// Sets the roughness of the field on a line through `centre`, a tiny part of the step.
    fn sample(&mut self, equations: &Equations<'_>, centre: &[f64], ends: [&[f64]; 2]) {
        let (values, roughness) = self.memory(equations);
        values.layout.register.dispatch(Sample {
            equations,
            centre,
            ends,
            values,
            roughness,
        });
    }

    /// A generous bound on what the sampled round-off does to the spectrum of a step.
    fn level(&self, equations: &Equations<'_>, step: &Record) -> f64 {
        let in_spectrum = |(row, roughness): (usize, &f64)| {
            roughness * effect(equations, &step.weights, step.size, row)
        };
        let level = GENEROUS
            * self
                .roughness
                .iter()
                .enumerate()
                .map(in_spectrum)
                .fold(0.0, f64::max);
        if level.is_finite() { level } else { 0.0 }
    }
}

struct Sample<'s, 'a> {
    equations: &'s Equations<'a>,
    centre: &'s [f64],
    ends: [&'s [f64]; 2],
    values: &'s mut Values,
    roughness: &'s mut [f64],
}

impl Task for Sample<'_, '_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        let (equations, [from, to], [line, rough @ ..]) = (self.equations, self.ends, &*COSINES);
        let blocks = self
            .values
            .states
            .vectors_mut::<V>()
            .chunks_exact_mut(equations.rows);
        for (states, line) in blocks.zip(line.chunks_exact(V::LANES)) {
            for (i, (state, &centre)) in states.iter_mut().zip(self.centre).enumerate() {
                let moved = to[i] - from[i];
                let reach = PART * moved + (LEAST_REACH * f64::EPSILON * centre).copysign(moved);
                *state = V::load(line) * reach + centre;
            }
        }
        self.values.evaluate_field(equations);
        let sources = self.values.sources().vectors::<V>();
        for (row, roughness) in (equations.derived_rows()..).zip(self.roughness) {
            *roughness = 0.0;
            for cosines in rough {
                let mut mode = V::from(0.0);
                for (block, cosines) in cosines.chunks_exact(V::LANES).enumerate() {
                    mode += V::load(cosines)
                        * sources[block * equations.rows + equations.source(row).0];
                }
                *roughness += mode.sum().abs();
            }
        }
    }
}

/// The most that the field of a step of Newton's method moves the state when that changes by its own
/// scale. It bounds ωh, for the fastest frequency ω, and in the second-order form its square.
pub(crate) fn stiffness(equations: &Equations<'_>, newton: &Newton, step: &Record) -> f64 {
    let effect = |row: usize| effect(equations, &step.weights, step.size, row);
    newton.sensitivity(&step.weights, effect)
}

/// Round-off in the field, as it shows in the spectrum of a step.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Noise {
    /// That of this step alone.
    pub(crate) size: f64,
    /// It may hide any mode up to this.
    level: f64,
}

impl Noise {
    fn last_visible(self, spectrum: &[f64]) -> usize {
        let is_visible = |&mode: &f64| mode > self.level;
        spectrum.iter().rposition(is_visible).unwrap_or(0)
    }

    /// The spectrum up to the first hidden mode, which a longer step would be the first to show.
    pub(crate) fn with_first_hidden(self, spectrum: &[f64]) -> &[f64] {
        &spectrum[..spectrum.len().min(self.last_visible(spectrum) + 2)]
    }

    /// Replaces the hidden modes by the trend of those before them.
    pub(crate) fn remove(self, to: &mut Record) {
        let known = known_modes(to.nodes);
        let spectrum = &mut to.spectrum[..known];
        let last = self.last_visible(spectrum);
        let leading = larger(spectrum[0], spectrum[1]).quick_log2();
        let decay_to = |size: f64, j: usize| (size.quick_log2() - leading) / j as f64;
        let ratio = match last {
            0 => 0.0,
            _ => decay_to(spectrum[last], last)
                .min(decay_to(self.level, last + 1))
                .within(-50.0, -2.0)
                .quick_exp2(),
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
}
