//! Vectors whose lanes are the quadrature nodes, and the choice of instruction set at run time.

#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
pub mod elementary;
mod lanewise;
#[cfg(target_arch = "aarch64")]
mod neon;
mod portable;
mod real;
mod strided;
#[cfg(target_arch = "x86_64")]
mod x86;
#[cfg(target_arch = "x86_64")]
mod x86_masks;

use std::fmt;
use std::sync::OnceLock;

use bytemuck::{Pod, Zeroable};

pub(crate) use lanewise::Lanewise;
#[cfg(test)]
pub(crate) use portable::Portable;
pub use real::{Function, Real};
pub(crate) use strided::{column, strided};

/// The most nodes that a rule may have.
pub(crate) const MAX_NODES: usize = 64;

/// The widths that the kernels are compiled for, and the node counts that the automatic choice uses.
pub(crate) const WIDTHS: [usize; 7] = [4, 8, 16, 24, 32, 48, MAX_NODES];

/// The narrowest width that holds `count` lanes, or else the widest.
pub(crate) fn width_for(count: usize) -> usize {
    WIDTHS
        .into_iter()
        .find(|&width| width >= count)
        .unwrap_or(MAX_NODES)
}

/// The vector instructions that a run uses.
///
/// Results agree between instruction sets to round-off, not bit for bit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum InstructionSet {
    /// Plain Rust, for any processor.
    Portable,
    /// AVX2 with fused multiply-add: four nodes at once.
    Avx2,
    /// AVX-512: eight nodes at once.
    Avx512,
    /// NEON, on 64-bit ARM: four nodes at once, in two registers.
    Neon,
}

impl InstructionSet {
    const ALL: [Self; 4] = [Self::Portable, Self::Neon, Self::Avx2, Self::Avx512];

    /// The widest set that this processor has, which is what a run uses by default.
    pub fn best() -> Self {
        Self::available().last().unwrap_or(Self::Portable)
    }

    /// Every set that this processor has, narrowest first.
    ///
    /// The environment variable `ISOERG_INSTRUCTION_SET` may name the widest to allow, so that
    /// unlike machines compute alike: `portable`, `neon`, `avx2` or `avx512`. It is read once.
    pub fn available() -> impl Iterator<Item = Self> {
        Self::ALL
            .into_iter()
            .take(Self::allowed().unwrap_or(Self::ALL.len()))
            .filter(|&set| Register::narrowest(set, 1).is_some())
    }

    /// How many of the sets the environment allows; `None` if it names no set.
    pub(crate) fn allowed() -> Option<usize> {
        static ALLOWED: OnceLock<Option<usize>> = OnceLock::new();
        *ALLOWED.get_or_init(|| match std::env::var_os("ISOERG_INSTRUCTION_SET") {
            Some(name) if !name.is_empty() => {
                let is_named = |set: &Self| name.eq_ignore_ascii_case(set.to_string());
                Self::ALL.iter().position(is_named).map(|index| index + 1)
            }
            _ => Some(Self::ALL.len()),
        })
    }
}

impl fmt::Display for InstructionSet {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Portable => "portable",
            Self::Avx2 => "avx2",
            Self::Avx512 => "avx512",
            Self::Neon => "neon",
        })
    }
}

/// What the engine needs of a vector beyond arithmetic.
pub(crate) trait Vector: Lanewise {
    const LANES: usize;

    /// The leading numbers of `values`, which need not be aligned.
    #[inline(always)]
    fn load(values: &[f64]) -> Self {
        bytemuck::pod_read_unaligned(bytemuck::cast_slice(&values[..Self::LANES]))
    }

    #[inline(always)]
    fn store(self, values: &mut [f64]) {
        values[..Self::LANES].copy_from_slice(self.lanes());
    }

    #[inline(always)]
    fn lanes(&self) -> &[f64] {
        bytemuck::cast_slice(std::slice::from_ref(self))
    }

    #[inline(always)]
    fn lanes_mut(&mut self) -> &mut [f64] {
        bytemuck::cast_slice_mut(std::slice::from_mut(self))
    }

    /// The number in one `lane`, in all of them.
    #[inline(always)]
    fn spread(&self, lane: usize) -> Self {
        self.lanes()[lane].into()
    }

    /// The mask of the lanes whose bits are set.
    #[inline(always)]
    fn mask(bits: u32) -> Self::Mask {
        let mut flags = Self::from(0.0);
        for (lane, flag) in flags.lanes_mut().iter_mut().enumerate() {
            *flag = f64::from(bits >> lane & 1);
        }
        flags.above(0.0)
    }

    /// 1, x, x², … in the lanes, and the next power.
    #[inline(always)]
    fn powers(x: f64) -> (Self, f64) {
        const DIGITS: [[f64; 8]; 3] = [
            [0.0, 1.0, 0.0, 1.0, 0.0, 1.0, 0.0, 1.0],
            [0.0, 0.0, 1.0, 1.0, 0.0, 0.0, 1.0, 1.0],
            [0.0, 0.0, 0.0, 0.0, 1.0, 1.0, 1.0, 1.0],
        ];
        // One binary digit of the lane's number at a time.
        let (mut powers, mut square) = (Self::from(1.0), x);
        for digits in &DIGITS[..Self::LANES.ilog2() as usize] {
            let digit = Self::load(digits);
            powers *= digit.mul_add(square.into(), Self::from(1.0) - digit);
            square *= square;
        }
        (powers, square)
    }

