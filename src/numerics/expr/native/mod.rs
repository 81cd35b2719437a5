//! A program as one loop of AVX2 machine code, which keeps in registers what `machine` passes through memory. It gives
//! the same bits as `machine`, which serves wherever there is no such code.

mod encoding;
mod registers;
mod trace;

use super::graph::Symbol;
use super::program::Step;
use encoding::{COPIES, VECTOR_BYTES};
use memmap2::{Mmap, MmapMut};
use registers::{Assembled, assemble};
use smallvec::SmallVec;
use std::cell::RefCell;

/// A longer loop would not stay in the cache of instructions.
const MOST_STEPS: usize = 3000;
const POINTS_EACH_TURN: usize = COPIES * VECTOR_BYTES / 8;

#[derive(Clone, Copy)]
#[repr(C, align(32))]
struct Vector([f64; VECTOR_BYTES / 8]);

thread_local! {
    static TABLE: RefCell<Vec<Vector>> = const { RefCell::new(Vec::new()) };
}

#[derive(Debug)]
pub struct Native {
    code: Mmap,
    entry: usize,
    scalars: Vec<usize>,
    table: usize,
    /// How many inputs and outputs it takes.
    columns: [usize; 2],
}

fn is_supported() -> bool {
    #[cfg(all(target_arch = "x86_64", unix))]
    return is_x86_feature_detected!("avx2");
    #[cfg(not(all(target_arch = "x86_64", unix)))]
    false
}

impl Native {
    /// `None` also where the processor lacks AVX2, or the system refuses to run code that is made so.
    pub fn compile(
        steps: &[Step],
        uniform: usize,
        inputs: &[Symbol],
        results: &[usize],
    ) -> Option<Native> {
        if !is_supported() || steps.len() - uniform > MOST_STEPS {
            return None;
        }
        let Assembled {
            bytes,
            entry,
            scalars,
            table,
        } = assemble(
            &trace::trace(steps, uniform, inputs, results)?,
            inputs.len(),
        );
        let mut code = MmapMut::map_anon(bytes.len()).ok()?;
        code.copy_from_slice(&bytes);
        Some(Native {
            code: code.make_exec().ok()?,
            entry,
            scalars,
            table,
            columns: [inputs.len(), results.len()],
        })
    }

    /// Fills `outputs`, which are at least a turn long, from `inputs[..][first..]`.
    #[expect(unsafe_code, reason = "the one call of generated code")]
    pub fn execute(
        &self,
        scalars: &[f64],
        inputs: &[&[f64]],
        first: usize,
        outputs: &mut [&mut [f64]],
    ) {
        let length = outputs.first().map_or(0, |output| output.len());
        assert!(length >= POINTS_EACH_TURN && [inputs.len(), outputs.len()] == self.columns);
        let mut columns = SmallVec::<[*const f64; 64]>::new();
        for input in inputs {
            columns.push(input[first..][..length].as_ptr());
        }
        for output in outputs {
            columns.push(output[..length].as_mut_ptr());
        }
        TABLE.with_borrow_mut(|table| {
            table.resize(table.len().max(self.table), Vector([0.0; _]));
            table
                .iter_mut()
                .zip(&self.scalars)
                .for_each(|(vector, &scalar)| vector.0.fill(scalars[scalar]));
            type Entry = unsafe extern "C" fn(*const *const f64, *mut Vector, usize);
            // SAFETY: the code follows the System V convention, and runs only where AVX2 was found. It touches `length`
            // numbers of each column, which were sliced above, writes only the outputs, and stays within `self.table`.
            unsafe {
                let entry =
                    std::mem::transmute::<*const u8, Entry>(self.code[self.entry..].as_ptr());
                entry(
                    columns.as_ptr(),
                    table.as_mut_ptr(),
                    8 * (length - POINTS_EACH_TURN),
                );
            }
        });
    }
}
