//! Substitution and symbolic differentiation.

use super::graph::{Graph, Id, Node, Operator, Slot, Symbol, Uses};
use super::ops::{Binary, Unary};
use rustc_hash::FxHashMap;

impl Graph {
    /// `root` with nodes replaced. `rule` sees each node that holds one of `kinds`, after its operands are rewritten.
    pub fn rewrite(
        &mut self,
        root: Id,
        kinds: Uses,
        mut rule: impl FnMut(&mut Graph, Id) -> Option<Id>,
    ) -> Id {
        let mut new: FxHashMap<Id, Id> = FxHashMap::default();
        for id in self.reach(&[root], |id| self.uses(id).any(kinds)) {
            if !self.uses(id).any(kinds) {
                continue;
            }
            let rebuilt = self.rebuild(self.node(id), |operand| {
                new.get(&operand).copied().unwrap_or(operand)
            });
            if let Some(tag) = self.tag_of(id) {
                self.tag(rebuilt, tag);
            }
            new.insert(id, rule(self, rebuilt).unwrap_or(rebuilt));
        }
        new.get(&root).copied().unwrap_or(root)
    }

    /// `root` with symbols of the given kinds replaced, all at once.
    pub fn substitute(
        &mut self,
        root: Id,
        kinds: Uses,
        mut by: impl FnMut(&mut Graph, Symbol) -> Option<Id>,
    ) -> Id {
        self.rewrite_outermost(root, kinds, |graph, id| match graph.node(id) {
            Node::Symbol(symbol) => by(graph, symbol),
            _ => None,
        })
    }

    /// Like `rewrite`, but `rule` sees the nodes as they stand, and what it replaces is not looked into.
    pub fn rewrite_outermost(
        &mut self,
        root: Id,
        kinds: Uses,
        mut rule: impl FnMut(&mut Graph, Id) -> Option<Id>,
    ) -> Id {
        let mut new: FxHashMap<Id, Id> = FxHashMap::default();
        let mut pending = vec![(root, false)];
        while let Some((id, operands_done)) = pending.pop() {
            if operands_done {
                let rebuilt = self.rebuild(self.node(id), |operand| {
                    new.get(&operand).copied().unwrap_or(operand)
                });
                if let Some(tag) = self.tag_of(id) {
                    self.tag(rebuilt, tag);
                }
                new.insert(id, rebuilt);
            } else if self.uses(id).any(kinds) && !new.contains_key(&id) {
                if let Some(replacement) = rule(self, id) {
                    new.insert(id, replacement);
                } else {
                    pending.push((id, true));
                    pending.extend(
                        self.node(id)
                            .operands()
                            .into_iter()
                            .map(|operand| (operand, false)),
                    );
                }
            }
        }
        new.get(&root).copied().unwrap_or(root)
    }

    /// `root` as seen from the point `steps` further along `axis`.
    pub fn shifted(&mut self, root: Id, axis: usize, steps: i8) -> Id {
        self.substitute(root, Uses::SLOT, |graph, symbol| {
            let Symbol::Slot(Slot { array, mut offset }) = symbol else {
                return None;
            };
            offset[axis] += steps;
            Some(graph.symbol(Symbol::Slot(Slot { array, offset })))
        })
    }

    /// The derivative of `root` by the chain rule, given that of each symbol and untaken operator.
    fn chain_rule(
        &mut self,
        root: Id,
        kinds: Uses,
        mut seed: impl FnMut(&mut Graph, Id) -> Id,
    ) -> Id {
        let mut slopes: FxHashMap<Id, Id> = FxHashMap::default();
        for id in self.reach(&[root], |id| {
            self.uses(id).any(kinds) && !matches!(self.node(id), Node::Apply(..))
        }) {
            if !self.uses(id).any(kinds) {
                continue;
            }
            let of = |operand: Id| slopes.get(&operand).copied().unwrap_or(Id::ZERO);
            let slope = match self.node(id) {
                Node::Symbol(_) | Node::Apply(..) => seed(self, id),
                node if node
                    .operands()
                    .iter()
                    .all(|&operand| of(operand) == Id::ZERO) =>
                {
                    Id::ZERO
                }
                Node::Unary(op, a) => {
                    let outer = self.unary_slope(op, a, id);
                    self.mul(outer, of(a))
                }
                Node::Binary(op, a, b) => self.binary_slope(op, (a, of(a)), (b, of(b)), id),
                Node::Select(condition, a, b) => self.select(condition, of(a), of(b)),
                Node::Lookup {
                    curve,
                    slope: false,
                    at,
                } => {
                    let outer = self.rebuild(
                        Node::Lookup {
                            curve,
                            slope: true,
                            at,
                        },
                        |same| same,
                    );
                    self.mul(outer, of(at))
                }
                Node::Constant(_) | Node::Lookup { .. } => Id::ZERO,
            };
            slopes.insert(id, slope);
        }
        slopes.get(&root).copied().unwrap_or(Id::ZERO)
    }

