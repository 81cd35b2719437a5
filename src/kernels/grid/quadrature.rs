//! The midpoint rule on a part of a region, or of its boundary.

use std::array::from_fn;

use super::interpolation::Spot;
use super::patch::Patch;
use super::rectilinear::RectilinearGrid;
use super::staggered_mesh::StaggeredMesh;
use crate::kernels::driver::{CellLayers, SampleWindow};
use crate::model::Extent;

/// Positions that differ by less than this share of the axis differ by rounding.
const SAME_POSITION: f64 = 1e-9;

/// A plane this near to a facet, as a share of its cell's width, holds it.
const ON_FACET: f64 = 1e-6;

/// A point of the rule along one axis.
struct AxisNode {
    x: f64,
    weight: f64,
    /// The cells that it may be counted in; they differ if it lies on a face.
    cells: [isize; 2],
    is_centre: bool,
}

fn axis_nodes(
    grid: &RectilinearGrid,
    axis: usize,
    extent: Extent<f64>,
    with_ends: bool,
) -> Vec<AxisNode> {
    let lines = grid.lines(axis);
    let count = lines.len() - 1;
    let slack = SAME_POSITION * grid.slabs.length(axis);
    let cells_around = |x: f64| {
        [x - slack, x + slack].map(|x| lines[1..count].partition_point(|&line| line <= x) as isize)
    };
    let (low, high) = extent.bounds().unwrap_or((lines[0], lines[count]));
    let low = low.max(lines[0]);
    let high = high.min(lines[count]);
    let mut nodes = vec![];
    if let Extent::At(x) = extent {
        if low <= high + slack {
            nodes.push(AxisNode {
                x: x.clamp(lines[0], lines[count]),
                weight: 1.0,
                is_centre: false,
                cells: cells_around(x),
            });
        }
        return nodes;
    }
    for cell in 0..count {
        let from = lines[cell].max(low);
        let to = lines[cell + 1].min(high);
        if to - from > slack {
            nodes.push(AxisNode {
                x: 0.5 * (from + to),
                weight: to - from,
                is_centre: from == lines[cell] && to == lines[cell + 1],
                cells: [cell as isize; 2],
            });
        }
    }
    if with_ends && axis < grid.slabs.dimensions {
        let planes = grid.slabs.planes[axis]
            .iter()
            .copied()
            .filter(|&x| x > low && x < high);
        nodes.extend(planes.chain([low, high]).map(|x| AxisNode {
            x,
            weight: 0.0,
            is_centre: false,
            cells: cells_around(x),
        }));
    }
    nodes.sort_by(|a, b| a.x.total_cmp(&b.x));
    nodes
}

/// Calls `take` with each point of `window` that is in the region, and its weight.
pub fn volume_quadrature(
    grid: &RectilinearGrid,
    window: SampleWindow,
    mut take: impl FnMut(Spot, f64),
) {
    let [xs, ys, zs] = from_fn(|axis| axis_nodes(grid, axis, window.axes[axis], window.with_ends));
    let is_full = grid.slabs.is_full();
    for z in &zs {
        for y in &ys {
            for x in &xs {
                let nodes = [x, y, z];
                // Values at a corner are extrapolated twice, and may overshoot where conditions
                // disagree.
                let is_corner = nodes.iter().filter(|node| node.weight == 0.0).count() >= 2;
                let mut candidates = (0..8)
                    .map(|choice: usize| from_fn(|axis| nodes[axis].cells[choice >> axis & 1]));
                if !is_corner
                    && let Some(cell) = candidates.find(|&cell| is_full || grid.contains(cell))
                {
                    take(
                        Spot {
                            x: [x.x, y.x, z.x],
                            is_centre: x.is_centre && y.is_centre && z.is_centre,
                            cell,
                        },
                        x.weight * y.weight * z.weight,
                    );
                }
            }
        }
    }
}

/// The middle and the weight of the part of a facet within `axes`; `None` if there is none.
pub fn facet_quadrature(
    mesh: &StaggeredMesh,
    patch: &Patch,
    facet: usize,
    axes: [Extent<f64>; 3],
) -> Option<(Spot, f64)> {
    let mut spot = Spot::on_facet(mesh, patch, facet);
    let mut weight = patch.areas[facet];
    for (axis, extent) in axes.into_iter().enumerate() {
        let Some((low, high)) = extent.bounds() else {
            continue;
        };
        let middle = spot.x[axis];
        let width = mesh.grid.width(axis, spot.cell[axis]);
        if axis == patch.axis {
            weight *=
                f64::from(low - ON_FACET * width <= middle && middle <= high + ON_FACET * width);
        } else if low == high {
            // A fixed coordinate is shared between the two facets on either side of it.
            weight *= (1.0 - (low - middle).abs() / width).max(0.0) / width;
        } else {
            let from = low.max(middle - 0.5 * width);
            let to = high.min(middle + 0.5 * width);
            weight *= (to - from).max(0.0) / width;
            spot.x[axis] = 0.5 * (from + to);
        }
    }
    (weight > 0.0).then_some((spot, weight))
}
