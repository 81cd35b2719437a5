//! A problem in space and time.

use super::{Balance, Flow, Fluid, Region};
use crate::diagnostics::Span;
use crate::expr::Id;

#[derive(Clone, Debug)]
pub struct Continuum {
    pub domain: Domain,
    pub fields: Vec<Field>,
    /// The equation of each field but those of the flow, which come last.
    pub balances: Vec<Balance>,
    pub flow: Option<Flow>,
    pub parts: Vec<Part>,
    pub rules: Vec<Rules>,
    pub solver: Solver,
    /// Those of length and time, for messages.
    pub units: [String; 2],
}

#[derive(Clone, Debug)]
pub enum Domain {
    Interval(Interval),
    Region(Region),
    Network(Network),
}

/// Its edges are the model's members, and its nodes the parts of the boundary.
#[derive(Clone, Debug)]
pub struct Network {
    /// From and to.
    pub edges: Vec<[usize; 2]>,
    /// The locals that hold these.
    pub length: usize,
    pub area: usize,
}

#[derive(Clone, Debug)]
pub struct Interval {
    pub range: (Id, Id),
    /// Areas grow as this power of x: 0 in a plane, 1 in a cylinder, 2 in a sphere.
    pub curvature: u8,
}

impl Domain {
    pub fn dimensions(&self) -> usize {
        match self {
            Domain::Interval(_) | Domain::Network(_) => 1,
            Domain::Region(region) => region.extent.len(),
        }
    }

    /// The ends of the bounding box along each axis.
    pub fn extent(&self) -> Vec<(Id, Id)> {
        match self {
            Domain::Interval(interval) => vec![interval.range],
            Domain::Region(region) => region.extent.clone(),
            Domain::Network(_) => vec![(Id::ZERO, Id::ZERO)],
        }
    }

    pub fn curvature(&self) -> u8 {
        match self {
            Domain::Interval(interval) => interval.curvature,
            _ => 0,
        }
    }
}

#[derive(Clone, Debug)]
pub struct Field {
    pub name: String,
    pub initial: Option<Id>,
    pub span: Span,
}

/// A piece of the boundary that has a name.
#[derive(Clone, Debug)]
pub struct Part {
    pub name: String,
    pub locus: Locus,
    /// Its entry in `Continuum::rules`, if a block names it.
    pub rules: Option<usize>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Locus {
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

/// The conditions of one `boundary` block.
#[derive(Clone, Debug)]
pub struct Rules {
    /// One for each field.
    pub conditions: Vec<Condition>,
    /// Where each was written, unless it comes from `kind`.
    pub written: Vec<Option<Span>>,
    pub kind: Option<BoundaryKind>,
    pub span: Span,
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
    Value(Id),
    /// The derivative along the outward normal.
    Slope(Id),
    /// What leaves, per unit area.
    Flux(Id),
}

impl Condition {
    pub fn formula(self) -> Option<Id> {
        match self {
            Condition::Free => None,
            Condition::Value(id) | Condition::Slope(id) | Condition::Flux(id) => Some(id),
        }
    }
}

#[derive(Clone, Debug)]
pub struct Solver {
    pub until: Until,
    pub resolution: Resolution,
    pub method: Method,
    pub moving_mesh: bool,
    /// The equations are linear and damped, so a steady state, if it is unique, is the one that a march would reach.
    pub is_direct: bool,
    pub step: Option<Id>,
    pub tolerance: Option<Id>,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Until {
    Time(Id),
    /// March until nothing changes.
    Steady,
    /// No equation has a `dt`.
    Timeless,
}

/// By axis.
#[derive(Clone, Copy, Debug)]
pub enum Resolution {
    Cells([Id; 3]),
    Spacing([Id; 3]),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Method {
    Automatic,
    PredictorCorrector,
    Implicit,
    PressureCorrection,
    AlternatingDirections,
}

impl Solver {
    /// A tolerance that is given falls with the error in space as the grid is refined.
    pub fn tolerance_in(&self, constants: &super::Constants) -> Option<f64> {
        self.tolerance
            .map(|id| (constants.of(id) / constants.fineness().powi(2)).max(1e-13))
    }
}

impl Until {
    pub fn end(self, constants: &super::Constants) -> Option<f64> {
        if let Until::Time(end) = self {
            Some(constants.of(end))
        } else {
            None
        }
    }
}

impl Solver {
    /// The way to a steady state need only be followed closely enough to end at the right one.
    pub fn path_tolerance(&self) -> Option<f64> {
        (self.until == Until::Steady).then_some(1e-3)
    }
}

impl Resolution {
    /// The number of cells on a stretch of `length` along `axis`.
    pub fn cells(&self, axis: usize, length: f64, constants: &super::Constants) -> f64 {
        constants.fineness()
            * match self {
                Resolution::Cells(cells) => constants.of(cells[axis]).round(),
                Resolution::Spacing(spacing) => (length / constants.of(spacing[axis])
                    * (1.0 - 1e-9))
                    .ceil()
                    .max(1.0),
            }
    }
}

impl Continuum {
    pub fn conditions(&self, part: usize) -> Option<&[Condition]> {
        self.parts[part]
            .rules
            .map(|rules| &self.rules[rules].conditions[..])
    }

    /// Every formula of the equations.
    pub fn equation_formulas(&self) -> Vec<Id> {
        let of_flow = |flow: &Flow| {
            let viscosity = if let Fluid::Single { viscosity, .. } = flow.fluid {
                viscosity
            } else {
                Id::ZERO
            };
            flow.force.into_iter().chain([flow.drag, viscosity])
        };
        self.balances
            .iter()
            .flat_map(Balance::formulas)
            .chain(self.flow.iter().flat_map(of_flow))
            .collect()
    }

    /// Every formula of the equations and conditions.
    pub fn formulas(&self) -> Vec<Id> {
        let conditions = self
            .rules
            .iter()
            .flat_map(|rules| &rules.conditions)
            .filter_map(|condition| condition.formula());
        self.equation_formulas()
            .into_iter()
            .chain(conditions)
            .collect()
    }
}

/// About how much memory a run takes.
pub fn bytes_for_grid(cells: f64, fields: usize, dimensions: usize) -> f64 {
    let fields = fields as f64;
    let arrays = if dimensions == 1 {
        8.0 + 16.0 * fields + 5.0 * fields * fields
    } else {
        12.0 + 6.0 * fields
    };
    8.0 * arrays * cells
}
