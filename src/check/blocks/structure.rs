//! What each equation of the variables depends on, and whether they are of index 1: whether the
//! rates, and the variables that have none, follow from the stored quantities and the fields.

use super::equations::Lumped;
use super::pairing::{PRESENT, matching};
use crate::expr::{Arena, Id, Symbol, Uses};
use crate::model::{Continuum, Reading, Variable, VariableKind, Within, variables_behind};

/// The tables are by equation and variable.
pub struct Structure {
    /// Whether a variable stands under a `dt`, alone or in a formula.
    pub is_stored: Vec<bool>,
    pub rates_in: Vec<Vec<bool>>,
    /// Whether its value has any effect on the equation, be it through the fields.
    pub reaches: Vec<Vec<bool>>,
    /// Whether it has one at once.
    values_in: Vec<Vec<bool>>,
    /// Whether the equation holds its very rate, and not that of a formula of it.
    own_rates_in: Vec<Vec<bool>>,
    /// Each formula that stands under a `dt`, with the variables in it.
    formulas: Vec<(usize, Vec<bool>)>,
}

fn either(a: &[bool], b: &[bool]) -> Vec<bool> {
    a.iter().zip(b).map(|(a, b)| a | b).collect()
}

impl Structure {
    pub fn new(
        arena: &Arena,
        problem: &Continuum,
        equations: &[Lumped],
        is_on_side: impl Fn(&Reading) -> bool,
    ) -> Structure {
        let variables = &problem.variables;
        let count = variables.len();
        let is_formula = |variable: &Variable| matches!(variable.kind, VariableKind::Stored(_));
        let behind =
            |formulas: &[Id]| variables_behind(&arena.graph(), variables, formulas, |_| true);
        let felt = behind(&problem.formulas());
        // A field with no `dt`, and any field on the boundary, answers to the variables at once.
        let is_instant = |reading: &Reading| {
            let is_algebraic = |symbol| match symbol {
                Symbol::Field(field) | Symbol::Gradient(field, _) => {
                    !problem.is_stored(arena, field)
                }
                _ => true,
            };
            matches!(reading.within, Within::Boundaries(_))
                || is_on_side(reading)
                || arena
                    .get(reading.value)
                    .symbols(Uses::FIELD)
                    .into_iter()
                    .any(is_algebraic)
        };
        let readings_in = |held: &[bool]| -> Vec<&Reading> {
            (0..count)
                .filter(|&index| held[index])
                .filter_map(|index| variables[index].reading())
                .collect()
        };

        let mut structure = Structure {
            is_stored: vec![false; count],
            rates_in: vec![],
            reaches: vec![],
            values_in: vec![],
            own_rates_in: vec![],
            formulas: vec![],
        };
        for equation in equations {
            let mut own_rates = vec![false; count];
            let mut rated = vec![];
            for symbol in arena.get(equation.residual).symbols(Uses::VARIABLE) {
                if let Symbol::VariableRate(variable) = symbol {
                    own_rates[variable] = true;
                    rated.push(arena.symbol(symbol).id());
                }
            }
            let rates = variables_behind(&arena.graph(), variables, &rated, is_formula);
            let held = behind(&[equation.residual]);
            let readings = readings_in(&held);
            let through_fields = |is_passed: bool| {
                if is_passed {
                    either(&held, &felt)
                } else {
                    held.clone()
                }
            };
            let is_at_once =
                !readings_in(&rates).is_empty() || readings.iter().copied().any(is_instant);
            structure.values_in.push(through_fields(is_at_once));
            structure.reaches.push(through_fields(!readings.is_empty()));
            structure.is_stored = either(&structure.is_stored, &rates);
            structure.rates_in.push(rates);
            structure.own_rates_in.push(own_rates);
        }
        for (index, variable) in variables.iter().enumerate() {
            if is_formula(variable) && structure.is_stored[index] {
                structure
                    .formulas
                    .push((index, behind(&variable.definition())));
            }
        }
        structure
    }

    /// An equation that nothing is left for, if the index is higher than 1.
    pub fn constraint(&self, unknowns: &[usize]) -> Option<usize> {
        let unmatched = |ties: Vec<Vec<bool>>| {
            let ties: Vec<Vec<u8>> = ties
                .iter()
                .map(|row| {
                    row.iter()
                        .map(|&is_tied| PRESENT * u8::from(is_tied))
                        .collect()
                })
                .collect();
            let pairs = matching(&ties, ties.len());
            (0..ties.len()).find(|&equation| !pairs.contains(&Some(equation)))
        };
        let equations = 0..self.rates_in.len();

        // With the chain rule taken, every variable under a `dt` is known.
        let by_chain_rule = |equation: usize| {
            let table = |variable: usize| {
                if self.is_stored[variable] {
                    &self.rates_in
                } else {
                    &self.values_in
                }
            };
            unknowns
                .iter()
                .map(|&variable| table(variable)[equation][variable])
                .collect()
        };
        let constraint = unmatched(equations.clone().map(by_chain_rule).collect())?;

        // Or else only the formulas as a whole are, and their definitions are equations too.
        let has_own_rate = |variable: usize| self.own_rates_in.iter().any(|row| row[variable]);
        let mut ties: Vec<Vec<bool>> = vec![];
        for equation in equations {
            let table = |variable: usize| {
                if has_own_rate(variable) {
                    &self.own_rates_in
                } else {
                    &self.values_in
                }
            };
            let of_variables = unknowns
                .iter()
                .map(|&variable| table(variable)[equation][variable]);
            let of_formulas = self
                .formulas
                .iter()
                .map(|&(formula, _)| self.own_rates_in[equation][formula]);
            ties.push(of_variables.chain(of_formulas).collect());
        }
        for (_, held) in &self.formulas {
            let of_variables = unknowns
                .iter()
                .map(|&variable| held[variable] && !has_own_rate(variable));
            ties.push(
                of_variables
                    .chain(vec![false; self.formulas.len()])
                    .collect(),
            );
        }
        unmatched(ties).and(Some(constraint))
    }
}
