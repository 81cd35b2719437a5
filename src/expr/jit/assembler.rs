//! Encodes x86-64 instructions on vector registers.
//!
//! | Register | Holds |
//! |---|---|
//! | `rdi` | the table of the columns' addresses |
//! | `rsi` | the table of arguments, scalars and spilled values |
//! | `rdx` | the byte offset of the last turn of the loop |
//! | `rcx` | that of this turn; at the call, of the first |
//! | `rax` | one column's address at a time |

use super::opcodes::{Opcode, VMOVUPD_LOAD, VMOVUPD_STORE, scalar};
use super::width::Width;

/// The registers that one value takes. They are independent chains, which the processor overlaps.
pub const COPIES: usize = 2;

/// The first bytes of the three-byte VEX prefix and of the EVEX prefix, and their fixed bits.
const VEX: u8 = 0xc4;
const VEX_NO_INDEX_EXTENSION: u8 = 0x40;
const VEX_256: u8 = 0b100;
const EVEX: u8 = 0x62;
const EVEX_W1: u8 = 0x84;
const EVEX_512: u8 = 0x40;

/// The `mod` and `rm` fields of the ModRM byte, for each way of addressing.
const MODRM_REGISTER: u8 = 0xc0;
const MODRM_SIB_PLUS_DISP8: u8 = 0x44;
const MODRM_RSI_PLUS_DISP32: u8 = 0x86;
const MODRM_RIP_PLUS_DISP32: u8 = 0x05;
const SIB_RAX_PLUS_RCX: u8 = 0x08;

/// Where a value is.
#[derive(Clone, Copy, PartialEq)]
pub enum Home {
    /// `COPIES` registers.
    Register(usize),
    /// One register for all copies, by its own number. It is loaded before the loop.
    Pinned(u8),
    /// As many of AVX-512's mask registers, from `k1` on.
    Mask,
    Column(usize),
    /// In vectors from the start of the table: one for all copies.
    Scalar(usize),
    /// Likewise, with one for each copy.
    Spill(usize),
    /// In bytes from the start of the code.
    Constant(usize),
}

/// What a field of an instruction holds.
#[derive(Clone, Copy)]
pub enum BitField {
    Register(usize),
    Pinned(u8),
    Mask,
    Fixed(u8),
}

impl BitField {
    fn number(self, copy: usize) -> u8 {
        match self {
            BitField::Register(register) => (register * COPIES + copy) as u8,
            BitField::Mask => 1 + copy as u8,
            BitField::Pinned(value) | BitField::Fixed(value) => value,
        }
    }
}

impl From<BitField> for Home {
    fn from(field: BitField) -> Home {
        match field {
            BitField::Register(register) => Home::Register(register),
            BitField::Pinned(number) | BitField::Fixed(number) => Home::Pinned(number),
            BitField::Mask => Home::Mask,
        }
    }
}

/// An instruction without its `r/m` operand.
#[derive(Clone, Copy)]
pub struct Form {
    pub opcode: Opcode,
    pub reg: BitField,
    /// The register in the prefix.
    pub vvvv: BitField,
    /// AVX-512's mask, where 0 is none.
    pub mask: BitField,
    pub immediate: Option<BitField>,
}

impl Form {
    /// An instruction with one source.
    pub fn new(opcode: Opcode, register: usize) -> Form {
        Form {
            opcode,
            reg: BitField::Register(register),
            vvvv: BitField::Fixed(0),
            mask: BitField::Fixed(0),
            immediate: None,
        }
    }
}

/// A function of the System V convention, and its first argument. Its second is the table.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Callee {
    pub function: usize,
    pub argument: usize,
}

pub struct Assembler {
    pub bytes: Vec<u8>,
    pub width: Width,
    /// The lines of the cache that the loop's instructions touch. A column's vector lies across two.
    pub traffic: usize,
    /// The value of the trace that the mask registers hold.
    pub in_mask: Option<usize>,
    /// The column whose address is in `rax`.
    column: Option<usize>,
}

impl Assembler {
    pub fn new(width: Width) -> Assembler {
        Assembler {
            bytes: vec![],
            width,
            traffic: 0,
            in_mask: None,
            column: None,
        }
    }

    fn put_i32(&mut self, number: isize) {
        self.bytes.extend((number as i32).to_le_bytes());
    }

    /// The displacement that reaches `target` from the end of an instruction with `bytes_left`
    /// still to be put.
    fn displacement_to(&self, target: usize, bytes_left: usize) -> isize {
        target as isize - (self.bytes.len() + bytes_left) as isize
    }

    /// Lays a vector of one number in the code.
    pub fn constant(&mut self, bits: u64) -> Home {
        let home = Home::Constant(self.bytes.len());
        self.bytes
            .extend(bits.to_le_bytes().repeat(self.width.lanes()));
        home
    }

    /// One instruction for each copy.
    pub fn emit(&mut self, form: Form, operand: Home) {
        if let Home::Column(column) = operand
            && self.column != Some(column)
        {
            self.column = Some(column);
            self.bytes.extend(scalar::MOV_RAX_FROM_RDI_PLUS_DISP32);
            self.put_i32(8 * column as isize);
        }
        self.traffic += match operand {
            Home::Register(_) | Home::Pinned(_) | Home::Mask => 0,
            Home::Scalar(_) | Home::Spill(_) | Home::Constant(_) => COPIES,
            Home::Column(_) => 2 * COPIES,
        };
        for copy in 0..COPIES {
            self.emit_copy(form, operand, copy);
        }
    }

