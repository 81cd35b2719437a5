//! What the conditions at the end of a segment do to the balance of its half cell. A given value
//! replaces the balance; any other condition adds what leaves.

use crate::expr::{Arena, Expr, Program, Symbol, Uses};
use crate::model::{Balance, Condition, offtakes, wave_groups};

/// A field that could flow in through an end that has no condition for it.
pub struct PossibleInflow {
    pub field: usize,
    /// The outward speed of its slowest wave.
    pub outward_speed: Program,
}

pub struct EndConditions {
    pub is_given: Vec<bool>,
    /// Whether what is given in its place is the value of another field.
    pub is_holding: Vec<bool>,
    /// For each field, its excess over the given value, or else what leaves per unit area. Then
    /// each equation's row scale.
    pub values: Program,
    /// Row by row, the derivatives of the former by each field; then by each field's gradient.
    pub slopes: Program,
    pub given_values: Program,
    pub reads_gradients: bool,
    pub possible_inflows: Vec<PossibleInflow>,
    /// The fields that leave a junction with what is drawn off there, each with its outward speed.
    pub drawn_off: Vec<(usize, Program)>,
}

/// `n · F`, with the slopes that the conditions give.
fn natural_outflow<'a>(arena: &'a Arena, balance: &Balance, conditions: &[Condition]) -> Expr<'a> {
    let normal = arena.symbol(Symbol::Normal(0));
    let given_gradient = |symbol| {
        if let Symbol::Gradient(field, _) = symbol
            && let Condition::Slope(slope) = conditions[field]
        {
            Some(normal * arena.get(slope))
        } else {
            None
        }
    };
    normal
        * balance
            .total_flux(arena, 0)
            .substitute(Uses::GRADIENT, given_gradient)
}

/// The checker has judged the waves whose speeds do not change.
fn possible_inflows(
    arena: &Arena,
    balances: &[Balance],
    conditions: &[Condition],
) -> Vec<PossibleInflow> {
    let is_free =
        |&field: &usize| conditions[field] == Condition::Free && balances[field].has_storage();
    let mut inflows = vec![];
    for group in wave_groups(arena, balances, 0) {
        if group.mean.uses(Uses::FIELD.or(Uses::TIME)) && group.fields.iter().all(is_free) {
            let slowest = arena.symbol(Symbol::Normal(0)) * group.mean - group.spread;
            inflows.push(PossibleInflow {
                field: group.fields[0],
                outward_speed: Program::of(&[slowest]),
            });
        }
    }
    inflows
}

impl EndConditions {
    /// At an outer end, a field with no condition leaves with its equation's own flux. At a
    /// junction it passes on, but for what is drawn off.
    pub fn compile<'a>(
        arena: &'a Arena,
        balances: &[Balance],
        row_scales: &[Expr<'a>],
        conditions: &[Condition],
        is_outer: bool,
    ) -> EndConditions {
        let size = balances.len();
        let mut rows = vec![];
        let mut given_values = vec![arena.zero(); size];
        let normal = arena.symbol(Symbol::Normal(0));
        let offtakes = offtakes(arena, balances, conditions);
        let mut drawn_off = vec![];
        for (field, balance) in balances.iter().enumerate() {
            let is_drawn_off = offtakes.iter().any(|offtake| offtake.field == field);
            rows.push(match conditions[field] {
                Condition::Value(value) => {
                    given_values[field] = arena.get(value);
                    arena.symbol(Symbol::Field(field)) - arena.get(value)
                }
                Condition::Holding(miss) => {
                    given_values[field] = arena.symbol(Symbol::Field(field));
                    arena.get(miss)
                }
                Condition::Flux(flux) => arena.get(flux),
                Condition::Free if !is_outer && is_drawn_off => {
                    let carried = normal * balance.advective_flux(arena, field, 0);
                    let speed = carried.derivative_by(Symbol::Field(field));
                    drawn_off.push((field, Program::of(&[speed])));
                    carried
                }
                Condition::Free if !is_outer => arena.zero(),
                Condition::Free | Condition::Slope(_) => {
                    natural_outflow(arena, balance, conditions)
                }
            });
        }
        let mut slopes = vec![];
        for symbol in [Symbol::Field, |field| Symbol::Gradient(field, 0)] {
            for row in &rows {
                slopes.extend((0..size).map(|field| row.derivative_by(symbol(field))));
            }
        }
        EndConditions {
            is_given: conditions
                .iter()
                .map(|condition| matches!(condition, Condition::Value(_) | Condition::Holding(_)))
                .collect(),
            is_holding: conditions
                .iter()
                .map(|condition| matches!(condition, Condition::Holding(_)))
                .collect(),
            reads_gradients: rows.iter().any(|row| row.uses(Uses::GRADIENT)),
            values: Program::of(&[&rows, row_scales].concat()),
            slopes: Program::of(&slopes),
            given_values: Program::of(&given_values),
            drawn_off,
            possible_inflows: if is_outer {
                possible_inflows(arena, balances, conditions)
            } else {
                vec![]
            },
        }
    }
}
