//! Whether a steady state exists, and whether it is unique.

use super::linter::Linter;
use crate::check::scope::field_in;
use crate::diagnostics::{Code, Span};
use crate::expr::{Id, Symbol, Uses};
use crate::model::{Balance, BoundaryConditions, Condition, Continuum, Until, variables_behind};

/// Sources and outflows are summed by a coarse quadrature, so only an imbalance past this share of
/// them counts; the run finds the rest.
const IMBALANCE_OF_UNIFORM_SOURCE: f64 = 1e-3;
const IMBALANCE_OF_VARYING_SOURCE: f64 = 0.25;

/// The condition on `field` in each `boundary` block.
fn conditions_of(problem: &Continuum, field: usize) -> Vec<Condition> {
    problem
        .conditions
        .iter()
        .map(|conditions| conditions.by_field[field])
        .collect()
}

impl Linter<'_, '_> {
    pub fn check_steady_state(&mut self, problem: &Continuum) {
        let until = problem.solver.until;
        if until == Until::Timeless
            && let Some(span) = self.use_of_time(problem)
        {
            let timed = Code::Misplaced.at(span, "this uses `t`, but the problem is steady");
            return self
                .log
                .report(timed.help("give the `solver` an end time with `until`, or remove `t`"));
        }

        for (field, balance) in problem.balances.iter().enumerate() {
            if !self.has_free_level(problem, field) {
                continue;
            }
            let name = &problem.fields[field].name;
            let message = match self.net_gain(problem, field) {
                None if !balance.has_storage() && !problem.floating.contains(&field) => {
                    format!("the steady `{name}` is not unique: no condition fixes its level")
                }
                Some(gain) if !balance.has_storage() || until == Until::Steady => {
                    let verb = if gain > 0.0 {
                        "is supplied"
                    } else {
                        "is drawn off"
                    };
                    format!(
                        "there is no steady state: more `{name}` {verb} than the boundaries can \
                         balance"
                    )
                }
                _ => continue,
            };
            let help = format!(
                "give `{name}` a value on some boundary, or a flux that depends on it, as in \
                 `flux({name}) = h * {name}`"
            );
            self.log
                .report(Code::NoSteadyState.at(balance.span, message).help(help));
        }
    }

    /// The fields with no `dt` to which any constant could be added, with no effect on anything.
    pub fn floating_fields(&self, problem: &Continuum) -> Vec<usize> {
        let formulas = problem.formulas();
        let floats = |&field: &usize| {
            let is_felt = formulas
                .iter()
                .any(|&id| self.get(id).holds(Symbol::Field(field)));
            !problem.balances[field].has_storage()
                && !is_felt
                && self.has_free_level(problem, field)
        };
        problem.written_fields().filter(floats).collect()
    }

    /// The first equation or `boundary` block that uses the time.
    fn use_of_time(&self, problem: &Continuum) -> Option<Span> {
        let is_timed = |id: Id| self.get(id).holds(Symbol::Time);
        for variable in &problem.variables {
            match variable.equation() {
                Some(equation) if is_timed(equation.residual) => return Some(equation.span),
                None if variable.definition().into_iter().any(is_timed) => {
                    return Some(variable.span);
                }
                _ => {}
            }
        }
        if let Some(balance) = problem
            .balances
            .iter()
            .find(|balance| balance.formulas().into_iter().any(is_timed))
        {
            return Some(balance.span);
        }
        let is_timed_block = |block: &&BoundaryConditions| {
            block
                .by_field
                .iter()
                .filter_map(|condition| condition.formula())
                .any(is_timed)
        };
        Some(problem.conditions.iter().find(is_timed_block)?.span)
    }

    /// Whether the total of `field` changes at a rate that no field has a say in.
    fn has_fixed_gain(&self, problem: &Continuum, field: usize) -> bool {
        let balance = &problem.balances[field];
        let is_carried = balance
            .fluxes
            .iter()
            .any(|term| term.factor != Id::ONE || !term.advective(self.arena(), field).is_zero());
        let is_closed = conditions_of(problem, field)
            .iter()
            .all(|condition| matches!(condition, Condition::Flux(_)));
        let mut sources = balance.jumps.local_formulas();
        sources.push(balance.rest);
        !sources.iter().any(|&id| self.get(id).uses(Uses::FIELD)) && (is_closed || !is_carried)
    }

    /// Whether the equations hold a reading of the level of `field`.
    fn is_read_back(&self, problem: &Continuum, field: usize) -> bool {
        let roots = [problem.formulas(), problem.variable_residuals()].concat();
        let is_needed =
            variables_behind(&self.arena().graph(), &problem.variables, &roots, |_| true);
        let needed = problem
            .variables
            .iter()
            .zip(is_needed)
            .filter(|&(_, is_needed)| is_needed);
        needed
            .filter_map(|(variable, _)| variable.reading())
            .any(|reading| self.get(reading.value).holds(Symbol::Field(field)))
    }

