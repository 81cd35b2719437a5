//! Diffusion with sources as `du/dt = F(u)`, with each stage of an explicit method as one pass over
//! the cells. No flux is stored: a cell works out those of its own faces.

use super::scheme::series_excess;
use crate::expr::{Arena, Array, Expr, Id, Symbol, Uses};
use crate::kernels::finite_volume::FaceStencil;
use crate::kernels::grid::{Discretisation, Metrics, Place};
use crate::model::{Balance, Continuum, Method, Until};
use crate::numerics::{Assignment, Routine, Store};

/// `μ`, `ν`, `1 − μ − ν`, `μ̃ h` and `γ̃ h`.
pub const STAGE_WEIGHTS: [Symbol; 5] = [
    Symbol::Setting(10),
    Symbol::Setting(11),
    Symbol::Setting(12),
    Symbol::Setting(13),
    Symbol::Setting(14),
];

pub struct FusedScheme {
    /// Those with a `dt`.
    pub stored: Vec<usize>,
    /// Writes the others, which follow from them.
    pub others: Routine,
    /// These two write to the residual arrays of the stored fields, and sum `V r` for `with_sinks`.
    pub rates: Routine,
    pub stage: Routine,
    pub with_sinks: Vec<usize>,
    /// For each field, what writes `1 / (V · capacity)` to the first scratch array.
    pub inverse_inertia: Vec<Routine>,
}

/// Whether each flux is a sum of multiples of gradients along its own axis, with no other
/// derivative in space.
fn only_diffuses(arena: &Arena, balance: &Balance) -> bool {
    let is_gradient = |symbol| matches!(symbol, Symbol::Gradient(..));
    let diffuses = |flux: Expr, axis: usize| {
        flux.symbols(Uses::GRADIENT)
            .iter()
            .all(|&symbol| matches!(symbol, Symbol::Gradient(_, along) if along == axis))
            && flux.is_affine_in(is_gradient)
            && flux
                .substitute(Uses::GRADIENT, |_| Some(arena.zero()))
                .is_zero()
    };
    balance.jumps.fluxes.is_empty()
        && !arena.get(balance.rest).uses(Uses::GRADIENT)
        && balance.fluxes.iter().all(|term| {
            diffuses(arena.get(term.flux), term.axis)
                && !arena.get(term.factor).uses(Uses::GRADIENT)
        })
}

/// Whether `du/dt`, or else `u` itself, follows from the stored fields with no solve.
fn is_solved_for(arena: &Arena, balances: &[Balance], field: usize) -> bool {
    let balance = &balances[field];
    let unknown = Symbol::Field(field);
    if balance.has_storage() {
        let is_plain = |id: Id| {
            !arena.get(id).uses(Uses::TIME)
                && arena
                    .get(id)
                    .symbols(Uses::FIELD)
                    .iter()
                    .all(|&symbol| symbol == unknown)
        };
        return balance.storage.iter().all(|term| is_plain(term.quantity))
            && !balance
                .capacity(arena, field)
                .uses(Uses::FIELD.or(Uses::TIME));
    }
    let is_stored = |symbol: &Symbol| matches!(*symbol, Symbol::Field(other) | Symbol::Gradient(other, _) if balances[other].has_storage());
    let rest = arena.get(balance.rest);
    let in_fluxes = balance
        .fluxes
        .iter()
        .flat_map(|term| [term.factor, term.flux])
        .map(|id| arena.get(id));
    let slope = rest.derivative_by(unknown);
    !slope.is_zero()
        && in_fluxes
            .chain([slope, rest.with(unknown, arena.zero())])
            .all(|formula| formula.symbols(Uses::FIELD).iter().all(is_stored))
}

fn suits(arena: &Arena, problem: &Continuum, balances: &[Balance]) -> bool {
    let solver = &problem.solver;
    let is_closed = || {
        problem
            .conditions
            .iter()
            .flat_map(|block| &block.by_field)
            .all(|condition| condition.is_closed())
    };
    problem.flow.is_none()
        && matches!(solver.until, Until::Time(_))
        && solver.method == Method::Automatic
        && solver.step.is_none()
        && (0..balances.len()).all(|field| {
            only_diffuses(arena, &balances[field]) && is_solved_for(arena, balances, field)
        })
        && balances.iter().any(Balance::has_storage)
        && (balances.iter().all(Balance::has_storage) || is_closed())
}

