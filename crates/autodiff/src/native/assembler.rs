//! Encodes instructions for one width of register, and wraps them into a function.

use iced_x86::{Code as X, Encoder, IcedError, Instruction, MemoryOperand, Register};

use super::encodings::{self, Encodings, Form};
use super::{Target, Width};
use crate::program::{Call, Code};

/// The most stack that a routine may take, in bytes.
const LARGEST_FRAME: usize = 128 * 1024;
const PAGE: usize = 4096;

/// The memory that a routine works on. The first four are its arguments.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Area {
    /// Single numbers, where the others hold whole registers.
    Constants,
    First,
    Second,
    Output,
    Stack,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Address(pub(super) Area, pub(super) u32);

/// Where the library puts a cosine.
pub(super) const COSINE: Address = Address(Area::Stack, 0);

#[derive(Clone, Copy, Debug)]
pub(super) enum Operand {
    Register(usize),
    Memory(Address),
}

pub(super) struct Assembly {
    pub(super) bytes: Vec<u8>,
    pub(super) width: Width,
    /// How many numbers of each area the code touches.
    pub(super) extents: [usize; 5],
}

const ARGUMENTS: [Register; 5] = [
    Register::RDI,
    Register::RSI,
    Register::RDX,
    Register::RCX,
    Register::R8,
];
/// Where a routine that makes calls keeps its arguments.
const PRESERVED: [Register; 5] = [
    Register::RBX,
    Register::R12,
    Register::R13,
    Register::R14,
    Register::R15,
];
/// A vector routine has no second input, and takes the length of a block in its place.
const STRIDE: usize = Area::Second as usize;
const BLOCKS: usize = 4;

pub(super) struct Assembler {
    target: Target,
    makes_calls: bool,
    encoder: Encoder,
    /// The offset of the next instruction from the start of the body.
    offset: u64,
    failed: bool,
    extents: [usize; 5],
}

impl Assembler {
    pub(super) fn new(target: Target, makes_calls: bool) -> Self {
        Self {
            target,
            makes_calls,
            encoder: Encoder::new(64),
            offset: 0,
            failed: false,
            extents: [0; 5],
        }
    }

    fn emit(&mut self, instruction: Result<Instruction, IcedError>) {
        let encoded =
            instruction.and_then(|instruction| self.encoder.encode(&instruction, self.offset));
        debug_assert!(encoded.is_ok(), "{encoded:?}");
        self.failed |= encoded.is_err();
        self.offset += encoded.unwrap_or(0) as u64;
    }

    fn pick<T: Copy>(&self, [scalar, avx2, avx512]: [T; 3]) -> T {
        match self.target.width {
            Width::Scalar => scalar,
            Width::Avx2 => avx2,
            Width::Avx512 => avx512,
        }
    }

    fn register(&self, index: usize) -> Register {
        self.pick([Register::XMM0, Register::YMM0, Register::ZMM0]) + index as u32
    }

    fn argument(&self, index: usize) -> Register {
        if self.makes_calls {
            PRESERVED[index]
        } else {
            ARGUMENTS[index]
        }
    }

    fn memory(&mut self, Address(area, index): Address) -> MemoryOperand {
        let lanes = match area {
            Area::Constants => 1,
            _ => self.target.width.lanes(),
        };
        let (start, extent) = (index as usize * lanes, &mut self.extents[area as usize]);
        *extent = (start + lanes).max(*extent);
        let base = match area {
            Area::Stack => Register::RSP,
            _ => self.argument(area as usize),
        };
        MemoryOperand::with_base_displ(base, (start * size_of::<f64>()) as i64)
    }

    /// Whether arithmetic can read from `address` directly. AVX2 cannot spread one number.
    pub(super) fn can_read(&self, address: Address) -> bool {
        address.0 != Area::Constants || self.target.width != Width::Avx2
    }

    fn three(&mut self, encodings: Encodings, to: usize, a: usize, b: Operand) {
        let (code, to, a) = (self.pick(encodings), self.register(to), self.register(a));
        let instruction = match b {
            Operand::Register(b) => Instruction::with3(code, to, a, self.register(b)),
            Operand::Memory(address) => {
                let mut memory = self.memory(address);
                memory.is_broadcast =
                    address.0 == Area::Constants && self.target.width == Width::Avx512;
                Instruction::with3(code, to, a, memory)
            }
        };
        self.emit(instruction);
    }

    fn two(&mut self, encodings: Encodings, to: usize, a: usize) {
        let (to, a) = (self.register(to), self.register(a));
        self.emit(Instruction::with2(self.pick(encodings), to, a));
    }

    pub(super) fn arithmetic(&mut self, code: Code, to: usize, a: usize, b: Operand) {
        self.three(encodings::arithmetic(code), to, a, b);
    }

    pub(super) fn fused(&mut self, code: Code, form: Form, to: usize, a: usize, b: Operand) {
        self.three(encodings::fused(code, form), to, a, b);
    }

    pub(super) fn copy(&mut self, to: usize, from: Operand) {
        match from {
            Operand::Register(from) if from == to => {}
            Operand::Register(from) => self.two(encodings::COPY, to, from),
            Operand::Memory(address) => {
                let code = self.pick(match address.0 {
                    Area::Constants => encodings::BROADCAST,
                    _ => encodings::LOAD,
                });
                let memory = self.memory(address);
                self.emit(Instruction::with2(code, self.register(to), memory));
            }
        }
    }

