//! Separation of variables: a formula as a sum of products of a known function of the place, and
//! something else.

use rustc_hash::FxHashMap;

use super::handle::Expr;
use super::node::{Id, Node};
use super::ops::{Binary, Unary};
use super::symbol::Uses;

/// A formula with more terms than this is not multiplied out.
const MOST_TERMS: usize = 32;
/// Nor is one looked into deeper than this.
const MOST_DEPTH: usize = 200;

/// `profile · amplitude`
#[derive(Clone, Copy)]
pub struct SeparatedTerm<'a> {
    /// It holds no field, and the time only if that cannot be taken out.
    pub profile: Expr<'a>,
    pub amplitude: Expr<'a>,
}

type Terms<'a> = Vec<SeparatedTerm<'a>>;

/// Adds a term, to one with the same amplitude if there is one.
fn gather<'a>(terms: &mut Terms<'a>, profile: Expr<'a>, amplitude: Expr<'a>) {
    if profile.is_zero() || amplitude.is_zero() {
        return;
    }
    match terms.iter_mut().find(|term| term.amplitude == amplitude) {
        Some(term) => term.profile += profile,
        None => terms.push(SeparatedTerm { profile, amplitude }),
    }
}

struct Separation<'a> {
    known: FxHashMap<Id, Terms<'a>>,
}

impl<'a> Separation<'a> {
    fn of(&mut self, formula: Expr<'a>, depth: usize) -> Terms<'a> {
        if let Some(terms) = self.known.get(&formula.id()) {
            return terms.clone();
        }
        let one = formula.arena().one();
        let as_profile = vec![SeparatedTerm {
            profile: formula,
            amplitude: one,
        }];
        let as_amplitude = vec![SeparatedTerm {
            profile: one,
            amplitude: formula,
        }];
        let terms = if formula.is_zero() {
            vec![]
        } else if !formula.uses(Uses::FIELD.or(Uses::TIME)) {
            as_profile
        } else if !formula.uses(Uses::SPACE) {
            as_amplitude
        } else {
            let parts = if depth < MOST_DEPTH {
                self.of_parts(formula, depth + 1)
            } else {
                None
            };
            match parts {
                Some(terms) if terms.len() <= MOST_TERMS => terms,
                _ if formula.uses(Uses::FIELD) => as_amplitude,
                _ => as_profile,
            }
        };
        self.known.insert(formula.id(), terms.clone());
        terms
    }

    fn of_parts(&mut self, formula: Expr<'a>, depth: usize) -> Option<Terms<'a>> {
        let arena = formula.arena();
        let mut of = |id: Id| self.of(arena.get(id), depth);
        let mut terms = vec![];
        match formula.node() {
            Node::Unary(Unary::Neg, a) => {
                for term in of(a) {
                    gather(&mut terms, -term.profile, term.amplitude);
                }
            }
            Node::Binary(op @ (Binary::Add | Binary::Sub), a, b) => {
                terms = of(a);
                for term in of(b) {
                    gather(
                        &mut terms,
                        arena.zero().binary(op, term.profile),
                        term.amplitude,
                    );
                }
            }
            Node::Binary(op @ (Binary::Mul | Binary::Div), a, b) => {
                let rights = of(b);
                if op == Binary::Div && rights.len() != 1 {
                    return None;
                }
                for left in of(a) {
                    for right in &rights {
                        gather(
                            &mut terms,
                            left.profile.binary(op, right.profile),
                            left.amplitude.binary(op, right.amplitude),
                        );
                    }
                }
            }
            Node::Select(condition, yes, no) => {
                let condition = arena.get(condition);
                let is_mixed =
                    condition.uses(Uses::SPACE) && condition.uses(Uses::FIELD.or(Uses::TIME));
                if is_mixed {
                    // `and` and `or` are conditions within a condition.
                    let Node::Select(first, then, otherwise) = condition.node() else {
                        return None;
                    };
                    let [then, otherwise] = [then, otherwise]
                        .map(|id| arena.get(id).select(arena.get(yes), arena.get(no)));
                    return Some(of(arena.get(first).select(then, otherwise).id()));
                }
                for (branch, is_taken) in [(yes, true), (no, false)] {
                    let only_there = |part: Expr<'a>| {
                        if is_taken {
                            condition.select(part, 0.0)
                        } else {
                            condition.select(0.0, part)
                        }
                    };
                    for term in of(branch) {
                        if condition.uses(Uses::FIELD.or(Uses::TIME)) {
                            gather(&mut terms, term.profile, only_there(term.amplitude));
                        } else {
                            gather(&mut terms, only_there(term.profile), term.amplitude);
                        }
                    }
                }
            }
            _ => return None,
        }
        Some(terms)
    }
}

impl<'a> Expr<'a> {
    /// Terms that sum to this. Where the place cannot be parted from a field, it stays in the
    /// amplitude.
    pub fn separated(self) -> Vec<SeparatedTerm<'a>> {
        Separation {
            known: FxHashMap::default(),
        }
        .of(self, 0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::expr::{Arena, Program, Symbol};

    #[test]
    fn the_terms_sum_to_the_formula_and_part_the_place_from_the_rest() {
        let arena = Arena::default();
        let [x, t, u] =
            [Symbol::Coord(0), Symbol::Time, Symbol::Field(0)].map(|symbol| arena.symbol(symbol));
        let both = x.is_less(0.5).select(t.is_less(1.0), 0.0);
        let formula = both.select(u * x.exp(), t) - (x + u) * (t - x) / (x * (1.0 + u));
        let terms = formula.separated();
        assert!(
            terms
                .iter()
                .all(|term| !term.profile.uses(Uses::FIELD.or(Uses::TIME))
                    && !term.amplitude.uses(Uses::SPACE))
        );

        let program = Program::of(&[
            formula,
            arena.sum(terms.iter().map(|term| term.profile * term.amplitude)),
        ]);
        for (x, t) in [(0.2, 0.3), (0.7, 0.3), (0.2, 1.3), (0.7, 1.3)] {
            let values = program.at(|symbol| match symbol {
                Symbol::Coord(_) => x,
                Symbol::Time => t,
                _ => 0.9,
            });
            assert!((values[0] - values[1]).abs() < 1e-14);
        }
    }
}
