//! The expression graph. Equal subexpressions are one node, constants fold as nodes are made, and a node's operands
//! always have smaller ids, so every pass is a loop and no input can exhaust the stack.

use super::ops::{Binary, Unary, select};
use super::store::Array;
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::{SmallVec, smallvec};
use std::sync::Arc;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Id(u32);

impl Id {
    pub const ZERO: Id = Id(0);
    pub const ONE: Id = Id(1);

    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// An array of a `Store`, read at an offset along each axis from the point being computed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Slot {
    pub array: Array,
    pub offset: [i8; 3],
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Symbol {
    Param(usize),
    Time,
    Coord(usize),
    Field(usize),
    /// Field and axis.
    Gradient(usize, usize),
    /// Field and two axes, the lower first.
    Hessian(usize, usize, usize),
    /// A field's derivative in time.
    Rate(usize),
    /// What leaves through the boundary in a field's equation.
    Outflow(usize),
    /// A component of the outward normal.
    Normal(usize),
    /// A value that each member of a set has, such as each edge of a network.
    Local(usize),
    /// A number read from a solution.
    Reading(usize),
    /// A number that a study makes of many runs.
    Statistic(usize),
    /// A number that a kernel sets before it runs a program.
    Setting(usize),
    Slot(Slot),
}

/// A derivative that is not yet taken, because its operand holds unknowns.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operator {
    Time,
    Partial(usize),
    /// `x^-m d/dx x^m`: the divergence in a cylinder (m = 1) or a sphere (m = 2).
    Radial(u8),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Node {
    Constant(u64),
    Symbol(Symbol),
    Unary(Unary, Id),
    Binary(Binary, Id, Id),
    Select(Id, Id, Id),
    /// A piecewise linear curve, or its slope.
    Lookup {
        curve: u32,
        slope: bool,
        at: Id,
    },
    Apply(Operator, Id),
}

impl Node {
    pub fn operands(self) -> SmallVec<[Id; 3]> {
        match self {
            Node::Constant(_) | Node::Symbol(_) => smallvec![],
            Node::Unary(_, a) | Node::Lookup { at: a, .. } | Node::Apply(_, a) => smallvec![a],
            Node::Binary(_, a, b) => smallvec![a, b],
            Node::Select(c, a, b) => smallvec![c, a, b],
        }
    }
}

/// The kinds of symbol and operator that an expression holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Uses(u16);

impl Uses {
    pub const NOTHING: Uses = Uses(0);
    pub const PARAM: Uses = Uses(1);
    pub const TIME: Uses = Uses(2);
    pub const SPACE: Uses = Uses(4);
    pub const FIELD: Uses = Uses(8);
    pub const GRADIENT: Uses = Uses(16);
    pub const RATE: Uses = Uses(32);
    pub const BOUNDARY: Uses = Uses(64);
    pub const LOCAL: Uses = Uses(128);
    pub const READING: Uses = Uses(256);
    pub const SETTING: Uses = Uses(512);
    pub const SLOT: Uses = Uses(1024);
    pub const STATISTIC: Uses = Uses(2048);
    pub const UNKNOWNS: Uses = Uses::FIELD.or(Uses::GRADIENT).or(Uses::RATE);
    /// Whatever differs from point to point.
    pub const VARYING: Uses = Uses::UNKNOWNS
        .or(Uses::SPACE)
        .or(Uses::BOUNDARY)
        .or(Uses::LOCAL)
        .or(Uses::SLOT);

    pub const fn or(self, other: Uses) -> Uses {
        Uses(self.0 | other.0)
    }

    pub fn any(self, of: Uses) -> bool {
        self.0 & of.0 != 0
    }

    pub fn without(self, these: Uses) -> Uses {
        Uses(self.0 & !these.0)
    }

