//! The bytes of x86-64 instructions on 256-bit registers.
//!
//! In the code, `rdi` is the table of the columns' addresses, `rsi` the table of scalars and spilled values, `rdx` the
//! offset of the last turn of the loop, and `rcx` that of this one. `rax` holds one column's address at a time.

/// The registers that one value takes. They are independent chains, which the processor overlaps.
pub const COPIES: usize = 2;
pub const VECTOR_BYTES: usize = 32;

#[derive(Clone, Copy, PartialEq)]
pub enum Place {
    /// `COPIES` registers.
    Register(usize),
    Column(usize),
    /// In vectors from the start of the table: one for all copies, or one for each.
    Scalar(usize),
    Spill(usize),
    /// In bytes from the start of the code.
    Constant(usize),
}

/// An instruction with the prefix `66`, in the map `0F` or `0F 3A`.
#[derive(Clone, Copy)]
pub struct Form {
    pub map: u8,
    pub opcode: u8,
    pub reg: Field,
    /// The register of the prefix.
    pub second: Field,
    pub last_byte: Option<Field>,
}

#[derive(Clone, Copy)]
pub enum Field {
    Register(usize),
    Fixed(u8),
}

impl Form {
    /// An instruction with no second source.
    pub fn new(opcode: u8, register: usize) -> Form {
        Form {
            map: 1,
            opcode,
            reg: Field::Register(register),
            second: Field::Fixed(0),
            last_byte: None,
        }
    }
}

#[derive(Default)]
pub struct Assembler {
    pub bytes: Vec<u8>,
    column: Option<usize>,
}

impl Assembler {
    fn put_with(&mut self, head: &[u8], number: isize) {
        self.bytes
            .extend(head.iter().chain(&(number as i32).to_le_bytes()));
    }

    pub fn constant(&mut self, bits: u64) -> Place {
        let place = Place::Constant(self.bytes.len());
        self.bytes
            .extend([bits.to_le_bytes(); VECTOR_BYTES / 8].as_flattened());
        place
    }

    pub fn emit(&mut self, form: Form, operand: Place) {
        if let Place::Column(column) = operand
            && self.column.replace(column) != Some(column)
        {
            // mov rax, [rdi + 8 · column]
            self.put_with(&[0x48, 0x8b, 0x87], 8 * column as isize);
        }
        for copy in 0..COPIES {
            let number = |field: Field, shift: u8| match field {
                Field::Register(register) => ((register * COPIES + copy) as u8) << shift,
                Field::Fixed(value) => value,
            };
            let rm = if let Place::Register(register) = operand {
                number(Field::Register(register), 0)
            } else {
                0
            };
            let (reg, second) = (number(form.reg, 0), number(form.second, 0));
            self.bytes.extend([
                0xc4,
                (!reg & 8) << 4 | 0x40 | (!rm & 8) << 2 | form.map,
                (!second & 15) << 3 | 0b101,
                form.opcode,
            ]);
            let (reg, offset) = ((reg & 7) << 3, |vectors: usize| {
                (vectors * VECTOR_BYTES) as isize
            });
            match operand {
                Place::Register(_) => self.bytes.push(0xc0 | reg | (rm & 7)),
                // [rax + rcx + …]
                Place::Column(_) => self.bytes.extend([0x44 | reg, 0x08, offset(copy) as u8]),
                // [rsi + …]
                Place::Scalar(slot) => self.put_with(&[0x86 | reg], offset(slot)),
                Place::Spill(slot) => self.put_with(&[0x86 | reg], offset(slot + copy)),
                // [rip + …], from the end of the instruction
                Place::Constant(at) => {
                    let end = self.bytes.len() + 5 + usize::from(form.last_byte.is_some());
                    self.put_with(&[0x05 | reg], at as isize - end as isize);
                }
            }
            self.bytes
                .extend(form.last_byte.map(|field| number(field, 4)));
        }
    }

    pub fn load(&mut self, register: usize, from: Place) {
        self.emit(Form::new(0x10, register), from);
    }

    pub fn store(&mut self, register: usize, to: Place) {
        self.emit(Form::new(0x11, register), to);
    }

    /// Begins the function, and returns where its loop starts.
    pub fn open_loop(&mut self) -> usize {
        // xor ecx, ecx
        self.bytes.extend([0x31, 0xc9]);
        self.bytes.len()
    }

    /// The last turn overlaps the one before it.
    pub fn close_loop(&mut self, start: usize) {
        // cmp rcx, rdx; jae to the end; add rcx, one turn
        self.put_with(
            &[0x48, 0x39, 0xd1, 0x73, 19, 0x48, 0x81, 0xc1],
            (COPIES * VECTOR_BYTES) as isize,
        );
        // cmp rcx, rdx; cmova rcx, rdx; jmp to the start
        self.put_with(
            &[0x48, 0x39, 0xd1, 0x48, 0x0f, 0x47, 0xca, 0xe9],
            start as isize - (self.bytes.len() + 12) as isize,
        );
        // vzeroupper; ret
        self.bytes.extend([0xc5, 0xf8, 0x77, 0xc3]);
    }
}
