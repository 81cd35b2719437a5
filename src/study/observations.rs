//! Splits a study's formulas into those that each run works out, its observations, and those that
//! are worked out once from them.

use std::collections::BTreeMap;

use rustc_hash::FxHashSet;

use super::single::reported_formulas;
use crate::diagnostics::Span;
use crate::expr::{Id, Node};
use crate::model::{Model, RESULTS, STATISTIC};
use crate::run::Wanted;

pub struct SplitFormulas {
    pub observed: Vec<Wanted>,
    /// The nodes above the observations, and those that they rest on; operands first.
    pub derived: Vec<Id>,
}

pub fn split_formulas(model: &Model) -> SplitFormulas {
    let Model { graph, studies, .. } = model;
    let span = studies.span.expect("there is a study");
    let plain_reports = model
        .reports
        .iter()
        .filter(|report| !graph.uses(report.value).any(STATISTIC.uses()))
        .map(|report| Wanted {
            formula: report.value,
            span: report.span,
        });
    let operands = studies.statistics.iter().map(|statistic| Wanted {
        formula: statistic.operand,
        span: statistic.span,
    });
    let criticalities = studies
        .criticality
        .iter()
        .map(|&formula| Wanted { formula, span });
    let mut is_observed = FxHashSet::default();
    let mut observed: Vec<Wanted> = plain_reports
        .chain(operands)
        .chain(criticalities)
        .filter(|wanted| is_observed.insert(wanted.formula))
        .collect();

    let mut pending: BTreeMap<Id, Span> = reported_formulas(model)
        .iter()
        .map(|wanted| (wanted.formula, wanted.span))
        .collect();
    let mut derived = vec![];
    while let Some((formula, span)) = pending.pop_last() {
        derived.push(formula);
        let node = graph.node(formula);
        let is_result = matches!(node, Node::Symbol(symbol) if symbol.uses().any(RESULTS));
        if is_result && is_observed.insert(formula) {
            observed.push(Wanted { formula, span });
        }
        if !is_observed.contains(&formula) {
            pending.extend(node.operands().into_iter().map(|operand| (operand, span)));
        }
    }
    derived.reverse();
    SplitFormulas { observed, derived }
}
