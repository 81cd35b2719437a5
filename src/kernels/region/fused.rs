//! Diffusion with sources as `du/dt = F(u)`, with each stage of an explicit method as one pass over
//! the cells. No flux is stored: a cell works out those of its own faces.

use super::scheme::series_excess;
use crate::expr::{Arena, Expr, Id, Symbol, Uses};
use crate::kernels::finite_volume::FaceStencil;
use crate::kernels::grid::{CartesianMetrics, Discretisation, Metrics, Place, StaggeredMesh};
use crate::model::{Balance, Continuum, FluxTerm, Method, Until};
use crate::numerics::{Assignment, Routine, Store, Sweep};

/// `κ`, `μ̃ h` and `γ̃ h`.
pub const STAGE_WEIGHTS: [Symbol; 3] = [
    Symbol::Setting(10),
    Symbol::Setting(11),
    Symbol::Setting(12),
];

/// A step's error is this multiple of `Y₀ − Y + h (F(Y₀) + F(Y)) / 2`.
pub const ERROR_CONSTANT: f64 = 0.8;

pub struct FusedScheme<'m> {
    /// Those with a `dt`.
    pub stored: Vec<usize>,
    /// Writes the others, which follow from them.
    pub others: Sweep<'m>,
    /// These four do what `Parabolic` asks, but for the boundary, and sum `V r` for `with_sinks`.
    /// The last takes `h / 2` for its second weight.
    pub rates: Sweep<'m>,
    pub second_stage: Sweep<'m>,
    pub stage: Sweep<'m>,
    pub closing: Sweep<'m>,
    /// Whether it has one field, and `F` is affine and does not depend on the time.
    pub is_linear: bool,
    pub with_sinks: Vec<usize>,
    /// The factor that those sums still lack.
    pub sink_scale: f64,
    /// As in `Divergences`.
    mirrored: Vec<(usize, usize)>,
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
        && balance.jumps.laws.is_empty()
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

fn is_linear(arena: &Arena, problem: &Continuum) -> bool {
    let [balance] = &problem.balances[..] else {
        return false;
    };
    let is_unknown = |symbol: Symbol| symbol.uses().any(Uses::UNKNOWNS);
    let is_affine = |formula: Expr| formula.is_affine_in(is_unknown) && !formula.uses(Uses::TIME);
    let mut fluxes = balance
        .fluxes
        .iter()
        .map(|term| arena.get(term.factor) * arena.get(term.flux));
    let conditions = problem.conditions.iter().flat_map(|block| &block.by_field);
    let mut given = conditions
        .filter_map(|condition| condition.formula())
        .map(|id| arena.get(id));
    let mut sources = balance
        .jumps
        .local_formulas()
        .into_iter()
        .chain([balance.rest]);
    sources.all(|id| is_affine(arena.get(id))) && fluxes.all(is_affine) && given.all(is_affine)
}

/// `Σ c δ(A F) / V` of each balance, through the inner faces.
struct Divergences<'a> {
    sums: Vec<Expr<'a>>,
    /// The fields and axes whose ghosts must be their cells' values, so that nothing crosses there.
    mirrored: Vec<(usize, usize)>,
}

/// What the flux of `term` is, per unit of the jump in `field`, but for the shape of the face.
fn coefficient<'a>(
    grid: &CartesianMetrics<'a>,
    stencil: &FaceStencil<'a>,
    term: &FluxTerm,
    equation: usize,
    field: usize,
) -> Expr<'a> {
    let formula = stencil
        .arena()
        .get(term.flux)
        .derivative_by(Symbol::Gradient(field, stencil.axis));
    if field != equation {
        return stencil.face.of(formula);
    }
    stencil
        .face
        .mean_between(formula, &stencil.behind, &stencil.ahead)
        + series_excess(grid, stencil, term, field)
}

