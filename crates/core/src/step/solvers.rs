//! The stage solvers, and the order in which they are tried.

use super::choice::Solver;
use super::convergence::{Convergence, Progress, bias_allowed};
use super::cursor::Cursor;
use super::modal::{Corrector, Modal};
use super::sweeps::Sweeps;
use super::workspace::Workspace;
use super::{Attempt, Demand, Failure, analysis};
use crate::model::Model;
use crate::newton::{self, Newton};
use crate::{InstructionSet, Method, Structure, Work};

/// Sweeps that take longer than this give way to Newton's method, if the choice is automatic.
const PATIENCE: u32 = 60;

/// The node counts whose memory is kept.
const KEPT: usize = 3;

#[derive(Clone, Copy)]
enum Iteration {
    Sweeps { limit: u32 },
    Newton { is_fresh: bool },
}

pub(crate) struct Solvers {
    method: Method,
    solver: Solver,
    max_iterations: u32,
    set: InstructionSet,
    /// The one in use comes first.
    spaces: Vec<Workspace>,
    sweeps: Sweeps,
    modal: Option<Modal>,
    pub(super) newton: Newton,
    newton_is_affordable: Option<bool>,
    pub(crate) work: Work,
}

impl Solvers {
    pub(super) fn new(
        model: &Model<'_>,
        method: Method,
        solver: Solver,
        max_iterations: u32,
        set: InstructionSet,
    ) -> Self {
        Self {
            method,
            solver,
            max_iterations,
            set,
            spaces: Vec::with_capacity(KEPT),
            sweeps: Sweeps::new(model),
            modal: None,
            newton: Newton::default(),
            newton_is_affordable: None,
            work: Work::default(),
        }
    }

    /// Sets the state and the modes of `to`, with the nodes of its watch.
    /// Returns the factor by which the method may have magnified round-off.
    #[inline]
    pub(super) fn solve(
        &mut self,
        model: &Model<'_>,
        from: &Cursor,
        step: f64,
        demand: Demand,
        to: &mut Cursor,
    ) -> Result<f64, Failure> {
        let nodes = to.watch.nodes;
        let is_ready = |space: &Workspace| space.layout.nodes == nodes;
        if !self.spaces.first().is_some_and(is_ready) || self.method.depends_on_step() {
            self.select(model, nodes, step);
        }
        let is_cold = from.last.size == 0.0
            || !self.spaces[0].ceilings.is_empty()
            || matches!(demand, Demand::Adaptive { is_cold: true, .. });
        let attempt = Attempt {
            model,
            from,
            step,
            is_cold,
        };
        to.linearisation.copy_from(&from.linearisation);
        if self.solver == Solver::Newton || (to.choice.prefers_newton() && self.may_switch(model)) {
            self.by_newton(attempt, demand, to)?;
        } else {
            let patience = if self.solver == Solver::Auto {
                PATIENCE
            } else {
                u32::MAX
            };
            let sweeps = Iteration::Sweeps {
                limit: self.max_iterations.min(patience),
            };
            match self.iterate(&attempt, sweeps, to) {
                Ok(()) => to.choice.swept(),
                Err(failure) => self.recover(attempt, demand, (sweeps, failure), to)?,
            }
        }
        let space = &mut self.spaces[0];
        analysis::analyse(&attempt, space, to);
        if let Some(modal) = &self.modal {
            modal.amend_modes(space.tables.degree, to);
        }
        Ok(space.tables.amplification)
    }

    /// Whether the sweeps were slow on a step over which the field hardly bends. Then what held them
    /// back is a fast motion that is not excited, and Newton's method need not resolve it.
    #[inline(always)]
    pub(super) fn finds_stiffness(&mut self, model: &Model<'_>, to: &Cursor) -> bool {
        let slow = if model.inverse_masses.is_some() {
            10
        } else {
            20
        };
        let [mean, slope, _, ref bends @ .., top] = *to.known_spectrum() else {
            return false;
        };
        !to.last.by_newton
            && to.last.iterations >= slow
            && (top < 1e-10 || to.last.is_noisy)
            && bends
                .iter()
                .chain([&top])
                .all(|&mode| mode < 1e-3 * mean.max(slope))
            && self.may_switch(model)
            && self.newton.is_cheap(model)
    }

    /// Like [`solve`](Self::solve) after it has failed, with no weight above its ceiling.
    #[cold]
    pub(super) fn solve_below(
        &mut self,
        ceilings: Vec<f64>,
        model: &Model<'_>,
        from: &Cursor,
        step: f64,
        to: &mut Cursor,
    ) -> Result<f64, Failure> {
        (self.spaces[0].ceilings, to.choice) = (ceilings, from.choice);
        let result = self.solve(model, from, step, Demand::Fixed, to);
        self.spaces[0].ceilings.clear();
        result
    }

    /// Brings the memory and the tables for `nodes` and `step` to the front.
    fn select(&mut self, model: &Model<'_>, nodes: usize, step: f64) {
        let found = self
            .spaces
            .iter()
            .position(|space| space.layout.nodes == nodes);
        let index = found.unwrap_or_else(|| {
            self.spaces.truncate(KEPT - 1);
            self.spaces.push(Workspace::new(
                model,
                self.method.tables(nodes, step),
                step,
                self.set,
            ));
            self.spaces.len() - 1
        });
        self.spaces[..=index].rotate_right(1);
        let space = &mut self.spaces[0];
        if self.method.depends_on_step() && space.step != step {
            (space.tables, space.step) = (self.method.tables(nodes, step), step);
        }
    }

