//! The equations of the variables, which border those of the fields:
//!
//! ```text
//! F(t, z, y, dq/dt) = 0,   q = Q(t, z, y)
//! ```
//!
//! `y` are readings of the fields. One that the fields themselves feel is also among the unknowns
//! `z`, with the equation `z − y = 0`.

use nalgebra::DMatrix;

use super::readings::Readings;
use crate::expr::{Arena, Expr, Id, Program, Symbol, Unary, Uses};
use crate::model::{Constants, Continuum, Variable, VariableKind, variables_behind, variables_in};
use crate::numerics::ode::{Cause, Layout, Partials, StepError};

/// Where a derivative belongs. The columns are the unknowns, and then the readings.
#[derive(Clone, Copy)]
enum Slope {
    OfDefect { row: usize, column: usize },
    ByRate { row: usize, quantity: usize },
    OfStored { quantity: usize, column: usize },
}

pub struct Border {
    pub layout: Layout,
    /// The variables that have equations, and then the readings that the fields feel.
    pub unknowns: Vec<usize>,
    /// For each of those, whether the fields feel it, and whether a reading holds it.
    pub is_felt: Vec<bool>,
    pub is_read: Vec<bool>,
    /// The unknowns that have no initial value.
    pub guessed: Vec<usize>,
    pub readings: Readings,
    /// For each unknown that is a reading, its place among them.
    fed_back: Vec<usize>,
    /// The variable that each `q` is the value of.
    pub quantities: Vec<usize>,
    /// Whether some `q` is a formula of the others.
    has_formulas: bool,
    stored: Program,
    defects: Program,
    slopes: Program,
    places: Vec<Slope>,
}

/// Whether a formula jumps where some variable or reading passes a value.
fn has_switches(arena: &Arena, problem: &Continuum, formulas: &[Id]) -> bool {
    let comparisons = formulas
        .iter()
        .flat_map(|&id| arena.get(id).comparisons(Uses::VARIABLE));
    let comparisons: Vec<Id> = comparisons.map(Expr::id).collect();
    variables_in(&arena.graph(), &comparisons)
        .any(|variable| !matches!(problem.variables[variable].kind, VariableKind::Held))
}

impl Border {
    /// Two phases cannot take a step back, so there the readings are held during each step.
    pub fn new(arena: &Arena, problem: &Continuum) -> Border {
        let variables = &problem.variables;
        let those = |is_wanted: &dyn Fn(usize, &Variable) -> bool| -> Vec<usize> {
            (0..variables.len())
                .filter(|&index| is_wanted(index, &variables[index]))
                .collect()
        };
        let residuals = problem.variable_residuals();
        let of_fields = if problem.has_phases() {
            vec![]
        } else {
            problem.formulas()
        };
        let is_stored = |variable: &Variable| matches!(variable.kind, VariableKind::Stored(_));
        let is_felt = variables_behind(&arena.graph(), variables, &of_fields, is_stored);
        let mut roots = [&of_fields[..], &residuals].concat();
        for variable in variables.iter().filter(|variable| is_stored(variable)) {
            roots.extend(variable.definition());
        }
        let readings = Readings::behind(
            &arena.graph(),
            problem,
            if problem.has_phases() { &[] } else { &roots },
        );
        let read: Vec<usize> = readings.variables().collect();
        let in_readings: Vec<Id> = read
            .iter()
            .flat_map(|&index| variables[index].definition())
            .collect();
        let is_read = variables_behind(&arena.graph(), variables, &in_readings, is_stored);

        let mut unknowns = those(&|_, variable| variable.equation().is_some());
        let fed_back: Vec<usize> = (0..read.len()).filter(|&k| is_felt[read[k]]).collect();
        unknowns.extend(fed_back.iter().map(|&k| read[k]));
        let quantities = those(&|index, variable| {
            variable.equation().is_some() || is_stored(variable) || read.contains(&index)
        });
        let stored: Vec<Expr> = quantities
            .iter()
            .map(|&index| match variables[index].kind {
                VariableKind::Stored(formula) => arena.get(formula),
                _ => arena.symbol(Symbol::Variable(index)),
            })
            .collect();
        let defects: Vec<Expr> = residuals.iter().map(|&id| arena.get(id)).collect();

        let column_of = |variable: usize| {
            unknowns
                .iter()
                .chain(&read)
                .position(|&other| other == variable)
        };
        let mut slopes = vec![];
        let mut places = vec![];
        for (i, &formula) in defects.iter().chain(&stored).enumerate() {
            for symbol in formula.symbols(Uses::VARIABLE) {
                let place = match (symbol, i.checked_sub(defects.len())) {
                    (Symbol::Variable(variable), None) => {
                        column_of(variable).map(|column| Slope::OfDefect { row: i, column })
                    }
                    (Symbol::Variable(variable), Some(quantity)) => {
                        column_of(variable).map(|column| Slope::OfStored { quantity, column })
                    }
                    (Symbol::VariableRate(variable), None) => quantities
                        .binary_search(&variable)
                        .ok()
                        .map(|quantity| Slope::ByRate { row: i, quantity }),
                    _ => None,
                };
                if let Some(place) = place {
                    places.push(place);
                    slopes.push(formula.derivative_by(symbol).unary(Unary::FiniteOrZero));
                }
            }
        }

        let is_state = |&index: &usize| {
            variables[index]
                .equation()
                .is_some_and(|equation| equation.is_state)
        };
        let has_storage = unknowns.iter().map(is_state).collect();
        let has_formulas = variables.iter().any(is_stored);
        let mut layout = Layout::new(arena, has_storage, quantities.len(), !has_formulas);
        layout.unestimated = fed_back.len();
        layout.has_switches = has_switches(arena, problem, &roots);
        Border {
            layout,
            is_felt: unknowns.iter().map(|&index| is_felt[index]).collect(),
            is_read: unknowns.iter().map(|&index| is_read[index]).collect(),
            guessed: (0..defects.len())
                .filter(|&j| variables[unknowns[j]].initial.is_none())
                .collect(),
            unknowns,
            readings,
            fed_back,
            quantities,
            has_formulas,
            stored: Program::of(&stored),
            defects: Program::of(&defects),
            slopes: Program::of(&slopes),
            places,
        }
    }

