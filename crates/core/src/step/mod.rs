//! One step: solve the stages, estimate the error, and watch the energy.

mod analysis;
mod blocks;
mod choice;
mod convergence;
mod cursor;
mod failure;
mod modal;
mod noise;
mod passes;
mod poisson;
mod polynomial;
mod predictor;
mod scales;
mod solvers;
mod sweeps;
mod watch;
mod workspace;

pub use choice::Solver;
pub(crate) use convergence::bias_allowed;
pub(crate) use cursor::{Clock, Cursor, Linearisation};
pub(crate) use failure::Failure;
pub(crate) use polynomial::StagePolynomial;
pub(crate) use scales::larger;
pub(crate) use watch::Quadrature;

use crate::estimate::Estimator;
use crate::model::Model;
use crate::{InstructionSet, Method, parallel};
use cursor::Tally;
use solvers::Solvers;
use watch::{Evidence, Verdict, Watch};

/// log₂ of the estimated error above which a step does not resolve the orbit.
const LOG_UNRESOLVED: f64 = -10.0;

/// Stiff components do not get the method's whole order, so the estimate is raised for them.
const LOG_ORDER_REDUCTION: f64 = 8.0;

/// One try at solving the stages.
#[derive(Clone, Copy)]
pub(crate) struct Attempt<'a> {
    model: &'a Model<'a>,
    from: &'a Cursor,
    step: f64,
    /// Whether to trust nothing of the last step: neither its field nor its scales.
    is_cold: bool,
}

/// What the caller asks of a step.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Demand {
    /// This very step, by any means.
    Fixed,
    /// A step that is given up as soon as a shorter one looks cheaper.
    Adaptive {
        /// log₂ of the largest error to accept.
        log_error: f64,
        is_cold: bool,
    },
}

pub(crate) struct Stepper<'a> {
    pub(crate) model: Model<'a>,
    pub(crate) method: Method,
    pub(crate) quadrature: Quadrature,
    pub(crate) estimator: Estimator,
    pub(crate) solvers: Solvers,
    probe: noise::Probe,
    /// log₂ of the estimated error of the last try, or infinity if its size was fixed.
    pub(crate) log_error: f64,
    /// How the round-off of a sum of terms grows with their number.
    summation: f64,
}

impl<'a> Stepper<'a> {
    pub(crate) fn new(
        model: Model<'a>,
        method: Method,
        nodes: Option<usize>,
        (solver, max_iterations): (Solver, u32),
        set: InstructionSet,
    ) -> Self {
        let quadrature = Quadrature::new(&method, model.system.polynomial_degree(), nodes);
        Self {
            estimator: Estimator::new(&method, quadrature.nodes),
            solvers: Solvers::new(&model, method.clone(), solver, max_iterations, set),
            log_error: 0.0,

            probe: noise::Probe::new(model.rows),
            summation: (model.rows as f64).sqrt() / 2.0,
            model,
            method,
            quadrature,
        }
    }

    /// The cursor at the start of a run.
    pub(crate) fn start(&self, t: f64, y: Vec<f64>) -> Cursor {
        let model = &self.model;
        let (mut gradient, mut field, mut weights) = (y.clone(), y.clone(), y.clone());
        model.field(&y, &mut gradient, &mut field);
        let sizes = |values: &[f64]| values.iter().map(|x| x.abs()).collect::<Vec<f64>>();
        let energy_scale = scales::from_sizes(model, &sizes(&y), &sizes(&gradient), &mut weights);
        let energy = model.energy(&y);
        let constant = |&f: &f64| [f, 0.0, 0.0, 0.0];
        Cursor {
            time: t,
            clock: Clock::at(t),
            carry: vec![0.0; y.len()],
            y,
            energy,
            energy_scale,
            weights,
            modes: field[model.rows - model.mode_rows()..]
                .iter()
                .flat_map(constant)
                .collect(),
            spectrum: vec![1.0, 0.0, 0.0, 0.0],
            watch: Watch::new(self.quadrature),
            tally: Tally {
                energy_initial: energy,
                energy_scale_initial: energy_scale,
                energy_scale_max: energy_scale,
                ..Tally::default()
            },
            ..Cursor::default()
        }
    }

    /// Takes a step. `to.choice` must be set already: it learns from failures too.
    #[inline]
    pub(crate) fn step(
        &mut self,
        from: &Cursor,
        step: f64,
        demand: Demand,
        to: &mut Cursor,
    ) -> Result<(), Failure> {
        let rows = self.model.mode_rows();
        if parallel::is_shared(rows) {
            return parallel::with_threads_awake(rows, || self.take(from, step, demand, to));
        }
        self.take(from, step, demand, to)
    }

