//! A number to be read from a solution.

use crate::diagnostics::Span;
use crate::expr::Id;

#[derive(Clone, Debug, PartialEq)]
pub struct Reading {
    pub reduction: Reduction,
    /// In terms of single fields and their derivatives.
    pub value: Id,
    pub within: Within,
    pub axes: [Extent; 3],
    /// On an interface, whose coordinate is fixed just behind it.
    pub across: Option<Across>,
    /// `Free` is the end of the run.
    pub time: Extent,
    /// Taken at the times of the reading that holds it.
    pub follows: bool,
    pub span: Span,
}

/// The coordinate just ahead of an interface.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Across<T = Id> {
    pub axis: usize,
    pub ahead: T,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Reduction {
    At,
    Integral,
    Mean,
    Maximum,
    Minimum,
    Crossing(Id),
    Frequency,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Extent<T = Id> {
    Free,
    At(T),
    Between(T, T),
}

impl<T: Copy> Extent<T> {
    pub fn map<U>(self, mut f: impl FnMut(T) -> U) -> Extent<U> {
        match self {
            Extent::Free => Extent::Free,
            Extent::At(at) => Extent::At(f(at)),
            Extent::Between(low, high) => Extent::Between(f(low), f(high)),
        }
    }

    pub fn bounds(self) -> Option<(T, T)> {
        match self {
            Extent::Free => None,
            Extent::At(at) => Some((at, at)),
            Extent::Between(low, high) => Some((low, high)),
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub enum Within {
    Domain,
    Boundaries(Vec<usize>),
    Edges(Vec<usize>),
    /// No place: the value is a formula of time and of other readings.
    Nowhere,
}

impl Reading {
    /// Of a formula of the time and of variables, at the end of the run.
    pub fn of_number(value: Id, span: Span) -> Reading {
        Reading {
            reduction: Reduction::At,
            value,
            within: Within::Nowhere,
            axes: [Extent::Free; 3],
            across: None,
            time: Extent::Free,
            follows: false,
            span,
        }
    }

    /// The formulas that say where, when and at what level to read.
    pub fn settings(&self) -> Vec<Id> {
        let mut formulas = vec![];
        for extent in self.axes.iter().chain([&self.time]) {
            if let Some((low, high)) = extent.bounds() {
                formulas.extend([low, high]);
            }
        }
        formulas.extend(self.across.map(|across| across.ahead));
        if let Reduction::Crossing(level) = self.reduction {
            formulas.push(level);
        }
        formulas
    }
}