    fn of(symbol: Symbol) -> Uses {
        match symbol {
            Symbol::Param(_) => Uses::PARAM,
            Symbol::Time => Uses::TIME,
            Symbol::Coord(_) => Uses::SPACE,
            Symbol::Field(_) => Uses::FIELD,
            Symbol::Gradient(..) | Symbol::Hessian(..) => Uses::FIELD.or(Uses::GRADIENT),
            Symbol::Rate(_) => Uses::FIELD.or(Uses::RATE),
            Symbol::Outflow(_) => Uses::FIELD.or(Uses::BOUNDARY),
            Symbol::Normal(_) => Uses::BOUNDARY,
            Symbol::Local(_) => Uses::LOCAL,
            Symbol::Reading(_) => Uses::READING,
            Symbol::Statistic(_) => Uses::STATISTIC,
            Symbol::Setting(_) => Uses::SETTING,
            Symbol::Slot(_) => Uses::SLOT,
        }
    }
}

/// A piecewise linear function through at least two points with rising abscissas. It is NaN outside them.
#[derive(Debug)]
pub struct Curve {
    pub abscissas: Vec<f64>,
    pub ordinates: Vec<f64>,
}

impl Curve {
    pub fn at(&self, x: f64, slope: bool) -> f64 {
        let (xs, ys) = (&self.abscissas, &self.ordinates);
        let last = xs.len() - 1;
        let rounding = 1e-12 * (xs[last] - xs[0]);
        if !(xs[0] - rounding..=xs[last] + rounding).contains(&x) {
            return f64::NAN;
        }
        let i = xs.partition_point(|&a| a <= x).clamp(1, last);
        let rise = (ys[i] - ys[i - 1]) / (xs[i] - xs[i - 1]);
        if slope {
            rise
        } else {
            ys[i - 1] + rise * (x - xs[i - 1])
        }
    }
}

#[derive(Clone, Debug)]
pub struct Graph {
    nodes: Vec<Node>,
    uses: Vec<Uses>,
    known: FxHashMap<Node, Id>,
    /// The caller's label for operations that can fail; rewriting keeps it.
    tags: FxHashMap<Id, u32>,
    curves: Vec<Arc<Curve>>,
}

impl Default for Graph {
    fn default() -> Self {
        let mut graph = Graph {
            nodes: vec![],
            uses: vec![],
            known: FxHashMap::default(),
            tags: FxHashMap::default(),
            curves: vec![],
        };
        graph.constant(0.0);
        graph.constant(1.0);
        graph
    }
}

impl Graph {
    pub fn node(&self, id: Id) -> Node {
        self.nodes[id.index()]
    }

    pub fn uses(&self, id: Id) -> Uses {
        self.uses[id.index()]
    }

    pub fn curve(&self, index: u32) -> &Arc<Curve> {
        &self.curves[index as usize]
    }

    pub fn tag(&mut self, id: Id, tag: u32) {
        self.tags.entry(id).or_insert(tag);
    }

    pub fn tag_of(&self, id: Id) -> Option<u32> {
        self.tags.get(&id).copied()
    }

    pub fn value(&self, id: Id) -> Option<f64> {
        match self.node(id) {
            Node::Constant(bits) => Some(f64::from_bits(bits)),
            _ => None,
        }
    }

    fn intern(&mut self, node: Node) -> Id {
        if let Some(&id) = self.known.get(&node) {
            return id;
        }
        let own = match node {
            Node::Symbol(symbol) => Uses::of(symbol),
            Node::Apply(Operator::Time, _) => Uses::RATE,
            Node::Apply(..) => Uses::GRADIENT,
            _ => Uses::NOTHING,
        };
        let id = Id(self.nodes.len() as u32);
        self.uses.push(
            node.operands()
                .iter()
                .fold(own, |all, &operand| all.or(self.uses(operand))),
        );
        self.nodes.push(node);
        self.known.insert(node, id);
        id
    }

    pub fn constant(&mut self, value: f64) -> Id {
        // Adding zero turns -0 into 0.
        self.intern(Node::Constant((value + 0.0).to_bits()))
    }

    pub fn symbol(&mut self, symbol: Symbol) -> Id {
        self.intern(Node::Symbol(symbol))
    }

    /// `array` at `steps` points along `axis`.
    pub fn beside(&mut self, array: Array, axis: usize, steps: i8) -> Id {
        let mut offset = [0; 3];
        offset[axis] = steps;
        self.symbol(Symbol::Slot(Slot { array, offset }))
    }

    pub fn load(&mut self, array: Array) -> Id {
        self.beside(array, 0, 0)
    }

    pub fn unary(&mut self, op: Unary, a: Id) -> Id {
        // A result that is not finite stays unfolded, so that the operation can be blamed.
        if let Some(value) = self
            .value(a)
            .map(|a| op.apply(a))
            .filter(|value| value.is_finite())
        {
            return self.constant(value);
        }
        match (op, self.node(a)) {
            (Unary::Neg, Node::Unary(Unary::Neg, inner)) => inner,
            (Unary::Neg, Node::Binary(Binary::Sub, x, y)) => self.sub(y, x),
            (Unary::Abs, Node::Unary(Unary::Neg | Unary::Abs, inner)) => {
                self.unary(Unary::Abs, inner)
            }
            _ => self.intern(Node::Unary(op, a)),
        }
    }

    fn negated(&self, id: Id) -> Option<Id> {
        match self.node(id) {
            Node::Unary(Unary::Neg, inner) => Some(inner),
            _ => None,
        }
    }

