//! Machine code for x86-64 with AVX2 or AVX-512.
//!
//! A routine is straight-line code for one state, or a loop of it over blocks of nodes. It holds
//! no constants, so all values of the parameters share it.

mod assembler;
mod encodings;
mod executable;
mod registers;

use std::cell::Cell;

use isoerg_core::{Batch, InstructionSet, Kernel, Real};

use crate::program::{Call, Instruction};
pub(crate) use executable::Executable;

/// The numbers in a register.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Width {
    Scalar = 1,
    Avx2 = 4,
    Avx512 = 8,
}

impl Width {
    fn lanes(self) -> usize {
        self as usize
    }

    fn registers(self) -> usize {
        if self == Self::Avx512 { 32 } else { 16 }
    }

    fn of(set: InstructionSet) -> Option<Self> {
        match set {
            InstructionSet::Avx2 => Some(Self::Avx2),
            InstructionSet::Avx512 => Some(Self::Avx512),
            _ => None,
        }
    }
}

/// Gives the address of the code for a call.
type Library = fn(Call) -> usize;

/// Registers that this processor has, and the elementary functions for them.
#[derive(Clone, Copy)]
pub(crate) struct Target {
    width: Width,
    library: Library,
}

impl Target {
    pub(crate) fn scalar() -> Option<Self> {
        let mut sets = InstructionSet::available();
        sets.any(|set| set == InstructionSet::Avx2).then_some(Self {
            width: Width::Scalar,
            library: executable::library::<f64>,
        })
    }

    /// The vectors of `batch`. Their type has no name here, so a kernel has to fetch its library.
    pub(crate) fn of(batch: &mut Batch<'_>) -> Option<Self> {
        struct Fetch(Cell<Option<Library>>);

        impl Kernel for Fetch {
            fn evaluate<R: Real>(&self, _: &[R], _: &mut [R]) {
                self.0.set(Some(executable::library::<R>));
            }
        }

        let width = Width::of(batch.raw().instruction_set)?;
        let fetch = Fetch(Cell::new(None));
        batch.evaluate(&fetch);
        let library = fetch.0.get()?;
        Some(Self { width, library })
    }

    /// Whether there is an instruction that estimates x^(−1/2).
    pub(crate) fn has_estimate(self) -> bool {
        self.width == Width::Avx512
    }

    /// How far apart instructions may be interleaved before the registers run out.
    pub(crate) fn window(self) -> usize {
        if self.width == Width::Avx512 { 100 } else { 32 }
    }

    /// `None` if the program needs too much stack, or the system refuses executable memory.
    pub(crate) fn assemble(
        self,
        program: &[Instruction],
        first_input: usize,
    ) -> Option<Executable> {
        Executable::new(registers::generate(program, self, first_input)?)
    }
}
