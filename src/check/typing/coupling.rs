//! Variables, and the readings that are solved for along with them.

use rustc_hash::FxHashMap;

use super::typer::Typer;
use super::usage::PRESENT;
use crate::diagnostics::{Code, Span};
use crate::expr::{Expr, Id, Operator, Symbol, Uses};
use crate::model::{Extent, READING, Reading, Reduction, Variable, VariableKind, Within};

impl<'a> Typer<'a> {
    fn add_hidden(&mut self, kind: VariableKind, span: Span) -> usize {
        self.formulas.variables.push(Variable {
            name: String::new(),
            unit: String::new(),
            initial: None,
            kind,
            span,
        });
        self.formulas.variables.len() - 1
    }

    /// `formula` with a variable for each reading, and for the rate of each one of second order.
    pub fn couple(&mut self, formula: Expr<'a>, span: Span, what: &str) -> Option<Expr<'a>> {
        let arena = self.arena();
        let mut present = FxHashMap::default();
        for symbol in formula.symbols(READING.uses()) {
            if let Symbol::External(READING, reading) = symbol {
                present.insert(symbol, self.present_reading(reading, span, what)?);
            }
        }
        let coupled =
            formula.substitute(READING.uses().or(Uses::VARIABLE), |symbol| match symbol {
                Symbol::VariableRate(variable) => {
                    Some(arena.symbol(Symbol::Variable(self.known_velocity(variable)?)))
                }
                _ => present.get(&symbol).copied(),
            });
        Some(coupled)
    }

    fn present_reading(&mut self, index: usize, span: Span, what: &str) -> Option<Expr<'a>> {
        let arena = self.arena();
        if let Some(&variable) = self.requests.coupled.get(&index) {
            return Some(arena.symbol(Symbol::Variable(variable)));
        }
        let mut reading = self.requests.readings[index].clone();
        if reading.time != Extent::Free {
            let timed = Code::Misplaced.at(
                reading.span,
                format!("{what} cannot depend on a reading at another time"),
            );
            return self.fail(timed.help(
                "leave out `t` to read the present state; for a sum over the past, declare a variable, as in `dt(total) = …`",
            ));
        }
        if arena.get(reading.value).uses(Uses::RATE) {
            let rate =
                Code::Unsupported.at(reading.span, format!("{what} cannot read `dt` of a field"));
            return self.fail(rate.help("take `dt` of the reading, as in `dt(integral(T))`"));
        }
        let mut coupled = FxHashMap::default();
        for formula in [vec![reading.value], reading.settings()].concat() {
            coupled.insert(formula, self.couple(arena.get(formula), span, what)?.id());
        }
        reading.value = coupled[&reading.value];
        if reading.within == Within::Nowhere {
            return Some(arena.get(reading.value));
        }
        reading.axes = reading
            .axes
            .map(|extent| extent.map(|bound: Id| coupled[&bound]));
        if let Reduction::Crossing(level) = &mut reading.reduction {
            *level = coupled[level];
        }
        let written = reading.span;
        let variable = self.add_hidden(VariableKind::Read(reading), written);
        self.requests.coupled.insert(index, variable);
        Some(arena.symbol(Symbol::Variable(variable)))
    }

    /// `formula` with the variables and the time as they are at the end of the run.
    pub fn at_end(&mut self, formula: Expr<'a>, span: Span) -> Expr<'a> {
        let arena = self.arena();
        let has_end = self.space.end.is_some();
        formula.substitute(Uses::TIME, |symbol| {
            let reading = Reading::of_number(arena.symbol(symbol).id(), span);
            (symbol != Symbol::Time || has_end)
                .then(|| arena.symbol(self.requests.add_reading(reading)))
        })
    }

    pub fn known_velocity(&self, variable: usize) -> Option<usize> {
        let mut velocities = self.requests.velocities.iter();
        velocities.find_map(|&(of, velocity)| (of == variable).then_some(velocity))
    }

    /// The variable that is the rate of another. It gets its equation with all the others.
    pub fn velocity_of(&mut self, variable: usize) -> usize {
        if let Some(velocity) = self.known_velocity(variable) {
            return velocity;
        }
        let Variable { name, span, .. } = self.formulas.variables[variable].clone();
        let velocity = self.add_hidden(VariableKind::Held, span);
        self.formulas.variables[velocity].name = format!("dt({name})");
        let dimension =
            self.scope.variable_dimensions[&variable].map(|dimension| dimension / self.space.time);
        self.formulas.variables[velocity].unit = dimension.unwrap_or_default().unit();
        self.scope.variable_dimensions.insert(velocity, dimension);
        self.requests.velocities.push((variable, velocity));
        velocity
    }

    fn holds_present_reading(&self, formula: Expr) -> bool {
        let readings = self.arena().graph().members(&[formula.id()], READING);
        readings
            .into_iter()
            .any(|reading| self.requests.readings[reading].time == Extent::Free)
    }

    /// `dt(operand)`. What stands under it in an equation is conserved as a whole.
    pub fn time_derivative(&mut self, mut operand: Expr<'a>, span: Span) -> Option<Expr<'a>> {
        let arena = self.arena();
        let is_solved = !self.space.equations_are_done;
        // In a result, a reading beside a field is a constant: that at the end.
        if self.holds_present_reading(operand) && (is_solved || !operand.uses(Uses::FIELD)) {
            if !is_solved {
                let late =
                    Code::Unsupported.at(span, "only an equation can take `dt` of a reading");
                return self.fail(late.help("read the rate instead, as in `mean(dt(T))`"));
            }
            operand = self.couple(operand, span, "what stands under `dt`")?;
        }
        for symbol in operand.symbols(Uses::VARIABLE) {
            let Symbol::VariableRate(variable) = symbol else {
                continue;
            };
            let is_named = !self.formulas.variables[variable].name.is_empty();
            let velocity = match self.known_velocity(variable) {
                Some(velocity) => velocity,
                None if is_solved && is_named => self.velocity_of(variable),
                None => {
                    let second = Code::Unsupported.at(
                        span,
                        "the equations do not give this second derivative in time",
                    );
                    return self.fail(
                        second.help("make the first derivative a variable, as in `v = dt(a)`"),
                    );
                }
            };
            operand = operand.with(symbol, arena.symbol(Symbol::Variable(velocity)));
        }

        let variables = operand.symbols(Uses::VARIABLE);
        let is_multiple =
            variables.len() == 1 && operand.is_affine_in(|symbol| symbol.uses().any(Uses::TIME));
        if !is_solved
            || variables.is_empty()
            || is_multiple
            || operand.kinds().without(Uses::PARAM) != PRESENT
        {
            return Some(operand.apply(Operator::Time));
        }
        let is_same = |variable: &Variable| matches!(variable.kind, VariableKind::Stored(formula) if formula == operand.id());
        let stored = match self.formulas.variables.iter().position(is_same) {
            Some(known) => known,
            None => self.add_hidden(VariableKind::Stored(operand.id()), span),
        };
        Some(arena.symbol(Symbol::VariableRate(stored)))
    }
}
