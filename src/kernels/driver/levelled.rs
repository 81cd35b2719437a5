//! A solution as it is read: a field that is fixed only up to a constant has a mean of zero.

use super::findings::Location;
use super::solution::{CellLayers, SampleWindow, Samples, Solution, Steepest};
use crate::expr::Symbol;
use crate::numerics::vector;

pub struct Levelled<'a, S> {
    pub solution: &'a S,
    pub floating: &'a [usize],
}

impl<S: Solution> Levelled<'_, S> {
    fn mean(&self, symbol: Symbol) -> f64 {
        let Samples { columns, weights } =
            self.solution.sample(SampleWindow::EVERYWHERE, &[symbol]);
        vector::dot(&columns[0], &weights) / vector::sum(&weights)
    }
}

impl<S: Solution> Solution for Levelled<'_, S> {
    fn sample(&self, window: SampleWindow, symbols: &[Symbol]) -> Samples {
        let mut samples = self.solution.sample(window, symbols);
        for (column, &symbol) in samples.columns.iter_mut().zip(symbols) {
            if let Symbol::Field(field) | Symbol::Rate(field) = symbol
                && self.floating.contains(&field)
            {
                let mean = self.mean(symbol);
                for value in column {
                    *value -= mean;
                }
            }
        }
        samples
    }

    fn cell_layers(&self) -> Option<&dyn CellLayers> {
        self.solution.cell_layers()
    }

    fn locate(&self, point: usize) -> Location {
        self.solution.locate(point)
    }

    fn steepest(&self, field: usize) -> Option<Steepest> {
        self.solution.steepest(field)
    }
}
