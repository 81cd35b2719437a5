//! A program's varying steps as AVX2 instructions on as many registers as they like.

use crate::numerics::expr::graph::Symbol;
use crate::numerics::expr::ops::select;
use crate::numerics::expr::program::Step;
use crate::numerics::expr::real::{Bitwise, Real, Test};
use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};
use std::cell::RefCell;
use std::ops::{Add, BitAnd, Div, Mul, Sub};

/// Operands are places in the trace.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Op {
    Input(usize),
    Scalar(usize),
    Constant(u64),
    /// An opcode of the map `66 0F`, and whether its operands may change places.
    Plain(u8, bool, [usize; 2]),
    Compare(Test, [usize; 2]),
    /// The value where the mask is clear, that where it is set, and the mask.
    Blend([usize; 3]),
    Root(usize),
    Floor(usize),
    Shift(bool, usize),
    /// An output, and its value.
    Store(usize, usize),
}

impl Op {
    pub fn operands(self) -> SmallVec<[usize; 3]> {
        match self {
            Op::Input(_) | Op::Scalar(_) | Op::Constant(_) => smallvec![],
            Op::Root(a) | Op::Floor(a) | Op::Shift(_, a) | Op::Store(_, a) => smallvec![a],
            Op::Plain(_, _, both) | Op::Compare(_, both) => both[..].into(),
            Op::Blend(all) => all.into(),
        }
    }
}

#[derive(Default)]
struct Trace(RefCell<(Vec<Op>, FxHashMap<Op, usize>)>);

#[derive(Clone, Copy)]
struct Traced<'a>(&'a Trace, usize);

impl Trace {
    fn push(&self, op: Op) -> Traced<'_> {
        let (ops, known) = &mut *self.0.borrow_mut();
        let place = *known.entry(op).or_insert(ops.len());
        ops.extend((place == ops.len()).then_some(op));
        Traced(self, place)
    }
}

impl Traced<'_> {
    fn plain(self, opcode: u8, commutes: bool, other: Self) -> Self {
        self.0.push(Op::Plain(opcode, commutes, [self.1, other.1]))
    }
}

macro_rules! operators {
    ($($name:ident $method:ident $opcode:literal $commutes:literal,)*) => {$(
        impl $name for Traced<'_> {
            type Output = Self;
            fn $method(self, other: Self) -> Self { self.plain($opcode, $commutes, other) }
        }

        impl $name<f64> for Traced<'_> {
            type Output = Self;
            fn $method(self, other: f64) -> Self { self.$method(self.like(other)) }
        }
    )*};
}

operators! { Add add 0x58 true, Sub sub 0x5c false, Mul mul 0x59 true, Div div 0x5e false, BitAnd bitand 0x54 true, }

impl Real for Traced<'_> {
    /// All bits set, which is a NaN, or none.
    type Truth = Self;

    fn like(self, value: f64) -> Self {
        self.0.push(Op::Constant(value.to_bits()))
    }

    fn test(self, test: Test, other: Self) -> Self {
        self.0.push(Op::Compare(test, [self.1, other.1]))
    }

    fn choose(truth: Self, yes: Self, no: Self) -> Self {
        truth.0.push(Op::Blend([no.1, yes.1, truth.1]))
    }

    fn zero_unless(self, truth: Self) -> Self {
        self & truth
    }

    fn nan_if(self, truth: Self) -> Self {
        self.bitwise(Bitwise::Or, truth)
    }

    fn least(self, other: Self) -> Self {
        self.plain(0x5d, false, other)
    }

    fn greatest(self, other: Self) -> Self {
        self.plain(0x5f, false, other)
    }

    fn root(self) -> Self {
        self.0.push(Op::Root(self.1))
    }

    fn round_down(self) -> Self {
        self.0.push(Op::Floor(self.1))
    }

    fn bitwise(self, op: Bitwise, other: Self) -> Self {
        match op {
            Bitwise::And => self & other,
            Bitwise::Or => self.plain(0x56, true, other),
            Bitwise::Xor => self.plain(0x57, true, other),
            Bitwise::Add => self.plain(0xd4, true, other),
        }
    }

    fn shifted(self, is_up: bool) -> Self {
        self.0.push(Op::Shift(is_up, self.1))
    }
}

/// The first `uniform` steps are scalars. `None` if another has no formula, as a sine or a table has none.
pub fn trace(
    steps: &[Step],
    uniform: usize,
    inputs: &[Symbol],
    results: &[usize],
) -> Option<Vec<Op>> {
    let (trace, mut values) = (Trace::default(), Vec::<Traced>::new());
    for (i, step) in steps.iter().enumerate() {
        values.push(match *step {
            Step::Constant(value) => trace.push(Op::Constant(value.to_bits())),
            _ if i < uniform => trace.push(Op::Scalar(i)),
            Step::Symbol(symbol) => {
                trace.push(Op::Input(inputs.iter().position(|&input| input == symbol)?))
            }
            Step::Unary(op, a) => op.formula(values[a])?,
            Step::Binary(op, a, b) => op.formula(values[a], values[b])?,
            Step::Select(c, a, b) => select(values[c], values[a], values[b]),
            Step::Lookup(..) => return None,
        });
    }
    results
        .iter()
        .enumerate()
        .for_each(|(output, &result)| _ = trace.push(Op::Store(output, values[result].1)));
    Some(trace.0.take().0)
}
