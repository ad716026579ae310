//! The settings of a run: as given, and with the defaults filled in.

use serde::{Deserialize, Serialize};

use crate::control::Stepping;
use crate::error::{Error, require, require_positive};
use crate::model::Model;
use crate::tables::MAX_NODES;
use crate::{InstructionSet, Method, Solver, Structure};

const DEFAULT_TOLERANCE: f64 = 1e-16;
const DEFAULT_ITERATIONS: u32 = 200;
const MAX_ITERATIONS: u32 = 100_000;

/// What the user asked for.
#[derive(Clone, Debug, Default)]
pub(super) struct Wishes {
    pub(super) method: Option<Method>,
    pub(super) step: Option<f64>,
    pub(super) tolerance: Option<f64>,
    pub(super) max_step: Option<f64>,
    pub(super) nodes: Option<usize>,
    pub(super) solver: Option<Solver>,
    pub(super) max_iterations: Option<u32>,
    pub(super) allow_uncertified: bool,
    pub(super) instruction_set: Option<InstructionSet>,
}

/// All that decides the steps of a run, as a checkpoint stores it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Settings {
    pub(super) method: String,
    pub(super) stepping: Stepping,
    pub(super) max_step: Option<f64>,
    pub(super) nodes: Option<usize>,
    pub(super) solver: Solver,
    pub(super) max_iterations: u32,
    pub(super) instruction_set: String,
}

impl Wishes {
    /// Fills in the defaults, and refuses what cannot work.
    pub(super) fn settle(
        &self,
        model: &Model<'_>,
    ) -> Result<(Settings, Method, InstructionSet), Error> {
        let stepping = match (self.step, self.tolerance) {
            (Some(_), Some(_)) => return unsupported("give a step or a tolerance, not both"),
            (Some(step), None) => Stepping::Step(step),
            (None, tolerance) => Stepping::Tolerance(tolerance.unwrap_or(DEFAULT_TOLERANCE)),
        };
        check_range(stepping)?;
        let method = match &self.method {
            Some(method) => method.clone(),
            None => Method::avf(default_degree(model, stepping, self.nodes))?,
        };
        if let Some(refusal) = method.certificate().refusal()
            && !(self.allow_uncertified || method.is_gauss())
        {
            return Err(Error::Uncertified { refusal });
        }
        if model.structure == Structure::Poisson && !method.is_collocation() {
            return unsupported("a Poisson system needs the method avf:S or gauss:S");
        }
        // Its weights do not add up to 1, so the time within H would part from the clock.
        if model.depends_on_time() && method.depends_on_step() {
            return unsupported(
                "a fitted method needs an H that does not depend on time: use avf:S",
            );
        }
        let set = self.instruction_set.unwrap_or_else(InstructionSet::best);
        if !InstructionSet::available().any(|available| available == set) {
            return unsupported("this processor lacks the instruction set that was asked for");
        }
        let settings = Settings {
            method: method.to_string(),
            stepping,
            max_step: self.max_step,
            nodes: self.nodes,
            solver: self.solver.unwrap_or_default(),
            max_iterations: self.max_iterations.unwrap_or(DEFAULT_ITERATIONS),
            instruction_set: set.to_string(),
        };
        settings.check(&method)?;
        Ok((settings, method, set))
    }

    /// The wishes that lead to `stored`. Any that are already made must agree with it.
    pub(super) fn recall(&self, stored: &Settings) -> Result<Self, Error> {
        fn agree<T: PartialEq>(
            name: &str,
            wish: Option<T>,
            stored: Option<T>,
        ) -> Result<Option<T>, Error> {
            if wish.is_none() || wish == stored {
                return Ok(stored);
            }
            let reason = format!("it was made with another {name}; leave that setting out");
            Err(Error::Checkpoint { reason })
        }
        let (step, tolerance) = match stored.stepping {
            Stepping::Step(step) => (Some(step), None),
            Stepping::Tolerance(tolerance) => (None, Some(tolerance)),
        };
        agree(
            "method",
            self.method.as_ref().map(Method::to_string),
            Some(stored.method.clone()),
        )?;
        let same_set =
            InstructionSet::available().find(|set| set.to_string() == stored.instruction_set);
        Ok(Self {
            method: Some(stored.method.parse()?),
            step: agree("step", self.step, step)?,
            tolerance: agree("tolerance", self.tolerance, tolerance)?,
            max_step: agree("longest step", self.max_step, stored.max_step)?,
            nodes: agree("node count", self.nodes, stored.nodes)?,
            solver: agree("solver", self.solver, Some(stored.solver))?,
            max_iterations: agree(
                "iteration limit",
                self.max_iterations,
                Some(stored.max_iterations),
            )?,
            // The run could not have begun otherwise.
            allow_uncertified: true,
            instruction_set: self.instruction_set.or(same_set),
        })
    }
}

