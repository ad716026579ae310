//! Iterations on the modes γ of the stage polynomial: Newton's method, and Poisson systems.
//!
//! The new state is y₀ + hγ₀, not a quadrature of the field as in the sweeps. In a stiff system
//! the field magnifies the rounding of the stages, and Newton's correction damps it again.

use super::convergence::{Convergence, Progress};
use super::cursor::{Cursor, two_sum};
use super::poisson::PoissonMap;
use super::predictor::Predictor;
use super::sweeps::ROUGH;
use super::workspace::{Dither, Workspace};
use super::{Attempt, Failure, larger, scales};
use crate::model::Model;
use crate::newton::Newton;
use crate::parallel::for_rows;
use crate::simd::{Aligned, Register, Task, Vector};
use crate::tables::{POWERS, Parts, width_for};
use crate::{InstructionSet, Structure};

/// Newton's method for one attempt at a step.
pub(crate) struct Corrector<'s> {
    pub(crate) newton: &'s mut Newton,
    /// Whether to linearise again, instead of where the last step did.
    pub(crate) is_fresh: bool,
}

/// The memory of the iterations.
pub(crate) struct Modal {
    register: Register,
    /// The lanes in a row of γ.
    width: usize,
    gamma: Aligned,
    /// The residual, and then the correction.
    residual: Aligned,
    poisson: Option<PoissonMap>,
}

impl Modal {
    pub(crate) fn new(model: &Model<'_>, degree: usize, set: InstructionSet) -> Self {
        let width = width_for(degree);
        let is_poisson = model.structure == Structure::Poisson;
        Self {
            register: Register::for_run(set, width),
            width,
            gamma: Aligned::zeros(model.rows * width),
            residual: Aligned::zeros(model.rows * width),
            poisson: is_poisson.then(|| PoissonMap::new(degree, model.rows)),
        }
    }

    /// Solves the stages, and if they converge writes the new state.
    pub(crate) fn solve(
        &mut self,
        attempt: &Attempt<'_>,
        mut corrector: Option<Corrector<'_>>,
        space: &mut Workspace,
        convergence: &mut Convergence,
        to: &mut Cursor,
    ) -> Result<Progress, Failure> {
        let Attempt {
            model,
            from,
            step,
            is_cold,
        } = *attempt;
        let mut dither = Dither::new(attempt);
        let mut change = f64::INFINITY;
        to.weights.copy_from_slice(&from.weights);
        self.start(attempt, space);
        loop {
            self.set_stages(attempt, space, dither.next(convergence));
            space.evaluate(model, false);
            if is_cold && change > ROUGH {
                scales::weigh(model, space, &from.y, &from.y, &mut to.weights);
            }
            self.set_residual(attempt, space);
            if let Some(Corrector { newton, is_fresh }) = &mut corrector {
                // From a cold start the first linearisation may be far from the solution.
                let is_due =
                    is_cold && change > 1e-6 && [2, 5, 9, 14].contains(&convergence.iterations);
                if is_due || (*is_fresh && convergence.iterations == 0) {
                    linearise_at_middle(attempt, space, to);
                }
                if is_due || convergence.iterations == 0 {
                    newton.prepare(model, &space.tables, &to.linearisation)?;
                }
                newton.solve(model, &mut self.residual, self.width);
            }
            change = step.abs() * self.correct(model, &to.weights);
            match convergence.record(change) {
                Progress::Continue => {}
                Progress::Failed => return Ok(Progress::Failed),
                Progress::Converged => break,
            }
        }
        for (i, gamma) in self.gamma.chunks_exact(self.width).enumerate() {
            (to.y[i], to.carry[i]) = two_sum(from.y[i], step * gamma[0] + from.carry[i]);
        }
        if self.poisson.is_some() {
            space.evaluate_poisson_field(model);
        }
        Ok(Progress::Converged)
    }

