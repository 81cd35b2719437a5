//! What the conditions at the end of a segment add to its balance.

use crate::expr::{Graph, Id, Program, Symbol, Uses};
use crate::model::{Balance, Condition};

pub struct EndRule {
    pub is_given: Vec<bool>,
    /// For each field: its excess over the given value, or else what leaves per unit area; then each row's scale.
    pub values: Program,
    /// Row by row, the derivatives of the former by each field, and then by each field's gradient.
    pub slopes: Program,
    /// The given values.
    pub given: Program,
    pub reads_gradients: bool,
    /// A field that flows in through an end with no condition, with its outward speed.
    pub unguarded: Vec<(usize, Program)>,
}

impl EndRule {
    /// At an outer end, a field with no condition leaves with its equation's own flux; at a junction it just passes on.
    pub fn compile(
        graph: &mut Graph,
        balances: &[Balance],
        row_scales: &[Id],
        conditions: Option<&[Condition]>,
        is_outer: bool,
    ) -> EndRule {
        let size = balances.len();
        let condition =
            |field: usize| conditions.map_or(Condition::Free, |conditions| conditions[field]);
        let normal = graph.symbol(Symbol::Normal(0));
        let (mut rows, mut given, mut unguarded) = (vec![], vec![Id::ZERO; size], vec![]);
        for (field, balance) in balances.iter().enumerate() {
            rows.push(match condition(field) {
                Condition::Value(value) => {
                    given[field] = value;
                    let own = graph.symbol(Symbol::Field(field));
                    graph.sub(own, value)
                }
                Condition::Flux(flux) => flux,
                Condition::Free if !is_outer => Id::ZERO,
                Condition::Free | Condition::Slope(_) => {
                    let flux = balance.total_flux(graph, 0);
                    let flux =
                        graph.substitute(flux, Uses::GRADIENT, |graph, symbol| match symbol {
                            Symbol::Gradient(other, _) => {
                                if let Condition::Slope(slope) = condition(other) {
                                    Some(graph.mul(normal, slope))
                                } else {
                                    None
                                }
                            }
                            _ => None,
                        });
                    graph.mul(normal, flux)
                }
            });
        }
        for group in crate::model::wave_groups(graph, balances, 0)
            .into_iter()
            .filter(|group| is_outer && !group.is_still())
        {
            let is_changing = graph.uses(group.mean).any(Uses::FIELD.or(Uses::TIME));
            if is_changing
                && group.fields.iter().all(|&field| {
                    condition(field) == Condition::Free && !balances[field].storage.is_empty()
                })
            {
                let outward = graph.mul(normal, group.mean);
                let slowest = graph.sub(outward, group.spread);
                unguarded.push((group.fields[0], Program::compile(graph, &[slowest])));
            }
        }
        let by_field = rows
            .iter()
            .flat_map(|&row| (0..size).map(move |field| (row, Symbol::Field(field))));
        let by_gradient = rows
            .iter()
            .flat_map(|&row| (0..size).map(move |field| (row, Symbol::Gradient(field, 0))));
        let slopes: Vec<Id> = by_field
            .chain(by_gradient)
            .map(|(row, symbol)| graph.derivative_by(row, symbol))
            .collect();
        EndRule {
            is_given: (0..size)
                .map(|field| matches!(condition(field), Condition::Value(_)))
                .collect(),
            reads_gradients: rows.iter().any(|&row| graph.uses(row).any(Uses::GRADIENT)),
            values: Program::compile(graph, &[&rows, row_scales].concat()),
            slopes: Program::compile(graph, &slopes),
            given: Program::compile(graph, &given),
            unguarded,
        }
    }
}