    pub fn binary(&mut self, op: Binary, a: Id, b: Id) -> Id {
        use Binary::*;
        let (x, y) = (self.value(a), self.value(b));
        if let Some(value) = x
            .zip(y)
            .map(|(x, y)| op.apply(x, y))
            .filter(|value| value.is_finite())
        {
            return self.constant(value);
        }
        match (op, self.negated(a), self.negated(b)) {
            (Add, ..) if a == Id::ZERO => b,
            (Add | Sub, ..) if b == Id::ZERO => a,
            (Sub, ..) if a == Id::ZERO => self.neg(b),
            (Sub, ..) if a == b && self.uses(a).any(Uses::VARYING) => Id::ZERO,
            (Add, _, Some(b)) => self.sub(a, b),
            (Add, Some(a), _) => self.sub(b, a),
            (Sub, _, Some(b)) => self.add(a, b),
            (Mul | Ratio, ..) if a == Id::ZERO || b == Id::ZERO => Id::ZERO,
            (Div, ..) if a == Id::ZERO && b != Id::ZERO => Id::ZERO,
            (Mul, ..) if a == Id::ONE => b,
            (Mul | Div | Pow | Ratio, ..) if b == Id::ONE => a,
            (Mul, ..) if x == Some(-1.0) => self.neg(b),
            (Mul | Div, ..) if y == Some(-1.0) => self.neg(a),
            (Mul | Div, Some(a), _) => {
                let inner = self.binary(op, a, b);
                self.neg(inner)
            }
            (Mul | Div, _, Some(b)) => {
                let inner = self.binary(op, a, b);
                self.neg(inner)
            }
            (Pow, ..) if y.is_some_and(|y| (2.0 * y).fract() == 0.0 && y.abs() <= 16.0) => {
                self.small_power(a, y.unwrap_or(1.0))
            }
            (Min | Max, ..) if a == b => a,
            (Add | Mul | Min | Max | Equal, ..) => {
                self.intern(Node::Binary(op, a.min(b), a.max(b)))
            }
            _ => self.intern(Node::Binary(op, a, b)),
        }
    }

    /// A whole or half power by products and a root, which vectorise.
    fn small_power(&mut self, base: Id, exponent: f64) -> Id {
        if exponent < 0.0 {
            let positive = self.small_power(base, -exponent);
            self.div(Id::ONE, positive)
        } else if exponent.fract() != 0.0 {
            let (root, whole) = (
                self.unary(Unary::Sqrt, base),
                self.small_power(base, exponent.floor()),
            );
            self.mul(root, whole)
        } else if exponent == 0.0 {
            Id::ONE
        } else {
            let half = self.small_power(base, (exponent / 2.0).floor());
            let even = self.mul(half, half);
            if exponent % 2.0 == 1.0 {
                self.mul(even, base)
            } else {
                even
            }
        }
    }

    pub fn select(&mut self, condition: Id, yes: Id, no: Id) -> Id {
        match self.value(condition) {
            Some(truth) => {
                if truth == 0.0 {
                    no
                } else {
                    yes
                }
            }
            None if yes == no => yes,
            None => self.intern(Node::Select(condition, yes, no)),
        }
    }

    pub fn lookup(&mut self, curve: Curve, at: Id) -> Id {
        self.curves.push(Arc::new(curve));
        self.intern(Node::Lookup {
            curve: self.curves.len() as u32 - 1,
            slope: false,
            at,
        })
    }

    /// `operator` applied to `operand`; taken at once where the operand is a known function.
    pub fn apply(&mut self, operator: Operator, operand: Id) -> Id {
        if self.uses(operand).any(Uses::FIELD) {
            self.intern(Node::Apply(operator, operand))
        } else {
            self.take_derivative(operator, operand)
        }
    }

    pub fn add(&mut self, a: Id, b: Id) -> Id {
        self.binary(Binary::Add, a, b)
    }

    pub fn sub(&mut self, a: Id, b: Id) -> Id {
        self.binary(Binary::Sub, a, b)
    }

    pub fn mul(&mut self, a: Id, b: Id) -> Id {
        self.binary(Binary::Mul, a, b)
    }

    pub fn div(&mut self, a: Id, b: Id) -> Id {
        self.binary(Binary::Div, a, b)
    }

    pub fn neg(&mut self, a: Id) -> Id {
        self.unary(Unary::Neg, a)
    }

    pub fn abs(&mut self, a: Id) -> Id {
        self.unary(Unary::Abs, a)
    }