    pub fn is_empty(&self) -> bool {
        self.quantities.is_empty()
    }

    /// `Q`
    pub fn write_stored(&self, constants: &Constants, time: f64, stored: &mut [f64]) {
        if self.has_formulas {
            return stored.copy_from_slice(&self.stored.at(constants.at(time)));
        }
        for (stored, &variable) in stored.iter_mut().zip(&self.quantities) {
            *stored = constants.variables.value(variable);
        }
    }

    /// `F`, and then `z − y`. `first` is the number that the first unknown has as a field.
    pub fn write_defects(
        &self,
        constants: &Constants,
        time: f64,
        readings: &[f64],
        first: usize,
        defects: &mut [f64],
    ) -> Result<(), StepError> {
        let solved = defects.len() - self.fed_back.len();
        defects[..solved].copy_from_slice(&self.defects.at(constants.at(time)));
        for (row, &reading) in (solved..).zip(&self.fed_back) {
            defects[row] = constants.variables.value(self.unknowns[row]) - readings[reading];
        }
        let Some(row) = defects.iter().position(|defect| !defect.is_finite()) else {
            return Ok(());
        };
        let culprit = self.stored.blame(constants.at(time));
        let culprit = culprit.or_else(|| self.defects.blame(constants.at(time)));
        Err(StepError::new(Cause::NotFinite(culprit), time).in_field(first + row))
    }

    /// Of those defects. The columns are the unknowns, and then the readings.
    pub fn partials(&self, constants: &Constants, time: f64) -> Partials {
        let rows = self.unknowns.len();
        let columns = rows + self.readings.variables().count();
        let mut by_value = DMatrix::zeros(rows, columns);
        let mut by_rate = DMatrix::zeros(rows, columns);
        let slopes = self.slopes.at(constants.at(time));
        let entries = || self.places.iter().copied().zip(&slopes);
        for (place, &slope) in entries() {
            match place {
                Slope::OfDefect { row, column } => by_value[(row, column)] = slope,
                Slope::ByRate { row, quantity } => {
                    for (place, &of_stored) in entries() {
                        if let Slope::OfStored {
                            quantity: other,
                            column,
                        } = place
                            && other == quantity
                        {
                            by_rate[(row, column)] += slope * of_stored;
                        }
                    }
                }
                Slope::OfStored { .. } => {}
            }
        }
        for (row, &reading) in (rows - self.fed_back.len()..).zip(&self.fed_back) {
            by_value[(row, row)] = 1.0;
            by_value[(row, rows + reading)] = -1.0;
        }
        Partials { by_value, by_rate }
    }
}