    /// A Poisson system's γ is not the projection of its field, so it replaces the leading modes.
    pub(crate) fn amend_modes(&self, degree: usize, to: &mut Cursor) {
        if self.poisson.is_some() {
            let rows = to.modes.chunks_exact_mut(to.spectrum.len());
            for (modes, gamma) in rows.zip(self.gamma.chunks_exact(self.width)) {
                modes[..degree].copy_from_slice(&gamma[..degree]);
            }
        }
    }

    fn start(&mut self, attempt: &Attempt<'_>, space: &Workspace) {
        let Attempt {
            model,
            from,
            step,
            is_cold,
        } = *attempt;
        if is_cold {
            return self.gamma.fill(0.0);
        }
        let (tables, width, register) = (&*space.tables, self.width, self.register);
        let predictor = Predictor::new(from, step);
        let (positions, rest) = self
            .gamma
            .split_at_mut((model.rows - model.mode_rows()) * width);
        for_rows(rest, width, |first, gamma| {
            let table = &tables.projected_powers;
            register.dispatch(Predict {
                predictor: &predictor,
                table,
                from,
                first,
                gamma,
                width,
            });
            0.0
        });
        let Some(mu) = &model.inverse_masses else {
            return;
        };
        let momenta = &*rest;
        for_rows(positions, width, |first, gamma| {
            for (i, gamma) in (first..).zip(gamma.chunks_exact_mut(width)) {
                tables.velocity_modes(
                    mu[i],
                    from.y[mu.len() + i],
                    step,
                    &momenta[i * width..],
                    gamma,
                );
            }
            0.0
        });
    }

    fn set_stages(&self, attempt: &Attempt<'_>, space: &mut Workspace, dither: &[f64]) {
        let (register, tables) = (space.layout.register, &*space.tables);
        let lanes = register.lanes();
        for (block, states) in space
            .states
            .chunks_exact_mut(attempt.model.rows * lanes)
            .enumerate()
        {
            for_rows(states, lanes, |first, states| {
                register.dispatch(Stages {
                    attempt,
                    table: &tables.integrate,
                    place: (block, tables.width / lanes),
                    dither: &dither[block * lanes..],
                    gamma: self.gamma[first * self.width..].chunks_exact(self.width),
                    degree: tables.degree,
                    first,
                    states,
                });
                0.0
            });
        }
    }

    fn set_residual(&mut self, attempt: &Attempt<'_>, space: &Workspace) {
        let (model, register, width) = (attempt.model, self.register, self.width);
        let gamma = self.poisson.is_none().then_some(&self.gamma);
        for_rows(&mut self.residual, width, |first, residual| {
            register.dispatch(Project {
                model,
                space,
                gamma,
                first,
                residual,
                width,
            });
            0.0
        });
        if let Some(poisson) = &mut self.poisson {
            poisson.residual(attempt, &self.gamma, &mut self.residual, width);
        }
    }

    /// Adds the correction, and returns its largest relative size.
    fn correct(&mut self, model: &Model<'_>, weights: &[f64]) -> f64 {
        // With masses, the positions decide: a stiff force leaves far more noise in the momenta.
        let (width, weights) = (self.width, &weights[..model.mode_rows()]);
        for_rows(&mut self.gamma, width, |first, gamma| {
            let corrections = self.residual[first * width..].chunks_exact(width);
            let mut change = 0.0;
            for (row, (gamma, correction)) in
                (first..).zip(gamma.chunks_exact_mut(width).zip(corrections))
            {
                let mut size = 0.0;
                for (gamma, correction) in gamma.iter_mut().zip(correction) {
                    *gamma += correction;
                    size = larger(size, correction.abs());
                }
                change = larger(change, size * weights.get(row).unwrap_or(&0.0));
            }
            change
        })
    }
}

fn linearise_at_middle(attempt: &Attempt<'_>, space: &Workspace, to: &mut Cursor) {
    let (layout, linearisation) = (space.layout, &mut to.linearisation);
    let middle = |row: usize| {
        let at = |node: usize| space.states[layout.index(row, node)];
        at(layout.nodes / 2).midpoint(at((layout.nodes - 1) / 2))
    };
    linearisation.point.clear();
    linearisation.point.extend((0..layout.rows).map(middle));
    linearisation.weights.clone_from(&to.weights);
    linearisation.step = attempt.step;
}

