//! Whole fields at one time.

use crate::expr::Symbol;
use crate::kernels::{Place, Solution};
use crate::model::{Continuum, Domain, Extent, Within};

/// In SI units.
pub struct Snapshot {
    /// `None` in a steady state.
    pub time: Option<f64>,
    /// The points of a line, or the centres of a region's cells, by axis.
    pub coordinates: Vec<Vec<f64>>,
    pub fields: Vec<Vec<f64>>,
    /// On a line, where each edge's points end.
    pub ends: Vec<usize>,
    /// On a region, the grid's lines along each axis.
    pub lines: Vec<Vec<f64>>,
}

impl Snapshot {
    pub fn take(solution: &dyn Solution, problem: &Continuum, time: Option<f64>) -> Snapshot {
        let edges = if let Domain::Network(network) = &problem.domain {
            network.edges.len()
        } else {
            0
        };
        Snapshot {
            time,
            ..Snapshot::of_part(solution, problem, edges, [Extent::Free; 3])
        }
    }

    /// On a network, of its first `edges` only.
    pub fn of_part(
        solution: &dyn Solution,
        problem: &Continuum,
        edges: usize,
        axes: [Extent<f64>; 3],
    ) -> Snapshot {
        let dimensions = problem.domain.dimensions();
        let symbols: Vec<Symbol> = (0..dimensions)
            .map(Symbol::Coord)
            .chain((0..problem.fields.len()).map(Symbol::Field))
            .collect();
        let places = (0..edges)
            .map(|edge| Within::Edges(vec![edge]))
            .chain((edges == 0).then_some(Within::Domain));
        let (mut coordinates, mut ends) = (vec![vec![]; symbols.len()], vec![]);
        for within in places {
            let samples = solution.sample(
                Place {
                    within: &within,
                    axes,
                },
                &symbols,
                false,
            );
            coordinates
                .iter_mut()
                .zip(samples.columns)
                .for_each(|(all, own)| all.extend(own));
            ends.push(coordinates[0].len());
        }
        let lines = solution
            .cells()
            .map_or(vec![], |cells| cells.lines[..dimensions].to_vec());
        Snapshot {
            time: None,
            fields: coordinates.split_off(dimensions),
            coordinates,
            ends,
            lines,
        }
    }

    /// The place along `axis` of the region's cell that holds a point.
    pub fn cell(&self, point: usize, axis: usize) -> usize {
        let lines = &self.lines[axis];
        lines[1..lines.len() - 1].partition_point(|&line| line < self.coordinates[axis][point])
    }
}
