//! Fixed-point sweeps on the values at the nodes: the fast path.
//!
//! One sweep is one call of the gradient and one k × k product for each row. With inverse masses μ
//! the rows are the positions alone, Q = q + hμ(p A1 − h A² ∇V(Q)); otherwise Y = y + h A f(Y).
//! Both have the form `origin + (offset + gain · table · source)`.

use std::cell::Cell;

use super::blocks::{self, Blocked, product};
use super::convergence::{Convergence, Progress};
use super::cursor::{Cursor, moved};
use super::predictor::Predictor;
use super::workspace::{Dither, Workspace};
use super::{Attempt, scales};
use crate::model::Model;
use crate::simd::{Aligned, Vector};
use crate::tables::{POWERS, Parts};

/// After a change below this, the iterate is good enough to take scales and corrections from.
pub(crate) const ROUGH: f64 = 1e-3;

/// What rounding took from the coefficients matters only as it adds up. So one step in this many
/// gives it back for all, which is cheaper, and large enough not to be rounded away again.
const PERIOD: u64 = 8;

#[derive(Clone, Copy, Debug, Default)]
struct Row {
    target: usize,
    source: usize,
    /// The sign with which the source is the field.
    sign: f64,
    /// μ, or 1 in the first-order form.
    mobility: f64,
    origin: f64,
    gain: f64,
    weight: f64,
}

/// The memory of the sweeps.
pub(crate) struct Sweeps {
    /// The last row is there twice if their number is odd.
    pairs: Vec<[Row; 2]>,
    /// The part of each stage that the sweeps do not change, row after row.
    offsets: Aligned,
}

impl Sweeps {
    pub(crate) fn new(model: &Model<'_>) -> Self {
        let count = model.mode_rows();
        let row = |index: usize| {
            let target = index.min(count - 1);
            let (source, sign) = model.source(model.rows - count + target);
            let mobility = model.inverse_masses.as_ref().map_or(1.0, |mu| mu[target]);
            Row {
                target,
                source,
                sign,
                mobility,
                ..Row::default()
            }
        };
        let pairs = (0..count)
            .step_by(2)
            .map(|i| [row(i), row(i + 1)])
            .collect();
        Self {
            pairs,
            offsets: Aligned::default(),
        }
    }

    /// Solves the stages, and if they converge writes the new state.
    #[inline]
    pub(crate) fn solve(
        &mut self,
        attempt: &Attempt<'_>,
        space: &mut Workspace,
        convergence: &mut Convergence,
        to: &mut Cursor,
    ) -> Progress {
        let len = 2 * self.pairs.len() * space.tables.width;
        if self.offsets.len() < len {
            self.offsets = Aligned::zeros(len);
        }
        blocks::dispatch(
            space.layout,
            Solve {
                sweeps: self,
                attempt,
                space,
                convergence,
                to,
            },
        )
    }
}

struct Solve<'s, 'a> {
    sweeps: &'s mut Sweeps,
    attempt: &'s Attempt<'a>,
    space: &'s mut Workspace,
    convergence: &'s mut Convergence,
    to: &'s mut Cursor,
}

impl Blocked for Solve<'_, '_> {
    type Output = Progress;

    #[inline(always)]
    fn run<V: Vector, const B: usize>(mut self) -> Progress {
        let Attempt {
            model,
            from,
            is_cold,
            ..
        } = *self.attempt;
        let positions_only = model.inverse_masses.is_some();
        let mut convergence = *self.convergence;
        let mut dither = Dither::new(self.attempt);
        // The golden ratio spreads the chosen steps evenly, and in tune with no orbit.
        let phase = from.tally.steps.wrapping_mul(0x9e37_79b9_7f4a_7c15);
        let (mut change, mut is_due) = (f64::INFINITY, phase > u64::MAX - u64::MAX / PERIOD);
        self.start::<V, B>();
        self.space.evaluate(model, positions_only);
        let progress = loop {
            if is_cold && change > ROUGH {
                self.rescale();
            }
            if is_due
                && (change <= ROUGH
                    || (!is_cold && convergence.iterations == 0 && from.last.productive <= 2))
            {
                self.compensate::<V, B>();
                is_due = false;
            }
            change = self.sweep::<V, B>(dither.next(&convergence));
            // Needed whatever the verdict, so the processor need not wait for that.
            self.space.evaluate(model, positions_only);
            match convergence.record(change) {
                Progress::Continue => {}
                progress => break progress,
            }
        };
        *self.convergence = convergence;
        if progress == Progress::Converged {
            self.advance::<V, B>();
        }
        progress
    }
}