    /// Whether nothing ties `field` to a level.
    fn has_free_level(&self, problem: &Continuum, field: usize) -> bool {
        let pins = |condition: Condition| {
            condition.is_value()
                || condition
                    .formula()
                    .is_some_and(|id| self.get(id).uses(Uses::FIELD))
        };
        let holds = |condition: &Condition| matches!(*condition, Condition::Holding(miss) if self.get(miss).holds(Symbol::Field(field)));
        if problem.balances[field].fluxes.is_empty()
            || problem
                .conditions
                .iter()
                .flat_map(|block| &block.by_field)
                .any(holds)
            || self.is_read_back(problem, field)
            || conditions_of(problem, field).into_iter().any(pins)
        {
            return false;
        }
        let mut formulas = problem.balances.iter().flat_map(Balance::formulas);
        let is_level_felt = formulas.any(|id| self.get(id).holds(Symbol::Field(field)));
        !is_level_felt || self.has_fixed_gain(problem, field)
    }

    /// Sources less outflows, if they are known beforehand and plainly do not cancel.
    fn net_gain(&self, problem: &Continuum, field: usize) -> Option<f64> {
        let arena = self.arena();
        let balance = &problem.balances[field];
        if !self.has_fixed_gain(problem, field)
            || balance.fluxes.iter().any(|term| term.factor != Id::ONE)
            || !balance.jumps.points.is_empty()
        {
            return None;
        }

        let sink = self.get(balance.rest);
        let mut losses = vec![(sink, &self.space.interior)];
        for (boundary, sites) in self.space.surface.iter().enumerate() {
            match problem
                .conditions_on(boundary)
                .map(|conditions| conditions.by_field[field])
            {
                Some(Condition::Flux(flux)) => losses.push((self.get(flux), sites)),
                Some(Condition::Slope(slope)) => losses.push((
                    -(balance.conductivity(arena, field, 0) * self.get(slope)),
                    sites,
                )),
                _ => {}
            }
        }

        let mut net = 0.0;
        let mut gross = 0.0;
        for (loss, sites) in losses {
            if loss.uses(Uses::FIELD.or(Uses::TIME)) {
                return None;
            }
            for (value, site) in self
                .formulas
                .sample(loss, sites, 0.0)
                .into_iter()
                .zip(sites)
            {
                net -= value * site.weight;
                gross += (value * site.weight).abs();
            }
        }
        let least = if sink.uses(Uses::SPACE) {
            IMBALANCE_OF_VARYING_SOURCE
        } else {
            IMBALANCE_OF_UNIFORM_SOURCE
        };
        (net.abs() > least * gross).then_some(net)
    }

    /// Whether each field has a linear equation of its own, which neither time nor a source that
    /// grows with it drives, and whose steady state owes nothing to the start.
    pub fn is_linear_and_damped(&self, problem: &Continuum) -> bool {
        let is_plain = |field: usize| {
            self.is_linear_and_alone(problem, field)
                && self.is_damped(problem, field)
                && !self.has_free_level(problem, field)
        };
        problem.flow.is_none()
            && problem.variables.is_empty()
            && (0..problem.balances.len()).all(is_plain)
    }

    fn is_linear_and_alone(&self, problem: &Continuum, field: usize) -> bool {
        let balance = &problem.balances[field];
        let mut formulas = balance.formulas();
        formulas.extend(
            conditions_of(problem, field)
                .into_iter()
                .filter_map(Condition::formula),
        );

        let symbols = self
            .arena()
            .graph()
            .symbols(&formulas, Uses::FIELD.or(Uses::TIME));
        symbols
            .into_iter()
            .all(|symbol| field_in(symbol) == Some(field))
            && formulas.iter().all(|&id| {
                self.get(id)
                    .is_affine_in(|symbol| field_in(symbol).is_some())
            })
            && balance
                .fluxes
                .iter()
                .all(|term| !self.get(term.factor).uses(Uses::FIELD))
    }

    /// Whether no loss, inside or on the boundary, falls as the field rises.
    fn is_damped(&self, problem: &Continuum, field: usize) -> bool {
        let balance = &problem.balances[field];
        let mut losses = vec![self.get(balance.rest)];
        losses.extend(
            balance
                .jumps
                .points
                .iter()
                .map(|source| self.get(source.factor)),
        );
        for condition in conditions_of(problem, field) {
            match condition {
                Condition::Free => {}
                Condition::Holding(_) => return false,
                Condition::Slope(slope) => losses.push(-self.get(slope)),
                Condition::Value(loss) | Condition::Flux(loss) => losses.push(self.get(loss)),
            }
        }
        losses.into_iter().all(|loss| {
            self.inside(loss.derivative_by(Symbol::Field(field)))
                .iter()
                .all(|&slope| slope >= 0.0)
        })
    }
}
