//! The mesh of an interval or a network, for one set of parameters.

use std::ops::RangeInclusive;

use super::compiled::CompiledLine;
use crate::expr::{Program, Symbol};
use crate::kernels::driver::{Resources, SolveError};
use crate::kernels::grid::{LineMesh, MeshEdge};
use crate::model::{Constants, bytes_for_grid};
use crate::numerics::{distinct, linspace, sign_changes};

/// An edge is searched for jumps at two points to a cell, within these bounds. Past so many edges,
/// the lower bound is the small one.
const JUMP_SAMPLES: RangeInclusive<usize> = 256..=1 << 16;
const MANY_EDGES: usize = 1000;
const FEW_JUMP_SAMPLES: usize = 16;

/// The places on an edge where a coefficient jumps.
fn jumps_on(
    switches: &[Program],
    edge: usize,
    (low, high): (f64, f64),
    cells: usize,
    constants: &Constants,
) -> Vec<f64> {
    let fewest = if edge < MANY_EDGES {
        *JUMP_SAMPLES.start()
    } else {
        FEW_JUMP_SAMPLES
    };
    let points = linspace(low, high, (2 * cells).clamp(fewest, *JUMP_SAMPLES.end()));
    let at = |x: f64| {
        move |symbol| match symbol {
            Symbol::Coord(_) => x,
            _ => constants.of_member(edge)(symbol),
        }
    };
    let mut jumps = vec![];
    for switch in switches {
        let inputs = switch.gather(points.len(), |symbol, i| at(points[i])(symbol));
        let values = switch.column(constants.at(0.0), &inputs, points.len());
        jumps.extend(sign_changes(&points, &values, |x| switch.at(at(x))[0]));
    }
    distinct(jumps, low, high)
}

pub fn mesh_of(
    line: &CompiledLine,
    constants: &Constants,
    resources: Resources,
) -> Result<LineMesh, SolveError> {
    let problem = &line.problem;
    let edge = |junctions: [usize; 2], low: f64, high: f64| MeshEdge {
        junctions,
        range: (low, high),
        cells: problem.solver.resolution.cells(0, high - low, constants) as usize,
        jumps: None,
    };
    let mut edges: Vec<MeshEdge> = match problem.domain.network() {
        Some(network) => network
            .edges
            .iter()
            .zip(&constants.locals[network.length])
            .map(|(&nodes, &length)| edge(nodes, 0.0, length))
            .collect(),
        None => {
            let (low, high) = problem.domain.extent()[0];
            // A periodic interval has no boundaries, and both its ends meet at one junction.
            let last_junction = problem.boundaries.len().saturating_sub(1);
            vec![edge(
                [0, last_junction],
                constants.of(low),
                constants.of(high),
            )]
        }
    };
    let points = edges.iter().map(|edge| edge.cells as f64 + 3.0).sum();
    resources.require_memory(bytes_for_grid(points, line.fields(), 1))?;
    if !line.switches.is_empty() {
        for (index, edge) in edges.iter_mut().enumerate() {
            edge.jumps = Some(jumps_on(
                &line.switches,
                index,
                edge.range,
                edge.cells,
                constants,
            ));
        }
    }
    Ok(LineMesh::new(&edges, problem.boundaries.len().max(1)))
}