impl Solve<'_, '_> {
    /// Sets up the rows, and the stages from the predicted field.
    #[inline(always)]
    fn start<V: Vector, const B: usize>(&mut self) {
        let Attempt {
            model,
            from,
            step,
            is_cold,
        } = *self.attempt;
        let predictor = if is_cold {
            Predictor::COLD
        } else {
            Predictor::new(from, step)
        };
        let Workspace { tables, states, .. } = &mut *self.space;
        let table = &tables.form(model).powers.vectors::<V>()[..POWERS * B];
        let drift = &tables.drift.high.vectors::<V>()[..B];
        let states = states.vectors_mut::<V>();
        let lever = lever(self.attempt);
        let offsets = self
            .sweeps
            .offsets
            .vectors_mut::<V>()
            .as_chunks_mut::<B>()
            .0;
        for (row, offsets) in self.sweeps.pairs.as_flattened_mut().iter_mut().zip(offsets) {
            let i = row.target;
            // Rounding hμ changes the mass by an ulp, which is harmless as every use agrees on it.
            let factor = step * row.mobility;
            (row.origin, row.weight, row.gain) =
                (from.y[i], from.weights[i], factor * lever * row.sign);
            let drifting = Drifting::new(self.attempt, row);
            let powers = predictor.powers::<V>(from.modes_of(i));
            for (block, offset) in offsets.iter_mut().enumerate() {
                *offset = drifting.offset(drift[block], V::from(-0.0));
                let mut sums = [V::from(0.0); 2];
                for (d, &power) in powers.iter().enumerate() {
                    sums[d % 2] = table[d * B + block].mul_add(power.into(), sums[d % 2]);
                }
                let stage =
                    (sums[0] + sums[1]).mul_add((factor * lever).into(), *offset + row.origin);
                states[block * model.rows + i] = stage;
            }
        }
    }

    /// Replaces the stages, and returns the largest relative change.
    #[inline(always)]
    fn sweep<V: Vector, const B: usize>(&mut self, dither: &[f64]) -> f64 {
        let model = self.attempt.model;
        let Workspace {
            tables,
            states,
            gradients,
            fields,
            ..
        } = &mut *self.space;
        let sources = if fields.is_empty() { gradients } else { fields }.vectors::<V>();
        let table = tables.form(model).matrix.high.vectors::<V>();
        // A small table stays in registers.
        let mut copy = [V::from(0.0); 8];
        let table = if B == 1 {
            copy[..V::LANES].copy_from_slice(&table[..V::LANES]);
            &copy[..V::LANES]
        } else {
            table
        };
        let mut noise = [V::from(0.0); B];
        for (block, noise) in noise.iter_mut().enumerate() {
            *noise = V::load(&dither[block * V::LANES..]);
        }
        let states = Cell::from_mut(states.vectors_mut::<V>()).as_slice_of_cells();
        let offsets = self
            .sweeps
            .offsets
            .vectors::<V>()
            .as_chunks::<B>()
            .0
            .as_chunks::<2>()
            .0;
        let mut change = V::from(0.0);
        for (pair, offsets) in self.sweeps.pairs.iter().zip(offsets) {
            // Indexed first: a bounds check after the product would make the compiler spill it.
            let mut stages = [[&states[pair[0].target]; B], [&states[pair[1].target]; B]];
            for (stages, row) in stages.iter_mut().zip(pair) {
                for (block, stage) in stages.iter_mut().enumerate() {
                    *stage = &states[block * model.rows + row.target];
                }
            }
            let sums =
                product::<V, B>(table, sources, model.rows, [pair[0].source, pair[1].source]);
            for (r, row) in pair.iter().enumerate() {
                let (origin, mut farthest) = (V::from(row.origin), V::from(0.0));
                for block in 0..B {
                    let offset = noise[block].mul_add(origin, offsets[r][block]);
                    // The origin comes last, so that the small terms take part in its rounding.
                    let stage = origin + sums[r][block].mul_add(row.gain.into(), offset);
                    let distance = (stage - stages[r][block].replace(stage)).abs();
                    farthest = if block == 0 {
                        distance
                    } else {
                        farthest.max(distance)
                    };
                }
                change = change.max(farthest * row.weight);
            }
        }
        change.largest()
    }

