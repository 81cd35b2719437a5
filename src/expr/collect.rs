//! Formulas as sums of products of powers, in which like terms cancel.

use std::collections::BTreeMap;
use std::iter::repeat_n;

use rustc_hash::FxHashMap;

use super::handle::{Arena, Expr};
use super::node::{Id, Node};
use super::ops::{Binary, Unary};
use super::symbol::Uses;

/// A longer sum is not expanded, but taken as a whole.
const MOST_TERMS: usize = 32;

/// A coefficient below this share of those that it came from is their rounding.
const CANCELLED: f64 = 1e-13;

/// The power of each factor.
type Monomial = BTreeMap<Id, i32>;

/// The coefficient of each monomial.
#[derive(Clone, Default)]
struct Polynomial(BTreeMap<Monomial, f64>);

impl Polynomial {
    fn power(factor: Id, power: i32) -> Polynomial {
        Polynomial([([(factor, power)].into(), 1.0)].into())
    }

    fn constant(value: f64) -> Polynomial {
        let mut polynomial = Polynomial::default();
        polynomial.add_term(Monomial::new(), value);
        polynomial
    }

    fn add_term(&mut self, monomial: Monomial, coefficient: f64) {
        let sum = self.0.remove(&monomial).unwrap_or(0.0) + coefficient;
        if sum.abs() > CANCELLED * coefficient.abs() {
            self.0.insert(monomial, sum);
        }
    }

    fn plus(&self, sign: f64, other: &Polynomial) -> Polynomial {
        let mut sum = self.clone();
        for (monomial, coefficient) in &other.0 {
            sum.add_term(monomial.clone(), sign * coefficient);
        }
        sum
    }

    fn times(&self, other: &Polynomial) -> Polynomial {
        let mut product = Polynomial::default();
        for (left, a) in &self.0 {
            for (right, b) in &other.0 {
                let mut monomial = left.clone();
                for (&factor, power) in right {
                    *monomial.entry(factor).or_default() += power;
                }
                monomial.retain(|_, power| *power != 0);
                product.add_term(monomial, a * b);
            }
        }
        product
    }

    /// `None` unless it has one term.
    fn inverse(&self) -> Option<Polynomial> {
        let (monomial, coefficient) = self.0.first_key_value()?;
        let inverse = monomial
            .iter()
            .map(|(&factor, power)| (factor, -power))
            .collect();
        (self.0.len() == 1).then(|| Polynomial([(inverse, 1.0 / coefficient)].into()))
    }

    fn is_usable(&self) -> bool {
        let has_low_powers = |monomial: &Monomial| monomial.values().all(|power| power.abs() <= 16);
        self.0.len() <= MOST_TERMS
            && self.0.keys().all(has_low_powers)
            && self.0.values().all(|value| value.is_normal())
    }

    /// Each divisor goes with a factor, as in `(q / h) (q / h)`, where `h²` alone could underflow.
    fn written_out<'a>(&self, arena: &'a Arena) -> Expr<'a> {
        let term = |(monomial, &coefficient): (&Monomial, &f64)| {
            let repeated = |sign: i32| {
                monomial.iter().flat_map(move |(&id, power)| {
                    repeat_n(arena.get(id), (sign * power).max(0) as usize)
                })
            };
            let mut factors = repeated(1);
            let mut product = arena.one();
            for divisor in repeated(-1) {
                product = product * (factors.next().unwrap_or(arena.one()) / divisor);
            }
            coefficient * factors.fold(product, |product, factor| product * factor)
        };
        arena.sum(self.0.iter().map(term))
    }
}

impl<'a> Expr<'a> {
    fn nodes(self) -> Vec<Id> {
        self.arena().graph().reach(&[self.id()], |_| true)
    }

