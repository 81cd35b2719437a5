//! A problem's variables and events, compiled, and the values that the variables start from.

use super::border::Border;
use super::readings::Readings;
use super::solution::Solution;
use crate::expr::{Arena, Id, Program, Symbol, Uses};
use crate::model::{Constants, Continuum, Target, VariableKind};
use crate::numerics::ode::{Cause, State, StepError};

/// What a reading is until it is first taken. Unlike 0, it can be divided by.
const UNREAD: f64 = 1.0;

pub struct CompiledEvent {
    pub condition: Program,
    pub assignments: Vec<(Target, Program)>,
    /// Whether firing twice is the same as firing once.
    pub sets_constants: bool,
}

pub struct CompiledVariables {
    pub border: Border,
    pub events: Vec<CompiledEvent>,
    /// What the events' conditions hold that changes between events, apart from the time.
    pub signals: Vec<Symbol>,
    pub in_conditions: Readings,
    /// Those of the equations, the assignments and the initial values.
    pub all_readings: Readings,
    /// The variables whose initial values are read from the fields.
    read_at_start: Vec<(usize, Program)>,
}

/// Gives the variables the initial values that need no fields.
pub fn start_variables(problem: &Continuum, constants: &Constants) {
    for (index, variable) in problem.variables.iter().enumerate() {
        let value = match (variable.initial, &variable.kind) {
            (Some(initial), _) => constants.try_of(initial).unwrap_or(UNREAD),
            (None, VariableKind::Read(_)) => UNREAD,
            (None, _) => 0.0,
        };
        constants.variables.set(index, value);
        constants.variables.set_rate(index, 0.0);
    }
}

impl CompiledVariables {
    pub fn new(arena: &Arena, problem: &Continuum) -> CompiledVariables {
        let border = Border::new(arena, problem);
        let graph = &arena.graph();
        let conditions: Vec<Id> = problem.events.iter().map(|event| event.condition).collect();
        let mut signals = graph.symbols(&conditions, Uses::VARIABLE);
        signals.retain(|symbol| match *symbol {
            Symbol::Variable(index) => !matches!(problem.variables[index].kind, VariableKind::Held),
            _ => true,
        });

        let mut formulas = [problem.formulas(), problem.variable_residuals()].concat();
        let mut events = vec![];
        for event in &problem.events {
            formulas.extend(event.values());
            let assignments = event.assignments.iter().flatten();
            events.push(CompiledEvent {
                condition: Program::compile(graph, &[event.condition]),
                assignments: assignments
                    .map(|&(target, value)| (target, Program::compile(graph, &[value])))
                    .collect(),
                sets_constants: event
                    .values()
                    .iter()
                    .all(|&value| graph.uses(value).without(Uses::PARAM) == Uses::NOTHING),
            });
        }
        let mut read_at_start = vec![];
        for (index, variable) in problem.variables.iter().enumerate() {
            if let Some(initial) = variable.initial
                && graph.uses(initial).any(Uses::VARIABLE)
            {
                formulas.push(initial);
                read_at_start.push((index, Program::compile(graph, &[initial])));
            }
        }
        CompiledVariables {
            border,
            events,
            signals,
            in_conditions: Readings::behind(graph, problem, &conditions),
            all_readings: Readings::behind(graph, problem, &formulas),
            read_at_start,
        }
    }

    /// Takes the readings from the initial fields, and gives the initial values that need them.
    pub fn read_start(
        &self,
        system: &mut (impl State + Solution),
        constants: &Constants,
    ) -> Result<(), StepError> {
        if self.all_readings.is_empty() {
            return Ok(());
        }
        // A reading that cannot be taken yet is only a poor first guess, unless a value needs it.
        let _ = system.prepare_reading(0.0, false);
        let taken = self.all_readings.take(system, constants, 0.0, &[]);
        for (variable, program) in &self.read_at_start {
            taken.clone()?;
            let value = program.at(constants.at(0.0))[0];
            if !value.is_finite() {
                return Err(StepError::new(
                    Cause::NotFinite(program.blame(constants.at(0.0))),
                    0.0,
                ));
            }
            constants.variables.set(*variable, value);
        }
        Ok(())
    }
}