impl Settings {
    fn check(&self, method: &Method) -> Result<(), Error> {
        if let Some(nodes) = self.nodes {
            require(
                (1..=MAX_NODES).contains(&nodes),
                "the number of nodes",
                nodes as f64,
                "from 1 to 64",
            )?;
            if method.is_gauss() && nodes != method.degree() {
                return unsupported("gauss:S has exactly S nodes; with other nodes it is avf:S");
            }
        }
        let limit = self.max_iterations;
        require(
            (1..=MAX_ITERATIONS).contains(&limit),
            "the iteration limit",
            limit.into(),
            "from 1 to 100000",
        )?;
        self.max_step
            .map_or(Ok(()), |size| require_positive("the longest step", size))?;
        self.check_stepping(method, self.stepping)
    }

    pub(super) fn check_stepping(&self, method: &Method, stepping: Stepping) -> Result<(), Error> {
        check_range(stepping)?;
        match stepping {
            Stepping::Step(step) => {
                let expected =
                    "below the fitted method's pole: ωh < π at order 2, and 2π at order 4";
                require(
                    method.pole().is_none_or(|pole| step < pole),
                    "the step",
                    step,
                    expected,
                )?;
                require(
                    self.max_step.is_none_or(|most| step <= most),
                    "the step",
                    step,
                    "at most the longest step",
                )
            }
            Stepping::Tolerance(_) if method.order() == 0 => {
                unsupported("an inconsistent method has no error to control: give it a fixed step")
            }
            // The modes past the last node are aliases, which lower the order unseen.
            Stepping::Tolerance(_) if self.nodes.is_some_and(|k| k < method.degree()) => {
                unsupported("adaptive steps need at least as many nodes as the method's degree")
            }
            Stepping::Tolerance(_) => Ok(()),
        }
    }

    /// Refuses steps that are lost in rounding the time `t`.
    pub(super) fn require_movement(&self, stepping: Stepping, t: f64) -> Result<(), Error> {
        let (name, size) = match (stepping, self.max_step) {
            (Stepping::Step(size), _) => ("the step", size),
            (Stepping::Tolerance(_), Some(size)) => ("the longest step", size),
            (Stepping::Tolerance(_), None) => return Ok(()),
        };
        let expected = "long enough to move the time, from the start to the end";
        require(t.abs() + size > t.abs(), name, size, expected)
    }
}

fn check_range(stepping: Stepping) -> Result<(), Error> {
    match stepping {
        Stepping::Step(step) => require_positive("the step", step),
        Stepping::Tolerance(tolerance) => require(
            (1e-20..1.0).contains(&tolerance),
            "the tolerance",
            tolerance,
            "at least 1e-20 and below 1",
        ),
    }
}

fn unsupported<T>(reason: &'static str) -> Result<T, Error> {
    Err(Error::Unsupported { reason })
}

/// Keeping the energy to round-off sets the step for a given number of nodes, whatever the
/// tolerance. So it is the degree that follows the tolerance, more than the step.
fn default_degree(model: &Model<'_>, stepping: Stepping, nodes: Option<usize>) -> usize {
    // Sixteen nodes allow steps three times as long as eight do. That pays while the processor
    // waits for results, but not once the k × k products keep it busy.
    let (per_digit, most) = if model.mode_rows() <= 8 {
        (0.9, 16)
    } else {
        (0.5, 8)
    };
    let degree = match stepping {
        // The most that leaves one vector of eight nodes two to spare.
        Stepping::Step(_) => 6,
        Stepping::Tolerance(tolerance) => {
            ((-per_digit * tolerance.log10()).round() as usize).clamp(2, most)
        }
    };
    let affordable = if model.mode_rows() <= 4 { 24 } else { 16 };
    let exact_with_those = model
        .system
        .polynomial_degree()
        .map_or(degree, |nu| (2 * affordable / nu.max(2) as usize).max(8));
    degree
        .min(exact_with_those)
        .min(nodes.unwrap_or(degree).max(1))
}