    /// Adds to the offsets what the rounding of the tables and gains takes from [`PERIOD`] steps.
    #[inline(always)]
    fn compensate<V: Vector, const B: usize>(&mut self) {
        let Attempt { model, step, .. } = *self.attempt;
        let (tables, sources) = (&*self.space.tables, self.space.sources().vectors::<V>());
        let Parts { high, low } = &tables.form(model).matrix;
        let ([low_drift, drift], lever) = (parts::<V, B>(&tables.drift), lever(self.attempt));
        let offsets = self
            .sweeps
            .offsets
            .vectors_mut::<V>()
            .as_chunks_mut::<B>()
            .0
            .as_chunks_mut::<2>()
            .0;
        for (pair, offsets) in self.sweeps.pairs.iter().zip(offsets) {
            let pair_sources = [pair[0].source, pair[1].source];
            let factors = [step * pair[0].mobility, step * pair[1].mobility];
            let lost = |r: usize| (factors[r] * pair[r].sign).mul_add(lever, -pair[r].gain);
            let mut sums = [[V::from(0.0); B]; 2];
            for (table, gains) in [
                (low, [pair[0].gain, pair[1].gain]),
                (high, [lost(0), lost(1)]),
            ] {
                let terms = product::<V, B>(table.vectors(), sources, model.rows, pair_sources);
                for r in 0..2 {
                    for block in 0..B {
                        sums[r][block] = terms[r][block].mul_add(gains[r].into(), sums[r][block]);
                    }
                }
            }
            for (r, row) in pair.iter().enumerate() {
                let drifting = Drifting::new(self.attempt, row);
                for (block, offset) in offsets[r].iter_mut().enumerate() {
                    let lost = low_drift[block].mul_add(drifting.reach.into(), sums[r][block]);
                    *offset = drifting.offset(drift[block], lost * PERIOD as f64);
                }
            }
        }
    }

    /// Takes the scales from the stages, when those of the last step cannot be trusted.
    #[inline(never)]
    fn rescale(&mut self) {
        let Attempt { model, from, .. } = *self.attempt;
        scales::weigh(model, self.space, &from.y, &from.y, &mut self.to.weights);
        for row in self.sweeps.pairs.as_flattened_mut() {
            row.weight = self.to.weights[row.target];
        }
    }

    /// Adds the step's increment to the state, with compensation.
    #[inline(always)]
    fn advance<V: Vector, const B: usize>(&mut self) {
        let Attempt {
            model, from, step, ..
        } = *self.attempt;
        let (tables, sources) = (&*self.space.tables, self.space.sources().vectors::<V>());
        let (count, rows) = (model.mode_rows(), model.rows);
        let (y0, carry0) = (&from.y[..rows], &from.carry[..rows]);
        let (y, carry) = (&mut self.to.y[..rows], &mut self.to.carry[..rows]);
        let (weights, position_weights) = (
            parts::<V, B>(&tables.weights),
            parts::<V, B>(&tables.position_weights),
        );
        let total = tables.total_weight;
        for row in &self.sweeps.pairs.as_flattened()[..count] {
            let mut values = [V::from(0.0); B];
            for (block, value) in values.iter_mut().enumerate() {
                *value = sources[block * rows + row.source];
            }
            let (i, impulse) = (rows - count + row.target, step * row.sign);
            (y[i], carry[i]) = moved((y0[i], carry0[i]), impulse, dot(weights, &values));
            if count < rows {
                let small = total.1 * y0[i] + total.0 * carry0[i];
                let momentum =
                    total.0 * y0[i] + impulse.mul_add(dot(position_weights, &values), small);
                let i = row.target;
                (y[i], carry[i]) = moved((y0[i], carry0[i]), step * row.mobility, momentum);
            }
        }
    }
}

/// The motion of a row without any force.
struct Drifting {
    reach: f64,
    /// What its rounding dropped, and what the momentum's carry adds.
    low_reach: f64,
    carry: f64,
}

impl Drifting {
    #[inline(always)]
    fn new(attempt: &Attempt<'_>, row: &Row) -> Self {
        let Attempt {
            model, from, step, ..
        } = *attempt;
        let momentum = model.mode_rows() + row.target;
        let of_momentum = |values: &[f64]| values.get(momentum).copied().unwrap_or(0.0);
        let (factor, p) = (step * row.mobility, of_momentum(&from.y));
        let reach = factor * p;
        Self {
            reach,
            low_reach: factor.mul_add(p, -reach) + factor * of_momentum(&from.carry),
            carry: from.carry[row.target],
        }
    }

    /// The largest product comes last, so that the small terms take part in its rounding.
    #[inline(always)]
    fn offset<V: Vector>(&self, drift: V, small: V) -> V {
        drift.mul_add(
            self.reach.into(),
            drift.mul_add(self.low_reach.into(), small + self.carry),
        )
    }
}

/// What turns the table's product into a mean velocity or momentum.
#[inline(always)]
fn lever(attempt: &Attempt<'_>) -> f64 {
    if attempt.model.inverse_masses.is_some() {
        attempt.step
    } else {
        1.0
    }
}

#[inline(always)]
fn parts<V: Vector, const B: usize>(column: &Parts) -> [&[V]; 2] {
    [
        &column.low.vectors::<V>()[..B],
        &column.high.vectors::<V>()[..B],
    ]
}

#[inline(always)]
fn dot<V: Vector, const B: usize>(weights: [&[V]; 2], values: &[V; B]) -> f64 {
    let mut sum = V::from(-0.0);
    for part in weights {
        for (weight, value) in part.iter().zip(values) {
            sum = weight.mul_add(*value, sum);
        }
    }
    sum.sum()
}
