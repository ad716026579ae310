//! Stands in for the code generator on processors that it does not support.

use isoerg_core::Batch;
use isoerg_core::internal::RawBatch;

use crate::program::Instruction;

#[derive(Clone, Copy)]
pub(crate) enum Target {}

impl Target {
    pub(crate) fn scalar() -> Option<Self> {
        None
    }

    pub(crate) fn of(_: &mut Batch<'_>) -> Option<Self> {
        None
    }

    pub(crate) fn has_estimate(self) -> bool {
        match self {}
    }

    pub(crate) fn window(self) -> usize {
        match self {}
    }

    pub(crate) fn assemble(self, _: &[Instruction], _: usize) -> Option<Executable> {
        match self {}
    }
}

#[derive(Debug)]
pub(crate) enum Executable {}

impl Executable {
    pub(crate) fn run(&self, _: &[f64], _: &[f64], _: &[f64], _: &mut [f64]) {
        match *self {}
    }

    pub(crate) fn run_blocks(&self, _: &[f64], _: RawBatch<'_>) {
        match *self {}
    }
}
