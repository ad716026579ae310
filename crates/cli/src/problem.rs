//! The options that decide a trajectory: the system, the start and the method.

use std::collections::HashSet;

use clap::Args;
use isoerg_core::{Builder, Method, Solver};
use serde::{Deserialize, Serialize};

use crate::failure::{Failure, quoted, require};
use crate::number::{assignment, count, list, number, positive};

/// Under another name, because clap takes a `Vec` for a repeated option.
type List = Vec<f64>;

/// Checkpoints store this, so a field keeps its name and its meaning for good.
#[derive(Args, Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Problem {
    /// A system of the catalogue, which `isoerg systems` lists
    #[arg(long, value_name = "NAME", help_heading = "System")]
    pub(crate) system: Option<String>,
    /// H as a formula in q1…, p1… and t, or in q and p for one degree of freedom
    #[arg(
        long,
        value_name = "FORMULA",
        allow_hyphen_values = true,
        help_heading = "System"
    )]
    pub(crate) hamiltonian: Option<String>,
    /// The skew matrix B of y' = B grad H, in numbers or formulas; H is then in y1…
    #[arg(
        long,
        value_name = "MATRIX",
        allow_hyphen_values = true,
        help_heading = "System"
    )]
    pub(crate) structure: Option<String>,
    /// Set a parameter; repeatable
    #[arg(long, value_name = "NAME=VALUE", value_parser = assignment, help_heading = "System")]
    pub(crate) param: Vec<(String, f64)>,

    /// The positions at the start, between commas
    #[arg(long, value_name = "LIST", value_parser = list, allow_hyphen_values = true, help_heading = "Start and end")]
    pub(crate) q: Option<List>,
    /// The momenta at the start
    #[arg(long, value_name = "LIST", value_parser = list, allow_hyphen_values = true, help_heading = "Start and end")]
    pub(crate) p: Option<List>,
    /// The start of a system with a structure matrix
    #[arg(long, value_name = "LIST", value_parser = list, allow_hyphen_values = true, help_heading = "Start and end")]
    pub(crate) y: Option<List>,
    /// The time at the start [default: 0]
    #[arg(long, value_name = "T0", value_parser = number, allow_hyphen_values = true, help_heading = "Start and end")]
    pub(crate) from: Option<f64>,
    /// The time at the end; one before T0 runs backward
    #[arg(long, value_name = "T", value_parser = number, allow_hyphen_values = true, help_heading = "Start and end")]
    pub(crate) until: Option<f64>,
    /// Stop at the first zero of a formula; repeatable
    #[arg(
        long,
        value_name = "FORMULA",
        allow_hyphen_values = true,
        help_heading = "Start and end"
    )]
    pub(crate) stop_at: Vec<String>,

    /// A fixed step, as a magnitude [default: adaptive steps]
    #[arg(long, value_name = "H", value_parser = positive, allow_hyphen_values = true, help_heading = "Method")]
    pub(crate) step: Option<f64>,
    /// The accuracy of adaptive steps [default: round-off]
    #[arg(long, value_name = "TOL", value_parser = positive, allow_hyphen_values = true, help_heading = "Method")]
    pub(crate) tolerance: Option<f64>,
    /// The longest adaptive step
    #[arg(long, value_name = "H", value_parser = positive, allow_hyphen_values = true, help_heading = "Method")]
    pub(crate) max_step: Option<f64>,
    /// avf:S, gauss:S, parallel4, parallel4:THETA, parallel6, fitted2:OMEGA or fitted4:OMEGA
    #[arg(long, value_name = "SPEC", help_heading = "Method")]
    pub(crate) method: Option<String>,
    /// A method as its matrix, as in '4 -6; -6 12'
    #[arg(
        long,
        value_name = "M",
        allow_hyphen_values = true,
        help_heading = "Method"
    )]
    pub(crate) matrix: Option<String>,
    /// Run a matrix that the checker refuses
    #[arg(long, help_heading = "Method")]
    pub(crate) allow_uncertified: bool,
    /// The number of quadrature nodes [default: enough to keep the energy]
    #[arg(long, value_name = "K", value_parser = count, allow_negative_numbers = true, help_heading = "Method")]
    pub(crate) nodes: Option<usize>,
    /// How the stages are solved: auto, newton or fixed-point [default: auto]
    #[arg(long, value_name = "SOLVER", help_heading = "Method")]
    pub(crate) solver: Option<String>,
    /// The most iterations in a step
    #[arg(long, value_name = "N", value_parser = count, allow_negative_numbers = true, help_heading = "Method")]
    pub(crate) max_iterations: Option<usize>,

    /// Record the zeros of a formula; repeatable
    #[arg(
        long,
        value_name = "FORMULA",
        allow_hyphen_values = true,
        help_heading = "Output"
    )]
    pub(crate) event: Vec<String>,
    /// Report how far a formula in the state drifts; repeatable
    #[arg(
        long,
        value_name = "FORMULA",
        allow_hyphen_values = true,
        help_heading = "Output"
    )]
    pub(crate) monitor: Vec<String>,
}

