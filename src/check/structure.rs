//! The parameters whose values the checker builds on.

use crate::expr::{Graph, Symbol, Uses};
use crate::model::{BoundarySelector, Domain, Flow, Param, Problem};

/// A region's shape decides which boundaries exist and whether it hangs together. A plan holds
/// numbers, and no formulas.
pub fn structural_params(graph: &Graph, params: &[Param], problem: &Problem) -> Vec<usize> {
    let continuum = match problem {
        Problem::Formulas => return vec![],
        Problem::Allocation(_) | Problem::Schedule(_) => return (0..params.len()).collect(),
        Problem::Continuum(continuum) => continuum,
    };
    let Domain::Region(region) = &continuum.domain else {
        return vec![];
    };
    let mut formulas = vec![];
    for &(low, high) in region.boxes.iter().chain(&region.holes).flatten() {
        formulas.extend([low, high]);
    }
    for boundary in &continuum.boundaries {
        if let BoundarySelector::Where(condition) = boundary.selector {
            formulas.push(condition);
        }
    }
    if let Some(phases) = continuum.flow.as_ref().and_then(Flow::phases) {
        formulas.push(phases.fills);
    }
    let as_param = |symbol| match symbol {
        Symbol::Param(param) => Some(param),
        _ => None,
    };
    graph
        .symbols(&formulas, Uses::PARAM)
        .into_iter()
        .filter_map(as_param)
        .collect()
}
