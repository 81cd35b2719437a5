//! Makes a program's code executable, and calls it.

use std::cell::RefCell;
use std::sync::LazyLock;

use memmap2::{Mmap, MmapMut};
use smallvec::SmallVec;

use super::assembler::COPIES;
use super::registers::{CodeFrame, FIRST_SCALAR, assemble};
use super::trace::trace;
use super::width::Width;
use crate::expr::step::Tape;
use crate::expr::symbol::Symbol;

/// The environment variable that turns machine code off.
const OPT_OUT: &str = "SCN_NO_JIT";

/// A longer loop would not stay in the cache of instructions.
const MOST_STEPS: usize = 3000;
/// The table is aligned to a line of the cache, which holds this many numbers.
const CACHE_LINE: usize = 8;

thread_local! {
    /// The scalars of the program that is running, and the values that it spills.
    static TABLE: RefCell<Vec<f64>> = const { RefCell::new(Vec::new()) };
}

/// Where a column is read from.
#[derive(Clone, Copy)]
pub enum Input<'a> {
    Column(&'a [f64]),
    /// What this output holds beforehand. No other output may depend on it.
    Output(usize),
}

#[derive(Debug)]
pub struct MachineCode {
    memory: Mmap,
    frame: CodeFrame,
    width: Width,
    input_count: usize,
    /// The code's calls point to its steps.
    tape: Tape,
}

impl MachineCode {
    /// The widest that the processor can run, unless the user forbids it.
    pub fn best_width() -> Option<Width> {
        static IS_ALLOWED: LazyLock<bool> = LazyLock::new(|| {
            std::env::var_os(OPT_OUT).is_none_or(|value| value.is_empty() || value == "0")
        });
        if *IS_ALLOWED {
            Width::available().next()
        } else {
            None
        }
    }

    /// `None` also where the system refuses to run code that is made so.
    pub fn compile(tape: &Tape, inputs: &[Symbol], width: Width) -> Option<MachineCode> {
        let is_available = Width::available().any(|available| available == width);
        if !is_available || tape.steps.len() - tape.uniform > MOST_STEPS {
            return None;
        }
        let tape = tape.clone();
        let (bytes, frame) = assemble(&trace(&tape, inputs, width)?, inputs.len(), width);
        let mut memory = MmapMut::map_anon(bytes.len()).ok()?;
        memory.copy_from_slice(&bytes);
        Some(MachineCode {
            memory: memory.make_exec().ok()?,
            frame,
            input_count: inputs.len(),
            width,
            tape,
        })
    }

    /// Fills `outputs`, which are at least a turn long, from `inputs[..][first..]`. One that is
    /// also an input must be whole turns long.
    #[cfg_attr(
        target_arch = "x86_64",
        expect(unsafe_code, reason = "the one call of generated code")
    )]
    pub fn execute<'a>(
        &self,
        scalars: &[f64],
        inputs: impl Iterator<Item = Input<'a>>,
        first: usize,
        outputs: &mut [&mut [f64]],
    ) {
        let length = outputs[0].len();
        let lanes = self.width.lanes();
        assert!(length >= COPIES * lanes);

        assert_eq!(outputs.len(), self.tape.results.len());
        let mut columns = SmallVec::<[*const f64; 64]>::new();
        columns.resize(self.input_count, std::ptr::null());
        for output in outputs {
            columns.push(output[..length].as_mut_ptr());
        }
        for (i, input) in inputs.enumerate() {
            columns[..self.input_count][i] = match input {
                Input::Column(values) => values[first..][..length].as_ptr(),
                Input::Output(output) => columns[self.input_count + output],
            };
        }
        assert!(!columns.contains(&std::ptr::null()));
        let last_turn = size_of::<f64>() * (length - COPIES * lanes);
        TABLE.with_borrow_mut(|memory| {
            let needed = self.frame.table_length * lanes + CACHE_LINE;
            if memory.len() < needed {
                memory.resize(needed, 0.0);
            }
            let aligned = memory.as_ptr().align_offset(size_of::<f64>() * CACHE_LINE);
            let table = &mut memory[aligned.min(CACHE_LINE)..];
            let vectors = table.chunks_exact_mut(lanes).skip(FIRST_SCALAR);
            for (vector, &scalar) in vectors.zip(&self.frame.scalars) {
                vector.fill(scalars[scalar]);
            }
            let entry = self.memory[self.frame.entry..].as_ptr();
            // SAFETY: the code follows the System V convention, and exists only where its instructions
            // were found. It touches `length` numbers of each column, which were sliced above, writes
            // only the outputs, and stays within the table. The steps that it passes to calls lie in
            // `self.tape`, which never changes.
            #[cfg(target_arch = "x86_64")]
            unsafe {
                type Function = unsafe extern "sysv64" fn(*const *const f64, *mut f64, usize);
                let function = std::mem::transmute::<*const u8, Function>(entry);
                function(columns.as_ptr(), table.as_mut_ptr(), last_turn);
            }

            #[cfg(not(target_arch = "x86_64"))]
            unreachable!("no code was made to call at {entry:?} up to {last_turn}");
        });
    }
}
