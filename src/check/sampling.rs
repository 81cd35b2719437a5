//! Tries formulas at a few points, with the fields as they start.

use super::Checker;
use super::sites::Site;
use crate::expr::{Id, Operator, Program, Symbol, Uses};
use crate::model::{Condition, Field};

impl Checker<'_> {
    /// `id` with the fields as they start. One with no initial value is taken as `guess`.
    pub fn at_start(&mut self, id: Id, fields: &[Field], guess: f64) -> Id {
        self.graph
            .substitute(id, Uses::FIELD, |graph, symbol| match symbol {
                Symbol::Field(field) => Some(
                    fields[field]
                        .initial
                        .unwrap_or_else(|| graph.constant(guess)),
                ),
                Symbol::Gradient(field, axis) => {
                    Some(fields[field].initial.map_or(Id::ZERO, |initial| {
                        graph.apply(Operator::Partial(axis), initial)
                    }))
                }
                _ => None,
            })
    }

    /// `id` with the values that `conditions` give.
    pub fn with_given_values(&mut self, id: Id, conditions: &[Condition]) -> Id {
        self.graph
            .substitute(id, Uses::FIELD, |_, symbol| match symbol {
                Symbol::Field(field) => {
                    if let Some(&Condition::Value(value)) = conditions.get(field) {
                        Some(value)
                    } else {
                        None
                    }
                }
                _ => None,
            })
    }

    /// Whether every field in `id` has an initial value, so that `at_start` guesses nothing.
    pub fn is_known_at_start(&self, id: Id, fields: &[Field]) -> bool {
        let is_given = |symbol: &Symbol| matches!(*symbol, Symbol::Field(field) | Symbol::Gradient(field, _) if fields[field].initial.is_some());
        self.graph.symbols(&[id], Uses::FIELD).iter().all(is_given)
    }

    /// The values of `id`, which holds no fields, at `sites`.
    pub fn sample(&mut self, id: Id, sites: &[Site], time: f64) -> Vec<f64> {
        if self.is_constant(id) {
            return vec![self.nominal(id); sites.len()];
        }
        self.nominal(id);
        let program = Program::compile(&self.graph, &[id]);
        let column = |symbol: &Symbol| {
            let value = |site: &Site| match *symbol {
                Symbol::Coord(axis) => site.point[axis],
                Symbol::Normal(axis) => site.normal[axis],
                Symbol::Local(local) => self.constants.locals[local][site.member],
                _ => f64::NAN,
            };
            sites.iter().map(value).collect()
        };
        let columns: Vec<Vec<f64>> = program.inputs().iter().map(column).collect();
        program.column(self.constants.at(time), &columns, sites.len())
    }

    pub fn sample_inside(&mut self, id: Id, time: f64) -> Vec<f64> {
        let sites = std::mem::take(&mut self.space.interior);
        let values = self.sample(id, &sites, time);
        self.space.interior = sites;
        values
    }

    pub fn sample_on(&mut self, id: Id, part: usize, time: f64) -> Vec<f64> {
        let sites = std::mem::take(&mut self.space.surface[part]);
        let values = self.sample(id, &sites, time);
        self.space.surface[part] = sites;
        values
    }

    /// The sign that `id` mostly has inside the domain; 0 if it vanishes whatever is tried.
    pub fn usual_sign(&mut self, id: Id, fields: &[Field]) -> f64 {
        let unset: Vec<Field> = fields
            .iter()
            .map(|field| Field {
                initial: None,
                ..field.clone()
            })
            .collect();
        for (fields, guess, time) in [(fields, 1.0, 0.0), (&unset, 1.0, 1.0), (&unset, 0.37, 0.37)]
        {
            let start = self.at_start(id, fields, guess);
            let votes: f64 = self
                .sample_inside(start, time)
                .iter()
                .filter(|value| value.abs() > 0.0)
                .map(|value| value.signum())
                .sum();
            if votes != 0.0 {
                return votes.signum();
            }
        }
        0.0
    }
}