/// `Σ c δ(A F) / V` of each balance, through the inner faces.
fn divergences<'a>(
    arena: &'a Arena,
    fields: Discretisation,
    balances: &[Balance],
    store: &mut Store,
) -> Vec<Expr<'a>> {
    let mesh = fields.mesh;
    let grid = mesh.metrics(arena);
    let cell = fields.at_centres(arena);
    let volume = grid.volume(Place::CENTRE);
    let is_uniform = mesh.uniform_widths().is_some();
    let (on_faces, in_cells) = if is_uniform {
        (1.0 / volume, arena.one())
    } else {
        (arena.one(), (1.0 / volume).tabulated())
    };

    let mut sums = vec![arena.zero(); balances.len()];
    for axis in 0..grid.dimensions {
        let mut is_inner = arena.one();
        if mesh.patches.iter().any(|patch| patch.axis == axis) {
            let array = arena.new_fixed_array();
            mesh.inner_faces[axis].add_constant(&mut store[array], 1.0);
            is_inner = arena.load(array);
        }
        let stencil = FaceStencil::new(
            &grid,
            axis,
            &fields.layout.state,
            fields.at_faces(arena, axis),
        );
        let shape = on_faces * grid.area(axis, Place::face(axis)) * stencil.inverse_spacing;
        for (equation, balance) in balances.iter().enumerate() {
            for term in balance.fluxes_along(axis) {
                let mut flux = arena.zero();
                for field in 0..balances.len() {
                    let formula = arena
                        .get(term.flux)
                        .derivative_by(Symbol::Gradient(field, axis));
                    let coefficient = if field == equation {
                        stencil
                            .face
                            .mean_between(formula, &stencil.behind, &stencil.ahead)
                            + series_excess(&grid, &stencil, term, field)
                    } else {
                        stencil.face.of(formula)
                    };
                    let conductance = if coefficient.uses(Uses::SLOT) || !is_uniform {
                        is_inner.select(shape * coefficient, 0.0).tabulated() * stencil.jump(field)
                    } else {
                        shape * coefficient * (is_inner * stencil.jump(field))
                    };
                    flux += conductance;
                }
                sums[equation] += cell.of_id(term.factor) * (flux - flux.shifted(axis, -1));
            }
        }
    }
    sums.into_iter().map(|sum| in_cells * sum).collect()
}

impl FusedScheme {
    /// `None` unless the problem is of that form. `balances` are as the grid has them.
    pub fn compile(
        arena: &Arena,
        fields: Discretisation,
        problem: &Continuum,
        balances: &[Balance],
        store: &mut Store,
    ) -> Option<FusedScheme> {
        let layout = fields.layout;
        if layout.has_switches || !suits(arena, problem, balances) {
            return None;
        }
        let cell = fields.at_centres(arena);
        let volume = fields.mesh.metrics(arena).volume(Place::CENTRE);
        let [mu, nu, of_start, of_rate, of_first_rate] =
            STAGE_WEIGHTS.map(|weight| arena.symbol(weight));
        let mut stored = vec![];
        let mut with_sinks = vec![];
        let mut inverse_inertia = vec![];
        let [mut others, mut rates, mut stage, mut sinks]: [Vec<Assignment>; 4] =
            Default::default();
        for (field, (balance, divergence)) in balances
            .iter()
            .zip(divergences(arena, fields, balances, store))
            .enumerate()
        {
            let rest = arena.get(balance.rest);
            let inverse_capacity = cell.of(1.0 / balance.capacity(arena, field));
            inverse_inertia.push(Routine::once(fields.scratch[0], inverse_capacity / volume));
            if !balance.has_storage() {
                let unknown = Symbol::Field(field);
                let without = cell.of(rest.with(unknown, arena.zero())) + divergence;
                others.push((
                    layout.state[field],
                    cell.of(-1.0 / rest.derivative_by(unknown)) * without,
                ));
                continue;
            }
            let rate = (-inverse_capacity).tabulated() * (cell.of(rest) + divergence);
            let of = |arrays: &[Array]| arena.load(arrays[field]);
            let kept = mu * of(&layout.state)
                + nu * of(&layout.last_iterate)
                + of_start * of(&layout.start);
            stored.push(field);
            rates.push((layout.residual[field], rate));
            stage.push((
                layout.residual[field],
                kept + of_first_rate * of(&layout.rate) + of_rate * rate,
            ));
            if !rest.is_zero() && problem.conserved_fields().contains(&field) {
                with_sinks.push(field);
                sinks.push((fields.scratch[0], volume * cell.of(rest)));
            }
        }
        let scheme = FusedScheme {
            stored,
            others: Routine::new(&others),
            rates: Routine::new(&[rates, sinks.clone()].concat()),
            stage: Routine::new(&[stage, sinks].concat()),
            with_sinks,
            inverse_inertia,
        };
        for routine in scheme
            .inverse_inertia
            .iter()
            .chain([&scheme.others, &scheme.rates])
        {
            fields.mesh.supply_coordinates(store, routine.sources());
        }
        Some(scheme)
    }
}