    fn unary_slope(&mut self, op: Unary, a: Id, value: Id) -> Id {
        let (square, value_squared) = (self.mul(a, a), self.mul(value, value));
        match op {
            Unary::Neg => self.constant(-1.0),
            Unary::Abs => self.unary(Unary::Sign, a),
            Unary::Sign | Unary::Floor | Unary::Frozen => Id::ZERO,
            Unary::Sqrt => {
                let half = self.constant(0.5);
                self.div(half, value)
            }
            Unary::FiniteOrZero => Id::ONE,
            Unary::Exp => value,
            // Only the means of distributions use it, and they are constants.
            Unary::Gamma => self.constant(f64::NAN),
            Unary::Ln => self.div(Id::ONE, a),
            Unary::Sin => self.unary(Unary::Cos, a),
            Unary::Cos => {
                let sine = self.unary(Unary::Sin, a);
                self.neg(sine)
            }
            Unary::Tan => self.add(Id::ONE, value_squared),
            Unary::Asin | Unary::Acos => {
                let rest = self.sub(Id::ONE, square);
                let (sign, root) = (
                    self.constant(if op == Unary::Asin { 1.0 } else { -1.0 }),
                    self.unary(Unary::Sqrt, rest),
                );
                self.div(sign, root)
            }
            Unary::Atan => {
                let sum = self.add(Id::ONE, square);
                self.div(Id::ONE, sum)
            }
            Unary::Sinh => self.unary(Unary::Cosh, a),
            Unary::Cosh => self.unary(Unary::Sinh, a),
            Unary::Tanh => self.sub(Id::ONE, value_squared),
            Unary::Erf | Unary::Erfc => {
                let exponent = self.neg(square);
                let bell = self.unary(Unary::Exp, exponent);
                self.scale(
                    std::f64::consts::FRAC_2_SQRT_PI * if op == Unary::Erf { 1.0 } else { -1.0 },
                    bell,
                )
            }
        }
    }

    fn binary_slope(&mut self, op: Binary, (a, da): (Id, Id), (b, db): (Id, Id), value: Id) -> Id {
        match op {
            Binary::Add | Binary::Sub => self.binary(op, da, db),
            Binary::Mul => {
                let first = self.mul(da, b);
                self.add_product(first, a, db)
            }
            Binary::Div | Binary::Ratio => {
                let second = self.mul(value, db);
                let numerator = self.sub(da, second);
                self.binary(op, numerator, b)
            }
            Binary::Pow => {
                let lower = self.sub(b, Id::ONE);
                let power = self.binary(Binary::Pow, a, lower);
                let by_base = self.mul(b, power);
                let logarithm = self.unary(Unary::Ln, a);
                let by_exponent = self.mul(value, logarithm);
                let first = self.mul(by_base, da);
                self.add_product(first, by_exponent, db)
            }
            Binary::Min | Binary::Max => {
                let first_is_less = self.binary(Binary::Less, a, b);
                if op == Binary::Min {
                    self.select(first_is_less, da, db)
                } else {
                    self.select(first_is_less, db, da)
                }
            }
            Binary::Atan2 => {
                let (first, second, square) = (self.mul(b, da), self.mul(a, db), self.mul(a, a));
                let (numerator, denominator) =
                    (self.sub(first, second), self.add_product(square, b, b));
                self.div(numerator, denominator)
            }
            // Limiters are left out of Jacobians on purpose: it keeps them narrow and diagonally dominant.
            Binary::Less | Binary::LessEq | Binary::Equal | Binary::Limit | Binary::Minmod => {
                Id::ZERO
            }
        }
    }

    /// The partial derivative of `root` by a symbol or an untaken operator.
    pub fn derivative(&mut self, root: Id, by: Id) -> Id {
        self.chain_rule(root, self.uses(by), |_, leaf| {
            if leaf == by { Id::ONE } else { Id::ZERO }
        })
    }

    pub fn derivative_by(&mut self, root: Id, symbol: Symbol) -> Id {
        let by = self.symbol(symbol);
        self.derivative(root, by)
    }

