//! A first-order system takes one condition for each wave that comes in (Kreiss, 1970).

use nalgebra::DMatrix;

use super::eigenvalues::eigenvalues;
use super::linter::Linter;
use super::orders::orders;
use crate::check::scope::{at_start, with_given_values};
use crate::diagnostics::Code;
use crate::expr::{Expr, Uses};
use crate::model::{Balance, BoundaryConditions, Condition, Field, WaveGroup};

/// A wave stands still if it has less than this share of the fastest's speed.
const STILL: f64 = 1e-7;

/// The sites of a boundary at which a system's eigenvalues are found.
const MOST_SYSTEM_SITES: usize = 16;

/// The part of a boundary that is normal to one axis.
#[derive(Clone, Copy)]
pub struct Face {
    pub boundary: usize,
    pub axis: usize,
}

impl<'a> Linter<'_, 'a> {
    /// The eigenvalues of `matrix` along the outward normal at the start, at each site of a face.
    fn outward_speeds(
        &self,
        matrix: &[Vec<Expr<'a>>],
        face: Face,
        conditions: &[Condition],
        fields: &[Field],
    ) -> Vec<Vec<f64>> {
        // A speed that needs a field with no initial value is unknown, and passes every comparison
        // by.
        let values_of = |&entry: &Expr<'a>| {
            self.on_boundary(
                at_start(with_given_values(entry, conditions), fields, f64::NAN),
                face.boundary,
                0.0,
            )
        };
        let entries: Vec<Vec<f64>> = matrix.iter().flatten().map(values_of).collect();
        let size = matrix.len();

        let mut speeds = vec![];
        for (i, site) in self.space.surface[face.boundary].iter().enumerate() {
            let normal = site.normal[face.axis];
            if normal == 0.0 {
                continue;
            }
            if size == 1 {
                speeds.push(vec![normal * entries[0][i]]);
            } else if speeds.len() < MOST_SYSTEM_SITES {
                let outward = DMatrix::from_fn(size, size, |row, column| {
                    normal * entries[row * size + column][i]
                });
                speeds.push(
                    eigenvalues(outward)
                        .unwrap_or_default()
                        .iter()
                        .map(|speed| speed.re)
                        .collect(),
                );
            }
        }
        speeds
    }

    /// The field to blame if more waves come in than there are conditions. A value where all of
    /// them leave is reported.
    pub fn unmet_inflow(
        &mut self,
        group: &WaveGroup<'a>,
        face: Face,
        conditions: Option<&BoundaryConditions>,
        fields: &[Field],
    ) -> Option<usize> {
        let by_field = conditions.map_or(&[][..], |conditions| &conditions.by_field);
        let speeds = self.outward_speeds(&group.matrix, face, by_field, fields);
        let still = STILL
            * speeds
                .iter()
                .flatten()
                .map(|speed| speed.abs())
                .fold(0.0, f64::max);
        let most_at_a_site = |counts: &dyn Fn(f64) -> bool| {
            speeds
                .iter()
                .map(|site| site.iter().filter(|&&speed| counts(speed)).count())
                .max()
        };
        let incoming = most_at_a_site(&|speed| speed < -still)?;
        let not_leaving = most_at_a_site(&|speed| speed <= still)?;

        let condition_of = |field: usize| by_field.get(field).copied().unwrap_or(Condition::Free);
        let with_value: Vec<usize> = group
            .fields
            .iter()
            .copied()
            .filter(|&field| condition_of(field).is_value())
            .collect();
        let may_turn = group
            .matrix
            .iter()
            .flatten()
            .any(|entry| entry.uses(Uses::FIELD.or(Uses::TIME)));
        if !may_turn && with_value.len() > not_leaving {
            let field = *with_value.last()?;
            let message = format!(
                "`{}` flows out through `{}`, so its value there follows from the equation",
                fields[field].name, self.space.boundaries[face.boundary].name
            );
            let surplus = Code::SurplusCondition.at(conditions?.written[field]?, message);
            self.log.report(
                surplus.help(
                    "give values where the flow comes in; here, write `kind = open` or nothing",
                ),
            );
        }

        let free: Vec<usize> = group
            .fields
            .iter()
            .copied()
            .filter(|&field| condition_of(field) == Condition::Free)
            .collect();
        let given = group.fields.len() - free.len();
        if incoming > given {
            free.first().copied()
        } else {
            None
        }
    }

    /// The steady first-order equations whose values are given where they flow out. `dx(u) = f` may
    /// be given its value at either end, so these are to be negated, for upwinding to look that
    /// way.
    pub fn backward_transports(
        &self,
        fields: &[Field],
        balances: &[Balance],
        all: &[BoundaryConditions],
    ) -> Vec<usize> {
        let orders = orders(self.formulas, balances, self.space.dimensions);
        let mut backward = vec![];
        for (field, balance) in balances.iter().enumerate() {
            if balance.has_storage() || orders[field].is_diffused() {
                continue;
            }
            let mut outflow = 0.0;
            for boundary in 0..self.space.boundaries.len() {
                if let Some(conditions) = self.conditions_on(boundary, all)
                    && conditions.by_field[field].is_value()
                {
                    for axis in self.space.facings(boundary) {
                        let speed = balance.advection(self.arena(), field, field, axis);
                        let speeds = self.outward_speeds(
                            &[vec![speed]],
                            Face { boundary, axis },
                            &conditions.by_field,
                            fields,
                        );
                        outflow += speeds.iter().flatten().sum::<f64>();
                    }
                }
            }
            if outflow > 0.0 {
                backward.push(field);
            }
        }
        backward
    }
}
