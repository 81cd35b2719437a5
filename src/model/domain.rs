//! Where the fields live.

use super::region::Region;
use crate::expr::Id;

pub const AXIS_NAMES: [&str; 3] = ["x", "y", "z"];

#[derive(Clone, Debug)]
pub enum Domain {
    /// There are only variables.
    Point,
    Interval(Interval),
    Region(Region),
    Network(Network),
}

#[derive(Clone, Debug)]
pub struct Interval {
    pub range: (Id, Id),
    /// Areas grow as this power of x: 0 in a plane, 1 in a cylinder, 2 in a sphere.
    pub curvature: u8,
}

/// Its edges are the model's members, and its nodes the boundaries.
#[derive(Clone, Debug)]
pub struct Network {
    /// From and to.
    pub edges: Vec<[usize; 2]>,
    /// The locals that hold these.
    pub length: usize,
    pub area: usize,
    /// Where each node is drawn, if the scenario says.
    pub positions: Option<Vec<[f64; 2]>>,
}

impl Domain {
    pub fn dimensions(&self) -> usize {
        match self {
            Domain::Point => 0,
            Domain::Interval(_) | Domain::Network(_) => 1,
            Domain::Region(region) => region.extent.len(),
        }
    }

    /// The ends of the bounding box along each axis.
    pub fn extent(&self) -> Vec<(Id, Id)> {
        match self {
            Domain::Point => vec![],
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

    pub fn network(&self) -> Option<&Network> {
        match self {
            Domain::Network(network) => Some(network),
            _ => None,
        }
    }
}
