//! Tells a front that is too thin for the grid from one that has no width at all.

use crate::expr::{Graph, Id, Program, Symbol};
use crate::model::{Balance, Constants};

/// Each field's conductivity, summed over the axes.
pub struct Conductivities(Vec<Program>);

impl Conductivities {
    pub fn new(graph: &mut Graph, balances: &[Balance]) -> Conductivities {
        let compile = |(field, balance): (usize, &Balance)| {
            let sum = (0..3).fold(Id::ZERO, |sum, axis| {
                let conductivity = balance.conductivity(graph, field, axis);
                graph.add(sum, conductivity)
            });
            Program::compile(graph, &[sum])
        };
        Conductivities(balances.iter().enumerate().map(compile).collect())
    }

    /// Whether a field does not diffuse at a point. It may then truly jump there, as at a shock or a melting front.
    pub fn vanishes(
        &self,
        field: usize,
        constants: &Constants,
        local: impl Fn(Symbol) -> Option<f64>,
    ) -> bool {
        let value = |symbol| match symbol {
            Symbol::Gradient(..) => 1.0,
            _ => local(symbol).unwrap_or_else(|| constants.at(f64::NAN)(symbol)),
        };
        self.0[field].at(value)[0] == 0.0
    }
}
