//! Makes nodes, folding constants and identities such as `0 · a = 0` on the way.
//!
//! An operation on constants whose result is not finite stays unfolded, so that it can be blamed.

use super::graph::Graph;
use super::node::{Id, Node};
use super::ops::{Binary, Unary};
use super::symbol::Uses;

/// Whole and half powers up to this one become products and a root, which vectorise.
const LARGEST_EXPANDED_POWER: f64 = 16.0;

impl Graph {
    pub fn unary(&mut self, op: Unary, a: Id) -> Id {
        if let Some(x) = self.value(a)
            && op.apply(x).is_finite()
        {
            return self.constant(op.apply(x));
        }
        match (op, self.node(a)) {
            (Unary::Neg, Node::Unary(Unary::Neg, inner)) => inner,
            (Unary::Neg, Node::Binary(Binary::Sub, x, y)) => self.binary(Binary::Sub, y, x),
            (Unary::Abs, Node::Unary(Unary::Neg | Unary::Abs, inner)) => {
                self.unary(Unary::Abs, inner)
            }
            _ => self.intern(Node::Unary(op, a)),
        }
    }

    pub fn binary(&mut self, op: Binary, a: Id, b: Id) -> Id {
        if let Some(x) = self.value(a)
            && let Some(y) = self.value(b)
            && op.apply(x, y).is_finite()
        {
            return self.constant(op.apply(x, y));
        }
        let simpler = match op {
            Binary::Add => self.simpler_sum(a, b),
            Binary::Sub => self.simpler_difference(a, b),
            Binary::Mul => self.simpler_product(a, b),
            Binary::Div => self.simpler_quotient(a, b),
            Binary::Pow => self.simpler_power(a, b),
            Binary::Ratio if a == Id::ZERO || b == Id::ZERO => Some(Id::ZERO),
            Binary::Ratio if b == Id::ONE => Some(a),
            Binary::Min | Binary::Max if a == b => Some(a),
            _ => None,
        };
        if let Some(id) = simpler {
            return id;
        }
        // One order of operands makes `a + b` and `b + a` one node.
        if op.commutes() {
            self.intern(Node::Binary(op, a.min(b), a.max(b)))
        } else {
            self.intern(Node::Binary(op, a, b))
        }
    }

    pub fn select(&mut self, condition: Id, yes: Id, no: Id) -> Id {
        match self.value(condition) {
            Some(0.0) => no,
            Some(_) => yes,
            None if yes == no => yes,
            None => self.intern(Node::Select(condition, yes, no)),
        }
    }

    /// The `a` of `−a`.
    fn negated(&self, id: Id) -> Option<Id> {
        match self.node(id) {
            Node::Unary(Unary::Neg, inner) => Some(inner),
            _ => None,
        }
    }

    fn simpler_sum(&mut self, a: Id, b: Id) -> Option<Id> {
        if a == Id::ZERO {
            return Some(b);
        }
        if b == Id::ZERO {
            return Some(a);
        }
        if let Some(b) = self.negated(b) {
            return Some(self.binary(Binary::Sub, a, b));
        }
        let a = self.negated(a)?;
        Some(self.binary(Binary::Sub, b, a))
    }

    fn simpler_difference(&mut self, a: Id, b: Id) -> Option<Id> {
        if b == Id::ZERO {
            return Some(a);
        }
        if a == Id::ZERO {
            return Some(self.unary(Unary::Neg, b));
        }
        if a == b && self.uses(a).any(Uses::VARYING) {
            return Some(Id::ZERO);
        }
        let b = self.negated(b)?;
        Some(self.binary(Binary::Add, a, b))
    }

    fn simpler_product(&mut self, a: Id, b: Id) -> Option<Id> {
        if a == Id::ZERO || b == Id::ZERO {
            return Some(Id::ZERO);
        }
        if a == Id::ONE {
            return Some(b);
        }
        if b == Id::ONE {
            return Some(a);
        }
        if self.value(a) == Some(-1.0) {
            return Some(self.unary(Unary::Neg, b));
        }
        self.with_sign_outside(Binary::Mul, a, b)
    }

    fn simpler_quotient(&mut self, a: Id, b: Id) -> Option<Id> {
        if a == Id::ZERO && b != Id::ZERO {
            return Some(Id::ZERO);
        }
        if b == Id::ONE {
            return Some(a);
        }
        self.with_sign_outside(Binary::Div, a, b)
    }

    /// A product or a quotient as `−(…)`, if an operand has a minus sign.
    fn with_sign_outside(&mut self, op: Binary, a: Id, b: Id) -> Option<Id> {
        let unsigned = if self.value(b) == Some(-1.0) {
            a
        } else if let Some(a) = self.negated(a) {
            self.binary(op, a, b)
        } else {
            let b = self.negated(b)?;
            self.binary(op, a, b)
        };
        Some(self.unary(Unary::Neg, unsigned))
    }

    fn simpler_power(&mut self, base: Id, exponent: Id) -> Option<Id> {
        let exponent = self.value(exponent)?;
        let is_small = (2.0 * exponent).fract() == 0.0 && exponent.abs() <= LARGEST_EXPANDED_POWER;
        is_small.then(|| self.expanded_power(base, exponent))
    }

    /// A whole or half power, by repeated squaring.
    fn expanded_power(&mut self, base: Id, exponent: f64) -> Id {
        if exponent == 0.0 {
            return Id::ONE;
        }
        if exponent < 0.0 {
            let positive = self.expanded_power(base, -exponent);
            return self.binary(Binary::Div, Id::ONE, positive);
        }
        if exponent.fract() != 0.0 {
            let root = self.unary(Unary::Sqrt, base);
            let whole = self.expanded_power(base, exponent.floor());
            return self.binary(Binary::Mul, root, whole);
        }
        let half = self.expanded_power(base, (exponent / 2.0).floor());
        let even = self.binary(Binary::Mul, half, half);
        if exponent % 2.0 == 1.0 {
            self.binary(Binary::Mul, even, base)
        } else {
            even
        }
    }
}
