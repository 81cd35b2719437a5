//! The ghosts of the velocity along a boundary: `ghost = a · inside + b · given`, which puts the
//! given value, or slope, on the boundary between them.

use rustc_hash::FxHashMap;

use super::given::GivenValues;
use crate::expr::{Arena, Id, Uses};
use crate::kernels::grid::{Patch, Spot, StaggeredMesh};
use crate::model::Condition;

#[derive(Clone, Copy)]
pub struct TangentialGhost {
    pub point: usize,
    pub inside: usize,
    /// `a` and `b`
    pub of_inside: f64,
    of_given: f64,
    /// Where several facets have a say in a ghost, each has a share.
    share: f64,
    is_first_share: bool,
}

impl TangentialGhost {
    /// Whether it holds a value on the boundary, and not a slope.
    pub fn is_no_slip(&self) -> bool {
        self.of_inside < 0.0
    }
}

/// One component on one patch.
pub struct Tangential {
    pub component: usize,
    /// The patch's axis.
    pub axis: usize,
    pub ghosts: Vec<TangentialGhost>,
    pub given: GivenValues,
}

impl Tangential {
    pub fn new(
        arena: &Arena,
        mesh: &StaggeredMesh,
        patch: &Patch,
        component: usize,
        field: usize,
        condition: Condition,
    ) -> Tangential {
        let lattice = &mesh.lattice;
        let formula = arena.get(condition.formula().unwrap_or(Id::ZERO));
        let mut ghosts: Vec<TangentialGhost> = vec![];
        let mut spots = vec![];
        let mut ghost_at = FxHashMap::default();
        for (facet, &cell) in patch.cells.iter().enumerate() {
            for side in [-1, 0] {
                let inside = lattice.beside(cell, component, side);
                let point = patch.outward(inside);
                // At a re-entrant corner the face beyond lies on the boundary, and has a value of
                // its own.
                if [point, lattice.beside(point, component, 1)]
                    .iter()
                    .any(|&beyond| mesh.grid.contains(lattice.cell(beyond)))
                {
                    continue;
                }
                let (of_inside, of_given) = if condition.is_value() {
                    (1.0 - patch.reach(facet), patch.reach(facet))
                } else {
                    (1.0, patch.ghost_distance(facet))
                };
                // Two facets share most ghosts, and say the same of them unless each reads its own
                // cell.
                if let Some(&twin) = ghost_at.get(&point)
                    && !formula.uses(Uses::FIELD)
                {
                    let twin: &mut TangentialGhost = &mut ghosts[twin];
                    if twin.of_inside == of_inside && twin.of_given == of_given {
                        twin.share += 1.0;
                        continue;
                    }
                }
                ghost_at.insert(point, ghosts.len());
                ghosts.push(TangentialGhost {
                    point,
                    inside,
                    of_inside,
                    of_given,
                    share: 1.0,
                    is_first_share: true,
                });
                let mut spot = Spot::on_facet(mesh, patch, facet);
                spot.x[component] = mesh.grid.line(component, spot.cell[component] + side + 1);
                spots.push(spot);
            }
        }
        Tangential {
            component,
            axis: patch.axis,
            ghosts,
            given: GivenValues::new(formula, field, spots),
        }
    }

    /// `weight` scales what the boundary gives.
    pub fn fill_ghosts(&self, values: &mut [f64], weight: f64) {
        for (ghost, given) in self.ghosts.iter().zip(&self.given.values) {
            let earlier_shares = if ghost.is_first_share {
                0.0
            } else {
                values[ghost.point]
            };
            values[ghost.point] = earlier_shares
                + ghost.share
                    * (ghost.of_inside * values[ghost.inside] + weight * ghost.of_given * given);
        }
    }
}

/// Makes the shares of each ghost add up to one.
pub fn share_out_ghosts(tangentials: &mut [Tangential]) {
    let mut totals: FxHashMap<(usize, usize), f64> = FxHashMap::default();
    for tangential in tangentials.iter_mut() {
        for ghost in &mut tangential.ghosts {
            let total = totals
                .entry((tangential.component, ghost.point))
                .or_default();
            ghost.is_first_share = *total == 0.0;
            *total += ghost.share;
        }
    }
    for tangential in tangentials {
        for ghost in &mut tangential.ghosts {
            ghost.share /= totals[&(tangential.component, ghost.point)];
        }
    }
}
