//! Tries formulas at a few points, with the fields as they start.

use super::sites::{Site, Sprinkler};
use super::tiling::Tiling;
use crate::check::formulas::{Formulas, is_constant};
use crate::expr::{Expr, Id, Operator, Program, Symbol, Uses};
use crate::model::{Condition, Field, Region};

/// A number that no formula is likely to vanish at by chance.
pub const UNREMARKABLE: f64 = 0.37;

/// `formula` with the fields as they start. One with no initial value is taken as `guess`.
pub fn at_start<'a>(formula: Expr<'a>, fields: &[Field], guess: f64) -> Expr<'a> {
    let arena = formula.arena();
    let initial = |field: usize| {
        fields[field]
            .initial
            .map_or_else(|| arena.constant(guess), |id| arena.get(id))
    };
    formula.substitute(Uses::FIELD, |symbol| match symbol {
        Symbol::Field(field) => Some(initial(field)),
        Symbol::Gradient(field, _) if fields[field].initial.is_none() => Some(arena.zero()),
        Symbol::Gradient(field, axis) => Some(initial(field).apply(Operator::Partial(axis))),
        _ => None,
    })
}

/// `formula` with the values that `conditions` give.
pub fn with_given_values<'a>(formula: Expr<'a>, conditions: &[Condition]) -> Expr<'a> {
    formula.substitute(Uses::FIELD, |symbol| match symbol {
        Symbol::Field(field) => match conditions.get(field) {
            Some(&Condition::Value(value)) => Some(formula.arena().get(value)),
            _ => None,
        },
        _ => None,
    })
}

/// The field that a symbol is the value or a gradient of.
pub fn field_in(symbol: Symbol) -> Option<usize> {
    match symbol {
        Symbol::Field(field) | Symbol::Gradient(field, _) => Some(field),
        _ => None,
    }
}

/// Whether every field in `formula` has an initial value, so that `at_start` guesses nothing.
pub fn is_known_at_start(formula: Expr, fields: &[Field]) -> bool {
    let is_given = |symbol| field_in(symbol).is_some_and(|field| fields[field].initial.is_some());
    formula.symbols(Uses::FIELD).into_iter().all(is_given)
}

impl<'a> Formulas<'a> {
    /// For sites that keep clear of the jumps of `formulas`.
    pub fn sprinkler<'t>(
        &self,
        region: &Region,
        tiling: &'t Tiling,
        formulas: &[Id],
        density: f64,
    ) -> Sprinkler<'t> {
        let mut cuts = region.planes(self.arena, formulas, &self.constants());
        for (cuts, faces) in cuts.iter_mut().zip(&tiling.planes) {
            cuts.retain(|cut| faces.binary_search_by(|face| face.total_cmp(cut)).is_err());
        }
        Sprinkler {
            tiling,
            cuts,
            density,
        }
    }

    /// The initial value of a variable, if it is a constant.
    fn start_of(&self, variable: usize) -> Option<Expr<'a>> {
        Some(self.arena.get(self.variables[variable].initial?))
            .filter(|&initial| is_constant(initial))
    }

    /// Whether `sample` has to guess a variable in `formula`.
    pub fn guesses_variable(&self, formula: Expr) -> bool {
        let is_given = |symbol| matches!(symbol, Symbol::Variable(variable) if self.start_of(variable).is_some());
        !formula.symbols(Uses::VARIABLE).into_iter().all(is_given)
    }

    /// The values of a formula at `sites`, with the variables as they start, or else as one. If it
    /// holds a field, they are NaN.
    pub fn sample(&self, formula: Expr, sites: &[Site], time: f64) -> Vec<f64> {
        let formula =
            self.arena
                .get(formula.id())
                .substitute(Uses::VARIABLE, |symbol| match symbol {
                    Symbol::Variable(variable) => {
                        self.start_of(variable).or(Some(self.arena.one()))
                    }
                    _ => Some(self.arena.one()),
                });
        if is_constant(formula) {
            return vec![self.nominal(formula); sites.len()];
        }
        let program = Program::of(&[formula]);
        let constants = self.constants();
        let inputs = program.gather(sites.len(), |symbol, i| match symbol {
            Symbol::Coord(axis) => sites[i].point[axis],
            Symbol::Normal(axis) => sites[i].normal[axis],
            Symbol::BoundaryArea => sites[i].boundary_area,
            _ => constants.of_member(sites[i].member)(symbol),
        });
        program.column(constants.at(time), &inputs, sites.len())
    }

    /// The sign that `formula` mostly has at `sites`; 0 if it vanishes whatever is tried.
    pub fn usual_sign(&self, formula: Expr<'a>, fields: &[Field], sites: &[Site]) -> f64 {
        let unset: Vec<Field> = fields
            .iter()
            .map(|field| Field {
                initial: None,
                ..field.clone()
            })
            .collect();
        for (fields, guess, time) in [
            (fields, 1.0, 0.0),
            (&unset, 1.0, 1.0),
            (&unset, UNREMARKABLE, UNREMARKABLE),
        ] {
            let values = self.sample(at_start(formula, fields, guess), sites, time);
            let positive = values.iter().filter(|&&value| value > 0.0).count();
            let negative = values.iter().filter(|&&value| value < 0.0).count();
            if positive != negative {
                return if positive > negative { 1.0 } else { -1.0 };
            }
        }
        if formula.uses(Uses::VARIABLE) {
            let generic =
                formula.substitute(Uses::VARIABLE, |_| Some(self.arena.constant(UNREMARKABLE)));
            return self.usual_sign(generic, fields, sites);
        }
        0.0
    }
}
