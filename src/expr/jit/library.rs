//! What machine code calls for a step that has no formula, as a sine or a table has none.

use super::assembler::{COPIES, Callee};
use super::width::Width;
use crate::expr::step::Step;

/// Replaces the first operand by the result.
fn perform(step: &Step, first: &mut [f64], second: &[f64]) {
    for (a, &b) in first.iter_mut().zip(second) {
        *a = match *step {
            Step::Unary(op, _) => op.apply(*a),
            Step::Binary(op, ..) => op.apply(*a, b),
            Step::Lookup {
                ref curve, slope, ..
            } => curve.at(*a, slope),
            Step::Constant(_) | Step::Symbol(_) | Step::Contracted(..) | Step::Select(..) => {
                unreachable!("these need no library")
            }
        };
    }
}

#[cfg(target_arch = "x86_64")]
extern "sysv64" fn entry<const POINTS: usize>(step: &Step, operands: &mut [[f64; POINTS]; 2]) {
    let [first, second] = operands;
    perform(step, first, second);
}

/// No code is made here, so nothing calls it.
#[cfg(not(target_arch = "x86_64"))]
fn entry<const POINTS: usize>(step: &Step, [first, second]: &mut [[f64; POINTS]; 2]) {
    perform(step, first, second);
}

/// `step` must stay where it is for as long as the code is run.
pub fn callee_for(step: &Step, width: Width) -> Callee {
    let function = match width {
        Width::Avx2 => entry::<{ 4 * COPIES }> as *const (),
        Width::Avx512 => entry::<{ 8 * COPIES }> as *const (),
    };
    Callee {
        function: function.expose_provenance(),
        argument: std::ptr::from_ref(step).expose_provenance(),
    }
}