    fn may_switch(&mut self, model: &Model<'_>) -> bool {
        self.solver == Solver::Auto
            && *self
                .newton_is_affordable
                .get_or_insert_with(|| newton::is_affordable(model))
    }

    /// Goes on after the sweeps have failed.
    #[cold]
    fn recover(
        &mut self,
        attempt: Attempt<'_>,
        demand: Demand,
        (sweeps, mut failure): (Iteration, Failure),
        to: &mut Cursor,
    ) -> Result<(), Failure> {
        let may_switch = self.may_switch(attempt.model);
        let cold = Attempt {
            is_cold: true,
            ..attempt
        };
        if !(may_switch && to.choice.is_on_trial()) {
            if matches!(demand, Demand::Adaptive { .. }) {
                to.choice.note_stiffness(failure != Failure::NotFinite);
                return Err(failure);
            }
            if !attempt.is_cold {
                let Err(again) = self.iterate(&cold, sweeps, to) else {
                    return Ok(());
                };
                failure = again;
            }
        }
        let was_slow = matches!(
            failure,
            Failure::NoConvergence {
                iterations: PATIENCE,
                ..
            }
        );
        if may_switch {
            to.choice.begin_newton();
            let Err(again) = self.by_newton(attempt, demand, to) else {
                return Ok(());
            };
            failure = again;
        }
        if was_slow && self.max_iterations > PATIENCE && matches!(demand, Demand::Fixed) {
            return self.iterate(
                &cold,
                Iteration::Sweeps {
                    limit: self.max_iterations,
                },
                to,
            );
        }
        Err(failure)
    }

    /// Tries the old matrix, then a new one, then a cold start.
    fn by_newton(
        &mut self,
        attempt: Attempt<'_>,
        demand: Demand,
        to: &mut Cursor,
    ) -> Result<(), Failure> {
        let old = &attempt.from.linearisation;
        let is_reusable = !old.point.is_empty()
            && !to.choice.matrix_is_stale
            && (old.step / attempt.step - 1.0).abs() <= 1e-3;
        let (mut attempt, mut is_fresh) = (attempt, attempt.is_cold || !is_reusable);
        loop {
            match self.iterate(&attempt, Iteration::Newton { is_fresh }, to) {
                Ok(()) => break,
                Err(failure @ Failure::TooLarge { .. }) => return Err(failure),
                Err(_) if !is_fresh => is_fresh = true,
                Err(_) if !attempt.is_cold && matches!(demand, Demand::Fixed) => {
                    attempt.is_cold = true
                }
                Err(failure) => return Err(failure.of_newton()),
            }
        }
        to.choice.solved_by_newton(to.last.iterations, is_fresh);
        Ok(())
    }

    #[inline(always)]
    fn iterate(
        &mut self,
        attempt: &Attempt<'_>,
        iteration: Iteration,
        to: &mut Cursor,
    ) -> Result<(), Failure> {
        let (limit, by_newton) = match iteration {
            Iteration::Sweeps { limit } => (limit, false),
            Iteration::Newton { .. } => (self.max_iterations, true),
        };
        let mut target = bias_allowed(attempt.from.tally.steps);
        if by_newton && attempt.model.inverse_masses.is_some() {
            // The positions are judged, but the momenta feel an error of the force about 12/ωh
            // times as much, and get no last evaluation as they do after sweeps.
            target /= 32.0;
        }
        let mut convergence = Convergence::new(
            target,
            self.spaces[0].tables.amplification,
            limit,
            !by_newton,
        );
        let progress = if by_newton || attempt.model.structure == Structure::Poisson {
            self.iterate_modes(attempt, iteration, &mut convergence, to)
        } else {
            self.work.gradient_evaluations += to.watch.nodes as u64;
            Ok(self
                .sweeps
                .solve(attempt, &mut self.spaces[0], &mut convergence, to))
        };
        let Convergence {
            iterations,
            productive,
            ..
        } = convergence;
        self.work.iterations += u64::from(iterations);
        self.work.gradient_evaluations += u64::from(iterations) * to.watch.nodes as u64;
        // Zero times a number is zero, unless that number is infinite or NaN.
        let is_finite = |values: &[f64]| values.iter().map(|y| 0.0 * y).sum::<f64>() == 0.0;
        match progress? {
            Progress::Converged if is_finite(&to.y) => {
                let (last, nodes) = (&mut to.last, to.watch.nodes);
                (last.size, last.nodes, last.by_newton) = (attempt.step, nodes, by_newton);
                (last.iterations, last.productive) = (iterations, productive);
                Ok(())
            }
            Progress::Converged => Err(convergence.failure(false)),
            _ => {
                let Workspace {
                    states, gradients, ..
                } = &self.spaces[0];
                Err(convergence.failure(is_finite(states) && is_finite(gradients)))
            }
        }
    }

    #[inline(never)]
    fn iterate_modes(
        &mut self,
        attempt: &Attempt<'_>,
        iteration: Iteration,
        convergence: &mut Convergence,
        to: &mut Cursor,
    ) -> Result<Progress, Failure> {
        let modal = self
            .modal
            .get_or_insert_with(|| Modal::new(attempt.model, self.method.degree(), self.set));
        let corrector = match iteration {
            Iteration::Newton { is_fresh } => Some(Corrector {
                newton: &mut self.newton,
                is_fresh,
            }),
            Iteration::Sweeps { .. } => None,
        };
        let by_newton = corrector.is_some();
        let progress = modal.solve(attempt, corrector, &mut self.spaces[0], convergence, to);
        self.work.newton_iterations += u64::from(by_newton) * u64::from(convergence.iterations);
        self.work.factorisations += std::mem::take(&mut self.newton.factorisations);
        progress
    }
}
