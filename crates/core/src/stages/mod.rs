//! The iterations that solve the stage equations of one trial. `plain` states those equations.

pub(crate) mod across;
pub(crate) mod blocks;
mod dither;
mod modal;
mod partition;
mod passes;
#[cfg(test)]
mod plain;
mod poisson;
mod predictor;
mod record;
mod rounding;
pub(crate) mod scales;
mod sweep;
mod sweeps;
pub(crate) mod tiles;
mod values;
mod workspace;

use crate::base::{Failure, State, Work};
use crate::linear::Newton;
use crate::method::Method;
use crate::policy::{self, Convergence, Iteration, Trial};
use crate::simd::{InstructionSet, width_for};
use crate::system::{Equations, Structure};
use modal::Modal;
pub(crate) use record::{Record, known_modes};
use sweeps::Sweeps;
pub(crate) use values::Values;
pub(crate) use workspace::Workspace;

/// All that one trial's stages depend on.
#[derive(Clone, Copy)]
pub(crate) struct Attempt<'a> {
    pub(crate) equations: &'a Equations<'a>,
    pub(crate) from: &'a State,
    /// The step that led there.
    pub(crate) last: &'a Record,
    /// The steps before this one.
    pub(crate) count: u64,
    pub(crate) step: f64,
    /// Whether to trust nothing of the last step: neither its field nor its scales.
    pub(crate) is_cold: bool,
    /// Upper bounds on the weights, or none.
    pub(crate) ceilings: &'a [f64],
}

/// The memory of the iterations.
pub(crate) struct Solvers {
    method: Method,
    max_iterations: u32,
    pub(crate) set: InstructionSet,
    /// One for each node count so far; the one in use comes first.
    spaces: Vec<Workspace>,
    sweeps: Sweeps,
    modal: Option<Modal>,
    pub(crate) newton: Newton,
    pub(crate) work: Work,
}

impl Solvers {
    pub(crate) fn new(
        equations: &Equations<'_>,
        method: Method,
        max_iterations: u32,
        set: InstructionSet,
    ) -> Self {
        Self {
            method,
            max_iterations,
            set,
            spaces: Vec::new(),
            sweeps: Sweeps::new(equations),
            modal: None,
            newton: Newton::default(),
            work: Work::default(),
        }
    }

    /// The values at the nodes of the last trial.
    #[inline(always)]
    pub(crate) fn space(&mut self) -> &mut Workspace {
        &mut self.spaces[0]
    }

    /// Solves the stages. It sets `to.y` and `to.carry`, and in `record` how that went.
    #[inline]
    pub(crate) fn solve(
        &mut self,
        attempt: &Attempt<'_>,
        trial: &Trial,
        (to, record): (&mut State, &mut Record),
    ) -> Result<(), Failure> {
        let (equations, nodes) = (attempt.equations, trial.nodes);
        let is_ready = |space: &Workspace| space.values.layout.nodes == nodes;
        if !self.spaces.first().is_some_and(is_ready) || self.method.depends_on_step() {
            self.select(equations, nodes, attempt.step)?;
        }
        record.linearisation.copy_from(&attempt.last.linearisation);
        let (by_newton, mut convergence) = (trial.by_newton(), self.convergence(attempt, trial));
        let solved = if by_newton || equations.structure == Structure::Poisson {
            self.iterate_modes(
                attempt,
                (trial.iteration, None),
                &mut convergence,
                (to, record),
            )
        } else {
            self.work.gradient_evaluations += nodes as u64;
            let (space, weights) = (&mut self.spaces[0], &mut record.weights[..]);
            Ok(self
                .sweeps
                .solve(attempt, space, &mut convergence, (to, weights)))
        };
        let iterations = convergence.iterations;
        self.work.iterations += u64::from(iterations);
        self.work.gradient_evaluations += u64::from(iterations) * nodes as u64;
        let has_converged = solved?;
        if has_converged && is_finite(&to.y) {
            (record.size, record.nodes, record.by_newton) = (attempt.step, nodes, by_newton);
            (record.iterations, record.productive) = (iterations, convergence.productive as u32);
            return Ok(());
        }
        let space = &self.spaces[0];
        let failure = convergence.failure(
            !has_converged && is_finite(&space.values.states) && is_finite(&space.values.gradients),
        );
        Err(if by_newton {
            failure.of_newton()
        } else {
            failure
        })
    }

    #[inline(always)]
    fn convergence(&self, attempt: &Attempt<'_>, trial: &Trial) -> Convergence<f64> {
        let steps = attempt.count as i64 as f64;
        let target = policy::log_target(
            steps,
            attempt.equations.is_second_order(),
            trial.by_newton(),
        );
        let mut convergence = Convergence::new(
            target,
            self.spaces[0].tables.amplification,
            self.max_iterations,
        );
        if trial.by_newton() && attempt.last.is_noisy {
            convergence.expect_noise();
        }
        convergence
    }

    /// The γ of a trial that was just solved in the first-order form, to be [shifted](Self::solve_shifted).
    pub(crate) fn take_up(&mut self, attempt: &Attempt<'_>, trial: &Trial) -> &mut [f64] {
        let is_modal = trial.by_newton() || attempt.equations.structure == Structure::Poisson;
        let modal = self
            .modal
            .get_or_insert_with(|| Modal::new(attempt.equations, &self.method, self.set));
        if !is_modal {
            modal.adopt(attempt, &self.spaces[0]);
        }
        &mut modal.gamma
    }

