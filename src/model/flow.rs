//! The fluid of a flow.

use super::{BoundaryKind, Condition, Rules};
use crate::diagnostics::Span;
use crate::expr::Id;

/// A flow's fields follow those that have balances: the velocity's components, the pressure, and then, with two
/// phases, the liquid's fraction, the other's, and the temperature.
#[derive(Clone, Debug)]
pub struct Flow {
    pub velocity: usize,
    pub pressure: usize,
    /// Per unit volume.
    pub force: [Id; 3],
    pub gravity: [Id; 3],
    pub drag: Id,
    pub fluid: Fluid,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum Fluid {
    /// With a polymer, `viscosity` is the solvent's.
    Single {
        density: Id,
        viscosity: Id,
        polymer: Option<Polymer>,
    },
    Two(Phases),
}

/// The extra stress's components are fields with balances, in the order of `stress_components`.
#[derive(Clone, Copy, Debug)]
pub struct Polymer {
    pub stress: usize,
    pub viscosity: Id,
    pub relaxation: Id,
}

pub fn stress_components(dimensions: usize) -> &'static [(usize, usize)] {
    &[(0, 0), (0, 1), (1, 1), (0, 2), (1, 2), (2, 2)][..3 * (dimensions - 1)]
}

impl Polymer {
    pub fn component(&self, a: usize, b: usize) -> usize {
        self.stress + a.max(b) * (a.max(b) + 1) / 2 + a.min(b)
    }
}

#[derive(Clone, Debug)]
pub struct Phases {
    /// The liquid, or the denser of two; then the other.
    pub phases: [Phase; 2],
    /// Which of them `fills` was given for, and where it holds.
    pub filled: usize,
    pub fills: Id,
    pub ambient_pressure: Id,
    pub has_heat: bool,
    pub fills_span: Span,
}

#[derive(Clone, Copy, Debug)]
pub struct Phase {
    pub matter: Matter,
    pub viscosity: Id,
    pub heat_capacity: Id,
    pub conductivity: Id,
}

#[derive(Clone, Copy, Debug)]
pub enum Matter {
    Density(Id),
    /// The temperature counts only without the energy equation.
    Gas {
        constant: Id,
        temperature: Id,
    },
}

impl Flow {
    /// The condition on the component of the velocity along `axis`, on a boundary that faces `facing`. `Free` on the
    /// normal component means that the pressure is given.
    pub fn condition(&self, rules: &Rules, axis: usize, facing: usize) -> Condition {
        match (rules.conditions[self.velocity + axis], rules.kind) {
            (Condition::Free, Some(BoundaryKind::Symmetry)) if axis == facing => {
                Condition::Value(Id::ZERO)
            }
            (Condition::Free, _) if axis != facing => Condition::Slope(Id::ZERO),
            (own, _) => own,
        }
    }
}
