//! A program as one loop of AVX2 machine code, which keeps in registers what the interpreter passes
//! through memory. Both give the same bits. The interpreter serves wherever there is no such code,
//! or `SCN_NO_JIT` is set.

mod assembler;
mod machine_code;
mod opcodes;
mod registers;
mod trace;

pub use machine_code::MachineCode;
