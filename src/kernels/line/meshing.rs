//! The mesh of an interval or a network, for one set of parameters.

use super::compiled::CompiledLine;
use crate::expr::Program;
use crate::kernels::driver::{Resources, SolveError};
use crate::kernels::grid::{LineMesh, MeshEdge};
use crate::model::{Constants, bytes_for_grid};
use crate::numerics::{Univariate, distinct, holds_any};

/// The search for a coefficient's jumps on an edge looks into at most this many intervals at once.
const MOST_SUSPECTS: usize = 1 << 16;

/// A bridge reaches this share of a cell to each side of its jump.
const BRIDGE: f64 = 1e-5;

/// The places on an edge where one of `switches` changes sign.
fn jumps_on(
    switches: &[Program],
    index: usize,
    edge: &MeshEdge,
    constants: &Constants,
) -> Vec<f64> {
    let (low, high) = edge.range;
    let mut jumps = vec![];
    for program in switches {
        // Jumps too many to mesh are left to the cells' means.
        let (found, _) = Univariate {
            program,
            constant: &constants.of_member(index),
        }
        .sign_changes(low, high, MOST_SUSPECTS);
        jumps.extend(found);
    }
    distinct(jumps, low, high)
}

/// An edge is cut at each jump. Where a flux differentiates the jump, the field may jump too, so a
/// very short cell bridges it.
fn cut(edge: &mut MeshEdge, index: usize, line: &CompiledLine, constants: &Constants) {
    let (low, high) = edge.range;
    let reach = BRIDGE * (high - low) / edge.cells as f64;
    let mut bridged = jumps_on(&line.bridged_switches, index, edge, constants);
    bridged.retain(|&jump| jump - reach > low && jump + reach < high);
    bridged.dedup_by(|later, earlier| *later - *earlier < 3.0 * reach);

    let mut cuts = jumps_on(&line.switches, index, edge, constants);
    cuts.retain(|&jump| !holds_any(&bridged, jump - 2.0 * reach, jump + 2.0 * reach));
    cuts.extend(bridged.iter().flat_map(|jump| [jump - reach, jump + reach]));
    cuts.sort_by(f64::total_cmp);
    edge.jumps = Some(cuts);
    edge.bridged = bridged;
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
        bridged: vec![],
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
            cut(edge, index, line, constants);
        }
    }
    Ok(LineMesh::new(&edges, problem.boundaries.len().max(1)))
}
