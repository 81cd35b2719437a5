//! Encodes x86-64 instructions on 256-bit registers.
//!
//! | Register | Holds |
//! |---|---|
//! | `rdi` | the table of the columns' addresses |
//! | `rsi` | the table of scalars and spilled values |
//! | `rdx` | the byte offset of the last turn of the loop |
//! | `rcx` | that of this turn |
//! | `rax` | one column's address at a time |

use super::opcodes::{Opcode, VMOVUPD_LOAD, VMOVUPD_STORE, scalar};

/// The registers that one value takes. They are independent chains, which the processor overlaps.
pub const COPIES: usize = 2;
pub const VECTOR_BYTES: usize = 32;

/// The first byte of the three-byte VEX prefix; its inverted X bit, which is never needed; and
/// `L = 256, pp = 66`.
const VEX: u8 = 0xc4;
const VEX_NO_INDEX_EXTENSION: u8 = 0x40;
const VEX_256_66: u8 = 0b101;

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
    Fixed(u8),
}

/// An instruction without its `r/m` operand.
#[derive(Clone, Copy)]
pub struct Form {
    pub opcode: Opcode,
    pub reg: BitField,
    /// The register in the VEX prefix.
    pub vvvv: BitField,
    pub immediate: Option<BitField>,
}

impl Form {
    /// An instruction with one source.
    pub fn new(opcode: Opcode, register: usize) -> Form {
        Form {
            opcode,
            reg: BitField::Register(register),
            vvvv: BitField::Fixed(0),
            immediate: None,
        }
    }
}

#[derive(Default)]
pub struct Assembler {
    pub bytes: Vec<u8>,
    /// The column whose address is in `rax`.
    column: Option<usize>,
}

impl Assembler {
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
            .extend([bits.to_le_bytes(); VECTOR_BYTES / 8].as_flattened());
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
        for copy in 0..COPIES {
            self.emit_copy(form, operand, copy);
        }
    }

    fn emit_copy(&mut self, form: Form, operand: Home, copy: usize) {
        let ymm = |register: usize| (register * COPIES + copy) as u8;
        let number = |field: BitField| match field {
            BitField::Register(register) => ymm(register),
            BitField::Fixed(value) => value,
        };
        let reg = number(form.reg);
        let rm = match operand {
            Home::Register(register) => ymm(register),
            _ => 0,
        };
        // The prefix holds the fourth bit of `reg` and of `rm`, and all of `vvvv`, inverted.
        self.bytes.push(VEX);
        self.bytes
            .push((!reg & 8) << 4 | VEX_NO_INDEX_EXTENSION | (!rm & 8) << 2 | form.opcode.map);
        self.bytes.push((!number(form.vvvv) & 15) << 3 | VEX_256_66);
        self.bytes.push(form.opcode.byte);

        let modrm_reg = (reg & 7) << 3;
        match operand {
            Home::Register(_) => self.bytes.push(MODRM_REGISTER | modrm_reg | (rm & 7)),
            Home::Column(_) => self.bytes.extend([
                MODRM_SIB_PLUS_DISP8 | modrm_reg,
                SIB_RAX_PLUS_RCX,
                (copy * VECTOR_BYTES) as u8,
            ]),
            Home::Scalar(slot) => {
                self.bytes.push(MODRM_RSI_PLUS_DISP32 | modrm_reg);
                self.put_i32((slot * VECTOR_BYTES) as isize);
            }
            Home::Spill(slot) => {
                self.bytes.push(MODRM_RSI_PLUS_DISP32 | modrm_reg);
                self.put_i32(((slot + copy) * VECTOR_BYTES) as isize);
            }
            Home::Constant(at) => {
                self.bytes.push(MODRM_RIP_PLUS_DISP32 | modrm_reg);
                let bytes_left = 4 + usize::from(form.immediate.is_some());
                self.put_i32(self.displacement_to(at, bytes_left));
            }
        }
        match form.immediate {
            // A fourth register stands in the immediate's high bits.
            Some(BitField::Register(register)) => self.bytes.push(ymm(register) << 4),
            Some(BitField::Fixed(value)) => self.bytes.push(value),
            None => {}
        }
    }

    pub fn load(&mut self, register: usize, from: Home) {
        self.emit(Form::new(VMOVUPD_LOAD, register), from);
    }

    pub fn store(&mut self, register: usize, to: Home) {
        self.emit(Form::new(VMOVUPD_STORE, register), to);
    }

    /// Begins the function, and returns where its loop starts.
    pub fn open_loop(&mut self) -> usize {
        self.bytes.extend(scalar::XOR_ECX_ECX);
        self.bytes.len()
    }

    /// `if rcx < rdx { rcx = min(rcx + turn, rdx); goto start }`, so the last turn overlaps the one
    /// before it.
    pub fn close_loop(&mut self, start: usize) {
        self.bytes.extend(scalar::CMP_RCX_RDX);
        self.bytes.extend(scalar::JAE_REL8);
        let exit_displacement = self.bytes.len();
        self.bytes.push(0);

        self.bytes.extend(scalar::ADD_RCX_IMM32);
        self.put_i32((COPIES * VECTOR_BYTES) as isize);
        self.bytes.extend(scalar::CMP_RCX_RDX);
        self.bytes.extend(scalar::CMOVA_RCX_RDX);
        self.bytes.extend(scalar::JMP_DISP32);
        self.put_i32(self.displacement_to(start, 4));

        self.bytes[exit_displacement] = (self.bytes.len() - exit_displacement - 1) as u8;
        self.bytes.extend(scalar::VZEROUPPER);
        self.bytes.extend(scalar::RET);
    }
}
