//! Whether a flow's boundaries say enough, and no more, and whether what comes in can get out.

use super::Checker;
use crate::diagnostics::{Code, Diagnostic, listed};
use crate::expr::{Id, Uses};
use crate::model::{
    BoundaryConditions, BoundaryKind, Condition, Continuum, Field, Flow, Fluid, Matter, Method,
    Until,
};
use crate::units::rounded;

impl Checker<'_> {
    /// Gives the velocity and pressure what a `kind` means for them. A mirror depends on the axis, so it stays a kind.
    pub fn apply_flow_kind(&mut self, rules: &mut BoundaryConditions, flow: &Flow) {
        let fields = match rules.kind {
            Some(BoundaryKind::Wall) => flow.velocity..flow.pressure,
            Some(BoundaryKind::Open) => flow.pressure..flow.pressure + 1,
            _ => 0..0,
        };
        rules.by_field[fields]
            .iter_mut()
            .filter(|condition| **condition == Condition::Free)
            .for_each(|condition| *condition = Condition::Value(Id::ZERO));
    }

    fn facings(&self, part: usize) -> Vec<usize> {
        (0..3)
            .filter(|&axis| {
                self.space.surface[part]
                    .iter()
                    .any(|site| site.normal[axis] != 0.0)
            })
            .collect()
    }

    pub fn check_flow_conditions(
        &mut self,
        flow: &Flow,
        fields: &[Field],
        rules: &[BoundaryConditions],
    ) {
        let uncovered = self
            .space
            .parts
            .iter()
            .zip(&self.space.surface)
            .filter(|(part, sites)| part.conditions.is_none() && !sites.is_empty());
        let uncovered: Vec<&str> = uncovered.map(|(part, _)| part.name.as_str()).collect();
        if !uncovered.is_empty() {
            let absent = Diagnostic::new(
                Code::MissingCondition,
                flow.span,
                format!("the flow has no condition on {}", listed(uncovered, "and")),
            );
            self.report(absent.help(
                "give the velocity, `p` or a `kind` there, or add `boundary other { kind = wall }`",
            ));
        }
        for part in 0..self.space.parts.len() {
            for (axis, own) in self
                .facings(part)
                .into_iter()
                .filter_map(|axis| Some((axis, &rules[self.space.parts[part].conditions?])))
                .collect::<Vec<_>>()
            {
                self.flow_mistake(flow, fields, own, axis)
                    .into_iter()
                    .for_each(|mistake| self.report(mistake));
            }
        }
    }

    fn flow_mistake(
        &self,
        flow: &Flow,
        fields: &[Field],
        rules: &BoundaryConditions,
        facing: usize,
    ) -> Option<Diagnostic> {
        let (normal, pressure) = (flow.velocity + facing, flow.pressure);
        let may_have_slope =
            |field: usize| (field < pressure && field != normal) || field == pressure + 3;
        let is_odd = |&field: &usize| match rules.by_field[field] {
            Condition::Flux(_) => field != pressure + 3,
            Condition::Slope(slope) => {
                !(may_have_slope(field) || (field == normal && slope == Id::ZERO))
            }
            _ => false,
        };
        if let Some(field) = (flow.velocity..fields.len()).find(is_odd) {
            let odd = Diagnostic::new(
                Code::SurplusCondition,
                rules.written[field]?,
                format!(
                    "only the value of `{}` can be set on this boundary",
                    fields[field].name
                ),
            );
            return Some(
                odd.help("a flow boundary gives the velocity, or `p` with optional tangential components, or a `kind`"),
            );
        }
        let has_pressure = rules.by_field[pressure] != Condition::Free;
        let has_normal = matches!(flow.condition(rules, facing, facing), Condition::Value(_));
        let is_missing = |&field: &usize| {
            rules.by_field[field] == Condition::Free && rules.kind.is_none() && !has_pressure
        };
        if has_pressure && has_normal {
            let both = Diagnostic::new(
                Code::SurplusCondition,
                rules.written[pressure].or(rules.written[normal])?,
                format!(
                    "the pressure and `{}` cannot both be given on one boundary",
                    fields[normal].name
                ),
            );
            return Some(both.help("each follows from the other, so keep one"));
        }
        let missing: Vec<&str> = (flow.velocity..pressure)
            .filter(|field| is_missing(field) || (*field == normal && !has_pressure && !has_normal))
            .map(|field| fields[field].name.as_str())
            .collect();
        let absent = Diagnostic::new(
            Code::MissingCondition,
            rules.span,
            format!(
                "this boundary does not give the flow's {}",
                listed(missing.iter().copied(), "or")
            ),
        );
        (!missing.is_empty())
            .then(|| absent.help("give every component of the velocity, or `p`, or a `kind`"))
    }

    /// What flows in through each part whose velocity is given, and what flows through it either way.
    fn inflows(&mut self, problem: &Continuum, flow: &Flow, time: f64) -> Vec<(f64, f64)> {
        let inflow = |part: usize| {
            let mut totals = (0.0, 0.0);
            for axis in self.facings(part) {
                let Some(Condition::Value(speed)) = problem.boundaries[part]
                    .conditions
                    .map(|rules| flow.condition(&problem.conditions[rules], axis, axis))
                else {
                    continue;
                };
                for (speed, site) in self
                    .sample_on(speed, part, time)
                    .into_iter()
                    .zip(&self.space.surface[part])
                {
                    totals = (
                        totals.0 - speed * site.normal[axis] * site.weight,
                        totals.1 + (speed * site.normal[axis]).abs() * site.weight,
                    );
                }
            }
            totals
        };
        (0..problem.boundaries.len()).map(inflow).collect()
    }

    pub fn check_flow_balance(&mut self, problem: &Continuum, flow: &Flow) {
        let has_outlet = (0..problem.boundaries.len()).any(|part| {
            !self.space.surface[part].is_empty()
                && problem
                    .conditions_on(part)
                    .map(|conditions| &conditions.by_field)
                    .is_some_and(|conditions| conditions[flow.pressure] != Condition::Free)
        });
        let has_gas = matches!(&flow.fluid, Fluid::Two(two) if matches!(two.other.matter, Matter::Gas { .. }));
        let end = if let Until::Time(end) = problem.solver.until {
            self.nominal(end)
        } else {
            1e6
        };
        let mut is_fed = vec![false; problem.boundaries.len()];
        for time in [0.0, 0.37 * end, end] {
            let inflows = self.inflows(problem, flow, time);
            is_fed
                .iter_mut()
                .zip(&inflows)
                .for_each(|(is_fed, (net, gross))| *is_fed |= net + gross > 1e-9 * gross);
            let (net, gross) = inflows
                .iter()
                .fold((0.0, 0.0), |sum, own| (sum.0 + own.0, sum.1 + own.1));
            // The sums are coarse, so only a plain imbalance counts; the run checks it on its own grid.
            let largest = (0..inflows.len())
                .max_by(|&a, &b| (inflows[a].0 * net).total_cmp(&(inflows[b].0 * net)));
            if let Some(rules) = largest
                .and_then(|part| problem.boundaries[part].conditions)
                .filter(|_| !has_outlet && !has_gas && net.abs() > 0.15 * gross)
            {
                let message = if net > 0.0 {
                    format!(
                        "the flow has no way out: a discharge of {} more comes in than leaves",
                        rounded(net, 2)
                    )
                } else {
                    format!(
                        "the flow has no way in: a discharge of {} more leaves than comes in",
                        rounded(-net, 2)
                    )
                };
                return self.report(
                    Diagnostic::new(Code::NoOutlet, problem.conditions[rules].span, message)
                        .help("make some boundary `kind = open`, or give it `p`"),
                );
            }
        }
        let Fluid::Two(phases) = &flow.fluid else {
            return;
        };
        for rules in problem
            .boundaries
            .iter()
            .zip(&is_fed)
            .filter_map(|(part, &is_fed)| part.conditions.filter(|_| is_fed))
            .map(|rules| &problem.conditions[rules])
        {
            let [liquid, other] = [1, 2].map(|i| &problem.fields[flow.pressure + i].name);
            if rules.by_field[flow.pressure + 1..flow.pressure + 3] == [Condition::Free; 2] {
                self.report(
                    Diagnostic::new(Code::BadPhases, rules.span, "this inflow names no phase")
                        .help(format!(
                            "say what comes in, with `{liquid} = 1` or `{other} = 1`"
                        )),
                );
            } else if phases.has_heat
                && !matches!(rules.by_field[flow.pressure + 3], Condition::Value(_))
            {
                self.report(
                    Diagnostic::new(
                        Code::MissingCondition,
                        rules.span,
                        "this inflow has no temperature",
                    )
                    .help("add `T = …`"),
                );
            }
        }
        self.check_fractions(problem, flow);
        self.check_fills(phases, is_fed.contains(&true));
    }

    fn check_fractions(&mut self, problem: &Continuum, flow: &Flow) {
        for (part, rules) in problem
            .boundaries
            .iter()
            .enumerate()
            .filter_map(|(i, part)| Some((i, &problem.conditions[part.conditions?])))
        {
            let given = [1, 2].map(|i| {
                rules.by_field[flow.pressure + i]
                    .formula()
                    .map(|id| self.sample_on(id, part, 0.0))
            });
            let is_outside = given
                .iter()
                .flatten()
                .flatten()
                .any(|fraction| *fraction < 0.0 || *fraction > 1.0);
            let is_uneven = matches!(&given, [Some(a), Some(b)] if a.iter().zip(b).any(|(a, b)| (a + b - 1.0).abs() > 1e-9));
            if is_outside || is_uneven {
                self.report(
                    Diagnostic::new(
                        Code::BadPhases,
                        rules.span,
                        "the fractions of the phases must lie in 0 .. 1 and add up to 1",
                    )
                    .help("give just one of them"),
                );
            }
        }
    }

    /// The longest stable step of a method that takes the flow explicitly, judged at the start.
    pub fn flow_step_limit(&mut self, problem: &Continuum, flow: &Flow) -> f64 {
        let inverse_widths: Vec<f64> = self
            .space
            .bounds
            .iter()
            .enumerate()
            .map(|(axis, (low, high))| {
                problem
                    .solver
                    .resolution
                    .cells(axis, high - low, &self.constants)
                    / (high - low)
            })
            .collect();
        let largest = |checker: &mut Self, id: Id| {
            let start = checker.at_start(id, &problem.fields, 1.0);
            checker
                .sample_inside(start, 0.0)
                .into_iter()
                .fold(0.0, |most: f64, value| most.max(value.abs()))
        };
        let convection = (0..inverse_widths.len())
            .map(|axis| {
                problem.fields[flow.velocity + axis]
                    .initial
                    .map_or(0.0, |speed| largest(self, speed))
                    * inverse_widths[axis]
            })
            .fold(0.0, f64::max);
        match flow.fluid {
            Fluid::Single {
                density, viscosity, ..
            } if problem.solver.method == Method::PressureCorrection
                && !self.graph.uses(viscosity).any(Uses::GRADIENT) =>
            {
                let diffusion = 4.0 * largest(self, viscosity) / self.nominal(density)
                    * inverse_widths
                        .iter()
                        .map(|inverse| inverse * inverse)
                        .sum::<f64>();
                (2.52 / diffusion).min(1.74 / convection)
            }
            Fluid::Two(_) => 0.5 / convection,
            _ => f64::INFINITY,
        }
    }
}
