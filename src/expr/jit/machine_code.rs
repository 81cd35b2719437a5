//! Makes a program's code executable, and calls it.

use super::assembler::{COPIES, VECTOR_BYTES};
use super::registers::{CodeFrame, assemble};
use super::trace::trace;
use crate::expr::step::Tape;
use crate::expr::symbol::Symbol;
use memmap2::{Mmap, MmapMut};
use smallvec::SmallVec;
use std::cell::RefCell;
use std::sync::LazyLock;

/// The environment variable that turns machine code off.
const OPT_OUT: &str = "SCN_NO_JIT";

/// A longer loop would not stay in the cache of instructions.
const MOST_STEPS: usize = 3000;
const POINTS_EACH_TURN: usize = COPIES * VECTOR_BYTES / 8;

#[derive(Clone, Copy, Default)]
#[repr(C, align(32))]
struct Vector([f64; VECTOR_BYTES / 8]);

thread_local! {
    /// The scalars of the program that is running, and then the values that it spills.
    static TABLE: RefCell<Vec<Vector>> = const { RefCell::new(Vec::new()) };
}

#[derive(Debug)]
pub struct MachineCode {
    memory: Mmap,
    frame: CodeFrame,
    input_count: usize,
    output_count: usize,
}

#[cfg(target_arch = "x86_64")]
fn has_avx2() -> bool {
    is_x86_feature_detected!("avx2")
}

#[cfg(not(target_arch = "x86_64"))]
fn has_avx2() -> bool {
    false
}

impl MachineCode {
    /// Whether the processor can run such code, and the user allows it.
    pub fn is_available() -> bool {
        static IS_ALLOWED: LazyLock<bool> = LazyLock::new(|| {
            std::env::var_os(OPT_OUT).is_none_or(|value| value.is_empty() || value == "0")
        });
        *IS_ALLOWED && has_avx2()
    }

    /// `None` also where the system refuses to run code that is made so.
    pub fn compile(tape: &Tape, inputs: &[Symbol]) -> Option<MachineCode> {
        if !MachineCode::is_available() || tape.steps.len() - tape.uniform > MOST_STEPS {
            return None;
        }
        let (bytes, frame) = assemble(&trace(tape, inputs)?, inputs.len());
        let mut memory = MmapMut::map_anon(bytes.len()).ok()?;
        memory.copy_from_slice(&bytes);
        Some(MachineCode {
            memory: memory.make_exec().ok()?,
            frame,
            input_count: inputs.len(),
            output_count: tape.results.len(),
        })
    }

    /// Fills `outputs`, which are at least a turn long, from `inputs[..][first..]`.
    #[cfg_attr(
        target_arch = "x86_64",
        expect(unsafe_code, reason = "the one call of generated code")
    )]
    pub fn execute(
        &self,
        scalars: &[f64],
        inputs: &[&[f64]],
        first: usize,
        outputs: &mut [&mut [f64]],
    ) {
        let length = outputs[0].len();
        assert!(length >= POINTS_EACH_TURN);
        assert_eq!(inputs.len(), self.input_count);
        assert_eq!(outputs.len(), self.output_count);
        let mut columns = SmallVec::<[*const f64; 64]>::new();
        for input in inputs {
            columns.push(input[first..][..length].as_ptr());
        }
        for output in outputs {
            columns.push(output[..length].as_mut_ptr());
        }
        let last_turn = size_of::<f64>() * (length - POINTS_EACH_TURN);
        TABLE.with_borrow_mut(|table| {
            if table.len() < self.frame.table_length {
                table.resize(self.frame.table_length, Vector::default());
            }
            for (vector, &scalar) in table.iter_mut().zip(&self.frame.scalars) {
                vector.0.fill(scalars[scalar]);
            }
            let entry = self.memory[self.frame.entry..].as_ptr();
            // SAFETY: the code follows the System V convention, and exists only where AVX2 was
            // found. It touches `length` numbers of each column, which were sliced above, writes
            // only the outputs, and stays within the table.
            #[cfg(target_arch = "x86_64")]
            unsafe {
                type Function = unsafe extern "sysv64" fn(*const *const f64, *mut Vector, usize);
                let function = std::mem::transmute::<*const u8, Function>(entry);
                function(columns.as_ptr(), table.as_mut_ptr(), last_turn);
            }

            #[cfg(not(target_arch = "x86_64"))]
            unreachable!("no code was made to call at {entry:?} up to {last_turn}");
        });
    }
}
