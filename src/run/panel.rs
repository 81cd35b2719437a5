//! A region, or a plane through one, in bins of whole cells.

use std::array::from_fn;

use super::snapshot::Snapshot;
use crate::kernels::driver::{CellLayers, Solution};
use crate::model::{Continuum, Extent};

#[derive(Clone, Debug)]
pub struct Panel {
    pub axes: [usize; 2],
    /// The third axis, and where the plane cuts it.
    pub cut: Option<(usize, f64)>,
    /// The bins' edges, and the cells in a bin.
    pub lines: [Vec<f64>; 2],
    pub strides: [usize; 2],
}

/// The centre of the middle one of the layers across `axis` that are at least half as full as any.
fn best_cut(cells: &dyn CellLayers, axis: usize) -> f64 {
    let filled = cells.filled(axis);
    let fullest = filled.iter().copied().max().unwrap_or(0);
    let good: Vec<usize> = (0..filled.len())
        .filter(|&layer| 2 * filled[layer] >= fullest)
        .collect();
    let ends = &cells.lines(axis)[good[good.len() / 2]..];
    ends[0] + 0.5 * (ends[1] - ends[0])
}

impl Panel {
    pub fn new(
        cells: &dyn CellLayers,
        dimensions: usize,
        axes: [usize; 2],
        most_bins: usize,
    ) -> Panel {
        let counts = axes.map(|axis| cells.lines(axis).len() - 1);
        let mut strides = [1, 1];
        let mut bins = counts;
        while bins[0] * bins[1] > most_bins {
            let side = usize::from(bins[1] > bins[0]);
            strides[side] += 1;
            bins[side] = counts[side].div_ceil(strides[side]);
        }
        let lines = from_fn(|side| {
            (0..=bins[side])
                .map(|bin| cells.lines(axes[side])[counts[side].min(bin * strides[side])])
                .collect()
        });
        let across = 3 - axes[0] - axes[1];
        Panel {
            axes,
            cut: (dimensions == 3).then(|| (across, best_cut(cells, across))),
            lines,
            strides,
        }
    }

    pub fn bins(&self) -> [usize; 2] {
        self.lines.each_ref().map(|lines| lines.len() - 1)
    }

    /// Each of `fields` in each bin, row by row. A bin in a hole has no mean, and holds NaN.
    pub fn means(
        &self,
        solution: &dyn Solution,
        problem: &Continuum,
        fields: &[usize],
    ) -> Vec<Vec<f64>> {
        let mut window = [Extent::Free; 3];
        if let Some((axis, position)) = self.cut {
            window[axis] = Extent::At(position);
        }
        let plane = Snapshot::of_window(solution, problem, window);
        let [columns, rows] = self.bins();
        let bin_of = |point: usize| {
            let [column, row] =
                from_fn(|side| plane.cell(point, self.axes[side]) / self.strides[side]);
            row * columns + column
        };
        let bins: Vec<usize> = (0..plane.ends[0]).map(bin_of).collect();
        let mut counts = vec![0.0; columns * rows];
        for &bin in &bins {
            counts[bin] += 1.0;
        }
        let means = |&field: &usize| {
            let mut sums = vec![0.0; counts.len()];
            for (&bin, value) in bins.iter().zip(&plane.fields[field]) {
                sums[bin] += value;
            }
            sums.iter()
                .zip(&counts)
                .map(|(sum, count)| sum / count)
                .collect()
        };
        fields.iter().map(means).collect()
    }
}