    /// `operator` applied by the chain rule, down to derivatives of single fields. One of too high an order stays untaken.
    pub(super) fn take_derivative(&mut self, operator: Operator, operand: Id) -> Id {
        let axis = match operator {
            Operator::Time => None,
            Operator::Partial(axis) => Some(axis),
            Operator::Radial(_) => Some(0),
        };
        let kinds = Uses::FIELD.or(if axis.is_some() {
            Uses::SPACE
        } else {
            Uses::TIME
        });
        let slope = self.chain_rule(operand, kinds, |graph, leaf| {
            match (graph.node(leaf), axis) {
                (Node::Symbol(Symbol::Time), None) => Id::ONE,
                (Node::Symbol(Symbol::Coord(own)), Some(axis)) => {
                    if own == axis {
                        Id::ONE
                    } else {
                        Id::ZERO
                    }
                }
                (Node::Symbol(Symbol::Field(field)), None) => graph.symbol(Symbol::Rate(field)),
                (Node::Symbol(Symbol::Field(field)), Some(axis)) => {
                    graph.symbol(Symbol::Gradient(field, axis))
                }
                (Node::Symbol(Symbol::Gradient(field, first)), Some(axis)) => {
                    graph.symbol(Symbol::Hessian(field, first.min(axis), first.max(axis)))
                }
                _ => graph.apply(operator, leaf),
            }
        });
        let Operator::Radial(power) = operator else {
            return slope;
        };
        // F' + m F / x, which tends to (1 + m) F' on the axis.
        let x = self.symbol(Symbol::Coord(0));
        let (on_axis, ratio) = (
            self.binary(Binary::Equal, x, Id::ZERO),
            self.div(operand, x),
        );
        let (ratio, power) = (
            self.select(on_axis, slope, ratio),
            self.constant(f64::from(power)),
        );
        self.add_product(slope, power, ratio)
    }

    /// `root` with its operators taken by the chain rule, or `None` if it needs a derivative that has no symbol.
    pub fn expand(&mut self, root: Id) -> Option<Id> {
        let expanded = self.rewrite(root, Uses::GRADIENT.or(Uses::RATE), |graph, id| match graph
            .node(id)
        {
            Node::Apply(operator, operand) => Some(graph.take_derivative(operator, operand)),
            _ => None,
        });
        self.operators(expanded).is_empty().then_some(expanded)
    }

    /// The untaken operators in `root` that are not inside another.
    pub fn operators(&self, root: Id) -> Vec<Id> {
        let is_operator = |id: Id| matches!(self.node(id), Node::Apply(..));
        let mut found = self.reach(&[root], |id| {
            self.uses(id).any(Uses::GRADIENT.or(Uses::RATE)) && !is_operator(id)
        });
        found.retain(|&id| is_operator(id));
        found
    }

    /// Whether `root` is a sum of multiples of the nodes that `is_variable` picks and of terms without them.
    pub fn is_affine(&self, root: Id, is_variable: impl Fn(Id) -> bool) -> bool {
        let mut degrees: FxHashMap<Id, u8> = FxHashMap::default();
        for id in self.reach(&[root], |id| !matches!(self.node(id), Node::Apply(..))) {
            let of = |operand: Id| degrees.get(&operand).copied().unwrap_or(0);
            let degree = match self.node(id) {
                _ if is_variable(id) => 1,
                Node::Apply(..) => 0,
                Node::Unary(Unary::Neg, a) => of(a),
                Node::Binary(Binary::Add | Binary::Sub, a, b) => of(a).max(of(b)),
                Node::Binary(Binary::Mul, a, b) => of(a) + of(b),
                Node::Binary(Binary::Div, a, b) => of(a) + 2 * of(b),
                Node::Select(condition, a, b) => 2 * of(condition) + of(a).max(of(b)),
                node => 2 * node.operands().into_iter().map(of).max().unwrap_or(0),
            };
            degrees.insert(id, degree.min(2));
        }
        degrees[&root] < 2
    }

    /// Expressions, of `kind` alone, that change sign wherever one of `roots` jumps or, with `kinks`, bends.
    pub fn switches(&mut self, roots: &[Id], kind: Uses, kinks: bool) -> Vec<Id> {
        let mut found = vec![];
        for id in self.reach(roots, |id| self.uses(id).any(kind)) {
            let uses = self.uses(id);
            if !uses.any(kind)
                || uses.without(kind.or(Uses::PARAM).or(Uses::LOCAL)) != Uses::NOTHING
            {
                continue;
            }
            match self.node(id) {
                Node::Binary(op, a, b)
                    if op.compares() || (kinks && matches!(op, Binary::Min | Binary::Max)) =>
                {
                    found.push(self.sub(a, b))
                }
                Node::Unary(Unary::Sign, a) => found.push(a),
                Node::Unary(Unary::Abs, a) if kinks => found.push(a),
                Node::Unary(Unary::Floor, a) => {
                    let angle = self.scale(std::f64::consts::PI, a);
                    found.push(self.unary(Unary::Sin, angle));
                }
                _ => {}
            }
        }
        found.sort_unstable();
        found.dedup();
        found
    }
}
