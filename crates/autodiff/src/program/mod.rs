//! From a graph to something that runs: expand, select, schedule, and then a tape or machine code.

mod expand;
mod instruction;
mod schedule;
mod select;
mod tape;

use std::ops::Range;
use std::sync::Arc;

use isoerg_core::Batch;

use crate::graph::{Constants, Graph, Ref};
use crate::native::{Executable, Target};
use expand::InverseCube;
pub(crate) use instruction::Instruction;
use tape::Tape;

/// What a routine is to compute.
pub(crate) struct Job<'a> {
    pub(crate) graph: &'a Graph,
    /// Each result with its place in the output, in the order in which to compute them.
    pub(crate) outputs: Vec<(usize, Ref)>,
    /// The variables in the first input; later ones are read from the second.
    pub(crate) first_input: usize,
    /// Variables that the results do not depend on, and that must not be read.
    pub(crate) unread: Range<usize>,
}

impl<'a> Job<'a> {
    pub(crate) fn new(graph: &'a Graph, results: &[Ref], first_input: usize) -> Self {
        Self {
            graph,
            outputs: results.iter().copied().enumerate().collect(),
            first_input,
            unread: 0..0,
        }
    }

    /// Machine code for `target` if there is one and it can be had, and otherwise a tape.
    pub(crate) fn compile(&self, target: Option<Target>) -> Arc<Routine> {
        let native = target.and_then(|target| {
            let inverse_cube = match target.has_estimate() {
                true => InverseCube::Series,
                false => InverseCube::Quotient,
            };
            let (program, constants) = self.program(inverse_cube);
            let engine = Engine::Native(target.assemble(&program, self.first_input)?);
            Some(Routine { engine, constants })
        });
        Arc::new(native.unwrap_or_else(|| {
            let (program, constants) = self.program(InverseCube::Whole);
            let engine = Engine::Tape(Tape::new(&program));
            Routine { engine, constants }
        }))
    }

    fn program(&self, inverse_cube: InverseCube) -> (Vec<Instruction>, Constants) {
        let (rows, roots): (Vec<_>, Vec<_>) = self.outputs.iter().copied().unzip();
        let is_zero = |variable| self.unread.contains(&variable);
        let (graph, roots) = expand::expand(self.graph, &roots, is_zero, inverse_cube);
        let (program, constants) = select::select(&graph, &roots, &rows);
        let program = schedule::pair_sines(schedule::compact(&program));
        (program, graph.constants(&constants))
    }
}

#[derive(Debug)]
enum Engine {
    Tape(Tape),
    Native(Executable),
}

/// A compiled job, good for any values of the parameters.
#[derive(Debug)]
pub(crate) struct Routine {
    engine: Engine,
    constants: Constants,
}

/// A routine with its constants worked out.
#[derive(Clone, Debug)]
pub(crate) struct Bound {
    routine: Arc<Routine>,
    constants: Box<[f64]>,
}

impl Bound {
    pub(crate) fn new(routine: &Arc<Routine>, parameters: &[f64]) -> Self {
        Self {
            routine: Arc::clone(routine),
            constants: routine.constants.values(parameters),
        }
    }

    /// `first` must have exactly the length that the job named.
    #[inline]
    pub(crate) fn scalar(&self, first: &[f64], second: &[f64], out: &mut [f64]) {
        match &self.routine.engine {
            Engine::Native(code) => code.run(&self.constants, first, second, out),
            Engine::Tape(tape) => tape.scalar(&self.constants, first, second, out),
        }
    }

    #[inline]
    pub(crate) fn batch(&self, batch: &mut Batch<'_>) {
        match &self.routine.engine {
            Engine::Native(code) => code.run_blocks(&self.constants, batch.raw()),
            Engine::Tape(tape) => tape.batch(&self.constants, batch),
        }
    }

    pub(crate) fn is_machine_code(&self) -> bool {
        matches!(self.routine.engine, Engine::Native(_))
    }
}
