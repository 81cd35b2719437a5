//! Symbolic differentiation, by the chain rule in forward mode.

use std::f64::consts::FRAC_2_SQRT_PI;

use rustc_hash::FxHashMap;

use super::handle::Expr;
use super::node::{Id, Node, Operator};
use super::ops::{Binary, Unary};
use super::symbol::{Symbol, Uses};

/// A field may well be zero, where a fractional power of it has an infinite slope. That slope is
/// taken as zero, as it is on the far side of `max(u, 0)`.
fn is_unknown(a: Expr) -> bool {
    a.uses(Uses::FIELD.or(Uses::SLOT))
}

/// f′(a), where `value` is f(a).
fn unary_slope<'a>(op: Unary, a: Expr<'a>, value: Expr<'a>) -> Expr<'a> {
    let arena = a.arena();
    match op {
        Unary::Neg => arena.constant(-1.0),
        Unary::Abs => a.unary(Unary::Sign),
        Unary::Sign | Unary::Floor | Unary::Frozen => arena.zero(),
        Unary::FiniteOrZero => arena.one(),
        Unary::Sqrt if is_unknown(a) => arena.constant(0.5).div_or_zero(value),
        Unary::Sqrt => 0.5 / value,
        Unary::Exp => value,
        Unary::Ln => 1.0 / a,
        Unary::Sin => a.unary(Unary::Cos),
        Unary::Cos => -a.unary(Unary::Sin),
        Unary::Tan => 1.0 + value.squared(),
        Unary::Asin => 1.0 / (1.0 - a.squared()).sqrt(),
        Unary::Acos => -1.0 / (1.0 - a.squared()).sqrt(),
        Unary::Atan => 1.0 / (1.0 + a.squared()),
        Unary::Asinh => 1.0 / (a.squared() + 1.0).sqrt(),
        Unary::Acosh => 1.0 / (a.squared() - 1.0).sqrt(),
        Unary::Atanh => 1.0 / (1.0 - a.squared()),
        Unary::Sinh => a.unary(Unary::Cosh),
        Unary::Cosh => a.unary(Unary::Sinh),
        Unary::Tanh => 1.0 - value.squared(),
        Unary::Erf => FRAC_2_SQRT_PI * (-a.squared()).exp(),
        Unary::Erfc => -FRAC_2_SQRT_PI * (-a.squared()).exp(),
        Unary::Gamma => unreachable!("Γ is taken of constants only"),
    }
}

/// The derivative of `value = a ∘ b`, from those of its operands.
fn binary_slope<'a>(
    op: Binary,
    [a, da]: [Expr<'a>; 2],
    [b, db]: [Expr<'a>; 2],
    value: Expr<'a>,
) -> Expr<'a> {
    match op {
        Binary::Add => da + db,
        Binary::Sub => da - db,
        Binary::Mul => da * b + a * db,
        Binary::Div => (da - value * db) / b,
        Binary::Ratio => (da - value * db).div_or_zero(b),
        Binary::Pow if is_unknown(a) => {
            b * a.pow(b - 1.0).unary(Unary::FiniteOrZero) * da + value * a.ln() * db
        }
        Binary::Pow => b * a.pow(b - 1.0) * da + value * a.ln() * db,
        Binary::Min => a.is_less(b).select(da, db),
        Binary::Max => a.is_less(b).select(db, da),
        Binary::Atan2 => (b * da - a * db) / (a.squared() + b.squared()),
        Binary::Less | Binary::LessEq | Binary::Equal | Binary::NeitherNegative => a.arena().zero(),
        // Leaving limiters out keeps Jacobians narrow and diagonally dominant.
        Binary::Koren | Binary::Central | Binary::Minmod => a.arena().zero(),
    }
}

impl<'a> Expr<'a> {
    /// The derivative, given that of each leaf: a symbol of `kinds`, or a derivative that is not
    /// yet taken.
    fn chain_rule(self, kinds: Uses, leaf_slope: impl Fn(Expr<'a>) -> Expr<'a>) -> Expr<'a> {
        let arena = self.arena();
        let mut slopes: FxHashMap<Id, Expr> = FxHashMap::default();
        for expr in self.nodes_holding(kinds, false) {
            let d = |operand: Id| slopes.get(&operand).copied().unwrap_or(arena.zero());
            let slope = match expr.node() {
                Node::Symbol(_) | Node::Apply(..) => leaf_slope(expr),
                node if node.operands().iter().all(|&operand| d(operand).is_zero()) => arena.zero(),
                Node::Unary(op, a) => unary_slope(op, arena.get(a), expr) * d(a),
                Node::Binary(op, a, b) => {
                    binary_slope(op, [arena.get(a), d(a)], [arena.get(b), d(b)], expr)
                }
                Node::Select(condition, a, b) => arena.get(condition).select(d(a), d(b)),
                Node::Lookup {
                    curve,
                    slope: false,
                    at,
                } => {
                    let slope = Node::Lookup {
                        curve,
                        slope: true,
                        at,
                    };
                    arena.make(|graph| graph.intern(slope)) * d(at)
                }
                Node::Constant(_) | Node::Lookup { .. } => arena.zero(),
            };
            slopes.insert(expr.id(), slope);
        }
        slopes.get(&self.id()).copied().unwrap_or(arena.zero())
    }

