//! Whole fields at one time.

use std::ops::Range;

use crate::expr::Symbol;
use crate::kernels::driver::{SampleWindow, Solution};
use crate::model::{Continuum, Extent, Within};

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
        let whole = match problem.domain.network() {
            Some(network) => Snapshot::of_first_edges(solution, problem, network.edges.len()),
            None => Snapshot::of_window(solution, problem, [Extent::Free; 3]),
        };
        Snapshot { time, ..whole }
    }

    pub fn of_first_edges(solution: &dyn Solution, problem: &Continuum, count: usize) -> Snapshot {
        Snapshot::of_parts(
            solution,
            problem,
            (0..count).map(|edge| Within::Edges(vec![edge])),
            [Extent::Free; 3],
        )
    }

    pub fn of_window(
        solution: &dyn Solution,
        problem: &Continuum,
        axes: [Extent<f64>; 3],
    ) -> Snapshot {
        Snapshot::of_parts(solution, problem, [Within::Domain], axes)
    }

    fn of_parts(
        solution: &dyn Solution,
        problem: &Continuum,
        parts: impl IntoIterator<Item = Within>,
        axes: [Extent<f64>; 3],
    ) -> Snapshot {
        let dimensions = problem.domain.dimensions();
        let symbols: Vec<Symbol> = (0..dimensions)
            .map(Symbol::Coord)
            .chain((0..problem.fields.len()).map(Symbol::Field))
            .collect();
        let mut columns = vec![vec![]; symbols.len()];
        let mut ends = vec![];
        for within in parts {
            let samples = solution.sample(
                SampleWindow {
                    within: &within,
                    axes,
                    with_ends: false,
                },
                &symbols,
            );
            for (column, values) in columns.iter_mut().zip(samples.columns) {
                column.extend(values);
            }
            ends.push(columns[0].len());
        }
        let lines = solution.cell_layers().map_or(vec![], |cells| {
            (0..dimensions)
                .map(|axis| cells.lines(axis).to_vec())
                .collect()
        });
        Snapshot {
            time: None,
            fields: columns.split_off(dimensions),
            coordinates: columns,
            ends,
            lines,
        }
    }

    /// The points of each edge.
    pub fn edges(&self) -> impl Iterator<Item = Range<usize>> {
        let starts = std::iter::once(0).chain(self.ends.iter().copied());
        starts.zip(&self.ends).map(|(start, &end)| start..end)
    }

    /// The place along `axis` of the region's cell that holds a point.
    pub fn cell(&self, point: usize, axis: usize) -> usize {
        let lines = &self.lines[axis];
        lines[1..lines.len() - 1].partition_point(|&line| line < self.coordinates[axis][point])
    }
}