    /// Runs `work`, which must be inlined, as a function of its own with this vector's instructions.
    /// One vast function takes far longer to compile than its parts do.
    #[inline(never)]
    fn apart<R>(work: impl FnOnce() -> R) -> R {
        work()
    }

    /// The sum of the lanes, added pairwise.
    fn sum(self) -> f64;

    /// The larger of each pair of lanes. It may drop a NaN.
    fn max(self, other: Self) -> Self;

    /// The largest lane. It may drop a NaN.
    fn largest(self) -> f64;
}

/// Work that is written once and compiled for every kind of vector.
pub(crate) trait Task {
    type Output;

    /// Must be `#[inline(always)]`, like all that it calls, to be compiled for `V`'s instructions.
    fn run<V: Vector>(self) -> Self::Output;
}

/// A kind of vector, and the proof that this processor has it.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Register {
    Portable,
    #[cfg(target_arch = "x86_64")]
    Ymm(pulp::x86::V3),
    #[cfg(target_arch = "x86_64")]
    Zmm(pulp::x86::V4),
    #[cfg(target_arch = "aarch64")]
    Neon,
}

impl Register {
    /// The narrowest vector of `set` that holds `nodes`, or else its widest.
    /// `None` if the processor lacks `set`.
    pub(crate) fn narrowest(set: InstructionSet, nodes: usize) -> Option<Self> {
        match (set, nodes) {
            (InstructionSet::Portable, _) => Some(Self::Portable),
            #[cfg(target_arch = "x86_64")]
            (InstructionSet::Avx2, _) => pulp::x86::V3::try_new().map(Self::Ymm),
            #[cfg(target_arch = "x86_64")]
            (InstructionSet::Avx512, ..=4) => pulp::x86::V4::try_new().map(|v4| Self::Ymm(*v4)),
            #[cfg(target_arch = "x86_64")]
            (InstructionSet::Avx512, _) => pulp::x86::V4::try_new().map(Self::Zmm),
            #[cfg(target_arch = "aarch64")]
            (InstructionSet::Neon, _) => Some(Self::Neon),
            _ => None,
        }
    }

    /// Like [`narrowest`](Self::narrowest), for a set that the run has already accepted.
    pub(crate) fn for_run(set: InstructionSet, nodes: usize) -> Self {
        Self::narrowest(set, nodes).unwrap_or(Self::Portable)
    }

    pub(crate) fn instruction_set(self) -> InstructionSet {
        match self {
            Self::Portable => InstructionSet::Portable,
            #[cfg(target_arch = "x86_64")]
            Self::Ymm(_) => InstructionSet::Avx2,
            #[cfg(target_arch = "x86_64")]
            Self::Zmm(_) => InstructionSet::Avx512,
            #[cfg(target_arch = "aarch64")]
            Self::Neon => InstructionSet::Neon,
        }
    }

    pub(crate) fn lanes(self) -> usize {
        match self.instruction_set() {
            InstructionSet::Avx512 => 8,
            _ => 4,
        }
    }

    #[inline(always)]
    pub(crate) fn dispatch<T: Task>(self, task: T) -> T::Output {
        match self {
            Self::Portable => portable::run(task),
            #[cfg(target_arch = "x86_64")]
            Self::Ymm(proof) => x86::run_avx2(proof, task),
            #[cfg(target_arch = "x86_64")]
            Self::Zmm(proof) => x86::run_avx512(proof, task),
            #[cfg(target_arch = "aarch64")]
            Self::Neon => neon::run(task),
        }
    }
}

#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C, align(64))]
struct CacheLine([f64; 8]);

/// Numbers stored so that they can be viewed as vectors of any kind.
#[derive(Clone, Debug, Default)]
pub struct Aligned {
    lines: Vec<CacheLine>,
    len: usize,
}

impl Aligned {
    /// `len` zeros.
    pub fn zeros(len: usize) -> Self {
        let lines = vec![CacheLine::zeroed(); len.div_ceil(8)];
        Self { lines, len }
    }

    /// The numbers as vectors; the last may reach into zero padding.
    #[inline(always)]
    pub fn vectors<R: Real>(&self) -> &[R] {
        bytemuck::cast_slice(&self.lines)
    }

    /// Like [`vectors`](Self::vectors), for writing.
    #[inline(always)]
    pub fn vectors_mut<R: Real>(&mut self) -> &mut [R] {
        bytemuck::cast_slice_mut(&mut self.lines)
    }
}

impl std::ops::Deref for Aligned {
    type Target = [f64];

    #[inline(always)]
    fn deref(&self) -> &[f64] {
        &self.vectors()[..self.len]
    }
}

impl std::ops::DerefMut for Aligned {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [f64] {
        let len = self.len;
        &mut self.vectors_mut()[..len]
    }
}
