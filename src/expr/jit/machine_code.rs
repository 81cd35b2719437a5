//! Makes a program's code executable, and calls it.

use std::cell::RefCell;
use std::ops::Range;
use std::slice::from_raw_parts_mut;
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
/// The numbers in a line of the cache.
pub const CACHE_LINE: usize = 8;

/// From this length on, it pays to begin with a turn that reaches a line.
const ALIGNED_FROM: usize = 256;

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

/// The addresses of the inputs and then the outputs, which are all of one length.
struct Columns {
    starts: SmallVec<[*mut f64; 64]>,
    length: usize,
    /// Those of the outputs that are inputs too.
    replaced: SmallVec<[*mut f64; 4]>,
}

/// It takes the columns, the table, and the byte offsets of the last turn and the first.
#[cfg(target_arch = "x86_64")]
type Function = unsafe extern "sysv64" fn(*const *mut f64, *mut f64, usize, usize);
#[cfg(not(target_arch = "x86_64"))]
type Function = unsafe fn(*const *mut f64, *mut f64, usize, usize);

fn points_to_line(start: *const f64) -> usize {
    (start.addr() / size_of::<f64>()).wrapping_neg() % CACHE_LINE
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

    /// Fills `outputs`, which are at least a turn long, from `inputs[..][first..]`.
    pub fn execute<'a>(
        &self,
        scalars: &[f64],
        inputs: impl Iterator<Item = Input<'a>>,
        first: usize,
        outputs: &mut [&mut [f64]],
    ) {
        let length = outputs[0].len();
        assert_eq!(outputs.len(), self.tape.results.len());
        let mut columns = Columns {
            starts: SmallVec::new(),
            length,
            replaced: SmallVec::new(),
        };
        columns
            .starts
            .resize(self.input_count, std::ptr::null_mut());
        for output in outputs {
            columns.starts.push(output[..length].as_mut_ptr());
        }
        let (of_inputs, of_outputs) = columns.starts.split_at_mut(self.input_count);
        for (start, input) in of_inputs.iter_mut().zip(inputs) {
            *start = match input {
                Input::Column(values) => values[first..][..length].as_ptr().cast_mut(),
                Input::Output(output) => {
                    columns.replaced.push(of_outputs[output]);
                    of_outputs[output]
                }
            };
        }
        assert!(of_inputs.last().is_none_or(|start| !start.is_null()));

        let lanes = self.width.lanes();
        TABLE.with_borrow_mut(|memory| {
            let needed = self.frame.table_length * lanes + CACHE_LINE;
            if memory.len() < needed {
                memory.resize(needed, 0.0);
            }
            let aligned = points_to_line(memory.as_ptr());
            let table = &mut memory[aligned..];
            let vectors = table.chunks_exact_mut(lanes).skip(FIRST_SCALAR);
            for (vector, &scalar) in vectors.zip(&self.frame.scalars) {
                vector.fill(scalars[scalar]);
            }
            self.run_aligned(&columns, table);
        });
    }

    /// The loop runs on whole lines of the first output, and so of every array that lies like it.
    fn run_aligned(&self, columns: &Columns, table: &mut [f64]) {
        let turn = COPIES * self.width.lanes();
        let length = columns.length;
        let head = if length >= ALIGNED_FROM {
            points_to_line(columns.starts[self.input_count])
        } else {
            0
        };
        let tail = (length - head) % turn;
        if head > 0 {
            self.run(columns, table, 0..turn, head..turn);
        }
        self.run(columns, table, head..length - tail, 0..0);
        if tail > 0 {
            self.run(
                columns,
                table,
                length - turn..length,
                length - turn..length - tail,
            );
        }
    }

    /// On `points`, which are whole turns. An output that is also an input keeps its values at
    /// `spared`, which are less than a turn of them.
    #[expect(unsafe_code, reason = "the one call of generated code")]
    fn run(
        &self,
        columns: &Columns,
        table: &mut [f64],
        points: Range<usize>,
        spared: Range<usize>,
    ) {
        let turn = COPIES * self.width.lanes();
        assert!(points.start + turn <= points.end && points.len().is_multiple_of(turn));
        assert!(points.end.max(spared.end) <= columns.length);
        let entry = self.memory[self.frame.entry..].as_ptr();
        let [first, last] = [points.start, points.end - turn].map(|point| size_of::<f64>() * point);
        // SAFETY: the code follows the System V convention, and exists only where its instructions
        // were found. It touches `points` of each column, which `execute` has sliced to `length`,
        // writes only the outputs, and stays within the table. The steps that it passes to calls lie
        // in `self.tape`, which never changes.
        unsafe {
            let spared_of =
                |start: *mut f64| from_raw_parts_mut(start.add(spared.start), spared.len());
            let mut kept = SmallVec::<[f64; 64]>::new();
            for &start in &columns.replaced {
                kept.extend_from_slice(spared_of(start));
            }
            let function = std::mem::transmute::<*const u8, Function>(entry);
            function(columns.starts.as_ptr(), table.as_mut_ptr(), last, first);
            for (&start, values) in columns
                .replaced
                .iter()
                .zip(kept.chunks(spared.len().max(1)))
            {
                spared_of(start).copy_from_slice(values);
            }
        }
    }
}
