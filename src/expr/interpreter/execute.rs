//! Runs bytecode, with the widest vector instructions that the processor has.

use std::cell::RefCell;

use super::bytecode::{Address, Bytecode, Fusable, Instruction, Operation};
use crate::expr::ops::{Binary, Unary, select};
use crate::expr::vectorised::vectorised;

/// Points are taken in groups of this many, so that no loop has a remainder.
pub const GROUP: usize = 16;

/// The groups that the registers may hold together and still leave the first-level cache room for
/// the inputs.
const CACHED_GROUPS: usize = 224;

/// A smaller batch would spend its time on decoding, and a larger one gains nothing.
const FEWEST_GROUPS: usize = 8;
const MOST_GROUPS: usize = 32;
const CACHE_LINE_BYTES: usize = 64;
type Group = [f64; GROUP];

thread_local! {
    static REGISTERS: RefCell<Vec<f64>> = const { RefCell::new(Vec::new()) };
}

/// An operand's values. Group `i` is at `i & mask`, so that a scalar is one group, read again and
/// again.
#[derive(Clone, Copy)]
struct Source<'a> {
    groups: &'a [Group],
    mask: usize,
}

impl<'a> Source<'a> {
    #[inline(always)]
    fn scalar(groups: &'a [Group]) -> Self {
        Source { groups, mask: 0 }
    }

    #[inline(always)]
    fn column(groups: &'a [Group]) -> Self {
        Source { groups, mask: !0 }
    }

    #[inline(always)]
    fn group(self, i: usize) -> Group {
        self.groups[i & self.mask]
    }
}

/// `out = f(a, b, c)`, point by point.
#[inline(always)]
fn map(out: &mut [Group], sources: [Source; 3], f: impl Fn(f64, f64, f64) -> f64) {
    for (i, out) in out.iter_mut().enumerate() {
        let a = sources[0].group(i);
        let b = sources[1].group(i);
        let c = sources[2].group(i);
        let mut result = [0.0; GROUP];
        for lane in 0..GROUP {
            result[lane] = f(a[lane], b[lane], c[lane]);
        }
        *out = result;
    }
}

/// Gives each listed operation a loop of its own; the rest, which do not vectorise, share one.
#[inline(always)]
fn perform(operation: &Operation, out: &mut [Group], [a, b, c]: [Source; 3]) {
    macro_rules! loops {
        ([$($unary:ident)*] [$($binary:ident)*] [$($inner:ident $outer:ident,)*]) => {
            match *operation {
                $(Operation::Unary(Unary::$unary) => {
                    map(out, [a, a, a], #[inline(always)] |a, _, _| Unary::$unary.apply(a))
                })*
                $(Operation::Binary(Binary::$binary) => {
                    map(out, [a, b, b], #[inline(always)] |a, b, _| Binary::$binary.apply(a, b))
                })*
                $(Operation::Fused(Fusable::$inner, Fusable::$outer) => {
                    map(out, [a, b, c], #[inline(always)] |a, b, c| {
                        Fusable::$outer.apply(Fusable::$inner.apply(a, b), c)
                    })
                })*
                Operation::Contracted(op) => map(out, [a, b, c], #[inline(always)] |a, b, c| op.apply(a, b, c)),
                Operation::Select => map(out, [a, b, c], select),
                _ => perform_point_by_point(operation, out, a, b),
            }
        };
    }
    loops! {
        [Frozen FiniteOrZero Neg Abs Sign Floor Sqrt Exp Ln Tanh]
        [Add Sub Mul Div Min Max Less LessEq Equal Koren Central NeitherNegative Minmod Ratio]
        [
            Add Add, Add Sub, Add Mul, Add SubFrom,
            Sub Add, Sub Sub, Sub Mul, Sub SubFrom,
            Mul Add, Mul Sub, Mul Mul, Mul SubFrom,
        ]
    }
}

#[inline(never)]
fn perform_point_by_point(operation: &Operation, out: &mut [Group], a: Source, b: Source) {
    for (i, out) in out.iter_mut().enumerate() {
        for ((out, a), b) in out.iter_mut().zip(a.group(i)).zip(b.group(i)) {
            *out = match operation {
                Operation::Unary(op) => op.apply(a),
                Operation::Binary(op) => op.apply(a, b),
                Operation::Lookup { curve, slope } => curve.at(a, *slope),
                Operation::Fused(..) | Operation::Contracted(_) | Operation::Select => {
                    unreachable!("these have loops of their own")
                }
            };
        }
    }
}

/// The groups in a batch. Batches are of one size, so with a remainder there are two at least, and
/// the last overlaps.
fn batch_width(length: usize, registers: usize) -> usize {
    let groups = length.div_ceil(GROUP);
    let widest = (CACHED_GROUPS / registers.max(1)).clamp(FEWEST_GROUPS, MOST_GROUPS);
    let fewest_batches = if length.is_multiple_of(GROUP) { 1 } else { 2 };
    groups.div_ceil(groups.div_ceil(widest).max(fewest_batches))
}

/// Fills `outputs`, which are at least a group long, from `inputs[..][first..]`.
pub fn interpret(
    code: &Bytecode,
    scalars: &[f64],
    inputs: &[&[f64]],
    first: usize,
    outputs: &mut [&mut [f64]],
) {
    let length = outputs[0].len();
    let width = batch_width(length, code.registers);
    let batch = width * GROUP;
    REGISTERS.with_borrow_mut(|memory| {
        // One more group leaves room to align.
        let needed = (scalars.len() + code.registers * width + 1) * GROUP;
        if memory.len() < needed {
            memory.resize(needed, 0.0);
        }
        let aligned = memory.as_ptr().align_offset(CACHE_LINE_BYTES).min(GROUP);
        let (groups, _) = memory[aligned..].as_chunks_mut::<GROUP>();
        let (broadcast, registers) = groups.split_at_mut(scalars.len());
        vectorised(
            #[inline(always)]
            || {
                for (group, &scalar) in broadcast.iter_mut().zip(scalars) {
                    *group = [scalar; GROUP];
                }
                for start in (0..length).step_by(batch) {
                    let start = start.min(length - batch);
                    for Instruction {
                        target,
                        operation,
                        operands,
                    } in &code.instructions
                    {
                        // The target is lent for writing, and the registers below and above it for
                        // reading.
                        let (below, out, above): (&[Group], &mut [Group], &[Group]) = match *target
                        {
                            Address::Register(register) => {
                                let (below, rest) = registers.split_at_mut(register * width);
                                let (out, above) = rest.split_at_mut(width);
                                (below, out, above)
                            }
                            Address::Output(output) => (
                                registers,
                                outputs[output][start..][..batch].as_chunks_mut().0,
                                &[],
                            ),
                            Address::Scalar(_) | Address::Input(_) => unreachable!("not a target"),
                        };
                        let source = |address: Address| match address {
                            Address::Scalar(i) => Source::scalar(&broadcast[i..]),
                            Address::Input(i) => {
                                Source::column(inputs[i][first + start..].as_chunks().0)
                            }
                            Address::Register(i) if i * width < below.len() => {
                                Source::column(&below[i * width..])
                            }
                            Address::Register(i) => {
                                Source::column(&above[(i - 1) * width - below.len()..])
                            }
                            Address::Output(_) => unreachable!("not a source"),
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