    pub(super) fn store(&mut self, to: Address, from: usize) {
        let (code, memory) = (self.pick(encodings::STORE), self.memory(to));
        self.emit(Instruction::with2(code, memory, self.register(from)));
    }

    /// An operation on registers alone, of which `to` must differ from the others.
    pub(super) fn special(&mut self, code: Code, to: usize, [a, b, c]: [usize; 3]) {
        match code {
            Code::Sqrt if self.target.width == Width::Scalar => {
                self.three(encodings::SQRT, to, a, Operand::Register(a));
            }
            Code::Sqrt => self.two(encodings::SQRT, to, a),
            Code::Estimate => self.two(encodings::ESTIMATE, to, a),
            Code::Abs => {
                self.arithmetic(Code::Mul, to, a, Operand::Register(b));
                self.three(encodings::MAX, to, to, Operand::Register(a));
            }
            Code::Gate => {
                const UNEQUAL_OR_NAN: i32 = 4;
                let (mask, compare) = (self.register(to), self.pick(encodings::COMPARE));
                let flags = self.pick([mask, mask, Register::K1]);
                let (a, zero) = (self.register(a), self.register(c));
                self.emit(Instruction::with4(compare, flags, a, zero, UNEQUAL_OR_NAN));
                if flags != mask {
                    self.emit(Instruction::with2(X::EVEX_Vpmovm2q_zmm_kr, mask, flags));
                }
                self.three(encodings::AND, to, to, Operand::Register(b));
            }
            _ => self.emit(Ok(Instruction::with(X::INVALID))),
        }
    }

    /// Takes its arguments in registers 0 and 1, returns in register 0, and spoils all the others.
    pub(super) fn call(&mut self, call: Call) {
        let (cosine, library) = (self.memory(COSINE), (self.target.library)(call) as u64);
        self.emit(Instruction::with2(
            X::Mov_r32_imm32,
            Register::EDI,
            call.number(),
        ));
        self.emit(Instruction::with2(X::Lea_r64_m, Register::RSI, cosine));
        self.emit(Instruction::with2(X::Mov_r64_imm64, Register::RAX, library));
        self.emit(Instruction::with1(X::Call_rm64, Register::RAX));
    }

    /// The whole function. `None` if its frame is too large.
    pub(super) fn finish(mut self) -> Option<Assembly> {
        let frame = (self.extents[Area::Stack as usize] * size_of::<f64>()).next_multiple_of(64);
        if frame > LARGEST_FRAME {
            return None;
        }
        let saved = if self.makes_calls {
            &PRESERVED[..]
        } else {
            &[]
        };
        if self.target.width != Width::Scalar {
            self.repeat();
        }
        self.leave(frame, saved);
        let body = self.encoder.take_buffer();
        self.enter(frame, saved);
        (!self.failed).then(|| Assembly {
            bytes: [self.encoder.take_buffer(), body].concat(),
            width: self.target.width,
            extents: self.extents,
        })
    }

    /// Goes back to the start for each further block. The processor overlaps short blocks itself.
    fn repeat(&mut self) {
        self.failed |= self.extents[Area::Second as usize] > 0;
        for area in [Area::First, Area::Output] {
            let (pointer, stride) = (self.argument(area as usize), self.argument(STRIDE));
            self.emit(Instruction::with2(X::Add_r64_rm64, pointer, stride));
        }
        self.emit(Instruction::with1(X::Dec_rm64, self.argument(BLOCKS)));
        self.emit(Instruction::with_branch(X::Jne_rel32_64, 0));
    }

    fn enter(&mut self, frame: usize, saved: &[Register]) {
        for (&register, argument) in saved.iter().zip(ARGUMENTS) {
            self.emit(Instruction::with1(X::Push_r64, register));
            self.emit(Instruction::with2(X::Mov_r64_rm64, register, argument));
        }
        if frame == 0 {
            return;
        }
        self.emit(Instruction::with1(X::Push_r64, Register::RBP));
        self.emit(Instruction::with2(
            X::Mov_r64_rm64,
            Register::RBP,
            Register::RSP,
        ));
        self.emit(Instruction::with2(X::And_rm64_imm8, Register::RSP, -64));
        // Touching each page in turn cannot step over the stack's guard page.
        const STEP: usize = PAGE - 128;
        for start in (0..frame).step_by(STEP) {
            if start > 0 {
                let top = MemoryOperand::with_base(Register::RSP);
                self.emit(Instruction::with2(X::Mov_rm32_r32, top, Register::EAX));
            }
            let step = STEP.min(frame - start) as i32;
            self.emit(Instruction::with2(X::Sub_rm64_imm32, Register::RSP, step));
        }
    }

    fn leave(&mut self, frame: usize, saved: &[Register]) {
        if frame > 0 {
            self.emit(Ok(Instruction::with(X::Leaveq)));
        }
        for &register in saved.iter().rev() {
            self.emit(Instruction::with1(X::Pop_r64, register));
        }
        // The caller may run SSE code, which is slow while wide registers are in use.
        if self.target.width != Width::Scalar {
            self.emit(Ok(Instruction::with(X::VEX_Vzeroupper)));
        }
        self.emit(Ok(Instruction::with(X::Retnq)));
    }
}
