//! What the integrators need to know of a problem's balances.

use crate::expr::{Arena, Array, Expr, Id, Symbol, Uses};
use crate::model::{Balance, Continuum, StorageTerm, Variable};
use crate::numerics::ode::{CurvedStorage, FieldFunctions, Forcing, Layout};
use crate::numerics::{Store, vector};

/// Functions of place and time are watched at these shares of the bounding box's diagonal. They are
/// uneven, so that they do not all fall on the nodes of a wave.
const PROBES: [f64; 7] = [0.0, 0.13, 0.31, 0.5, 0.69, 0.87, 1.0];

/// What steps must not leap over.
pub struct Hazards {
    pub forcing: Forcing,
    pub field_functions: Vec<FieldFunctions>,
    /// Those in the factors of `dt`, once more on their own.
    pub capacities: Vec<FieldFunctions>,
}

pub fn hazards_of(arena: &Arena, problem: &Continuum) -> Hazards {
    // What is stored as a function of the fields is conserved however far they leap.
    let mut formulas = vec![];
    for balance in &problem.balances[problem.written_fields()] {
        formulas.extend(balance.storage.iter().map(|term| term.factor));
        formulas.extend(
            balance
                .fluxes
                .iter()
                .map(|term| term.flux)
                .filter(|&flux| arena.get(flux).uses(Uses::GRADIENT)),
        );
        formulas.push(balance.rest);
    }
    for block in &problem.conditions {
        formulas.extend(
            block.by_field[problem.written_fields()]
                .iter()
                .filter_map(|condition| condition.formula()),
        );
    }
    let mut field_functions: Vec<FieldFunctions> = problem
        .written_fields()
        .filter_map(|field| FieldFunctions::new(arena, &formulas, field))
        .collect();
    if !problem.has_phases() {
        formulas.extend(problem.variable_residuals());
        field_functions.extend(functions_of_variables(arena, problem, &formulas));
    }
    let capacity = |field: usize| {
        let factors: Vec<Id> = problem.balances[field]
            .storage
            .iter()
            .map(|term| term.factor)
            .collect();
        FieldFunctions::new(arena, &factors, field)
    };
    Hazards {
        forcing: forcing_of(arena, problem),
        capacities: problem.written_fields().filter_map(capacity).collect(),
        field_functions,
    }
}

/// To an integrator, the variables that have equations are further fields.
fn functions_of_variables(
    arena: &Arena,
    problem: &Continuum,
    formulas: &[Id],
) -> Vec<FieldFunctions> {
    let solved =
        (0..problem.variables.len()).filter(|&index| problem.variables[index].equation().is_some());
    let functions = |(variable, field): (usize, usize)| {
        let as_field = |&id: &Id| {
            arena
                .get(id)
                .with(
                    Symbol::Variable(variable),
                    arena.symbol(Symbol::Field(field)),
                )
                .id()
        };
        FieldFunctions::new(
            arena,
            &formulas.iter().map(as_field).collect::<Vec<_>>(),
            field,
        )
    };
    solved
        .zip(problem.fields.len()..)
        .filter_map(functions)
        .collect()
}

fn forcing_of<'a>(arena: &'a Arena, problem: &Continuum) -> Forcing {
    let extent = problem.domain.extent();
    let at_probe = |formula: Expr<'a>, share: f64| {
        formula.substitute(Uses::SPACE, |symbol| {
            let Symbol::Coord(axis) = symbol else {
                return None;
            };
            let &(low, high) = extent.get(axis)?;
            Some(arena.get(low).towards(arena.get(high), share))
        })
    };
    // A key of the nodes is one local at an edge's start, and another at its end.
    let mut formulas = problem.formulas();
    for id in std::mem::take(&mut formulas) {
        for normal in [-1.0, 1.0] {
            formulas.push(
                arena
                    .get(id)
                    .with(Symbol::Normal(0), arena.constant(normal))
                    .id(),
            );
        }
    }
    formulas.dedup();
    formulas.extend(problem.variable_residuals());
    formulas.extend(problem.variables.iter().flat_map(Variable::definition));
    formulas.extend(problem.events.iter().map(|event| event.condition));
    Forcing::new(arena, &formulas, |formula| {
        PROBES.map(|share| at_probe(formula, share)).to_vec()
    })
}

/// Whether the rate of a balance's field jumps with the fields.
fn is_switched(arena: &Arena, balance: &Balance) -> bool {
    let mut formulas = balance
        .storage
        .iter()
        .map(|term| term.factor)
        .chain([balance.rest]);
    balance.has_storage() && formulas.any(|id| !arena.get(id).jumps(Uses::FIELD).is_empty())
}

pub fn layout_of(arena: &Arena, problem: &Continuum) -> Layout {
    let terms: Vec<&StorageTerm> = problem
        .balances
        .iter()
        .flat_map(|balance| &balance.storage)
        .collect();
    let is_linear = terms.iter().all(|term| {
        arena
            .get(term.quantity)
            .is_affine_in(|symbol| matches!(symbol, Symbol::Field(_)))
    });
    let has_storage = (0..problem.fields.len())
        .map(|field| problem.balances.get(field).is_none_or(Balance::has_storage))
        .collect();
    let mut layout = Layout::new(arena, has_storage, terms.len(), is_linear);
    let owners = problem
        .balances
        .iter()
        .enumerate()
        .flat_map(|(field, balance)| balance.storage.iter().map(move |_| field));
    for (quantity, (field, term)) in owners.zip(&terms).enumerate() {
        let stored = arena.get(term.quantity);
        let own = Symbol::Field(field);
        if stored.symbols(Uses::FIELD) == [own] && !stored.is_affine_in(|symbol| symbol == own) {
            layout.curved.push(CurvedStorage { quantity, field });
        }
    }
    layout.is_grid_moving = problem.solver.moving_mesh;
    layout.has_switches = problem
        .written_fields()
        .any(|field| is_switched(arena, &problem.balances[field]));
    if let Some(flow) = &problem.flow {
        for field in flow.velocities() {
            layout.store_field_itself(arena, field);
        }
        layout.multiplier = Some(flow.pressure);
    }
    layout
}

/// The first of `arrays` that holds a value that is not finite, and where.
pub fn find_not_finite(store: &Store, arrays: &[Array]) -> Option<(usize, usize)> {
    arrays
        .iter()
        .enumerate()
        .find_map(|(i, &array)| Some((i, vector::first_not_finite(&store[array])?)))
}