    /// With like terms collected, if that is shorter. Where it was 0 / 0, it may then be a number.
    pub fn collected(self) -> Expr<'a> {
        let collected = self.in_normal_form();
        if collected.nodes().len() < self.nodes().len() {
            collected
        } else {
            self
        }
    }

    /// Likewise if it is not much longer, so that it shares its quotients with others that are.
    pub fn in_quotients(self) -> Expr<'a> {
        let collected = self.in_normal_form();
        if collected.nodes().len() <= 2 * self.nodes().len() {
            collected
        } else {
            self
        }
    }

    fn in_normal_form(self) -> Expr<'a> {
        let arena = self.arena();
        let mut expanded = FxHashMap::<Id, Polynomial>::default();
        for id in self.nodes() {
            let of = |operand: Id| &expanded[&operand];
            let polynomial = match arena.get(id).node() {
                Node::Constant(bits) if f64::from_bits(bits).is_finite() => {
                    Polynomial::constant(f64::from_bits(bits))
                }
                Node::Unary(Unary::Neg, a) => Polynomial::default().plus(-1.0, of(a)),
                Node::Binary(Binary::Add, a, b) => of(a).plus(1.0, of(b)),
                Node::Binary(Binary::Sub, a, b) => of(a).plus(-1.0, of(b)),
                Node::Binary(Binary::Mul, a, b) => of(a).times(of(b)),
                Node::Binary(Binary::Div, a, b) => {
                    of(a).times(&of(b).inverse().unwrap_or(Polynomial::power(b, -1)))
                }
                _ => Polynomial::power(id, 1),
            };
            expanded.insert(
                id,
                if polynomial.is_usable() {
                    polynomial
                } else {
                    Polynomial::power(id, 1)
                },
            );
        }
        expanded[&self.id()].written_out(arena)
    }

    /// Those of its parts that divide by a field.
    pub fn quotients(self) -> Vec<Expr<'a>> {
        let parts = self.nodes().into_iter().map(|id| self.arena().get(id));
        let is_quotient = |part: &Expr| matches!(part.node(), Node::Binary(Binary::Div, _, divisor) if self.arena().get(divisor).uses(Uses::FIELD));
        parts.filter(is_quotient).collect()
    }

    /// With `a b / d` as `(a / d) b`, wherever one of `others` works out `a / d` anyway.
    pub fn with_quotients_of(self, others: &[Expr<'a>]) -> Expr<'a> {
        let arena = self.arena();
        let known: Vec<Expr> = others.iter().flat_map(|other| other.quotients()).collect();
        self.rewrite(Uses::FIELD, |part| {
            let Node::Binary(Binary::Div, product, divisor) = part.node() else {
                return None;
            };
            let Node::Binary(Binary::Mul, a, b) = arena.get(product).node() else {
                return None;
            };
            let (quotient, factor) = [(a, b), (b, a)].into_iter().find_map(|(a, b)| {
                let quotient = known
                    .iter()
                    .find(|known| known.node() == Node::Binary(Binary::Div, a, divisor))?;
                Some((*quotient, arena.get(b)))
            })?;
            let tag = arena.graph().tag_of(part.id());
            if let Some(tag) = tag {
                quotient.tag(tag);
            }
            Some(quotient * factor)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::super::program::Program;
    use super::super::symbol::Symbol;
    use super::*;

    #[test]
    fn like_terms_cancel() {
        let arena = Arena::default();
        let [h, q] = [0, 1].map(|field| arena.symbol(Symbol::Field(field)));
        let slope = (q * q / h + h * h / 2.0).derivative_by(Symbol::Field(0));
        assert!((slope + (q / h).squared()).collected() == h);
        assert!((q * q / h).with_quotients_of(&[(q / h).abs()]) == q / h * q);
    }

    #[test]
    fn values_stay_as_they_are() {
        for seed in 0..300 {
            let mut random = fastrand::Rng::with_seed(seed);
            let arena = Arena::default();
            let mut nodes: Vec<Expr> = (0..2)
                .map(|field| arena.symbol(Symbol::Field(field)))
                .collect();
            nodes.push(arena.constant(0.5 + random.f64()));
            for _ in 0..8 {
                let [a, b] = [(); 2].map(|()| nodes[random.usize(..nodes.len())]);
                nodes.push(
                    [a + b, a - b, a * b, a / (b.abs() + 1.0), a / nodes[0]][random.usize(..5)],
                );
            }
            let formula = arena.sum(nodes);
            let values = Program::of(&[formula, formula.collected()]).at(|symbol| {
                if symbol == Symbol::Field(0) {
                    0.7
                } else {
                    -1.3
                }
            });
            assert!(
                (values[0] - values[1]).abs() < 1e-11 * (1.0 + values[0].abs()),
                "seed {seed}"
            );
        }
    }
}
