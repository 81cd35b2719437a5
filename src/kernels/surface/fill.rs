//! Cuts the initial fractions from the condition `fills`. Each comparison in it is a smooth surface, which is taken as
//! a plane in each of a cell's subcells; `and`, `or` and `not` then combine the subcell's shares.

use crate::expr::{Binary, Graph, Id, Node, Program, Symbol, Uses};
use crate::kernels::region::Mesh;
use crate::model::Constants;
use crate::numerics::plane::Plane;

/// The surfaces, each negative inside, and the formula of their shares.
fn split(graph: &mut Graph, fills: Id) -> (Vec<Id>, Id) {
    let mut surfaces = vec![];
    let logic = graph.rewrite_outermost(fills, Uses::SPACE, |graph, id| {
        let Node::Binary(Binary::Less | Binary::LessEq, a, b) = graph.node(id) else {
            return None;
        };
        surfaces.push(graph.sub(a, b));
        Some(graph.symbol(Symbol::Local(surfaces.len() - 1)))
    });
    let blended = graph.rewrite(logic, Uses::LOCAL, |graph, id| {
        let Node::Select(share, yes, no) = graph.node(id) else {
            return None;
        };
        let rise = graph.sub(yes, no);
        Some(graph.add_product(no, share, rise))
    });
    (surfaces, blended)
}

pub fn fractions(graph: &mut Graph, fills: Id, mesh: &Mesh, constants: &Constants) -> Vec<f64> {
    let (surfaces, logic) = split(graph, fills);
    let (surfaces, logic, dimensions) = (
        Program::compile(graph, &surfaces),
        Program::compile(graph, &[logic]),
        mesh.dimensions(),
    );
    // The share of each of a cell's `parts` by `parts` subcells, and whether any surface comes near.
    let shares = |cell: [isize; 3], parts: usize| {
        let (along, corners) = (parts + 1, 1 << dimensions);
        let place = |node: usize, axis: usize| {
            mesh.cells.line(axis, cell[axis])
                + mesh.cells.width(axis, cell[axis])
                    * (node / along.pow(axis as u32) % along) as f64
                    / parts as f64
        };
        let nodes = along.pow(dimensions as u32);
        let column = |symbol: &Symbol| {
            (0..nodes)
                .map(|node| {
                    if let Symbol::Coord(axis) = *symbol {
                        place(node, axis)
                    } else {
                        f64::NAN
                    }
                })
                .collect()
        };
        let levels = surfaces.columns(
            constants.at(0.0),
            &surfaces.inputs().iter().map(column).collect::<Vec<_>>(),
            nodes,
        );
        let (mut total, mut is_near) = (0.0, false);
        for first in (0..nodes).filter(|node| {
            (0..dimensions).all(|axis| node / along.pow(axis as u32) % along < parts)
        }) {
            let share = |levels: &Vec<f64>| {
                let (mut plane, mut low, mut high) = (
                    Plane {
                        normal: [0.0; 3],
                        alpha: 0.0,
                    },
                    f64::MAX,
                    f64::MIN,
                );
                for corner in 0..corners {
                    let level = levels[first
                        + (0..dimensions)
                            .map(|axis| (corner >> axis & 1) * along.pow(axis as u32))
                            .sum::<usize>()];
                    (0..dimensions).for_each(|axis| {
                        plane.normal[axis] += level
                            * if corner >> axis & 1 == 1 { 2.0 } else { -2.0 }
                            / corners as f64
                    });
                    (plane.alpha, low, high) = (
                        plane.alpha - level / corners as f64,
                        low.min(level),
                        high.max(level),
                    );
                }
                is_near |= low < high - low && high > low - high;
                plane.alpha += 0.5 * plane.normal.iter().sum::<f64>();
                if low >= 0.0 {
                    0.0
                } else if high <= 0.0 {
                    1.0
                } else {
                    plane.volume()
                }
            };
            let shares: Vec<f64> = levels.iter().map(share).collect();
            total += logic.at(|symbol| match symbol {
                Symbol::Local(surface) => shares[surface],
                Symbol::Coord(axis) => place(first, axis),
                other => constants.at(0.0)(other),
            })[0];
        }
        (total / parts.pow(dimensions as u32) as f64, is_near)
    };
    let mut fractions = vec![0.0; mesh.lattice.points];
    for cell in mesh.cells.inside() {
        let (whole, is_near) = shares(cell, 1);
        fractions[mesh.lattice.index(cell)] = if is_near {
            shares(cell, [16, 6][dimensions - 2]).0
        } else {
            whole
        };
    }
    fractions
}
