//! Iterations on the modes γ of the stage polynomial: Newton's method, and Poisson systems.
//!
//! The new state is y₀ + hγ₀, not a quadrature of the field as in the sweeps. In a stiff system
//! the field magnifies the rounding of the stages, and Newton's correction damps it again.
//!
//! With inverse masses only the positions are iterated on. The γ of the momenta is the projected
//! force, and that of the positions is made from those very numbers: Newton's method can then damp
//! the rounding of the projection too.

use super::convergence::{Convergence, Progress};
use super::cursor::{Cursor, moved};
use super::passes::{Correct, Predict, Project, Projection, Stages, Velocity};
use super::poisson::PoissonMap;
use super::predictor::Predictor;
use super::sweeps::ROUGH;
use super::workspace::{Dither, Workspace};
use super::{Attempt, Failure, scales};
use crate::model::Model;
use crate::newton::Newton;
use crate::parallel::{for_pairs, for_rows};
use crate::simd::{Aligned, Register};
use crate::tables::{Tables, width_for};
use crate::{InstructionSet, Structure};

/// Newton's method for one attempt at a step.
pub(crate) struct Corrector<'s> {
    pub(crate) newton: &'s mut Newton,
    /// Whether to linearise again, instead of where the last step did.
    pub(crate) is_fresh: bool,
}

/// The memory of the iterations.
pub(crate) struct Modal {
    rows: Rows,
    gamma: Aligned,
    /// The residual of the rows that are iterated on, and then their correction.
    residual: Aligned,
    poisson: Option<PoissonMap>,
}

impl Modal {
    pub(crate) fn new(model: &Model<'_>, degree: usize, set: InstructionSet) -> Self {
        let width = width_for(degree);
        let is_poisson = model.structure == Structure::Poisson;
        Self {
            rows: Rows {
                register: Register::for_run(set, width),
                width,
            },
            gamma: Aligned::zeros(model.rows * width),
            residual: Aligned::zeros(model.mode_rows() * width),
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
        let has_masses = model.inverse_masses.is_some();
        let mut dither = Dither::new(attempt);
        let mut change = f64::INFINITY;
        to.weights.copy_from_slice(&from.weights);
        self.start(attempt, space);
        loop {
            self.set_stages(attempt, space, dither.next(convergence));
            space.evaluate(model, has_masses);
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
                newton.solve(&mut self.residual, self.rows.width);
            }
            change = step.abs() * self.correct(&to.weights);
            match convergence.record(change) {
                Progress::Continue => {}
                Progress::Failed => return Ok(Progress::Failed),
                Progress::Converged => break,
            }
        }
        if let (true, Some(Corrector { newton, .. })) = (has_masses, corrector) {
            // The force was taken before the last correction, which a stiff system would not forgive.
            let momenta = &mut self.gamma[self.residual.len()..];
            newton.correct_momenta(&self.residual, momenta, self.rows.width);
        } else if self.poisson.is_some() {
            space.evaluate_poisson_field(model);
        }
        self.advance(attempt, to);
        Ok(Progress::Converged)
    }

    /// A Poisson system's γ is not the projection of its field, so it replaces the leading modes.
    pub(crate) fn amend_modes(&self, degree: usize, to: &mut Cursor) {
        if self.poisson.is_some() {
            let rows = to.modes.chunks_exact_mut(to.spectrum.len());
            for (modes, gamma) in rows.zip(self.gamma.chunks_exact(self.rows.width)) {
                modes[..degree].copy_from_slice(&gamma[..degree]);
            }
        }
    }

    fn start(&mut self, attempt: &Attempt<'_>, space: &Workspace) {
        if attempt.is_cold {
            return self.gamma.fill(0.0);
        }
        let (tables, from, Rows { register, width }) = (&*space.tables, attempt.from, self.rows);
        let predictor = &Predictor::new(from, attempt.step);
        let unsampled = self.gamma.len() - self.residual.len();
        let (positions, sampled) = self.gamma.split_at_mut(unsampled);
        for_rows(sampled, width, |first, gamma| {
            register.dispatch(Predict {
                from,
                predictor,
                tables,
                first,
                gamma,
                width,
            });
            0.0
        });
        self.rows
            .set_velocity(attempt, tables, (None, sampled), positions);
    }

