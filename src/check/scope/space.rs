//! What expressions need to know about the domain that they stand in.

use rustc_hash::FxHashMap;

use super::sites::Site;
use super::tiling::Tiling;
use crate::check::reporter::Reporter;
use crate::diagnostics::{Code, Span};
use crate::expr::Id;
use crate::model::{Boundary, BoundarySelector, Domain, Until};
use crate::syntax::Word;
use crate::units::Dimension;

pub const SIDES: [[&str; 2]; 3] = [["left", "right"], ["bottom", "top"], ["back", "front"]];

#[derive(Clone, Copy, Default, PartialEq)]
pub enum DomainState {
    #[default]
    Absent,
    /// It is being checked, so coordinates do not exist yet.
    Forming,
    Known,
    Failed,
}

#[derive(Clone, Copy)]
pub struct NetworkNode {
    pub boundary: usize,
    /// Where it is first named.
    pub span: Span,
}

#[derive(Clone)]
pub struct Interface {
    pub name: String,
    pub axis: usize,
    pub position: Id,
    /// The fields that have a law there.
    pub jumping: Vec<usize>,
}

/// The flux in a field's equation.
#[derive(Clone, Copy, Default)]
pub struct FieldFlux {
    /// Another field has that equation, if it is of a higher order.
    pub slot: usize,
    /// `None` for one that is all zeros.
    pub dimension: Option<Dimension>,
    /// Along each axis, if the equation is known yet.
    pub components: Option<[Id; 3]>,
}

#[derive(Default)]
pub struct Space {
    pub state: DomainState,
    pub shape: Option<Domain>,
    pub dimensions: usize,
    pub curvature: u8,
    pub periodic: [bool; 3],
    /// The bounding box, with the parameters as they stand.
    pub bounds: Vec<(f64, f64)>,
    /// The shape of a region.
    pub tiling: Option<Tiling>,
    pub is_network: bool,
    pub nodes: FxHashMap<String, NetworkNode>,

    pub length: Dimension,
    pub time: Dimension,
    /// That of a network's `area`.
    pub section: Dimension,
    /// The end time, which is known before the rest of the solver.
    pub end: Option<Id>,
    pub until: Option<Until>,

    pub boundaries: Vec<Boundary>,
    pub interfaces: Vec<Interface>,
    /// Those that `other` stands for.
    pub unnamed: Vec<usize>,
    /// Points to try formulas at: inside the domain, and on each boundary.
    pub interior: Vec<Site>,
    pub surface: Vec<Vec<Site>>,

    /// The fields of a flow's velocity.
    pub velocities: Vec<usize>,
    pub equations_are_done: bool,
    /// By field, if the equations are sound.
    pub fluxes: Option<Vec<FieldFlux>>,
}

impl Space {
    pub fn is_known(&self) -> bool {
        self.state == DomainState::Known
    }

    pub fn add_boundary(&mut self, name: &str, selector: BoundarySelector) -> usize {
        self.boundaries.push(Boundary {
            name: name.into(),
            selector,
            conditions: None,
            whole: self.boundaries.len(),
        });
        self.surface.push(vec![]);
        self.boundaries.len() - 1
    }

    /// Whether a boundary is where the domain ends, and no junction.
    pub fn is_outer(&self, boundary: usize) -> bool {
        !self.is_network || self.surface[boundary].len() == 1
    }

    /// It has none if it is the axis of a cylinder or sphere, or if others cover it.
    pub fn has_area(&self, boundary: usize) -> bool {
        self.surface[boundary].iter().any(|site| site.weight != 0.0)
    }

    /// The axes that some part of a boundary is normal to.
    pub fn facings(&self, boundary: usize) -> Vec<usize> {
        (0..3)
            .filter(|&axis| {
                self.surface[boundary]
                    .iter()
                    .any(|site| site.normal[axis] != 0.0)
            })
            .collect()
    }

    /// The dimension of a boundary's area.
    pub fn area_dimension(&self) -> Dimension {
        let power = self.dimensions.saturating_sub(1) + usize::from(self.curvature);
        self.section * self.length.pow(power as f64)
    }

    /// Tells each site the whole area of its boundary.
    pub fn measure_boundaries(&mut self) {
        let mut areas = vec![0.0; self.boundaries.len()];
        for (boundary, sites) in self.boundaries.iter().zip(&self.surface) {
            areas[boundary.whole] += sites.iter().map(|site| site.weight).sum::<f64>();
        }
        for (boundary, sites) in self.boundaries.iter().zip(&mut self.surface) {
            for site in sites {
                site.boundary_area = areas[boundary.whole];
            }
        }
    }

    /// The dimension that a unit of the schema has in this scenario.
    pub fn dimension_of(&self, unit: &str) -> Dimension {
        match unit {
            "x" => self.length,
            "t" => self.time,
            _ if self.length == Dimension::NONE => Dimension::NONE,
            _ => Dimension::of(unit),
        }
    }

    /// The field whose equation holds the flux of `field`.
    pub fn flux_slot(&self, field: usize) -> usize {
        let flux = self.fluxes.as_ref().and_then(|fluxes| fluxes.get(field));
        flux.map_or(field, |flux| flux.slot)
    }

    pub fn find_interface(&self, name: &str) -> Option<&Interface> {
        self.interfaces
            .iter()
            .find(|interface| interface.name == name)
    }

    pub fn find_boundary(&self, name: &Word, log: &mut Reporter) -> Option<usize> {
        let text = name.text.as_str();
        if let Some(node) = self.nodes.get(text) {
            return Some(node.boundary);
        }
        if let Some(boundary) = self
            .boundaries
            .iter()
            .position(|boundary| boundary.name == text)
        {
            return Some(boundary);
        }
        if !self.is_known() {
            return log.poison();
        }
        if (0..3).any(|axis| self.periodic[axis] && SIDES[axis].contains(&text)) {
            let surplus = Code::SurplusCondition.at(
                name.span,
                format!("the domain is periodic, so it has no `{text}` boundary"),
            );
            return log.fail(surplus.help("remove this, or remove `periodic`"));
        }
        let names = self
            .boundaries
            .iter()
            .map(|boundary| boundary.name.as_str());
        let choices = names.filter(|&name| name != "other").chain(["other"]);
        log.fail(
            Code::UnknownName
                .at(name.span, format!("the domain has no boundary `{text}`"))
                .choose(text, choices),
        )
    }
}
