//! Expressions with arithmetic operators, so that a scheme reads like its formula.

use super::curve::Curve;
use rustc_hash::FxHashMap;

use super::graph::Graph;
use super::node::{Id, Node};
use super::ops::{Binary, Unary};
use super::symbol::{Array, Slot, Symbol, Uses};
use std::cell::{Cell, Ref, RefCell};
use std::fmt;
use std::ops::{Add, AddAssign, Div, Mul, Neg, Sub};

/// A graph that is being added to. It also hands out the names of arrays.
#[derive(Default)]
pub struct Arena {
    pub(super) graph: RefCell<Graph>,
    arrays: Cell<usize>,
    pub(super) fixed: RefCell<FixedArrays>,
}

#[derive(Default)]
pub(super) struct FixedArrays {
    /// Each with its formula, unless a kernel fills it.
    pub formulas: FxHashMap<Array, Option<Id>>,
    pub arrays: FxHashMap<Id, Array>,
}

/// A node of an arena. Two are equal if they are the same node.
#[derive(Clone, Copy)]
pub struct Expr<'a> {
    arena: &'a Arena,
    id: Id,
}

/// An expression, or a number that can stand for one.
pub trait Operand<'a> {
    fn into_expr(self, arena: &'a Arena) -> Expr<'a>;
}

impl<'a> Operand<'a> for Expr<'a> {
    fn into_expr(self, _arena: &'a Arena) -> Expr<'a> {
        self
    }
}

impl<'a> Operand<'a> for f64 {
    fn into_expr(self, arena: &'a Arena) -> Expr<'a> {
        arena.constant(self)
    }
}

impl Arena {
    pub fn new(graph: Graph) -> Arena {
        Arena {
            graph: RefCell::new(graph),
            arrays: Cell::new(0),
            fixed: RefCell::default(),
        }
    }

    /// The graph so far. No expression can be made while this is held.
    pub fn graph(&self) -> Ref<'_, Graph> {
        self.graph.borrow()
    }

    /// Moves the graph out, and leaves an empty one.
    pub fn take_graph(&self) -> Graph {
        self.graph.take()
    }

    pub fn get(&self, id: Id) -> Expr<'_> {
        Expr { arena: self, id }
    }

    pub(super) fn make(&self, node: impl FnOnce(&mut Graph) -> Id) -> Expr<'_> {
        self.get(node(&mut self.graph.borrow_mut()))
    }

    pub fn zero(&self) -> Expr<'_> {
        self.get(Id::ZERO)
    }

    pub fn one(&self) -> Expr<'_> {
        self.get(Id::ONE)
    }

    pub fn constant(&self, value: f64) -> Expr<'_> {
        self.make(|graph| graph.constant(value))
    }

    pub fn symbol(&self, symbol: Symbol) -> Expr<'_> {
        self.make(|graph| graph.intern(Node::Symbol(symbol)))
    }

    pub fn sum<'a>(&'a self, terms: impl IntoIterator<Item = Expr<'a>>) -> Expr<'a> {
        terms.into_iter().fold(self.zero(), Add::add)
    }

    pub fn new_array(&self) -> Array {
        Array(self.arrays.replace(self.arrays.get() + 1))
    }

    pub fn new_arrays(&self, count: usize) -> Vec<Array> {
        (0..count).map(|_| self.new_array()).collect()
    }

    /// The value of `array` at the point being computed.
    pub fn load(&self, array: Array) -> Expr<'_> {
        self.symbol(Symbol::Slot(Slot {
            array,
            offset: [0; 3],
        }))
    }
}

impl<'a> Expr<'a> {
    pub fn id(self) -> Id {
        self.id
    }

