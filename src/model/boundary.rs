//! The named pieces of the boundary, and their conditions.

use super::constants::Constants;

use crate::diagnostics::Span;
use crate::expr::{Graph, Id, Program, Symbol};

#[derive(Clone, Debug)]
pub struct Boundary {
    pub name: String,
    pub selector: BoundarySelector,
    /// Its entry in `Continuum::conditions`, if a block names it.
    pub conditions: Option<usize>,
    /// Boundaries with the same number here share one `outflow`, as the sides that `other` stands
    /// for do.
    pub whole: usize,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum BoundarySelector {
    /// On the bounding box.
    Side {
        axis: usize,
        high: bool,
    },
    /// Wherever this holds; it is taken from the others.
    Where(Id),
    /// What lies inside the bounding box.
    Rest,
    Node,
}

impl BoundarySelector {
    /// What a wall of a region belongs to, unless a `where` takes it.
    pub fn of_wall(axis: usize, high: bool, is_outermost: bool) -> BoundarySelector {
        if is_outermost {
            BoundarySelector::Side { axis, high }
        } else {
            BoundarySelector::Rest
        }
    }
}

/// The conditions of one `boundary` block.
#[derive(Clone, Debug)]
pub struct BoundaryConditions {
    pub by_field: Vec<Condition>,
    /// Where each was written, unless it comes from `kind`.
    pub written: Vec<Option<Span>>,
    pub kind: Option<BoundaryKind>,
    pub span: Span,
}

impl BoundaryConditions {
    /// With none for any of so many `fields`.
    pub fn free(fields: usize, span: Span) -> BoundaryConditions {
        BoundaryConditions {
            by_field: vec![Condition::Free; fields],
            written: vec![None; fields],
            kind: None,
            span,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum BoundaryKind {
    Wall,
    Symmetry,
    Open,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Condition {
    Free,
    /// Dirichlet's condition.
    Value(Id),
    /// Neumann's: the derivative along the outward normal.
    Slope(Id),
    /// What leaves, per unit area. It is Robin's condition if it holds the field.
    Flux(Id),
    /// The second condition of another field `w`, which is of fourth order: `c (w − g)` vanishes.
    /// This field, which is `c Δw`, takes whatever value that needs.
    Holding(Id),
}

impl Condition {
    pub fn formula(self) -> Option<Id> {
        match self {
            Condition::Free => None,
            Condition::Value(id)
            | Condition::Slope(id)
            | Condition::Flux(id)
            | Condition::Holding(id) => Some(id),
        }
    }

    /// Whether it gives a slope or a flux of zero.
    pub fn is_closed(self) -> bool {
        matches!(self, Condition::Slope(Id::ZERO) | Condition::Flux(Id::ZERO))
    }

    /// The same kind of condition, with another formula.
    pub fn with_formula(self, id: Id) -> Condition {
        match self {
            Condition::Free => Condition::Free,
            Condition::Value(_) => Condition::Value(id),
            Condition::Slope(_) => Condition::Slope(id),
            Condition::Flux(_) => Condition::Flux(id),
            Condition::Holding(_) => Condition::Holding(id),
        }
    }

    pub fn is_value(self) -> bool {
        matches!(self, Condition::Value(_))
    }
}

/// The boundary that each point of a region's surface belongs to.
pub struct Ownership {
    pub owners: Vec<usize>,
    /// The first two `where` boundaries that claim the same point.
    pub overlap: Option<[usize; 2]>,
}

impl Ownership {
    /// Each point comes with the selector of the wall that it lies on.
    pub fn find(
        points: &[(BoundarySelector, [f64; 3])],
        boundaries: &[Boundary],
        graph: &Graph,
        constants: &Constants,
    ) -> Ownership {
        let find = |selector| {
            boundaries
                .iter()
                .position(|boundary| boundary.selector == selector)
        };
        let rest = find(BoundarySelector::Rest).unwrap_or(0);
        let standard_owner = |&(wall, _): &(BoundarySelector, [f64; 3])| find(wall).unwrap_or(rest);
        let mut owners: Vec<usize> = points.iter().map(standard_owner).collect();
        let mut overlap = None;
        for (index, boundary) in boundaries.iter().enumerate() {
            let BoundarySelector::Where(condition) = boundary.selector else {
                continue;
            };
            let program = Program::compile(graph, &[condition]);
            let inputs = program.gather(points.len(), |symbol, i| match symbol {
                Symbol::Coord(axis) => points[i].1[axis],
                _ => unreachable!("`where` varies only with the place"),
            });
            let truths = program.column(constants.at(0.0), &inputs, points.len());
            for (owner, truth) in owners.iter_mut().zip(truths) {
                if truth == 1.0 {
                    if let BoundarySelector::Where(_) = boundaries[*owner].selector {
                        overlap.get_or_insert([*owner, index]);
                    }
                    *owner = index;
                }
            }
        }
        Ownership { owners, overlap }
    }
}
