//! Fixed-point sweeps on the values at the nodes: the fast path.
//!
//! One sweep is one call of the gradient and one k × k product for each row. With inverse masses μ
//! the rows are the positions alone, Q = q + hμ(p A1 − h A² ∇V(Q)); otherwise Y = y + h A f(Y).
//! Both have the form `origin + factor (momentum · drift + gain · table · source)`.

use super::blocks::{self, Blocked, product};
use super::convergence::{Convergence, Progress};
use super::cursor::{Cursor, two_sum};
use super::predictor::Predictor;
use super::workspace::{Dither, Workspace};
use super::{Attempt, scales};
use crate::model::Model;
use crate::simd::{Aligned, Vector};
use crate::tables::{Form, POWERS, Parts};

#[derive(Clone, Copy, Debug, Default)]
struct Row {
    target: usize,
    source: usize,
    /// The sign with which the source is the field.
    sign: f64,
    /// μ, or 1 in the first-order form.
    mobility: f64,
    origin: f64,
    factor: f64,
    momentum: f64,
    gain: f64,
    weight: f64,
}

/// The memory of the sweeps.
pub(crate) struct Sweeps {
    /// The last row is there twice if their number is odd.
    pairs: Vec<[Row; 2]>,
    /// What each stage lacks below its last bit, row after row.
    remainders: Aligned,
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
            remainders: Aligned::default(),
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
        if self.remainders.len() < len {
            self.remainders = Aligned::zeros(len);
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
        let mut dither = Dither::new(from.tally.steps);
        let (mut change, mut is_refined) = (f64::INFINITY, false);
        self.start::<V, B>();
        let progress = loop {
            self.space.evaluate(model, positions_only);
            if change > ROUGH {
                if is_cold {
                    self.rescale();
                }
            } else if !is_refined {
                self.refine::<V, B>();
                is_refined = true;
            }
            change = self.sweep::<V, B>(dither.next(convergence.is_nearly_done()));
            match convergence.record(change) {
                Progress::Continue => {}
                progress => break progress,
            }
        };
        *self.convergence = convergence;
        if progress == Progress::Converged {
            self.space.evaluate(model, positions_only);
            self.advance::<V, B>();
        }
        progress
    }
}

/// After a change below this, the iterate is good enough to take scales and remainders from.
pub(crate) const ROUGH: f64 = 1e-3;