    pub fn arena(self) -> &'a Arena {
        self.arena
    }

    pub fn node(self) -> Node {
        self.arena.graph().node(self.id)
    }

    /// The value of a constant.
    pub fn value(self) -> Option<f64> {
        self.arena.graph().value(self.id)
    }

    pub fn is_zero(self) -> bool {
        self.id == Id::ZERO
    }

    pub fn is_one(self) -> bool {
        self.id == Id::ONE
    }

    /// The kinds of symbol that it holds.
    pub fn kinds(self) -> Uses {
        self.arena.graph().uses(self.id)
    }

    /// Whether it holds a symbol of any of these kinds.
    pub fn uses(self, kinds: Uses) -> bool {
        self.kinds().any(kinds)
    }

    pub fn holds(self, symbol: Symbol) -> bool {
        self.arena.graph().holds(self.id, symbol)
    }

    pub fn symbols(self, kinds: Uses) -> Vec<Symbol> {
        self.arena.graph().symbols(&[self.id], kinds)
    }

    /// Labels the operation, so that it can be blamed.
    pub fn tag(self, tag: u32) {
        self.arena.graph.borrow_mut().tag(self.id, tag);
    }

    pub fn unary(self, op: Unary) -> Expr<'a> {
        self.arena.make(|graph| graph.unary(op, self.id))
    }

    pub fn binary(self, op: Binary, other: impl Operand<'a>) -> Expr<'a> {
        let other = other.into_expr(self.arena);
        self.arena.make(|graph| graph.binary(op, self.id, other.id))
    }

    /// `yes` where this is not zero, and `no` where it is.
    pub fn select(self, yes: impl Operand<'a>, no: impl Operand<'a>) -> Expr<'a> {
        let yes = yes.into_expr(self.arena);
        let no = no.into_expr(self.arena);
        self.arena
            .make(|graph| graph.select(self.id, yes.id, no.id))
    }

    /// The value of `curve` here.
    pub fn lookup(self, curve: Curve) -> Expr<'a> {
        self.arena.make(|graph| graph.lookup(curve, self.id))
    }

    pub fn abs(self) -> Expr<'a> {
        self.unary(Unary::Abs)
    }

    pub fn sqrt(self) -> Expr<'a> {
        self.unary(Unary::Sqrt)
    }

    pub fn exp(self) -> Expr<'a> {
        self.unary(Unary::Exp)
    }

    pub fn ln(self) -> Expr<'a> {
        self.unary(Unary::Ln)
    }

    pub fn squared(self) -> Expr<'a> {
        self * self
    }

    pub fn pow(self, exponent: impl Operand<'a>) -> Expr<'a> {
        self.binary(Binary::Pow, exponent)
    }

    pub fn min(self, other: impl Operand<'a>) -> Expr<'a> {
        self.binary(Binary::Min, other)
    }

    pub fn max(self, other: impl Operand<'a>) -> Expr<'a> {
        self.binary(Binary::Max, other)
    }

    /// `self / divisor`, and 0 where the divisor is 0.
    pub fn div_or_zero(self, divisor: impl Operand<'a>) -> Expr<'a> {
        self.binary(Binary::Ratio, divisor)
    }

    /// `1 / self`, and 0 where this is 0.
    pub fn inverse_or_zero(self) -> Expr<'a> {
        self.arena.one().div_or_zero(self)
    }

    pub fn is_less(self, other: impl Operand<'a>) -> Expr<'a> {
        self.binary(Binary::Less, other)
    }

    pub fn is_at_most(self, other: impl Operand<'a>) -> Expr<'a> {
        self.binary(Binary::LessEq, other)
    }

    pub fn is_positive(self) -> Expr<'a> {
        self.arena.zero().is_less(self)
    }

    /// The one nearer to zero, or zero where they differ in sign.
    pub fn minmod(self, other: Expr<'a>) -> Expr<'a> {
        self.binary(Binary::Minmod, other)
    }

    pub fn midpoint(self, other: Expr<'a>) -> Expr<'a> {
        if self == other {
            self
        } else {
            0.5 * (self + other)
        }
    }

    /// `self + share · (to − self)`
    pub fn towards(self, to: Expr<'a>, share: impl Operand<'a>) -> Expr<'a> {
        let share = share.into_expr(self.arena);
        if share.is_one() {
            to
        } else {
            self + share * (to - self)
        }
    }

    /// The same value, but with no derivative: a Jacobian takes it for a constant.
    pub fn frozen(self) -> Expr<'a> {
        if self.uses(Uses::VARYING) {
            self.unary(Unary::Frozen)
        } else {
            self
        }
    }

    /// The same value, with only `1 − share` of its derivative.
    pub fn partly_frozen(self, share: Expr<'a>) -> Expr<'a> {
        self.towards(self.frozen(), share)
    }
}

impl PartialEq for Expr<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.id == other.id
    }
}

impl fmt::Debug for Expr<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        self.id.fmt(formatter)
    }
}

impl<'a> Neg for Expr<'a> {
    type Output = Expr<'a>;
    fn neg(self) -> Expr<'a> {
        self.unary(Unary::Neg)
    }
}

impl<'a> AddAssign for Expr<'a> {
    fn add_assign(&mut self, term: Expr<'a>) {
        *self = *self + term;
    }
}

macro_rules! arithmetic {
    ($name:ident, $method:ident) => {
        impl<'a, T: Operand<'a>> $name<T> for Expr<'a> {
            type Output = Expr<'a>;

            fn $method(self, other: T) -> Expr<'a> {
                self.binary(Binary::$name, other)
            }
        }

        impl<'a> $name<Expr<'a>> for f64 {
            type Output = Expr<'a>;

            fn $method(self, other: Expr<'a>) -> Expr<'a> {
                other.arena.constant(self).binary(Binary::$name, other)
            }
        }
    };
}

arithmetic!(Add, add);
arithmetic!(Sub, sub);
arithmetic!(Mul, mul);
arithmetic!(Div, div);