    pub fn frozen(&mut self, a: Id) -> Id {
        if self.uses(a).any(Uses::VARYING) {
            self.unary(Unary::Frozen, a)
        } else {
            a
        }
    }

    /// `a`, with only `1 − share` of its derivative.
    pub fn partly_frozen(&mut self, a: Id, share: Id) -> Id {
        let frozen = self.frozen(a);
        let difference = self.sub(frozen, a);
        self.add_product(a, share, difference)
    }

    /// `a / b`, and 0 where `b` is 0.
    pub fn ratio(&mut self, a: Id, b: Id) -> Id {
        self.binary(Binary::Ratio, a, b)
    }

    pub fn max(&mut self, a: Id, b: Id) -> Id {
        self.binary(Binary::Max, a, b)
    }

    pub fn min(&mut self, a: Id, b: Id) -> Id {
        self.binary(Binary::Min, a, b)
    }

    pub fn scale(&mut self, factor: f64, a: Id) -> Id {
        let factor = self.constant(factor);
        self.mul(factor, a)
    }

    /// `a + b · c`
    pub fn add_product(&mut self, a: Id, b: Id, c: Id) -> Id {
        let product = self.mul(b, c);
        self.add(a, product)
    }

    pub fn midpoint(&mut self, a: Id, b: Id) -> Id {
        if a == b {
            return a;
        }
        let sum = self.add(a, b);
        self.scale(0.5, sum)
    }

    pub fn sum(&mut self, terms: impl IntoIterator<Item = Id>) -> Id {
        terms
            .into_iter()
            .fold(Id::ZERO, |sum, term| self.add(sum, term))
    }

    /// The nodes that `roots` rest on, operands first, without looking inside those that `enter` turns down.
    pub fn reach(&self, roots: &[Id], enter: impl Fn(Id) -> bool) -> Vec<Id> {
        let mut seen = FxHashSet::default();
        let mut pending = roots.to_vec();
        let mut found = vec![];
        while let Some(id) = pending.pop() {
            if seen.insert(id) {
                found.push(id);
                if enter(id) {
                    pending.extend(self.node(id).operands());
                }
            }
        }
        found.sort_unstable();
        found
    }

    /// The symbols of the given kinds in `roots`.
    pub fn symbols(&self, roots: &[Id], kinds: Uses) -> Vec<Symbol> {
        let nodes = self.reach(roots, |id| self.uses(id).any(kinds));
        let symbol = |id| match self.node(id) {
            Node::Symbol(symbol) if self.uses(id).any(kinds) => Some(symbol),
            _ => None,
        };
        nodes.into_iter().filter_map(symbol).collect()
    }

    pub fn holds(&self, root: Id, symbol: Symbol) -> bool {
        self.symbols(&[root], Uses::of(symbol)).contains(&symbol)
    }

    /// `node` with its operands passed through `new`.
    pub(super) fn rebuild(&mut self, node: Node, new: impl Fn(Id) -> Id) -> Id {
        match node {
            Node::Constant(_) | Node::Symbol(_) => self.intern(node),
            Node::Unary(op, a) => self.unary(op, new(a)),
            Node::Binary(op, a, b) => self.binary(op, new(a), new(b)),
            Node::Select(c, a, b) => self.select(new(c), new(a), new(b)),
            Node::Lookup { curve, slope, at } => self.intern(Node::Lookup {
                curve,
                slope,
                at: new(at),
            }),
            Node::Apply(operator, a) => self.apply(operator, new(a)),
        }
    }

    /// The value of one node from those of its operands.
    pub fn compute(
        &self,
        node: Node,
        operand: impl Fn(Id) -> f64,
        symbol: impl FnOnce(Symbol) -> f64,
    ) -> f64 {
        match node {
            Node::Constant(bits) => f64::from_bits(bits),
            Node::Symbol(name) => symbol(name),
            Node::Unary(op, a) => op.apply(operand(a)),
            Node::Binary(op, a, b) => op.apply(operand(a), operand(b)),
            Node::Select(c, a, b) => select(operand(c), operand(a), operand(b)),
            Node::Lookup { curve, slope, at } => self.curve(curve).at(operand(at), slope),
            Node::Apply(..) => f64::NAN,
        }
    }

    /// Extends `values`, which holds one value for each node, to the nodes made since it was last extended.
    pub fn evaluate_new(
        &self,
        values: &mut Vec<f64>,
        mut symbol: impl FnMut(Symbol, &[f64]) -> f64,
    ) {
        for &node in &self.nodes[values.len()..] {
            let value = self.compute(node, |id| values[id.index()], |name| symbol(name, values));
            values.push(value);
        }
    }
}