fn divergences<'a>(
    arena: &'a Arena,
    fields: Discretisation,
    balances: &[Balance],
    store: &mut Store,
) -> Divergences<'a> {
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

    // By equation: each factor, with the sum of the differences that it multiplies.
    let mut products: Vec<Vec<(Expr, Expr)>> = vec![vec![]; balances.len()];
    let mut mirrored = vec![];
    for axis in 0..grid.dimensions {
        let has_walls = mesh.patches.iter().any(|patch| patch.axis == axis);
        let mut is_inner = arena.one();
        if has_walls {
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
                for field in 0..balances.len() {
                    let coefficient = coefficient(&grid, &stencil, term, equation, field);
                    let mut factor = cell.of_id(term.factor);
                    let mut flux = stencil.jump(field);
                    if coefficient.is_zero() {
                        continue;
                    } else if coefficient.uses(Uses::SLOT) || !is_uniform {
                        flux = is_inner.select(shape * coefficient, 0.0).tabulated() * flux;
                    } else {
                        factor = factor * (shape * coefficient);
                        // At a corner of a hole, two cells share a ghost.
                        if !mesh.grid.slabs.is_full() {
                            flux = is_inner * flux;
                        } else if has_walls && !mirrored.contains(&(field, axis)) {
                            mirrored.push((field, axis));
                        }
                    }
                    let difference = flux - flux.shifted(axis, -1);
                    match products[equation]
                        .iter_mut()
                        .find(|product| product.0 == factor)
                    {
                        Some((_, sum)) => *sum += difference,
                        None => products[equation].push((factor, difference)),
                    }
                }
            }
        }
    }
    let sum_of = |products: Vec<(Expr<'a>, Expr<'a>)>| {
        in_cells * arena.sum(products.into_iter().map(|(factor, sum)| factor * sum))
    };
    Divergences {
        sums: products.into_iter().map(sum_of).collect(),
        mirrored,
    }
}

impl<'m> FusedScheme<'m> {
    /// `None` unless the problem is of that form. `balances` are as the grid has them.
    pub fn compile(
        arena: &Arena,
        fields: Discretisation<'m>,
        problem: &Continuum,
        balances: &[Balance],
        store: &mut Store,
    ) -> Option<FusedScheme<'m>> {
        let layout = fields.layout;
        if layout.has_switches || !suits(arena, problem, balances) {
            return None;
        }
        let cell = fields.at_centres(arena);
        let volume = fields.mesh.metrics(arena).volume(Place::CENTRE);
        let [kappa, of_rate, of_first_rate] = STAGE_WEIGHTS.map(|weight| arena.symbol(weight));
        let mut stored = vec![];
        let mut with_sinks = vec![];
        let mut inverse_inertia = vec![];
        let mut sinks = vec![];
        let [
            mut others,
            mut rates,
            mut second_stage,
            mut stage,
            mut closing,
        ]: [Vec<Assignment>; 5] = Default::default();
        let Divergences { sums, mirrored } = divergences(arena, fields, balances, store);
        // A volume that is the same everywhere multiplies the sum.
        let (of_sums, of_terms) = volume
            .value()
            .map_or((1.0, volume), |volume| (volume, arena.one()));
        for (field, (balance, divergence)) in balances.iter().zip(sums).enumerate() {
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
            let [start, first_rate, last, older] = [
                &layout.start,
                &layout.rate,
                &layout.state,
                &layout.last_iterate,
            ]
            .map(|arrays| arena.load(arrays[field]));
            let next =
                |older| last + kappa * (last - older) + of_first_rate * first_rate + of_rate * rate;
            let error = ERROR_CONSTANT * (start - last + of_rate * (first_rate + rate));
            stored.push(field);
            rates.push((layout.residual[field], rate));
            second_stage.push((layout.last_iterate[field], next(start)));
            stage.push((layout.last_iterate[field], next(older)));
            closing.extend([
                (layout.last_iterate[field], rate),
                (layout.residual[field], error),
            ]);
            if !rest.is_zero() && problem.conserved_fields().contains(&field) {
                with_sinks.push(field);
                sinks.push(of_terms * cell.of(rest));
            }
        }
        let sweep =
            |results, summed| Sweep::new(arena, store, vec![], results, summed, &fields.mesh.cells);
        let scheme = FusedScheme {
            stored,
            others: sweep(&others, &[]),
            rates: sweep(&rates, &sinks),
            second_stage: sweep(&second_stage, &sinks),
            stage: sweep(&stage, &sinks),
            closing: sweep(&closing, &sinks),
            is_linear: is_linear(arena, problem),
            sink_scale: of_sums,
            mirrored,
            with_sinks,
            inverse_inertia,
        };
        let of_inertia = scheme.inverse_inertia.iter().flat_map(Routine::sources);
        let sources = of_inertia
            .chain(scheme.others.sources())
            .chain(scheme.rates.sources());
        fields.mesh.supply_coordinates(store, sources);
        Some(scheme)
    }

    /// Fills those ghosts of a field that the sweeps read.
    pub fn fill_ghosts(&self, mesh: &StaggeredMesh, field: usize, values: &mut [f64]) {
        for &(_, axis) in self.mirrored.iter().filter(|mirrored| mirrored.0 == field) {
            mesh.mirror_across(axis, values);
        }
        mesh.lattice.wrap(values);
    }
}