#[inline(always)]
fn form<'t>(model: &Model<'_>, space: &'t Workspace) -> &'t Form {
    let tables = &*space.tables;
    if model.inverse_masses.is_some() {
        &tables.second_order
    } else {
        &tables.first_order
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
        let (table, gain, momenta) = match &model.inverse_masses {
            Some(mu) => (&tables.second_order, step, &from.y[mu.len()..]),
            None => (&tables.first_order, 1.0, &[][..]),
        };
        let table = &table.powers.vectors::<V>()[..POWERS * B];
        let drift = &tables.drift.high.vectors::<V>()[..B];
        let states = states.vectors_mut::<V>();
        for row in self.sweeps.pairs.as_flattened_mut() {
            row.origin = from.y[row.target];
            row.weight = from.weights[row.target];
            row.momentum = momenta.get(row.target).copied().unwrap_or(0.0);
            // Rounding hμ changes the mass by an ulp, which is harmless as every use agrees on it.
            row.factor = step * row.mobility;
            row.gain = gain * row.sign;
            let powers = predictor.powers::<V>(from.modes_of(row.target));
            let mut sums = [V::from(0.0); B];
            for (column, &power) in table.chunks_exact(B).zip(&powers[..predictor.count]) {
                for (sum, entry) in sums.iter_mut().zip(column) {
                    *sum = entry.mul_add(power.into(), *sum);
                }
            }
            for (block, sum) in sums.into_iter().enumerate() {
                let velocity = sum.mul_add(gain.into(), drift[block] * row.momentum);
                states[block * model.rows + row.target] =
                    velocity.mul_add(row.factor.into(), row.origin.into());
            }
        }
        let len = 2 * self.sweeps.pairs.len() * B;
        self.sweeps.remainders.vectors_mut::<V>()[..len].fill(V::from(0.0));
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
        let form = if model.inverse_masses.is_some() {
            &tables.second_order
        } else {
            &tables.first_order
        };
        let sources = if fields.is_empty() { gradients } else { fields }.vectors::<V>();
        let (table, states) = (form.matrix.high.vectors::<V>(), states.vectors_mut::<V>());
        let drift = &tables.drift.high.vectors::<V>()[..B];
        let remainders = self.sweeps.remainders.vectors::<V>().chunks_exact(2 * B);
        let mut change = V::from(0.0);
        for (pair, remainders) in self.sweeps.pairs.iter().zip(remainders) {
            let sums =
                product::<V, B>(table, sources, model.rows, [pair[0].source, pair[1].source]);
            for (r, row) in pair.iter().enumerate() {
                let origin = V::from(row.origin);
                for block in 0..B {
                    let noise = V::load(&dither[block * V::LANES..]);
                    let small = noise.mul_add(origin, remainders[r * B + block]);
                    let velocity =
                        sums[r][block].mul_add(row.gain.into(), drift[block] * row.momentum);
                    // The origin comes last, so that the small terms take part in its rounding.
                    let stage = origin + velocity.mul_add(row.factor.into(), small);
                    let stored = &mut states[block * model.rows + row.target];
                    change = change.max((stage - *stored).abs() * row.weight);
                    *stored = stage;
                }
            }
        }
        change.largest()
    }

    /// Gathers what the carries and the tables' low parts add to the stages. A few digits of it
    /// suffice, so once in a step is enough.
    #[inline(always)]
    fn refine<V: Vector, const B: usize>(&mut self) {
        let Attempt { model, from, .. } = *self.attempt;
        let (table, sources) = (&form(model, self.space).matrix.low, self.space.sources());
        let Parts { high, low } = &self.space.tables.drift;
        let (high, low) = (&high.vectors::<V>()[..B], &low.vectors::<V>()[..B]);
        let carries = &from.carry[model.mode_rows()..];
        let remainders = self
            .sweeps
            .remainders
            .vectors_mut::<V>()
            .chunks_exact_mut(2 * B);
        for (pair, remainders) in self.sweeps.pairs.iter().zip(remainders) {
            let pair_sources = [pair[0].source, pair[1].source];
            let sums =
                product::<V, B>(table.vectors(), sources.vectors(), model.rows, pair_sources);
            for (r, row) in pair.iter().enumerate() {
                let carry = carries.get(row.target).copied().unwrap_or(0.0);
                for block in 0..B {
                    let drift = high[block].mul_add(carry.into(), low[block] * row.momentum);
                    let velocity = sums[r][block].mul_add(row.gain.into(), drift);
                    remainders[r * B + block] =
                        velocity.mul_add(row.factor.into(), from.carry[row.target].into());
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
        let Cursor { y, carry, .. } = self.to;
        let count = model.mode_rows();
        for row in &self.sweeps.pairs.as_flattened()[..count] {
            let mut values = [V::from(0.0); B];
            for (block, value) in values.iter_mut().enumerate() {
                *value = sources[block * model.rows + row.source];
            }
            let i = model.rows - count + row.target;
            let increment = step * row.sign * dot(&tables.weights, &values);
            (y[i], carry[i]) = two_sum(from.y[i], increment + from.carry[i]);
            if i != row.target {
                let total = tables.total_weight;
                let small = total.1 * row.momentum + total.0 * from.carry[i];
                let kick = row.gain * dot(&tables.position_weights, &values);
                let increment = row.factor * (total.0 * row.momentum + (kick + small));
                let i = row.target;
                (y[i], carry[i]) = two_sum(row.origin, increment + from.carry[i]);
            }
        }
    }
}

#[inline(always)]
fn dot<V: Vector, const B: usize>(weights: &Parts, values: &[V; B]) -> f64 {
    let (high, low) = (
        &weights.high.vectors::<V>()[..B],
        &weights.low.vectors::<V>()[..B],
    );
    let mut sum = V::from(0.0);
    for part in [low, high] {
        for (weight, value) in part.iter().zip(values) {
            sum = weight.mul_add(*value, sum);
        }
    }
    sum.sum()
}
