//! A flow's boundaries must say enough, and no more.

use super::linter::Linter;
use crate::diagnostics::{Code, Diagnostic, listed};
use crate::expr::{Id, Symbol};
use crate::model::{AXIS_NAMES, BoundaryConditions, Condition, Continuum, Field, Flow};

impl Linter<'_, '_> {
    pub fn require_flow_conditions(
        &mut self,
        flow: &Flow,
        fields: &[Field],
        all: &[BoundaryConditions],
    ) -> Option<()> {
        let space = self.space;
        let mut uncovered = vec![];
        let mut mistakes = vec![];
        for boundary in 0..space.boundaries.len() {
            match self.conditions_on(boundary, all) {
                Some(conditions) => {
                    for facing in space.facings(boundary) {
                        mistakes.extend(
                            surplus_on_face(flow, fields, conditions, facing)
                                .or_else(|| missing_on_face(flow, fields, conditions, facing)),
                        );
                    }
                }
                None if space.surface[boundary].is_empty() => {}
                None => uncovered.push(space.boundaries[boundary].name.as_str()),
            }
        }
        if !uncovered.is_empty() {
            let absent = Code::MissingCondition.at(
                flow.span,
                format!("the flow has no condition on {}", listed(uncovered, "and")),
            );
            mistakes.push(absent.help(
                "give the velocity, `p` or a `kind` there, or add `boundary other { kind = wall }`",
            ));
        }
        self.log.require_none(mistakes)
    }

    /// `p` is the whole pressure of one fluid, so along an upright boundary it must rise with
    /// depth.
    pub fn check_hydrostatic_outlets(&mut self, problem: &Continuum, flow: &Flow) {
        if flow.phases().is_some() {
            return;
        }
        for boundary in 0..problem.boundaries.len() {
            let Some(conditions) = problem.conditions_on(boundary) else {
                continue;
            };
            let Some(pressure) = conditions.by_field[flow.pressure].formula() else {
                continue;
            };
            let is_fought = |&axis: &usize| {
                self.formulas.nominal_of(flow.gravity[axis]) != 0.0
                    && !self.space.periodic[axis]
                    && !self.get(pressure).holds(Symbol::Coord(axis))
                    && self
                        .space
                        .facings(boundary)
                        .iter()
                        .any(|&facing| facing != axis)
            };
            if let Some(axis) = (0..self.space.dimensions).find(is_fought) {
                let message = format!(
                    "`p` is the same all over `{}`, which fights the hydrostatic pressure: gravity will drive fluid out at its foot and in at its top",
                    problem.boundaries[boundary].name
                );
                let help = format!(
                    "leave `gravity` out, which changes only `p`; or give `p = density * g * {}` there, with `g` the component of `gravity`",
                    AXIS_NAMES[axis]
                );
                let span = conditions.written[flow.pressure].unwrap_or(conditions.span);
                return self
                    .log
                    .report(Code::Hydrostatic.at(span, message).help(help));
            }
        }
    }
}

fn has_pressure(flow: &Flow, conditions: &BoundaryConditions) -> bool {
    conditions.by_field[flow.pressure] != Condition::Free
}

fn surplus_on_face(
    flow: &Flow,
    fields: &[Field],
    conditions: &BoundaryConditions,
    facing: usize,
) -> Option<Diagnostic> {
    let normal = flow.velocity + facing;
    let is_allowed = |field: usize| match conditions.by_field[field] {
        _ if field == flow.temperature() => true,
        Condition::Free | Condition::Value(_) => true,
        Condition::Slope(slope) => {
            flow.velocities().contains(&field) && (field != normal || slope == Id::ZERO)
        }
        Condition::Flux(_) | Condition::Holding(_) => false,
    };
    if let Some(field) = (flow.velocity..fields.len()).find(|&field| !is_allowed(field)) {
        let odd = Code::SurplusCondition.at(
            conditions.written[field]?,
            format!(
                "only the value of `{}` can be set on this boundary",
                fields[field].name
            ),
        );
        return Some(odd.help(
            "a flow boundary gives the velocity, or `p` with optional tangential components, or a \
             `kind`",
        ));
    }

    if has_pressure(flow, conditions) && flow.condition(conditions, facing, facing).is_value() {
        let span = conditions.written[flow.pressure].or(conditions.written[normal])?;
        let both = Code::SurplusCondition.at(
            span,
            format!(
                "the pressure and `{}` cannot both be given on one boundary",
                fields[normal].name
            ),
        );
        return Some(both.help("each follows from the other, so keep one"));
    }
    None
}

fn missing_on_face(
    flow: &Flow,
    fields: &[Field],
    conditions: &BoundaryConditions,
    facing: usize,
) -> Option<Diagnostic> {
    if has_pressure(flow, conditions) {
        return None;
    }
    let is_missing = |&field: &usize| {
        if field == flow.velocity + facing {
            !flow.condition(conditions, facing, facing).is_value()
        } else {
            conditions.by_field[field] == Condition::Free && conditions.kind.is_none()
        }
    };
    let missing: Vec<&str> = flow
        .velocities()
        .filter(is_missing)
        .map(|field| fields[field].name.as_str())
        .collect();
    if missing.is_empty() {
        return None;
    }
    let absent = Code::MissingCondition.at(
        conditions.span,
        format!(
            "this boundary does not give the flow's {}",
            listed(missing, "or")
        ),
    );
    Some(absent.help("give every component of the velocity, or `p`, or a `kind`"))
}