    /// The partial derivative by a symbol, or by a derivative that is not yet taken.
    pub fn derivative(self, by: Expr<'a>) -> Expr<'a> {
        self.chain_rule(by.kinds(), |leaf| {
            self.arena().constant(f64::from(leaf == by))
        })
    }

    pub fn derivative_by(self, symbol: Symbol) -> Expr<'a> {
        self.derivative(self.arena().symbol(symbol))
    }

    /// `operator` applied to this. It is taken at once if this is a known function, unless it
    /// jumps, which the chain rule would lose.
    pub fn apply(self, operator: Operator) -> Expr<'a> {
        if self.uses(Uses::FIELD) || self.jumps_under(operator) {
            self.untaken(operator)
        } else {
            self.take_derivative(operator)
        }
    }

    fn untaken(self, operator: Operator) -> Expr<'a> {
        self.arena()
            .make(|graph| graph.intern(Node::Apply(operator, self.id())))
    }

    /// Whether this has a jump, at a known place or time, that `operator` would differentiate.
    pub fn jumps_under(self, operator: Operator) -> bool {
        let (variable, kind) = match operator {
            Operator::Time => (Symbol::Time, Uses::TIME),
            Operator::Partial(axis) => (Symbol::Coord(axis), Uses::SPACE),
            Operator::Radial(_) => (Symbol::Coord(0), Uses::SPACE),
        };
        self.jumps(kind)
            .into_iter()
            .any(|switch| switch.holds(variable))
    }

    /// This with the derivatives of known functions taken between their jumps.
    pub fn between_jumps(self) -> Expr<'a> {
        self.rewrite(Uses::GRADIENT.or(Uses::RATE), |expr| match expr.node() {
            Node::Apply(operator, operand) if !expr.uses(Uses::FIELD) => {
                Some(self.arena().get(operand).take_derivative(operator))
            }
            _ => None,
        })
    }

    /// `operator` taken down to derivatives of single fields. One of too high an order stays
    /// untaken.
    fn take_derivative(self, operator: Operator) -> Expr<'a> {
        let arena = self.arena();
        let along = |axis: usize| {
            self.chain_rule(Uses::FIELD.or(Uses::SPACE), |leaf| match leaf.node() {
                Node::Symbol(Symbol::Coord(other)) => arena.constant(f64::from(other == axis)),
                Node::Symbol(Symbol::Field(field)) => arena.symbol(Symbol::Gradient(field, axis)),
                Node::Symbol(Symbol::Gradient(field, first)) => {
                    arena.symbol(Symbol::Hessian(field, first.min(axis), first.max(axis)))
                }
                _ => leaf.apply(operator),
            })
        };
        match operator {
            Operator::Time => {
                self.chain_rule(Uses::FIELD.or(Uses::TIME), |leaf| match leaf.node() {
                    Node::Symbol(Symbol::Time) => arena.one(),
                    Node::Symbol(Symbol::Field(field)) => arena.symbol(Symbol::Rate(field)),
                    Node::Symbol(Symbol::Variable(i)) => arena.symbol(Symbol::VariableRate(i)),
                    _ => leaf.untaken(operator),
                })
            }
            Operator::Partial(axis) => along(axis),
            Operator::Radial(power) => {
                // F′ + m F / x, which tends to (1 + m) F′ on the axis.
                let slope = along(0);
                let x = arena.symbol(Symbol::Coord(0));
                let is_on_axis = x.binary(Binary::Equal, 0.0);
                slope + f64::from(power) * is_on_axis.select(slope, self / x)
            }
        }
    }

    /// This with all its derivatives taken, or `None` if it needs one that has no symbol.
    pub fn expand(self) -> Option<Expr<'a>> {
        let expanded = self.rewrite(Uses::GRADIENT.or(Uses::RATE), |expr| match expr.node() {
            Node::Apply(operator, operand) => {
                Some(self.arena().get(operand).take_derivative(operator))
            }
            _ => None,
        });
        expanded.operators().is_empty().then_some(expanded)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::expr::handle::Arena;
    use crate::expr::program::Program;

    #[test]
    fn derivatives_agree_with_central_differences() {
        let arena = Arena::default();
        let x = arena.symbol(Symbol::Coord(0));
        let mut functions = vec![
            x.pow(x),
            x / (1.0 + x),
            x.binary(Binary::Atan2, 1.0 - x),
            x.max(x * x),
            x.min(x * x),
        ];
        use Unary::*;
        for op in [
            Neg, Abs, Sqrt, Exp, Ln, Sin, Cos, Tan, Asin, Acos, Atan, Asinh, Atanh, Sinh, Cosh,
            Tanh, Erf, Erfc,
        ] {
            functions.push((x * x).unary(op));
        }
        for f in functions {
            let program = Program::of(&[f, f.derivative(x)]);
            let difference = (program.at(|_| 0.7 + 1e-6)[0] - program.at(|_| 0.7 - 1e-6)[0]) / 2e-6;
            assert!(
                (program.at(|_| 0.7)[1] - difference).abs() < 1e-8,
                "{:?}",
                f.node()
            );
        }
    }
}
