//! A union of boxes with holes.

use std::array::from_fn;

use super::constants::Constants;
use super::slabs::Slabs;
use crate::expr::{Arena, Breaks, Id, Program, Symbol, Uses};
use crate::numerics::{Univariate, distinct};

/// The search for a formula's jumps along an axis looks into at most this many intervals at once.
const MOST_SUSPECTS: usize = 4096;

/// A jump this near to a face, as a share of the axis, lies on it.
const ON_FACE: f64 = 1e-9;

/// A box's ends along each axis.
pub type BoxEnds = Vec<(Id, Id)>;

#[derive(Clone, Debug)]
pub struct Region {
    pub boxes: Vec<BoxEnds>,
    pub holes: Vec<BoxEnds>,
    /// The bounding box.
    pub extent: BoxEnds,
    pub periodic: [bool; 3],
}

impl Region {
    /// Along each axis, rising: the faces of boxes and holes, and the places where `formulas` jump
    /// along that axis alone. A region in two dimensions is one unit deep.
    pub fn planes(&self, arena: &Arena, formulas: &[Id], constants: &Constants) -> [Vec<f64>; 3] {
        let switches = arena.switching_functions(formulas, Uses::SPACE, Breaks::Jumps);
        let switches: Vec<Program> = switches
            .into_iter()
            .map(|switch| Program::of(&[switch]))
            .collect();
        from_fn(|axis| {
            if axis < self.extent.len() {
                self.planes_across(axis, &switches, constants)
            } else {
                vec![0.0, 1.0]
            }
        })
    }

    fn planes_across(&self, axis: usize, switches: &[Program], constants: &Constants) -> Vec<f64> {
        let ends = |ends: &BoxEnds| [ends[axis].0, ends[axis].1].map(|end| constants.of(end));
        let [low, high] = ends(&self.extent);
        let mut planes: Vec<f64> = self
            .boxes
            .iter()
            .chain(&self.holes)
            .flat_map(ends)
            .collect();

        for switch in switches
            .iter()
            .filter(|switch| switch.inputs() == [Symbol::Coord(axis)])
        {
            // Jumps too many to mesh are left to the cells' means.
            let (mut jumps, _) = Univariate {
                program: switch,
                constant: &constants.at(0.0),
            }
            .sign_changes(low, high, MOST_SUSPECTS);
            jumps.retain(|jump| {
                planes
                    .iter()
                    .all(|plane| (plane - jump).abs() > ON_FACE * (high - low))
            });
            planes.extend(jumps);
        }
        [vec![low], distinct(planes, low, high), vec![high]].concat()
    }

    /// Its shape, cut at `planes`.
    pub fn slabs(&self, planes: [Vec<f64>; 3], constants: &Constants) -> Slabs {
        let mut slabs = Slabs::empty(self.extent.len(), self.periodic, planes);
        let bounds = |ends: &BoxEnds| -> Vec<(f64, f64)> {
            ends.iter()
                .map(|&(low, high)| (constants.of(low), constants.of(high)))
                .collect()
        };
        for ends in &self.boxes {
            slabs.fill(&bounds(ends), true);
        }
        for ends in &self.holes {
            slabs.fill(&bounds(ends), false);
        }
        slabs
    }
}