/// One vector of a table times `values`: number `place.0` of the `place.1` in each column.
#[inline(always)]
fn combine<V: Vector>(table: &Parts, place: (usize, usize), values: &[f64], sums: &mut [V; 2]) {
    let (high, low) = (table.high.vectors::<V>(), table.low.vectors::<V>());
    for (column, &value) in values.iter().enumerate() {
        let index = place.0 + column * place.1;
        sums[0] = high[index].mul_add(value.into(), sums[0]);
        sums[1] = low[index].mul_add(value.into(), sums[1]);
    }
}

struct Predict<'s> {
    predictor: &'s Predictor,
    table: &'s Aligned,
    from: &'s Cursor,
    first: usize,
    gamma: &'s mut [f64],
    width: usize,
}

impl Task for Predict<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        let blocks = self.width / V::LANES;
        let table = &self.table.vectors::<V>()[..POWERS * blocks];
        let rows = bytemuck::cast_slice_mut::<f64, V>(self.gamma).chunks_exact_mut(blocks);
        for (row, gamma) in (self.first..).zip(rows) {
            let powers = self.predictor.powers::<V>(self.from.modes_of(row));
            gamma.fill(V::from(0.0));
            for (column, power) in table.chunks_exact(blocks).zip(powers) {
                for (gamma, entry) in gamma.iter_mut().zip(column) {
                    *gamma = entry.mul_add(power.into(), *gamma);
                }
            }
        }
    }
}

struct Stages<'s> {
    attempt: &'s Attempt<'s>,
    table: &'s Parts,
    place: (usize, usize),
    dither: &'s [f64],
    gamma: std::slice::ChunksExact<'s, f64>,
    degree: usize,
    first: usize,
    states: &'s mut [f64],
}

impl Task for Stages<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        let Attempt { from, step, .. } = *self.attempt;
        let origins = from.y[self.first..].iter().zip(&from.carry[self.first..]);
        let states = bytemuck::cast_slice_mut::<f64, V>(self.states);
        for ((state, gamma), (&y, &carry)) in states.iter_mut().zip(self.gamma).zip(origins) {
            let mut sums = [V::from(0.0); 2];
            combine(self.table, self.place, &gamma[..self.degree], &mut sums);
            let small = V::load(self.dither).mul_add(y.into(), carry.into());
            *state = (sums[0] + sums[1]).mul_add(step.into(), small) + y;
        }
    }
}

/// The projected field less `gamma`; or without it, the projected gradient.
struct Project<'s> {
    model: &'s Model<'s>,
    space: &'s Workspace,
    gamma: Option<&'s Aligned>,
    first: usize,
    residual: &'s mut [f64],
    width: usize,
}

impl Task for Project<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        let Self {
            model,
            space,
            gamma,
            ..
        } = self;
        let sources: &[f64] = if gamma.is_some() {
            space.sources()
        } else {
            &space.gradients
        };
        let (layout, blocks) = (space.layout, self.width / V::LANES);
        let lanes = layout.register.lanes();
        let rows = bytemuck::cast_slice_mut::<f64, V>(self.residual).chunks_exact_mut(blocks);
        for (row, residual) in (self.first..).zip(rows) {
            let (source, sign) = model.source(row);
            for (block, residual) in residual.iter_mut().enumerate() {
                let mut sums = [V::from(0.0); 2];
                let (mut node, mut index) = (0, source * lanes);
                while node < layout.nodes {
                    let values = &sources[index..][..lanes.min(layout.nodes - node)];
                    combine(
                        &space.tables.project,
                        (block + node * blocks, blocks),
                        values,
                        &mut sums,
                    );
                    (node, index) = (node + lanes, index + layout.rows * lanes);
                }
                *residual = match gamma {
                    Some(gamma) => {
                        sums[0] * sign - gamma.vectors::<V>()[row * blocks + block] + sums[1] * sign
                    }
                    None => sums[0] + sums[1],
                };
            }
        }
    }
}
