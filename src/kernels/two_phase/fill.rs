//! Cuts the initial fractions from the condition `fills`.
//!
//! Each comparison in it is a smooth surface, which is taken as a plane in each of a cell's
//! subcells. `and`, `or` and `not` then combine the shares that those planes cut off.

use smallvec::SmallVec;

use crate::expr::{Arena, Binary, Node, Program, Symbol, Uses};
use crate::kernels::grid::{RectilinearGrid, StaggeredMesh};
use crate::model::{Constants, Phases, outward_sign};
use crate::numerics::CellIndex;
use crate::numerics::vof::Plane;

/// The subcells along each side of a cell near a surface, in two dimensions and in three.
const SUBCELLS: [usize; 2] = [16, 6];

struct Filling<'a> {
    grid: &'a RectilinearGrid,
    constants: &'a Constants,
    dimensions: usize,
    /// Level-set functions, each negative inside.
    surfaces: Program,
    /// The share inside, from each surface's as a `Symbol::Local`.
    logic: Program,
}

/// What a surface does to a subcell.
struct Cut {
    share: f64,
    /// It passes within a subcell's size.
    is_near: bool,
}

/// From the level set's values at the corners, through the plane that fits them best.
fn cut(corners: &[f64], dimensions: usize) -> Cut {
    let count = corners.len() as f64;
    let mut plane = Plane {
        normal: [0.0; 3],
        alpha: 0.0,
    };
    let mut low = f64::MAX;
    let mut high = f64::MIN;
    for (corner, &level) in corners.iter().enumerate() {
        for axis in 0..dimensions {
            plane.normal[axis] += 2.0 * outward_sign(corner >> axis & 1 == 1) * level / count;
        }
        plane.alpha -= level / count;
        low = low.min(level);
        high = high.max(level);
    }
    plane.alpha += 0.5 * plane.normal.iter().sum::<f64>();
    let share = if low >= 0.0 {
        0.0
    } else if high <= 0.0 {
        1.0
    } else {
        plane.volume()
    };
    Cut {
        share,
        is_near: low < high - low && high > low - high,
    }
}

impl Filling<'_> {
    /// The share of `cell` that is filled, with `parts` subcells along each side.
    fn measure(&self, cell: CellIndex, parts: usize) -> Cut {
        let dimensions = self.dimensions;
        let stride = |axis: usize| (parts + 1).pow(axis as u32);
        let node_count = stride(dimensions);
        let step_of = |node: usize, axis: usize| node / stride(axis) % (parts + 1);
        let at = |symbol: Symbol, node: usize| match symbol {
            Symbol::Coord(axis) => {
                self.grid
                    .position(axis, cell[axis], step_of(node, axis) as f64 / parts as f64)
            }
            other => self.constants.at(0.0)(other),
        };
        let levels = self.surfaces.columns(
            self.constants.at(0.0),
            &self.surfaces.gather(node_count, at),
            node_count,
        );
        let mut total = 0.0;
        let mut is_near = false;
        for first in
            (0..node_count).filter(|&node| (0..dimensions).all(|axis| step_of(node, axis) < parts))
        {
            let corner_node = |corner: usize| {
                first
                    + (0..dimensions)
                        .map(|axis| (corner >> axis & 1) * stride(axis))
                        .sum::<usize>()
            };
            let cut_by = |levels: &Vec<f64>| {
                let corners: SmallVec<[f64; 8]> = (0..1 << dimensions)
                    .map(|corner| levels[corner_node(corner)])
                    .collect();
                cut(&corners, dimensions)
            };
            let cuts: Vec<Cut> = levels.iter().map(cut_by).collect();
            is_near |= cuts.iter().any(|cut| cut.is_near);
            total += self.logic.at(|symbol| match symbol {
                Symbol::Local(surface) => cuts[surface].share,
                other => at(other, first),
            })[0];
        }
        Cut {
            share: total / parts.pow(dimensions as u32) as f64,
            is_near,
        }
    }
}

/// The liquid's fraction in each cell.
pub fn initial_fractions(
    arena: &Arena,
    phases: &Phases,
    mesh: &StaggeredMesh,
    constants: &Constants,
) -> Vec<f64> {
    let mut surfaces = vec![];
    let logic = arena
        .get(phases.fills)
        .rewrite_outermost(Uses::SPACE, |expr| {
            let Node::Binary(Binary::Less | Binary::LessEq, left, right) = expr.node() else {
                return None;
            };
            surfaces.push(arena.get(left) - arena.get(right));
            Some(arena.symbol(Symbol::Local(surfaces.len() - 1)))
        });
    let logic = logic.rewrite(Uses::LOCAL, |expr| {
        let Node::Select(share, yes, no) = expr.node() else {
            return None;
        };
        Some(arena.get(no).towards(arena.get(yes), arena.get(share)))
    });
    let filling = Filling {
        grid: &mesh.grid,
        constants,
        dimensions: mesh.dimensions(),
        surfaces: Program::of(&surfaces),
        logic: Program::of(&[logic]),
    };
    let mut fractions = vec![0.0; mesh.lattice.points];
    for cell in mesh.grid.cells() {
        let mut filled = filling.measure(cell, 1);
        if filled.is_near {
            filled = filling.measure(cell, SUBCELLS[mesh.dimensions() - 2]);
        }
        fractions[mesh.lattice.index(cell)] = if phases.is_liquid_filled {
            filled.share
        } else {
            1.0 - filled.share
        };
    }
    fractions
}
