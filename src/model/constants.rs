//! The values of a model's parameters in one run, and of every formula of them.

use rustc_hash::FxHashMap;

use super::members::{AttributeSource, Members};
use super::param::Param;
use super::variable_values::VariableValues;
use crate::expr::{Graph, Id, Program, Symbol};

/// What depends on the time need not be worked out again while this stays the same.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Moment {
    time: f64,
    revision: u64,
}

#[derive(Clone, Debug, Default)]
pub struct Constants {
    pub params: Vec<f64>,
    /// For each local, its value for each member.
    pub locals: Vec<Vec<f64>>,
    /// How often the cells and the steps are halved.
    pub refinements: u32,
    /// No constants, but like them the same everywhere.
    pub variables: VariableValues,
    /// For each node of the graph; NaN for one that holds anything but parameters.
    nodes: Vec<f64>,
}

impl Constants {
    /// Takes in the parameters and nodes made since the last call. `chosen` is given a parameter
    /// and the nodes before it, and may replace its own value.
    pub fn extend(
        &mut self,
        graph: &Graph,
        params: &[Param],
        mut chosen: impl FnMut(usize, &[f64]) -> Option<f64>,
    ) {
        graph.evaluate_new(&mut self.nodes, |symbol, nodes| {
            let Symbol::Param(param) = symbol else {
                return f64::NAN;
            };
            let value = chosen(param, nodes).unwrap_or_else(|| nodes[params[param].value.index()]);
            self.params.push(value);
            value
        });
    }

    /// Takes in the locals made since the last call.
    pub fn extend_locals(&mut self, graph: &Graph, members: &Members) {
        for attribute in &members.locals[self.locals.len()..] {
            let mut programs = FxHashMap::default();
            let value = |member: usize| match attribute.of(member) {
                AttributeSource::Listed(value) => value,
                AttributeSource::Written(&id) => self.try_of(id).unwrap_or_else(|| {
                    let program = programs
                        .entry(id)
                        .or_insert_with(|| Program::compile(graph, &[id]));
                    program.at(self.of_member(member))[0]
                }),
                AttributeSource::Nothing => f64::NAN,
            };
            let values = (0..members.names.len()).map(value).collect();
            self.locals.push(values);
        }
    }

    pub fn clear(&mut self) {
        self.params.clear();
        self.locals.clear();
        self.nodes.clear();
    }

    /// How many times finer than written the grid is.
    pub fn fineness(&self) -> f64 {
        f64::from(1 << self.refinements)
    }

    /// The value of a formula of parameters.
    pub fn of(&self, id: Id) -> f64 {
        self.nodes[id.index()]
    }

    /// `None` if the formula holds anything else, or has no finite value.
    pub fn try_of(&self, id: Id) -> Option<f64> {
        self.nodes
            .get(id.index())
            .copied()
            .filter(|value| value.is_finite())
    }

    pub fn moment(&self, time: f64) -> Moment {
        Moment {
            time,
            revision: self.variables.revision(),
        }
    }

    /// The value of a parameter or a variable. Any other symbol has none.
    pub fn symbol(&self, symbol: Symbol) -> f64 {
        match symbol {
            Symbol::Param(param) => self.params[param],
            Symbol::Variable(variable) => self.variables.value(variable),
            Symbol::VariableRate(variable) => self.variables.rate(variable),
            _ => f64::NAN,
        }
    }

    /// The symbols that are the same everywhere at `time`.
    pub fn at(&self, time: f64) -> impl Fn(Symbol) -> f64 + Copy + '_ {
        move |symbol| match symbol {
            Symbol::Time => time,
            _ => self.symbol(symbol),
        }
    }

    /// The symbols of one member, at the start.
    pub fn of_member(&self, member: usize) -> impl Fn(Symbol) -> f64 + Copy + '_ {
        move |symbol| match symbol {
            Symbol::Local(local) => self.locals[local][member],
            _ => self.at(0.0)(symbol),
        }
    }
}
