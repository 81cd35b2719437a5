//! Runs register code, one operation over a whole batch of points at a time.

use super::graph::Curve;
use super::ops::{Binary, Unary, select};
use crate::numerics::vectorised;
use std::cell::RefCell;
use std::sync::Arc;

/// Points are taken in groups of this many, so that no loop has a remainder.
pub const GROUP: usize = 16;
/// The groups that the registers may hold together and still leave the first-level cache room for the inputs.
const CACHED_GROUPS: usize = 224;

type Group = [f64; GROUP];

#[derive(Clone, Copy, Debug)]
pub enum Operand {
    Scalar(usize),
    Input(usize),
    Register(usize),
    /// Only as a target.
    Output(usize),
}

/// An operation of a fused pair, `outer(inner(a, b), c)`.
#[derive(Clone, Copy, Debug)]
pub enum Link {
    Add,
    Sub,
    Mul,
    /// `c − inner`; only as the outer one.
    SubFrom,
}

#[derive(Clone, Debug)]
pub enum Operation {
    Unary(Unary),
    Binary(Binary),
    Fused(Link, Link),
    Select,
    Lookup(Arc<Curve>, bool),
}

#[derive(Clone, Debug)]
pub struct Instruction {
    pub target: Operand,
    pub operation: Operation,
    /// An operation with fewer than three has its last one repeated.
    pub operands: [Operand; 3],
}

thread_local! {
    static REGISTERS: RefCell<Vec<f64>> = const { RefCell::new(Vec::new()) };
}

/// Groups of values, and a mask for their index: a scalar is one group, read again and again.
type Source<'a> = (&'a [Group], usize);

#[inline(always)]
fn each(out: &mut [Group], [a, b, c]: [Source; 3], f: impl Fn(f64, f64, f64) -> f64) {
    for (i, out) in out.iter_mut().enumerate() {
        let (a, b, c) = (a.0[i & a.1], b.0[i & b.1], c.0[i & c.1]);
        let mut result = [0.0; GROUP];
        for lane in 0..GROUP {
            result[lane] = f(a[lane], b[lane], c[lane]);
        }
        *out = result;
    }
}

impl Link {
    #[inline(always)]
    fn apply(self, a: f64, b: f64) -> f64 {
        match self {
            Link::Add => a + b,
            Link::Sub => a - b,
            Link::Mul => a * b,
            Link::SubFrom => b - a,
        }
    }
}

/// Gives each listed operation a loop of its own; the rest, which do not vectorise, share one.
#[inline(always)]
fn perform(operation: &Operation, out: &mut [Group], [a, b, c]: [Source; 3]) {
    macro_rules! loops {
        ([$($unary:ident)*] [$($binary:ident)*] [$($inner:ident $outer:ident,)*]) => {
            match *operation {
                $(Operation::Unary(Unary::$unary) => each(out, [a, a, a], #[inline(always)] |a, _, _| Unary::$unary.apply(a)),)*
                $(Operation::Binary(Binary::$binary) => each(out, [a, b, b], #[inline(always)] |a, b, _| Binary::$binary.apply(a, b)),)*
                $(Operation::Fused(Link::$inner, Link::$outer) => each(out, [a, b, c], #[inline(always)] |a, b, c| Link::$outer.apply(Link::$inner.apply(a, b), c)),)*
                Operation::Select => each(out, [a, b, c], select),
                _ => perform_by_lanes(operation, out, [a, b, c]),
            }
        };
    }
    loops! {
        [Frozen FiniteOrZero Neg Abs Sign Floor Sqrt Exp Ln]
        [Add Sub Mul Div Min Max Less LessEq Equal Limit Minmod Ratio]
        [Add Add, Add Sub, Add Mul, Add SubFrom, Sub Add, Sub Sub, Sub Mul, Sub SubFrom, Mul Add, Mul Sub, Mul Mul, Mul SubFrom,]
    }
}

#[inline(never)]
fn perform_by_lanes(operation: &Operation, out: &mut [Group], [a, b, _]: [Source; 3]) {
    for (i, out) in out.as_flattened_mut().iter_mut().enumerate() {
        let [a, b] = [a, b].map(|(groups, mask)| groups[(i / GROUP) & mask][i % GROUP]);
        *out = match operation {
            Operation::Unary(op) => op.apply(a),
            Operation::Binary(op) => op.apply(a, b),
            Operation::Lookup(curve, slope) => curve.at(a, *slope),
            Operation::Fused(..) | Operation::Select => {
                unreachable!("these have loops of their own")
            }
        };
    }
}

/// Fills `outputs`, which are at least a group long, from `inputs[..][first..]`.
pub fn execute(
    code: &[Instruction],
    registers: usize,
    scalars: &[f64],
    inputs: &[&[f64]],
    first: usize,
    outputs: &mut [&mut [f64]],
) {
    let length = outputs.first().map_or(0, |output| output.len());
    // Batches are of one size, and the last overlaps the one before it.
    let groups = length.div_ceil(GROUP);
    let batches = groups
        .div_ceil((CACHED_GROUPS / registers.max(1)).clamp(8, 32))
        .max(1 + usize::from(groups * GROUP > length));
    let width = groups.div_ceil(batches);
    REGISTERS.with_borrow_mut(|memory| {
        let needed = (scalars.len() + registers * width + 1) * GROUP;
        if memory.len() < needed {
            memory.resize(needed, 0.0);
        }
        let aligned = memory.as_ptr().align_offset(64).min(GROUP);
        let (broadcast, file) = memory[aligned..]
            .as_chunks_mut::<GROUP>()
            .0
            .split_at_mut(scalars.len());
        vectorised(
            #[inline(always)]
            || {
                broadcast
                    .iter_mut()
                    .zip(scalars)
                    .for_each(|(group, &scalar)| *group = [scalar; GROUP]);
                for start in (0..groups)
                    .step_by(width)
                    .map(|group| (group * GROUP).min(length - width * GROUP))
                {
                    for Instruction {
                        target,
                        operation,
                        operands,
                    } in code
                    {
                        let (below, out, above): (&[Group], &mut [Group], &[Group]) = match *target
                        {
                            Operand::Register(register) => {
                                let (below, rest) = file.split_at_mut(register * width);
                                let (own, above) = rest.split_at_mut(width);
                                (below, own, above)
                            }
                            Operand::Output(output) => (
                                file,
                                outputs[output][start..][..width * GROUP].as_chunks_mut().0,
                                &[],
                            ),
                            Operand::Scalar(_) | Operand::Input(_) => unreachable!("not a target"),
                        };
                        let source = |operand: Operand| match operand {
                            Operand::Scalar(i) => (&broadcast[i..], 0),
                            Operand::Input(i) => {
                                (inputs[i][first + start..].as_chunks().0, usize::MAX)
                            }
                            Operand::Register(i) if i * width < below.len() => {
                                (&below[i * width..], usize::MAX)
                            }
                            Operand::Register(i) => {
                                (&above[(i - 1) * width - below.len()..], usize::MAX)
                            }
                            Operand::Output(_) => unreachable!("not a source"),
                        };
                        perform(
                            operation,
                            out,
                            [
                                source(operands[0]),
                                source(operands[1]),
                                source(operands[2]),
                            ],
                        );
                    }
                }
            },
        );
    });
}
