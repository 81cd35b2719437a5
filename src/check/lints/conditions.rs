//! Each boundary must have as many conditions as the equations take.

use super::characteristics::Face;
use super::linter::Linter;
use super::orders::{Order, orders};
use crate::check::reporter::MOST_LISTED;
use crate::check::scope::Space;
use crate::diagnostics::{Code, Diagnostic, listed, nearest};
use crate::expr::Id;
use crate::model::{Balance, BoundaryConditions, Condition, Field, WaveGroup, wave_groups};

impl Linter<'_, '_> {
    pub fn require_conditions(
        &mut self,
        fields: &[Field],
        balances: &[Balance],
        all: &[BoundaryConditions],
    ) -> Option<()> {
        let errors = self.log.errors();
        let space = self.space;
        let orders = orders(self.formulas, balances, space.dimensions);
        let groups: Vec<Vec<WaveGroup>> = (0..space.dimensions)
            .map(|axis| wave_groups(self.arena(), balances, axis))
            .collect();

        // For each field, the boundaries on which it lacks a condition.
        let mut lacking = vec![vec![]; balances.len()];
        for boundary in 0..space.boundaries.len() {
            let conditions = self.conditions_on(boundary, all);
            if let Some(conditions) = conditions {
                if space.has_area(boundary) {
                    self.check_surplus(conditions, fields, balances, &orders);
                } else if space.curvature > 0 {
                    self.check_axis(conditions, fields, &orders);
                }
            }
            if !space.has_area(boundary) || !space.is_outer(boundary) {
                continue;
            }

            let is_free = |field: usize| {
                conditions.is_none_or(|conditions| conditions.by_field[field] == Condition::Free)
            };
            for axis in space.facings(boundary) {
                for (field, order) in orders.iter().enumerate() {
                    if let Some(equation) = order.diffused_in[axis]
                        && is_free(field)
                        && is_free(equation)
                    {
                        lacking[field].push(boundary);
                    }
                }
                for group in &groups[axis] {
                    let is_first_order = group
                        .fields
                        .iter()
                        .any(|&field| orders[field].diffused_in[axis].is_none());
                    if is_first_order
                        && !group.is_still()
                        && let Some(field) =
                            self.unmet_inflow(group, Face { boundary, axis }, conditions, fields)
                    {
                        lacking[field].push(boundary);
                    }
                }
            }
        }

        for (field, mut boundaries) in fields.iter().zip(lacking) {
            boundaries.dedup();
            if space.is_network {
                for &node in boundaries.iter().take(MOST_LISTED) {
                    self.log.report(open_end(space, field, node));
                }
            } else if !boundaries.is_empty() {
                self.log
                    .report(missing_condition(space, field, &boundaries));
            }
        }
        (self.log.errors() == errors).then_some(())
    }

    /// The axis of a cylinder or sphere has no area, so nothing but symmetry can hold there.
    fn check_axis(&mut self, conditions: &BoundaryConditions, fields: &[Field], orders: &[Order]) {
        for (field, order) in orders.iter().enumerate() {
            let is_symmetric = match conditions.by_field[field] {
                Condition::Value(value) => !order.is_diffused() && value == Id::ZERO,
                other => other.formula().is_none_or(|formula| formula == Id::ZERO),
            };
            if !is_symmetric && let Some(span) = conditions.written[field] {
                let message = format!(
                    "a radius of 0 has no area, so `{}` cannot be set there",
                    fields[field].name
                );
                self.log.report(
                    Code::SurplusCondition
                        .at(span, message)
                        .help("remove this condition, or start the domain at an inner radius"),
                );
            }
        }
    }

    fn check_surplus(
        &mut self,
        conditions: &BoundaryConditions,
        fields: &[Field],
        balances: &[Balance],
        orders: &[Order],
    ) {
        for (field, order) in orders.iter().enumerate() {
            let Some(span) = conditions.written[field] else {
                continue;
            };
            let name = &fields[field].name;
            let message = match conditions.by_field[field] {
                condition if condition.is_closed() => continue,
                _ if !order.is_differentiated => format!(
                    "`{name}` has no derivative in space, so it takes no boundary condition"
                ),
                Condition::Flux(_) if balances[field].fluxes.is_empty() => {
                    format!("the equation of `{name}` has no `div`, so there is no flux to set")
                }
                Condition::Slope(_) if !order.is_diffused() => {
                    format!("`{name}` has no second derivative, so its slope cannot be set")
                }
                _ => continue,
            };
            self.log.report(
                Code::SurplusCondition
                    .at(span, message)
                    .help("remove this condition, or add the missing term to the equation"),
            );
        }
    }
}

fn missing_condition(space: &Space, field: &Field, boundaries: &[usize]) -> Diagnostic {
    let name = &field.name;
    let names = boundaries
        .iter()
        .map(|&boundary| space.boundaries[boundary].name.as_str());
    let first = &space.boundaries[boundaries[0]].name;
    let absent = Code::MissingCondition.at(
        field.span,
        format!("`{name}` has no condition on {}", listed(names, "and")),
    );
    absent.help(format!(
        "add `boundary {first} {{ … }}` with `{name} = …`, `dn({name}) = …`, `flux({name}) = …` \
         or a `kind`"
    ))
}

/// An end of a network with no condition is often a misspelt junction.
fn open_end(space: &Space, field: &Field, node: usize) -> Diagnostic {
    let name = &space.boundaries[node].name;
    let absent = Code::MissingCondition.at(
        space.nodes[name].span,
        format!(
            "the network ends at the node `{name}`, where `{}` has no condition",
            field.name
        ),
    );
    let add = format!(
        "add `boundary {name} {{ {} = … }}`, or a `flux` or a `kind`",
        field.name
    );

    let may_be_meant =
        |&other: &usize| space.boundaries[other].conditions.is_none() || !space.is_outer(other);
    let others = (0..space.boundaries.len())
        .filter(may_be_meant)
        .map(|other| space.boundaries[other].name.as_str());
    match nearest(name, others) {
        Some(near) => absent
            .suggest(near)
            .help(format!("did you mean `{near}`? If not, {add}")),
        None => absent.help(add),
    }
}