    /// A prefix holds the bits of `reg` and `rm` above the third, and all of `vvvv`, inverted.
    fn put_prefix(&mut self, form: Form, rm: u8, copy: usize) {
        let Opcode { map, prefix, .. } = form.opcode;
        let reg = form.reg.number(copy);
        let vvvv = form.vvvv.number(copy);
        let fourth_bits = (!reg & 8) << 4 | (!rm & 8) << 2;
        let low_vvvv = (!vvvv & 15) << 3;
        match self.width {
            Width::Avx2 => self.bytes.extend([
                VEX,
                fourth_bits | VEX_NO_INDEX_EXTENSION | map,
                u8::from(form.opcode.is_wide()) << 7 | low_vvvv | VEX_256 | prefix,
            ]),
            Width::Avx512 => self.bytes.extend([
                EVEX,
                fourth_bits | (!rm & 16) << 2 | (!reg & 16) | map,
                low_vvvv | EVEX_W1 | prefix,
                EVEX_512 | (!vvvv & 16) >> 1 | form.mask.number(copy),
            ]),
        }
    }

    fn emit_copy(&mut self, form: Form, operand: Home, copy: usize) {
        let rm = match operand {
            Home::Register(register) => BitField::Register(register).number(copy),
            Home::Pinned(number) => number,
            Home::Mask => BitField::Mask.number(copy),
            _ => 0,
        };
        self.put_prefix(form, rm, copy);
        self.bytes.push(form.opcode.byte);

        let vector = self.width.bytes();
        let modrm_reg = (form.reg.number(copy) & 7) << 3;
        match operand {
            Home::Register(_) | Home::Pinned(_) | Home::Mask => {
                self.bytes.push(MODRM_REGISTER | modrm_reg | (rm & 7))
            }
            Home::Column(_) => {
                // AVX-512 counts a short displacement in vectors.
                let displacement = match self.width {
                    Width::Avx2 => copy * vector,
                    Width::Avx512 => copy,
                };
                self.bytes.extend([
                    MODRM_SIB_PLUS_DISP8 | modrm_reg,
                    SIB_RAX_PLUS_RCX,
                    displacement as u8,
                ]);
            }
            Home::Scalar(slot) => {
                self.bytes.push(MODRM_RSI_PLUS_DISP32 | modrm_reg);
                self.put_i32((slot * vector) as isize);
            }
            Home::Spill(slot) => {
                self.bytes.push(MODRM_RSI_PLUS_DISP32 | modrm_reg);
                self.put_i32(((slot + copy) * vector) as isize);
            }
            Home::Constant(at) => {
                self.bytes.push(MODRM_RIP_PLUS_DISP32 | modrm_reg);
                let bytes_left = 4 + usize::from(form.immediate.is_some());
                self.put_i32(self.displacement_to(at, bytes_left));
            }
        }
        match form.immediate {
            Some(BitField::Fixed(value)) => self.bytes.push(value),
            // A fourth register stands in the immediate's high bits.
            Some(register) => self.bytes.push(register.number(copy) << 4),
            None => {}
        }
    }

    pub fn load(&mut self, register: usize, from: Home) {
        self.emit(Form::new(VMOVUPD_LOAD, register), from);
    }

    pub fn pin(&mut self, number: u8, from: Home) {
        let form = Form {
            reg: BitField::Pinned(number),
            ..Form::new(VMOVUPD_LOAD, 0)
        };
        self.emit_copy(form, from, 0);
    }

    pub fn store(&mut self, reg: BitField, to: Home) {
        self.emit(
            Form {
                reg,
                ..Form::new(VMOVUPD_STORE, 0)
            },
            to,
        );
    }

    /// No vector register outlives a call.
    pub fn call(&mut self, callee: Callee) {
        self.in_mask = None;
        self.bytes.extend(scalar::VZEROUPPER);
        self.bytes.extend(scalar::PUSH_RDI_RSI_RDX_RCX_RAX);
        self.bytes.extend(scalar::MOV_RDI_IMM64);
        self.bytes.extend((callee.argument as u64).to_le_bytes());
        self.bytes.extend(scalar::MOV_RAX_IMM64);
        self.bytes.extend((callee.function as u64).to_le_bytes());
        self.bytes.extend(scalar::CALL_RAX);
        self.bytes.extend(scalar::POP_RAX_RCX_RDX_RSI_RDI);
    }

    /// `rcx += turn; if rcx <= rdx { goto start }`
    pub fn close_loop(&mut self, start: usize) {
        self.bytes.extend(scalar::ADD_RCX_IMM32);
        self.put_i32((COPIES * self.width.bytes()) as isize);
        self.bytes.extend(scalar::CMP_RCX_RDX);
        self.bytes.extend(scalar::JBE_DISP32);
        self.put_i32(self.displacement_to(start, 4));
        self.bytes.extend(scalar::VZEROUPPER);
        self.bytes.extend(scalar::RET);
    }
}
