//! From a graph to something that runs: expand, select, schedule, and then a tape or machine code.

mod expand;
mod instruction;
mod schedule;
mod select;
mod tape;

use std::ops::Range;
use std::sync::Arc;

use isoerg_core::Batch;

use crate::graph::{Constants, Graph, Node, Op, Ref};
use crate::native::{Executable, Target};
use expand::InverseCube;
pub(crate) use instruction::Instruction;
#[cfg(target_arch = "x86_64")]
pub(crate) use instruction::{Call, Code};
use tape::Tape;

/// With more places that call, the processor no longer predicts them, and a tape is faster.
const MOST_NATIVE_CALLS: usize = 20_000;

/// Longer code streams from main memory, as a tape does, and gains little.
const MOST_NATIVE_OPERATIONS: usize = 4_000_000;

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
        let target = target.filter(|_| self.gains_from_machine_code());
        let native = target.and_then(|target| self.machine_code(target));
        Arc::new(native.unwrap_or_else(|| self.tape()))
    }

    fn gains_from_machine_code(&self) -> bool {
        let uses = self.graph.uses(self.outputs.iter().map(|output| output.1));
        let varying = || {
            self.graph
                .used(&uses)
                .filter(|&(x, _)| self.graph.varies(x))
        };
        let calls = varying().filter(|(_, node)| matches!(node, Node::Op(Op::Apply(_), ..)));
        calls.count() <= MOST_NATIVE_CALLS && varying().count() <= MOST_NATIVE_OPERATIONS
    }

    fn machine_code(&self, target: Target) -> Option<Routine> {
        let (program, constants) = self.program(match target.has_estimate() {
            true => InverseCube::Series,
            false => InverseCube::Quotient,
        });
        let program = schedule::pair_sines(schedule::overlap(program, target.window()));
        let engine = Engine::Native(target.assemble(&program, self.first_input)?);
        Some(Routine { engine, constants })
    }

    fn tape(&self) -> Routine {
        let (program, constants) = self.program(InverseCube::Whole);
        let engine = Engine::Tape(Tape::new(&schedule::pair_sines(program)));
        Routine { engine, constants }
    }

    fn program(&self, inverse_cube: InverseCube) -> (Vec<Instruction>, Constants) {
        let (rows, roots): (Vec<_>, Vec<_>) = self.outputs.iter().copied().unzip();
        let is_zero = |variable| self.unread.contains(&variable);
        let (graph, roots) = expand::expand(self.graph, &roots, is_zero, inverse_cube);
        let (program, constants) = select::select(&graph, &roots, &rows);
        (schedule::compact(&program), graph.constants(&constants))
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
