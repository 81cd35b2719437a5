//! Expressions that know their place on the grid. Arithmetic on two at different places is a
//! mistake in a scheme, and panics when the scheme is compiled.

use std::ops::{Add, Mul, Neg, Sub};

use super::place::Place;
use crate::expr::{Expr, Uses};

/// `factor · varying`. The factor is the same everywhere, and is kept apart so that the metrics of
/// a uniform grid end up as one multiplication.
#[derive(Clone, Copy, Debug)]
pub struct GridFunction<'a> {
    factor: Expr<'a>,
    varying: Expr<'a>,
    place: Place,
}

impl<'a> GridFunction<'a> {
    pub fn new(expr: Expr<'a>, place: Place) -> GridFunction<'a> {
        let one = expr.arena().one();
        GridFunction {
            factor: one,
            varying: one,
            place,
        } * expr
    }

    pub fn at_centres(expr: Expr<'a>) -> GridFunction<'a> {
        GridFunction::new(expr, Place::CENTRE)
    }

    pub fn place(self) -> Place {
        self.place
    }

    pub fn expr(self) -> Expr<'a> {
        self.factor * self.varying
    }

    pub fn is_uniform(self) -> bool {
        !self.varying.uses(Uses::VARYING)
    }

    /// The same function, `steps` whole cells further along `axis`.
    pub fn shifted(self, axis: usize, steps: i8) -> GridFunction<'a> {
        GridFunction {
            varying: self.varying.shifted(axis, steps),
            ..self
        }
    }

    /// Its values half a cell behind and half a cell ahead along `axis`, as functions of the place
    /// between them.
    pub fn sides(self, axis: usize) -> [GridFunction<'a>; 2] {
        let steps = if self.place.is_on_faces(axis) {
            [-1, 0]
        } else {
            [0, 1]
        };
        steps.map(|steps| GridFunction {
            place: self.place.across(axis),
            ..self.shifted(axis, steps)
        })
    }
}

impl<'a> Add for GridFunction<'a> {
    type Output = GridFunction<'a>;

    fn add(self, other: GridFunction<'a>) -> GridFunction<'a> {
        assert_eq!(
            self.place, other.place,
            "the terms of a sum lie at one place"
        );
        if self.expr().is_zero() {
            return other;
        }
        if self.factor == other.factor {
            return GridFunction {
                varying: self.varying + other.varying,
                ..self
            };
        }
        GridFunction::new(self.expr() + other.expr(), self.place)
    }
}

impl<'a> Neg for GridFunction<'a> {
    type Output = GridFunction<'a>;

    fn neg(self) -> GridFunction<'a> {
        GridFunction {
            varying: -self.varying,
            ..self
        }
    }
}

impl<'a> Sub for GridFunction<'a> {
    type Output = GridFunction<'a>;

    fn sub(self, other: GridFunction<'a>) -> GridFunction<'a> {
        self + -other
    }
}

impl<'a> Mul for GridFunction<'a> {
    type Output = GridFunction<'a>;

    fn mul(self, other: GridFunction<'a>) -> GridFunction<'a> {
        assert_eq!(
            self.place, other.place,
            "the factors of a product lie at one place"
        );
        GridFunction {
            factor: self.factor * other.factor,
            varying: self.varying * other.varying,
            ..self
        }
    }
}

/// The expression is taken to lie at the function's place.
impl<'a> Mul<Expr<'a>> for GridFunction<'a> {
    type Output = GridFunction<'a>;

    fn mul(self, expr: Expr<'a>) -> GridFunction<'a> {
        if expr.uses(Uses::VARYING) {
            GridFunction {
                varying: self.varying * expr,
                ..self
            }
        } else {
            GridFunction {
                factor: self.factor * expr,
                ..self
            }
        }
    }
}

impl<'a> Mul<GridFunction<'a>> for f64 {
    type Output = GridFunction<'a>;

    fn mul(self, function: GridFunction<'a>) -> GridFunction<'a> {
        GridFunction {
            factor: self * function.factor,
            ..function
        }
    }
}
