//! A program as one loop of AVX2 or AVX-512 machine code, which keeps in registers what the
//! interpreter passes through memory. All give the same bits. The interpreter serves wherever there
//! is no such code, or `SCN_NO_JIT` is set.

mod assembler;
mod library;
mod machine_code;
mod opcodes;
mod registers;
mod select;
mod trace;
mod width;

pub use machine_code::{CACHE_LINE, Input, MachineCode};
#[cfg(test)]
pub use width::Width;