impl Problem {
    /// These options, and for the rest those of `base`. Choosing one of two alternatives drops
    /// the other.
    pub(crate) fn over(self, base: Self) -> Self {
        let structure = self
            .structure
            .or(base.structure.filter(|_| self.system.is_none()));
        let (system, hamiltonian) = either(
            (self.system, self.hamiltonian),
            (base.system, base.hamiltonian),
        );
        let (step, tolerance) = either((self.step, self.tolerance), (base.step, base.tolerance));
        let (method, matrix) = either((self.method, self.matrix), (base.method, base.matrix));
        let mut param = base.param;
        param.retain(|(name, _)| self.param.iter().all(|given| given.0 != *name));
        param.extend(self.param);
        param.sort_by(|a, b| a.0.cmp(&b.0));
        let formulas = |own: Vec<String>, base| if own.is_empty() { base } else { own };
        Self {
            system,
            hamiltonian,
            structure,
            param,
            q: self.q.or(base.q),
            p: self.p.or(base.p),
            y: self.y.or(base.y),
            from: self.from.or(base.from),
            until: self.until.or(base.until),
            stop_at: formulas(self.stop_at, base.stop_at),
            step,
            tolerance,
            max_step: self
                .max_step
                .or(base.max_step.filter(|_| self.step.is_none())),
            method,
            matrix,
            allow_uncertified: self.allow_uncertified || base.allow_uncertified,
            nodes: self.nodes.or(base.nodes),
            solver: self.solver.or(base.solver),
            max_iterations: self.max_iterations.or(base.max_iterations),
            event: formulas(self.event, base.event),
            monitor: formulas(self.monitor, base.monitor),
        }
    }

    /// Refuses options that contradict each other.
    pub(crate) fn check(&self) -> Result<(), Failure> {
        let exclusive = [
            (
                self.system.is_some() && self.hamiltonian.is_some(),
                "--system or --hamiltonian",
            ),
            (
                self.system.is_some() && self.structure.is_some(),
                "--system or --structure",
            ),
            (
                self.step.is_some() && self.tolerance.is_some(),
                "--step or --tolerance",
            ),
            (
                self.step.is_some() && self.max_step.is_some(),
                "--step or --max-step",
            ),
            (
                self.method.is_some() && self.matrix.is_some(),
                "--method or --matrix",
            ),
        ];
        for (both, names) in exclusive {
            require(!both, format_args!("give {names}, but not both"))?;
        }
        let mut seen = HashSet::new();
        match self.param.iter().find(|(name, _)| !seen.insert(name)) {
            Some((name, _)) => Err(Failure::Input(format!(
                "the parameter {} is set twice",
                quoted(name)
            ))),
            None => Ok(()),
        }
    }

    pub(crate) fn start_time(&self) -> f64 {
        self.from.unwrap_or(0.0)
    }

    /// The end time of a run from `now`, if the steps can get there.
    pub(crate) fn end_time(&self, now: f64) -> Result<f64, Failure> {
        let until = self
            .until
            .ok_or_else(|| Failure::input("give the end time with --until"))?;
        require(
            (until - now).is_finite(),
            "the time from --from to --until overflows",
        )?;
        for (name, step) in [("--step", self.step), ("--max-step", self.max_step)] {
            step.map(|step| require_resolved(name, step, now, self.horizon(now, until)))
                .transpose()?;
        }
        Ok(until)
    }

    /// The time by which to judge whether an interval is absurdly short. With a stopping event,
    /// a vast end time only means "never".
    pub(crate) fn horizon(&self, now: f64, until: f64) -> f64 {
        let reach = if self.stop_at.is_empty() {
            f64::INFINITY
        } else {
            now.abs().max(1.0)
        };
        until.clamp(now - reach, now + reach)
    }
}

fn either<T>(own: (Option<T>, Option<T>), base: (Option<T>, Option<T>)) -> (Option<T>, Option<T>) {
    if own.0.is_some() || own.1.is_some() {
        own
    } else {
        base
    }
}

/// Refuses an interval that is lost in the round-off of times from `a` to `b`.
pub(crate) fn require_resolved(name: &str, interval: f64, a: f64, b: f64) -> Result<(), Failure> {
    let t = if a.abs() > b.abs() { a } else { b };
    let message = format_args!("{name} {interval:?} is too short to move the time at t = {t:?}");
    require(interval > 4.0 * f64::EPSILON * t.abs(), message)
}

/// How to integrate, read once for any number of runs.
pub(crate) struct Settings<'a> {
    problem: &'a Problem,
    method: Option<Method>,
    solver: Option<Solver>,
}

impl<'a> Settings<'a> {
    pub(crate) fn new(problem: &'a Problem) -> Result<Self, Failure> {
        let method = match &problem.matrix {
            Some(text) => {
                let matrix = text
                    .parse()
                    .map_err(|error| Failure::from(error).about("--matrix"))?;
                Some(Method::from_matrix(&matrix)?)
            }
            None => problem.method.as_deref().map(str::parse).transpose()?,
        };
        let solver = problem.solver.as_deref().map(str::parse).transpose()?;
        Ok(Self {
            problem,
            method,
            solver,
        })
    }

    pub(crate) fn apply<'b>(&self, builder: Builder<'b>) -> Builder<'b> {
        fn set<B, T>(builder: B, value: Option<T>, setter: fn(B, T) -> B) -> B {
            value.into_iter().fold(builder, setter)
        }
        let problem = self.problem;
        let builder = set(builder, self.method.clone(), Builder::method);
        let builder = set(builder, self.solver, Builder::solver);
        let builder = set(builder, problem.step, Builder::step);
        let builder = set(builder, problem.tolerance, Builder::tolerance);
        let builder = set(builder, problem.max_step, Builder::max_step);
        let builder = set(builder, problem.nodes, Builder::nodes);
        let iterations = problem.max_iterations.map(|count| count as u32);
        set(builder, iterations, Builder::max_iterations)
            .allow_uncertified(problem.allow_uncertified)
    }
}
