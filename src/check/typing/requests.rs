//! What expressions ask of the run: numbers to read, statistics to make and bounds to keep.

use rustc_hash::FxHashMap;

use crate::check::scope::Quantity;
use crate::diagnostics::Span;
use crate::expr::{Expr, Id, Symbol};
use crate::model::{Guard, QUERY, Query, READING, Reading, STATISTIC, Statistic};
use crate::syntax::Word;
use crate::units::Dimension;

/// A call of `interpolate`.
#[derive(Clone, Copy)]
pub struct TableLookup<'a> {
    pub argument: Quantity<'a>,
    /// The table's first and last abscissa.
    pub range: [f64; 2],
    pub span: Span,
}

/// What the results of an allocation or a schedule depend on.
#[derive(Default)]
pub struct PlanFacts {
    /// "allocation" or "schedule"; empty in other problems.
    pub kind: &'static str,
    pub is_known: bool,
    pub periods: usize,
    pub funds: Vec<String>,
    /// Of a level, or of a duration.
    pub level: Dimension,
    pub money: Dimension,
}

#[derive(Default)]
pub struct Requests<'a> {
    pub readings: Vec<Reading>,
    /// The readings with each list of formulas, so that one that is repeated is found quickly.
    readings_by_formulas: FxHashMap<Vec<Id>, Vec<usize>>,
    /// The variable that stands for each reading that is solved for.
    pub coupled: FxHashMap<usize, usize>,
    /// Each variable of second order, with the one that is its rate.
    pub velocities: Vec<(usize, usize)>,
    /// The argument of each `DELTA`.
    pub deltas: Vec<(Expr<'a>, Span)>,
    pub lookups: Vec<TableLookup<'a>>,
    /// What the equations take a gradient of, where it differs from edge to edge.
    pub differentiated: Vec<(Expr<'a>, Span)>,
    /// The units so far that hold a `C` or an `F`.
    pub may_be_degrees: Vec<Word>,
    pub plan: PlanFacts,
    pub queries: Vec<Query>,
    /// The names of the `study` blocks.
    pub studies: Vec<&'static str>,
    pub statistics: Vec<Statistic>,
    pub guards: Vec<Guard>,
}

impl Requests<'_> {
    pub fn has_study(&self, kind: &str) -> bool {
        self.studies
            .iter()
            .any(|name| name.strip_prefix("study ") == Some(kind))
    }

    /// The same reading, written twice, is taken once.
    pub fn add_reading(&mut self, reading: Reading) -> Symbol {
        let formulas = [vec![reading.value], reading.settings()].concat();
        let alike = self.readings_by_formulas.entry(formulas).or_default();
        let is_same = |&known: &usize| {
            reading
                == Reading {
                    span: reading.span,
                    ..self.readings[known].clone()
                }
        };
        if let Some(known) = alike.iter().copied().find(is_same) {
            return Symbol::External(READING, known);
        }
        alike.push(self.readings.len());
        self.readings.push(reading);
        Symbol::External(READING, self.readings.len() - 1)
    }

    pub fn add_query(&mut self, query: Query) -> Symbol {
        self.queries.push(query);
        Symbol::External(QUERY, self.queries.len() - 1)
    }

    pub fn add_statistic(&mut self, statistic: Statistic) -> Symbol {
        self.statistics.push(statistic);
        Symbol::External(STATISTIC, self.statistics.len() - 1)
    }
}
