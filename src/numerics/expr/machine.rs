//! Runs register code, one operation over a whole batch of points at a time.

use super::graph::Curve;
use super::ops::{Binary, Unary, select};
use crate::numerics::vectorised;
use std::cell::RefCell;
use std::sync::Arc;

const BATCH: usize = 384;

#[derive(Clone, Copy, Debug)]
pub enum Operand {
    Scalar(usize),
    Input(usize),
    Register(usize),
    /// Only as a target.
    Output(usize),
}

#[derive(Clone, Debug)]
pub enum Operation {
    Fill(f64),
    Copy(Operand),
    Unary(Unary, Operand),
    Binary(Binary, Operand, Operand),
    Select(Operand, Operand, Operand),
    Lookup(Arc<Curve>, bool, Operand),
}

#[derive(Clone, Debug)]
pub struct Instruction {
    pub target: Operand,
    pub operation: Operation,
}

#[derive(Clone)]
#[repr(align(64))]
struct Register([f64; BATCH]);

thread_local! {
    static REGISTERS: RefCell<Vec<Register>> = const { RefCell::new(Vec::new()) };
}

#[derive(Clone, Copy)]
enum Source<'a> {
    Same(f64),
    Each(&'a [f64]),
}

#[inline(always)]
fn map(out: &mut [f64], a: Source, f: impl Fn(f64) -> f64) {
    match a {
        Source::Same(a) => out.fill(f(a)),
        Source::Each(a) => {
            for (out, &a) in out.iter_mut().zip(a) {
                *out = f(a);
            }
        }
    }
}

#[inline(always)]
fn zip(out: &mut [f64], a: Source, b: Source, f: impl Fn(f64, f64) -> f64) {
    match (a, b) {
        (a, Source::Same(b)) => map(out, a, #[inline(always)] |a| f(a, b)),
        (Source::Same(a), b) => map(out, b, #[inline(always)] |b| f(a, b)),
        (Source::Each(a), Source::Each(b)) => {
            for ((out, &a), &b) in out.iter_mut().zip(a).zip(b) {
                *out = f(a, b);
            }
        }
    }
}

/// Gives each listed operation a loop of its own; the others share one.
macro_rules! specialise {
    ($op:expr, $kind:ident: $($name:ident)*; $loop:ident $out:tt) => {
        match $op {
            $($kind::$name => specialise!(@one $kind::$name, $loop, $out),)*
            other => specialise!(@one other, $loop, $out),
        }
    };
    (@one $op:expr, map, ($out:expr, $a:expr)) => { map($out, $a, #[inline(always)] |a| $op.apply(a)) };
    (@one $op:expr, zip, ($out:expr, $a:expr, $b:expr)) => { zip($out, $a, $b, #[inline(always)] |a, b| $op.apply(a, b)) };
}

#[inline(always)]
fn choose(out: &mut [f64], condition: Source, yes: Source, no: Source) {
    match (condition, yes, no) {
        (Source::Same(c), ..) => zip(out, yes, no, |yes, no| select(c, yes, no)),
        (_, Source::Same(yes), _) => zip(out, condition, no, |c, no| select(c, yes, no)),
        (_, _, Source::Same(no)) => zip(out, condition, yes, |c, yes| select(c, yes, no)),
        (Source::Each(c), Source::Each(yes), Source::Each(no)) => {
            for (((out, &c), &yes), &no) in out.iter_mut().zip(c).zip(yes).zip(no) {
                *out = select(c, yes, no);
            }
        }
    }
}

/// Fills `outputs` from `inputs[..][first..]`.
pub fn execute(code: &[Instruction], registers: usize, scalars: &[f64], inputs: &[&[f64]], first: usize, outputs: &mut [&mut [f64]]) {
    let length = outputs.first().map_or(0, |output| output.len());
    REGISTERS.with_borrow_mut(|file| {
        if file.len() < registers {
            file.resize(registers, Register([0.0; BATCH]));
        }
        vectorised(#[inline(always)] || {
            for start in (0..length).step_by(BATCH) {
                let count = BATCH.min(length - start);
                for Instruction { target, operation } in code {
                    let (below, out, above): (&[Register], &mut [f64], &[Register]) = match *target {
                        Operand::Register(register) => {
                            let (below, rest) = file.split_at_mut(register);
                            let (own, above) = rest.split_at_mut(1);
                            (below, &mut own[0].0[..count], above)
                        }
                        Operand::Output(output) => (file, &mut outputs[output][start..start + count], &[]),
                        Operand::Scalar(_) | Operand::Input(_) => unreachable!("not a target"),
                    };
                    let source = |operand: Operand| match operand {
                        Operand::Scalar(i) => Source::Same(scalars[i]),
                        Operand::Input(i) => Source::Each(&inputs[i][first + start..][..count]),
                        Operand::Register(i) if i < below.len() => Source::Each(&below[i].0[..count]),
                        Operand::Register(i) => Source::Each(&above[i - below.len() - 1].0[..count]),
                        Operand::Output(_) => unreachable!("not a source"),
                    };
                    match *operation {
                        Operation::Fill(value) => out.fill(value),
                        Operation::Copy(a) => map(out, source(a), |a| a),
                        Operation::Unary(op, a) => {
                            let a = source(a);
                            specialise!(op, Unary: Neg Abs Sign Floor Sqrt Exp Ln; map(out, a))
                        }
                        Operation::Binary(op, a, b) => {
                            let (a, b) = (source(a), source(b));
                            specialise!(op, Binary: Add Sub Mul Div Min Max Less LessEq Equal Limit Minmod Ratio; zip(out, a, b))
                        }
                        Operation::Select(c, a, b) => choose(out, source(c), source(a), source(b)),
                        Operation::Lookup(ref curve, slope, a) => map(out, source(a), |a| curve.at(a, slope)),
                    }
                }
            }
        });
    });
}
