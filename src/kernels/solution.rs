//! How a solution in space is read, whatever its grid.

use super::{Doubt, Location};
use crate::expr::Symbol;
use crate::model::{Cells, Extent, Within};

#[derive(Clone, Copy, Debug)]
pub struct Place<'a> {
    pub within: &'a Within,
    pub axes: [Extent<f64>; 3],
}

/// Quadrature points on a place, in rising order where it is a line.
#[derive(Clone, Debug, Default)]
pub struct Samples {
    /// One for each symbol that was asked for.
    pub columns: Vec<Vec<f64>>,
    pub weights: Vec<f64>,
}

/// The steepest step of a diffusing field between neighbouring points.
#[derive(Clone, Copy, Debug)]
pub struct Steepest {
    pub point: usize,
    pub jump: f64,
    /// The mean step along the line that holds it.
    pub usual: f64,
}

pub trait Solution {
    /// Empty if the place is outside the domain. With `with_ends`, the edges of the place are among the points.
    fn sample(&self, place: Place, symbols: &[Symbol], with_ends: bool) -> Samples;

    /// The grid of a region.
    fn cells(&self) -> Option<&Cells> {
        None
    }

    fn locate(&self, point: usize) -> Location;

    /// `None` for a field that may have shocks.
    fn steepest(&self, field: usize) -> Option<Steepest>;

    /// Its own reasons for doubt, at the end of a run.
    fn doubts(&mut self, _time: f64) -> Vec<Doubt> {
        vec![]
    }
}
