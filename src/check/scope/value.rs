//! What an expression stands for.

use std::rc::Rc;

use crate::expr::Expr;
use crate::units::{Dimension, DisplayUnit, Unit};

#[derive(Clone, Copy, Debug)]
pub struct Quantity<'a> {
    pub formula: Expr<'a>,
    /// `None` for a bare zero, which fits any.
    pub dimension: Option<Dimension>,
    /// A temperature given in `degC`, as opposed to a difference of two.
    pub is_celsius: bool,
}

impl<'a> Quantity<'a> {
    pub fn new(formula: Expr<'a>, dimension: impl Into<Option<Dimension>>) -> Quantity<'a> {
        Quantity {
            formula,
            dimension: dimension.into(),
            is_celsius: false,
        }
    }

    pub fn plain(formula: Expr<'a>) -> Quantity<'a> {
        Quantity::new(formula, Dimension::NONE)
    }

    /// Another quantity of the same dimension, which is no temperature in `degC`.
    pub fn with(self, formula: Expr<'a>) -> Quantity<'a> {
        Quantity::new(formula, self.dimension)
    }

    /// This many of `unit`, in SI.
    pub fn in_unit(self, unit: Unit) -> Quantity<'a> {
        Quantity {
            formula: unit.factor * self.formula + unit.offset,
            dimension: Some(self.dimension.unwrap_or_default() * unit.dimension),
            is_celsius: unit.offset != 0.0,
        }
    }

    pub fn si_unit(self) -> DisplayUnit {
        DisplayUnit {
            name: self.dimension.unwrap_or_default().unit(),
            factor: 1.0,
            offset: 0.0,
        }
    }
}

#[derive(Clone, Debug)]
pub enum Value<'a> {
    Number(Quantity<'a>),
    Truth(Expr<'a>),
    List(Rc<[Quantity<'a>]>),
    Range(Quantity<'a>, Quantity<'a>),
    Text(Rc<str>),
    /// Its file among the sources.
    Table(u32),
}

impl<'a> Value<'a> {
    pub fn sort(&self) -> &'static str {
        match self {
            Value::Number(_) => "a number",
            Value::Truth(_) => "a truth value",
            Value::List(_) => "a list",
            Value::Range(..) => "a range",
            Value::Text(_) => "text",
            Value::Table(_) => "a table",
        }
    }

    pub fn formulas(&self) -> Vec<Expr<'a>> {
        match self {
            Value::Number(quantity) => vec![quantity.formula],
            Value::Truth(truth) => vec![*truth],
            Value::List(items) => items.iter().map(|item| item.formula).collect(),
            Value::Range(low, high) => vec![low.formula, high.formula],
            Value::Text(_) | Value::Table(_) => vec![],
        }
    }
}

/// The dimension of the first of `items` that has one.
pub fn first_dimension(items: &[Quantity]) -> Option<Dimension> {
    items.iter().find_map(|item| item.dimension)
}
