//! A tape's varying steps as vector instructions on as many registers as they want. Each
//! operation's formula is run on values that note what is done to them.

use std::cell::RefCell;
use std::ops::{Add, BitAnd, Div, Mul, Sub};

use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

use super::assembler::Callee;
use super::library::callee_for;
use super::opcodes::{
    Opcode, VADDPD, VANDPD, VDIVPD, VMAXPD, VMINPD, VMULPD, VORPD, VPADDQ, VSUBPD, VXORPD,
};
use super::width::Width;
use crate::expr::ops::{Contraction, select};
use crate::expr::real::{Bitwise, Real, Shift, Test};
use crate::expr::step::{Step, Tape};
use crate::expr::symbol::Symbol;

/// An instruction. Its operands are positions in the trace.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Op {
    Input(usize),
    Scalar(usize),
    Constant(u64),
    Binary(Opcode, [usize; 2]),
    Compare(Test, [usize; 2]),
    Blend { no: usize, yes: usize, mask: usize },
    Contracted(Contraction, [usize; 3]),
    Sqrt(usize),
    Floor(usize),
    Shift(Shift, usize),
    Call(Callee, [usize; 2]),
    Store { output: usize, value: usize },
}

impl Op {
    pub fn operands(self) -> SmallVec<[usize; 3]> {
        match self {
            Op::Input(_) | Op::Scalar(_) | Op::Constant(_) => smallvec![],
            Op::Sqrt(a) | Op::Floor(a) | Op::Shift(_, a) | Op::Store { value: a, .. } => {
                smallvec![a]
            }
            Op::Binary(_, [a, b]) | Op::Compare(_, [a, b]) | Op::Call(_, [a, b]) => smallvec![a, b],
            Op::Blend { no, yes, mask } => smallvec![no, yes, mask],
            Op::Contracted(_, operands) => operands.into(),
        }
    }
}

#[derive(Default)]
struct Recorder {
    ops: RefCell<Vec<Op>>,
    positions: RefCell<FxHashMap<Op, usize>>,
}

#[derive(Clone, Copy)]
struct Traced<'a> {
    recorder: &'a Recorder,
    position: usize,
}

impl Recorder {
    /// An instruction that is there already is not repeated.
    fn push(&self, op: Op) -> Traced<'_> {
        let mut ops = self.ops.borrow_mut();
        let position = *self.positions.borrow_mut().entry(op).or_insert(ops.len());
        if position == ops.len() {
            ops.push(op);
        }
        Traced {
            recorder: self,
            position,
        }
    }
}

impl Traced<'_> {
    /// The truth behind it, if it is 1 where that holds and else 0.
    fn as_truth(self) -> Option<Self> {
        let ops = self.recorder.ops.borrow();
        let Op::Binary(VANDPD, [one, position]) = ops[self.position] else {
            return None;
        };
        let is_truth = ops[one] == Op::Constant(1.0_f64.to_bits())
            && !matches!(ops[position], Op::Constant(_));
        is_truth.then_some(Traced { position, ..self })
    }

    fn binary(self, opcode: Opcode, other: Self) -> Self {
        self.recorder
            .push(Op::Binary(opcode, [self.position, other.position]))
    }
}

macro_rules! operator {
    ($name:ident, $method:ident, $opcode:ident) => {
        impl $name for Traced<'_> {
            type Output = Self;

            fn $method(self, other: Self) -> Self {
                self.binary($opcode, other)
            }
        }

        impl $name<f64> for Traced<'_> {
            type Output = Self;

            fn $method(self, other: f64) -> Self {
                self.binary($opcode, self.constant(other))
            }
        }
    };
}

operator!(Add, add, VADDPD);
operator!(Sub, sub, VSUBPD);
operator!(Mul, mul, VMULPD);
operator!(Div, div, VDIVPD);
operator!(BitAnd, bitand, VANDPD);

impl Real for Traced<'_> {
    /// All bits set, which is a NaN, or none.
    type Truth = Self;

    fn constant(self, value: f64) -> Self {
        self.recorder.push(Op::Constant(value.to_bits()))
    }

    fn test(self, test: Test, other: Self) -> Self {
        self.recorder
            .push(Op::Compare(test, [self.position, other.position]))
    }

    fn choose(truth: Self, yes: Self, no: Self) -> Self {
        truth.recorder.push(Op::Blend {
            no: no.position,
            yes: yes.position,
            mask: truth.position,
        })
    }

    fn zero_unless(self, truth: Self) -> Self {
        self & truth
    }

    fn nan_where_is(self, other: Self) -> Self {
        let op = self.recorder.ops.borrow()[other.position];
        match op {
            Op::Constant(bits) if !f64::from_bits(bits).is_nan() => self,
            _ => self.nan_if(other.test(Test::Unordered, other)),
        }
    }

    fn nan_if(self, truth: Self) -> Self {
        self.bitwise(Bitwise::Or, truth)
    }

    fn least(self, other: Self) -> Self {
        self.binary(VMINPD, other)
    }

    fn greatest(self, other: Self) -> Self {
        self.binary(VMAXPD, other)
    }

    fn root(self) -> Self {
        self.recorder.push(Op::Sqrt(self.position))
    }

    fn round_down(self) -> Self {
        self.recorder.push(Op::Floor(self.position))
    }

    fn bitwise(self, op: Bitwise, other: Self) -> Self {
        let opcode = match op {
            Bitwise::And => VANDPD,
            Bitwise::Or => VORPD,
            Bitwise::Xor => VXORPD,
            Bitwise::Add => VPADDQ,
        };
        self.binary(opcode, other)
    }

    fn shifted(self, direction: Shift) -> Self {
        self.recorder.push(Op::Shift(direction, self.position))
    }
}

/// `None` if a symbol is none of the `inputs`. Calls refer to the tape's own steps.
pub fn trace(tape: &Tape, inputs: &[Symbol], width: Width) -> Option<Vec<Op>> {
    let recorder = Recorder::default();
    let mut values = Vec::<Traced>::new();
    for (i, step) in tape.steps.iter().enumerate() {
        let call = |a: usize, b: usize| {
            let operands = [values[a].position, values[b].position];
            recorder.push(Op::Call(callee_for(step, width), operands))
        };
        values.push(match *step {
            Step::Constant(value) => recorder.push(Op::Constant(value.to_bits())),
            _ if i < tape.uniform => recorder.push(Op::Scalar(i)),
            Step::Symbol(symbol) => {
                recorder.push(Op::Input(inputs.iter().position(|&input| input == symbol)?))
            }
            Step::Unary(op, a) => op.formula(values[a]).unwrap_or_else(|| call(a, a)),
            Step::Binary(op, a, b) => op
                .formula(values[a], values[b])
                .unwrap_or_else(|| call(a, b)),
            Step::Contracted(op, operands) => {
                recorder.push(Op::Contracted(op, operands.map(|i| values[i].position)))
            }
            Step::Select(condition, a, b) => match values[condition].as_truth() {
                Some(truth) => Traced::choose(truth, values[a], values[b]),
                None => select(values[condition], values[a], values[b]),
            },
            Step::Lookup { at, .. } => call(at, at),
        });
    }
    for (output, &result) in tape.results.iter().enumerate() {
        recorder.push(Op::Store {
            output,
            value: values[result].position,
        });
    }
    Some(recorder.ops.take())
}