    /// The γ that was taken up, as it is now.
    pub(crate) fn gamma(&mut self) -> &mut [f64] {
        self.modal
            .as_mut()
            .map_or(&mut [], |modal| &mut modal.gamma)
    }

    /// That γ, and the values at its stages.
    pub(crate) fn stages(&mut self, attempt: &Attempt<'_>) -> (&[f64], &Workspace) {
        let space = &mut self.spaces[0];
        self.work.gradient_evaluations += space.tables.nodes as u64;
        let gamma = self.modal.as_ref().map_or(&[][..], |modal| {
            modal.evaluate_at_stages(attempt, space);
            &modal.gamma
        });
        (gamma, space)
    }

    /// Solves the trial again from that γ, with `shift` taken from γ₀. Returns whether it converged.
    pub(crate) fn solve_shifted(
        &mut self,
        attempt: &Attempt<'_>,
        trial: &Trial,
        shift: &[f64],
        (to, record): (&mut State, &mut Record),
    ) -> bool {
        let mut convergence = self.convergence(attempt, trial);
        let iteration = match trial.iteration {
            Iteration::Sweeps => Iteration::Sweeps,
            Iteration::Newton { .. } => Iteration::Newton {
                renews_matrix: false,
            },
        };
        let solved = self.iterate_modes(
            attempt,
            (iteration, Some(shift)),
            &mut convergence,
            (to, record),
        );
        self.work.iterations += u64::from(convergence.iterations);
        self.work.gradient_evaluations += u64::from(convergence.iterations) * trial.nodes as u64;
        solved == Ok(true) && is_finite(&to.y)
    }

    /// A Poisson system's γ is not the projection of its field, so it replaces the leading modes.
    #[inline(always)]
    pub(crate) fn amend_modes(&self, record: &mut Record) {
        if let Some(modal) = self.modal.as_ref().filter(|_| self.method.is_collocation()) {
            modal.amend_modes(self.method.degree(), record);
        }
    }

    /// Brings the memory and the tables for `nodes` and `step` to the front.
    fn select(
        &mut self,
        equations: &Equations<'_>,
        nodes: usize,
        step: f64,
    ) -> Result<(), Failure> {
        let is_wanted = |space: &Workspace| space.values.layout.nodes == nodes;
        if !self.spaces.iter().any(is_wanted) {
            self.make_room(equations, nodes)?;
        }
        let index = self.spaces.iter().position(is_wanted).unwrap_or_else(|| {
            let tables = self.method.tables(nodes, step);
            self.spaces
                .push(Workspace::new(equations, tables, step, self.set));
            self.spaces.len() - 1
        });
        self.spaces.swap(0, index);
        let space = &mut self.spaces[0];
        if self.method.depends_on_step() && space.step != step {
            (space.tables, space.step) = (self.method.tables(nodes, step), step);
        }
        Ok(())
    }

    /// Gives up the memory for other node counts, if that for `nodes` does not fit beside it.
    #[cold]
    fn make_room(&mut self, equations: &Equations<'_>, nodes: usize) -> Result<(), Failure> {
        let widest = self
            .spaces
            .iter()
            .map(|space| space.values.layout.nodes)
            .max();
        let needed = numbers_at_nodes(equations, nodes);
        Failure::unless_room_for(needed, false).or_else(|_| {
            self.spaces.truncate(1);
            let held = widest.map_or(0, |widest| numbers_of_modes(equations, widest.min(nodes)));
            Failure::unless_room_for(needed - held, false)
        })
    }

    #[inline(never)]
    fn iterate_modes(
        &mut self,
        attempt: &Attempt<'_>,
        (iteration, shift): (Iteration, Option<&[f64]>),
        convergence: &mut Convergence<f64>,
        to: (&mut State, &mut Record),
    ) -> Result<bool, Failure> {
        let modal = self
            .modal
            .get_or_insert_with(|| Modal::new(attempt.equations, &self.method, self.set));
        let corrector = match iteration {
            Iteration::Newton { renews_matrix } => Some(modal::Corrector {
                newton: &mut self.newton,
                renews_matrix,
            }),
            Iteration::Sweeps => None,
        };
        let by_newton = corrector.is_some();
        let solved = modal.solve(
            attempt,
            (corrector, shift),
            &mut self.spaces[0],
            convergence,
            to,
        );
        self.work.newton_iterations += u64::from(by_newton) * u64::from(convergence.iterations);
        self.work.factorisations += std::mem::take(&mut self.newton.factorisations);
        solved
    }
}

/// How many numbers grow with the nodes: the workspace's, and the modes.
pub(crate) fn numbers_at_nodes(equations: &Equations<'_>, nodes: usize) -> usize {
    // States and gradients, perhaps the field, and each thread's scratch.
    let arrays = 3 + usize::from(equations.structure != Structure::Canonical);
    arrays * equations.rows * width_for(nodes) + numbers_of_modes(equations, nodes)
}

/// Those of four snapshots and of the sweeps.
fn numbers_of_modes(equations: &Equations<'_>, nodes: usize) -> usize {
    5 * equations.mode_rows() * width_for(nodes)
}

/// Zero times a number is zero, unless that number is infinite or NaN.
#[inline(always)]
fn is_finite(values: &[f64]) -> bool {
    values.iter().map(|y| 0.0 * y).sum::<f64>() == 0.0
}
