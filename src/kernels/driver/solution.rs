//! How a solution in space is read, whatever its grid.

use std::ops::ControlFlow;

use super::findings::{Location, ResolutionWarning};
use crate::expr::Symbol;
use crate::model::{Extent, Within};
use crate::numerics::ode::{OutputTimes, Record, Visit};

/// A part of the domain to be read.
#[derive(Clone, Copy, Debug)]
pub struct SampleWindow<'a> {
    pub within: &'a Within,
    pub axes: [Extent<f64>; 3],
    /// Whether its edges are among the points, as extremes and crossings need.
    pub with_ends: bool,
}

impl SampleWindow<'static> {
    pub const EVERYWHERE: SampleWindow<'static> = SampleWindow {
        within: &Within::Domain,
        axes: [Extent::Free; 3],
        with_ends: false,
    };
}

/// Quadrature points in a window, in rising order where it is a line.
#[derive(Clone, Debug)]
pub struct Samples {
    /// One for each symbol that was asked for.
    pub columns: Vec<Vec<f64>>,
    pub weights: Vec<f64>,
}

impl Samples {
    pub fn of(symbols: &[Symbol]) -> Samples {
        Samples {
            columns: vec![vec![]; symbols.len()],
            weights: vec![],
        }
    }

    pub fn push(&mut self, symbols: &[Symbol], weight: f64, value: impl Fn(Symbol) -> f64) {
        for (column, &symbol) in self.columns.iter_mut().zip(symbols) {
            column.push(value(symbol));
        }
        self.weights.push(weight);
    }
}

/// The steepest step of a diffusing field between neighbouring points.
#[derive(Clone, Copy, Debug)]
pub struct Steepest {
    pub point: usize,
    pub jump: f64,
    /// The mean step along the line that holds it.
    pub usual: f64,
}

/// A region's cells, as pictures and files need them.
pub trait CellLayers {
    /// The faces of the cells across `axis`, rising.
    fn lines(&self, axis: usize) -> &[f64];

    /// How many cells of each layer across `axis` are inside the region.
    fn filled(&self, axis: usize) -> Vec<usize>;
}

pub trait Solution {
    /// Empty if the window is outside the domain.
    fn sample(&self, window: SampleWindow, symbols: &[Symbol]) -> Samples;

    /// `None` on a line.
    fn cell_layers(&self) -> Option<&dyn CellLayers> {
        None
    }

    fn locate(&self, point: usize) -> Location;

    /// `None` for a field that may have shocks.
    fn steepest(&self, field: usize) -> Option<Steepest>;

    /// What it has to say of itself at the end of a run.
    fn warnings(&mut self, _time: f64) -> Vec<ResolutionWarning> {
        vec![]
    }
}

/// Whoever reads a solution while it is being found.
pub trait OutputCallback: OutputTimes {
    /// A point of the step's own quadrature rule.
    fn stage(&mut self, solution: &dyn Solution, time: f64, weight: f64);

    /// The stages since the last arrival were of a rejected step.
    fn discard(&mut self);

    fn arrive(&mut self, solution: &dyn Solution, time: f64, steps: u64);

    /// A point within the step that is about to arrive.
    fn pass(&mut self, solution: &dyn Solution, time: f64);

    /// An event has changed the solution at the time of the last arrival.
    fn jump(&mut self, solution: &dyn Solution, time: f64);

    /// Whether something that is read for its extreme in time has just turned back from one.
    fn has_passed_extreme(&self) -> bool;

    /// Progress that has no time.
    fn tick(&mut self, steps: u64);

    fn finish(&mut self, solution: &dyn Solution, time: f64);

    /// The checkpoint that the run is to go on from, until the first pause has brought it back.
    fn checkpoint(&mut self) -> Option<&mut dyn Record> {
        None
    }

    /// A point at which the run may be saved, brought back or stopped. `visit` shows about `size`
    /// numbers.
    fn pause(&mut self, _size: usize, _visit: Visit) -> ControlFlow<()> {
        ControlFlow::Continue(())
    }
}