    fn set_stages(&self, attempt: &Attempt<'_>, space: &mut Workspace, dither: &[f64]) {
        let (model, register, tables) = (attempt.model, space.layout.register, &*space.tables);
        let (lanes, width) = (register.lanes(), self.rows.width);
        for (block, states) in space
            .states
            .chunks_exact_mut(model.rows * lanes)
            .enumerate()
        {
            for_rows(
                &mut states[..model.mode_rows() * lanes],
                lanes,
                |first, states| {
                    let (dither, gamma) = (&dither[block * lanes..], &self.gamma[first * width..]);
                    register.dispatch(Stages {
                        attempt,
                        tables,
                        block,
                        dither,
                        gamma,
                        width,
                        first,
                        states,
                    });
                    0.0
                },
            );
        }
    }

    fn set_residual(&mut self, attempt: &Attempt<'_>, space: &Workspace) {
        let (
            Self {
                rows,
                gamma,
                residual,
                poisson,
            },
            model,
        ) = (self, attempt.model);
        if let Some(poisson) = poisson {
            rows.project(model, space, Projection::Gradient, residual);
            poisson.residual(attempt, rows.register, gamma, residual);
        } else if model.inverse_masses.is_some() {
            let (positions, momenta) = gamma.split_at_mut(residual.len());
            rows.project(model, space, Projection::Force, momenta);
            rows.set_velocity(attempt, &space.tables, (Some(positions), momenta), residual);
        } else {
            rows.project(model, space, Projection::FieldLess(gamma), residual);
        }
    }

    /// Adds the correction, and returns its largest relative size.
    fn correct(&mut self, weights: &[f64]) -> f64 {
        let (width, register, corrections) = (self.rows.width, self.rows.register, &self.residual);
        for_rows(
            &mut self.gamma[..corrections.len()],
            width,
            |first, gamma| {
                let (corrections, weights) = (&corrections[first * width..], &weights[first..]);
                register.dispatch(Correct {
                    gamma,
                    corrections,
                    weights,
                    width,
                })
            },
        )
    }

    fn advance(&self, attempt: &Attempt<'_>, to: &mut Cursor) {
        let Attempt { from, step, .. } = *attempt;
        for_pairs(&mut to.y, &mut to.carry, |i| {
            moved(
                (from.y[i], from.carry[i]),
                step,
                self.gamma[i * self.rows.width],
            )
        });
    }
}

/// How rows of modes are laid out.
#[derive(Clone, Copy)]
struct Rows {
    register: Register,
    /// The lanes in a row.
    width: usize,
}

impl Rows {
    fn project(
        self,
        model: &Model<'_>,
        space: &Workspace,
        projection: Projection<'_>,
        modes: &mut [f64],
    ) {
        let Self { register, width } = self;
        for_rows(modes, width, |first, modes| {
            register.dispatch(Project {
                model,
                space,
                projection,
                first,
                modes,
                width,
            });
            0.0
        });
    }

    /// See [`Velocity`]. Without inverse masses it does nothing.
    fn set_velocity(
        self,
        attempt: &Attempt<'_>,
        tables: &Tables,
        (positions, momenta): (Option<&[f64]>, &[f64]),
        modes: &mut [f64],
    ) {
        let Self { register, width } = self;
        let Some(inverse_masses) = &attempt.model.inverse_masses else {
            return;
        };
        for_rows(modes, width, |first, modes| {
            register.dispatch(Velocity {
                attempt,
                tables,
                inverse_masses,
                positions,
                momenta,
                first,
                modes,
                width,
            });
            0.0
        });
    }
}

fn linearise_at_middle(attempt: &Attempt<'_>, space: &Workspace, to: &mut Cursor) {
    let (layout, linearisation) = (space.layout, &mut to.linearisation);
    let (lanes, count) = (layout.register.lanes(), attempt.model.mode_rows());
    let node = |node: usize| space.states[layout.index(0, node)..].iter().step_by(lanes);
    let pairs = node(layout.nodes / 2).zip(node((layout.nodes - 1) / 2));
    linearisation.point.clear();
    linearisation
        .point
        .extend(pairs.take(count).map(|(a, &b)| a.midpoint(b)));
    linearisation.point.extend(&attempt.from.y[count..]);
    linearisation.weights.clone_from(&to.weights);
    linearisation.step = attempt.step;
}