    #[inline]
    fn take(
        &mut self,
        from: &Cursor,
        step: f64,
        demand: Demand,
        to: &mut Cursor,
    ) -> Result<(), Failure> {
        to.watch = from.watch;
        to.clock = from.clock.plus(step);
        to.time = to.clock.high;

        let mut earlier = None;
        let bias_allowed = match demand {
            Demand::Fixed => bias_allowed(from.tally.steps),
            // The plan holds down the mean, so one step may err by as much as rounding does.
            Demand::Adaptive { .. } => 8.0 * f64::EPSILON,
        };
        loop {
            let amplification = match self.solvers.solve(&self.model, from, step, demand, to) {
                Ok(amplification) => amplification,
                Err(failure) => self.solve_above_noise(failure, from, step, to)?,
            };
            self.measure(from, to)?;
            let is_resolved = self.estimate(from, demand, to)?;
            if self.solvers.finds_stiffness(&self.model, to) {
                // Slow sweeps magnify round-off a thousandfold before they contract. It would live
                // on as a fast motion that later steps had to resolve.
                to.choice.begin_newton();
                self.solvers.work.rejected_steps += 1;
                continue;
            }
            if !is_resolved && matches!(demand, Demand::Adaptive { .. }) {
                return Err(Failure::Inaccurate);
            }
            let scale = to.energy_scale + self.summation * to.energy.abs();
            let round_off = 4.0 * f64::EPSILON * scale * amplification;
            let mut watch = to.watch;
            let evidence = Evidence {
                model: &self.model,
                to,
                round_off,
                bias_allowed,
                log_error: self.log_error,
                earlier,
            };
            match watch.judge(self.quadrature, &evidence) {
                Verdict::Accept => {
                    to.watch = watch;
                    return self.count(from, is_resolved, to);
                }
                Verdict::Repeat => (to.watch, earlier) = (watch, Some(to.last.defect.abs())),
                Verdict::Refuse => {
                    return Err(Failure::Defect {
                        defect: to.last.defect,
                        nodes: watch.nodes,
                    });
                }
            }
            self.solvers.work.rejected_steps += 1;
        }
    }

    /// Whether the step's error, apart from the field's own round-off, is small enough.
    #[inline(always)]
    fn estimate(
        &mut self,
        from: &Cursor,
        demand: Demand,
        to: &mut Cursor,
    ) -> Result<bool, Failure> {
        to.last.is_noisy = false;
        let mut is_probed = noise::is_suspected(from, to);
        loop {
            if is_probed {
                let newton = to.last.by_newton.then_some(&self.solvers.newton);
                let level = self.probe.clean(&self.model, newton, from, to);
                if noise::is_collision(level, from, to) {
                    return Err(Failure::Singularity);
                }
            }
            let is_small = match demand {
                Demand::Fixed => {
                    self.log_error = f64::INFINITY;
                    !self.estimator.exceeds(to.known_spectrum(), LOG_UNRESOLVED)
                }
                Demand::Adaptive { log_error, .. } => {
                    let is_stiff = to.last.by_newton && to.last.is_noisy;
                    self.log_error = self.estimator.error(to.known_spectrum())
                        + if is_stiff { LOG_ORDER_REDUCTION } else { 0.0 };
                    self.log_error <= log_error
                }
            };
            let is_plain = matches!(demand, Demand::Adaptive { .. }) && !noise::is_hard_to_see(to);
            if is_small || is_probed || is_plain {
                return Ok(is_small);
            }
            is_probed = true;
        }
    }

    /// Tries again if the iterations failed on a component that moves only by round-off.
    #[cold]
    fn solve_above_noise(
        &mut self,
        failure: Failure,
        from: &Cursor,
        step: f64,
        to: &mut Cursor,
    ) -> Result<f64, Failure> {
        let has_stalled = matches!(
            failure,
            Failure::NoConvergence { .. } | Failure::Diverged { .. }
        );
        let ceilings = has_stalled
            .then(|| self.probe.ceilings(&self.model, from, step))
            .flatten();
        let ceilings = ceilings.ok_or(failure)?;

        self.solvers
            .solve_below(ceilings, &self.model, from, step, to)
            .map_err(|_| failure)
    }

    /// Finds the energy of a solved step.
    #[inline(always)]
    fn measure(&self, from: &Cursor, to: &mut Cursor) -> Result<(), Failure> {
        if self.model.depends_on_time() {
            let t = self.model.dimension;
            (to.y[t], to.carry[t]) = (to.clock.high, to.clock.low);
        }
        to.energy = self.model.energy(&to.y);
        to.last.defect = to.energy - from.energy;

        if (to.last.defect + to.energy_scale).is_finite() {
            Ok(())
        } else {
            Err(Failure::NotFinite)
        }
    }

    /// Enters an accepted step in the tally.
    #[inline(always)]
    fn count(&self, from: &Cursor, is_resolved: bool, to: &mut Cursor) -> Result<(), Failure> {
        let mut tally = from.tally;
        tally.steps += 1;
        tally.energy_error_max = larger(
            (to.energy - tally.energy_initial).abs(),
            tally.energy_error_max,
        );
        tally.energy_scale_max = larger(to.energy_scale, tally.energy_scale_max);
        tally.nodes_max = tally.nodes_max.max(to.last.nodes);
        if !is_resolved {
            // A watched step would have shown a singularity by its defect, and a polynomial has none.
            let is_safe = self.quadrature.keeps_energy || self.quadrature.is_polynomial;
            if !is_safe && StagePolynomial::of(self, to).meets_singularity(&self.model, from) {
                return Err(Failure::Singularity);
            }
            if tally.unresolved == 0 {
                tally.unresolved_from = from.clock.high;
            }
            tally.unresolved += 1;
        }
        to.tally = tally;
        Ok(())
    }
}
