//! Powers through `exp` and `ln`, which vectorise. They then err by `|b ln a|` roundings. Quotients
//! as products, which are quicker.

use super::handle::Expr;
use super::node::Node;
use super::ops::{Binary, Unary};
use super::symbol::Uses;

/// `aᵇ`. A negative base has only whole powers.
fn power<'a>(a: Expr<'a>, b: Expr<'a>) -> Expr<'a> {
    let has_fraction = |value: Expr<'a>| value.unary(Unary::Floor).is_less(value);
    let size = (b * has_fraction(b).select(a, a.abs()).ln()).exp();
    let is_odd = has_fraction(b).select(0.0, has_fraction(0.5 * b));
    let signed = is_odd.select(a.unary(Unary::Sign) * size, size);
    b.select(signed, 1.0)
}

impl<'a> Expr<'a> {
    /// So for each power or quotient of an array, where the other operand is the same at all points.
    pub fn with_quick_powers(self) -> Expr<'a> {
        let arena = self.arena();
        self.rewrite(Uses::SLOT, |part| match part.node() {
            Node::Binary(Binary::Pow, a, b) if !arena.get(b).uses(Uses::SLOT) => {
                Some(power(arena.get(a), arena.get(b)))
            }
            Node::Binary(Binary::Div, a, b) if !arena.get(b).uses(Uses::SLOT) => {
                Some(arena.get(a) * (1.0 / arena.get(b)))
            }
            _ => None,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::super::handle::Arena;
    use super::super::program::Program;
    use super::super::symbol::Symbol;
    use super::*;

    #[test]
    fn they_agree_with_the_standard_library() {
        let arena = Arena::default();
        let [a, b] = [0, 1].map(|field| arena.symbol(Symbol::Field(field)));
        let program = Program::of(&[power(a, b)]);
        for base in [0.0, 1e-30, 0.3, 1.0, 7.5, 1e20, -0.4, -3.0, f64::INFINITY] {
            for exponent in [0.0, 1.0, 1.3, -0.7, 2.0, 3.0, 4.0 / 3.0, -2.0, 9.0] {
                let found = program.at(|symbol| {
                    if symbol == Symbol::Field(0) {
                        base
                    } else {
                        exponent
                    }
                })[0];
                let exact: f64 = base.powf(exponent);
                let agree = found == exact
                    || (found.is_nan() && exact.is_nan())
                    || (found / exact - 1.0).abs() < 2e-13;
                assert!(agree, "{base}^{exponent} = {found}");
            }
        }
    }
}
