//! The conditions of the balances on one patch, compiled.
//!
//! Each condition is an equation `g(u_b, u_cell) = 0` for the field's value `u_b` on the boundary,
//! with `∂u/∂n = (u_b − u_cell) / d`. What leaves follows from `u_b`. In these programs,
//! `Symbol::Field` is `u_b`, and `Symbol::Coord` is the facet's middle.

use std::array::from_fn;

use crate::expr::{Arena, Expr, Id, Program, Slot, Symbol, Uses};
use crate::kernels::grid::{Discretisation, GridPoint, Metrics, Patch, Place};
use crate::model::{
    Balance, BoundaryKind, Condition, Continuum, WaveGroup, stress_components, wave_groups,
};

/// Coefficients are taken this share of the way to the cell's centre, on the region's own side of a
/// jump.
const INSIDE: f64 = 1e-9;

/// Stands for a conductance of zero in a quotient.
const TINY: f64 = 1e-300;

pub struct PatchScheme {
    pub conditions: Vec<Condition>,
    /// A step of Newton's method for each `u_b`.
    pub update: Program,
    /// One step is not enough.
    pub is_iterated: bool,
    /// It takes a gradient along the boundary, which at a corner reads another patch's ghost.
    pub reads_ghosts: bool,
    /// What leaves of each field per unit area, and then what that adds to its residual.
    pub outflows: Program,
    /// How each `u_b` follows its cell's value; then, row by row, how the residuals do.
    pub slopes: Program,
    /// Each field that has no condition and no diffusion here, with the cells that it moves
    /// outwards in unit time.
    pub outward_rates: Vec<(usize, Program)>,
}

/// A mirror turns the sign of a shear stress across it.
pub fn conditions_on(problem: &Continuum, patch: &Patch) -> Vec<Condition> {
    let size = problem.balances.len();
    let Some(block) = problem.conditions_on(patch.boundary) else {
        return vec![Condition::Free; size];
    };
    let mut conditions = block.by_field[..size].to_vec();
    if let Some(polymer) = problem.polymer()
        && block.kind == Some(BoundaryKind::Symmetry)
    {
        for &(a, b) in stress_components(problem.domain.dimensions()) {
            let field = polymer.component(a, b);
            if (a == patch.axis) != (b == patch.axis) && block.written[field].is_none() {
                conditions[field] = Condition::Value(Id::ZERO);
            }
        }
    }
    conditions
}

/// Where the gradients along the boundary are taken.
#[derive(Clone, Copy, PartialEq)]
enum Tangents {
    /// In the cell, for as long as the patch's ghosts are not known.
    InCell,
    OnFacet,
}

/// The model's symbols around a facet.
struct FacetPoints<'a> {
    axis: usize,
    normal: f64,
    /// Of the cell, across the facet.
    width: Expr<'a>,
    cell: GridPoint<'a>,
    facet: GridPoint<'a>,
    just_inside: GridPoint<'a>,
    unknowns: usize,
}

impl<'a> FacetPoints<'a> {
    fn new(
        arena: &'a Arena,
        fields: Discretisation,
        patch: &Patch,
        unknowns: usize,
        tangents: Tangents,
    ) -> FacetPoints<'a> {
        let axis = patch.axis;
        let normal = patch.normal();
        let width = fields.mesh.metrics(arena).spacing(axis, Place::CENTRE);
        let cell = fields.at_centres(arena);
        let mut facet = fields.at_faces(arena, axis);
        if !patch.high {
            for value in facet
                .fields
                .iter_mut()
                .chain(facet.gradients.iter_mut().flatten())
            {
                *value = value.shifted(axis, -1);
            }
        }
        facet.coordinates = from_fn(|axis| arena.symbol(Symbol::Coord(axis)));
        for field in 0..unknowns {
            facet.fields[field] = arena.symbol(Symbol::Field(field));
            if tangents == Tangents::InCell {
                facet.gradients[field] = cell.gradients[field].map(Expr::frozen);
            }
            facet.gradients[field][axis] =
                (facet.fields[field] - cell.fields[field]) * (normal / (0.5 * width));
        }
        let just_inside = facet.moved(
            axis,
            facet.coordinates[axis] - INSIDE * normal * (0.5 * width),
        );
        FacetPoints {
            axis,
            normal,
            width,
            cell,
            facet,
            just_inside,
            unknowns,
        }
    }

    fn outward_advection(&self, balance: &Balance, field: usize) -> Expr<'a> {
        self.normal
            * self
                .just_inside
                .of(balance.advection(self.width.arena(), field, field, self.axis))
    }

    fn conductivity(&self, balance: &Balance, field: usize) -> Expr<'a> {
        self.just_inside
            .of(balance.conductivity(self.width.arena(), field, self.axis))
    }

    /// `n · Σ c F`. What is carried out turns into the cell's own value as the cell Péclet number
    /// passes from 1 to 2.
    fn outflow(&self, balance: &Balance, field: usize) -> Expr<'a> {
        let arena = self.width.arena();
        let inside = &self.just_inside;
        let conductance = self.conductivity(balance, field) / self.width;
        let upwinding = ((self.outward_advection(balance, field) - conductance).max(0.0)
            / conductance.max(TINY))
        .min(1.0);
        let mut upwind = inside.fields.clone();
        upwind[field] = upwind[field].towards(self.cell.fields[field], upwinding.frozen());
        let unknowns = ..self.unknowns;
        arena.sum(balance.fluxes_along(self.axis).map(|term| {
            let advective = inside.with_fields(term.advective(arena, field), &upwind);
            let diffusive = inside.mean_between(
                term.diffusive(arena, field),
                &self.cell.fields[unknowns],
                &inside.fields[unknowns],
            );
            self.normal * self.cell.of_id(term.factor) * (advective + diffusive)
        }))
    }
}

/// Whether one step of Newton's method solves the condition.
fn is_solved_at_once(arena: &Arena, balances: &[Balance], condition: Condition) -> bool {
    match (condition, balances) {
        (Condition::Flux(Id::ZERO), [balance]) => {
            let is_unknown = |symbol| matches!(symbol, Symbol::Field(0) | Symbol::Gradient(0, _));
            balance
                .fluxes
                .iter()
                .all(|term| arena.get(term.flux).is_affine_in(is_unknown))
        }
        (Condition::Flux(_), _) => false,
        _ => condition
            .formula()
            .is_none_or(|formula| !arena.get(formula).uses(Uses::FIELD)),
    }
}

impl PatchScheme {
    pub fn compile<'a>(
        arena: &'a Arena,
        fields: Discretisation,
        balances: &[Balance],
        conditions: Vec<Condition>,
        row_scales: &[Expr<'a>],
        patch: &Patch,
    ) -> PatchScheme {
        let [at, with_ghosts] = [Tangents::InCell, Tangents::OnFacet]
            .map(|tangents| FacetPoints::new(arena, fields, patch, balances.len(), tangents));
        let mut updates = vec![];
        let mut outflows = vec![];
        let mut following = vec![];
        // The values on the boundary that follow another field's there, each with its `g`.
        let mut holders = vec![];
        for (field, balance) in balances.iter().enumerate() {
            let condition = conditions[field];
            let on_boundary = at.facet.fields[field];
            let in_cell = at.cell.fields[field];
            let given = at.facet.of_id(condition.formula().unwrap_or(Id::ZERO));
            let outflow = at.outflow(balance, field);
            let g = match condition {
                Condition::Value(_) => on_boundary - given,
                // By Taylor's series, `w − g = Δx² / 8 · ∂²w/∂n²` for the value that its slope gives.
                Condition::Holding(_) => on_boundary - 8.0 / at.width.squared() * given,
                Condition::Flux(_) => outflow - given,
                Condition::Slope(_) | Condition::Free => {
                    on_boundary - (in_cell + given * (0.5 * at.width))
                }
            };
            if let Condition::Holding(_) = condition {
                holders.push((on_boundary, g));
            }
            let slope = g.derivative(on_boundary);
            updates.push(if condition.is_value() && slope.is_one() {
                given
            } else {
                on_boundary - g.div_or_zero(slope)
            });
            following.push(slope.select((-g.derivative(in_cell)).div_or_zero(slope), 1.0));
            outflows.push(if let Condition::Flux(_) = condition {
                given
            } else {
                with_ghosts.outflow(balance, field)
            });
        }

        let added: Vec<Expr> = outflows
            .iter()
            .zip(row_scales)
            .map(|(&outflow, &scale)| at.cell.of(scale) * outflow)
            .collect();
        let mut slopes = following.clone();
        for row in &added {
            for (column, &following) in following.iter().enumerate() {
                let on_boundary = at.facet.fields[column];
                let mut by_boundary = row.derivative(on_boundary);
                for &(holder, g) in holders.iter().filter(|holder| holder.0 != on_boundary) {
                    by_boundary += -row.derivative(holder) * g.derivative(on_boundary);
                }
                slopes.push(row.derivative(at.cell.fields[column]) + by_boundary * following);
            }
        }

        let mut outward_rates = vec![];
        for field in wave_groups(arena, balances, patch.axis)
            .iter()
            .filter_map(WaveGroup::single)
        {
            let balance = &balances[field];
            let outward = at.outward_advection(balance, field);
            if conditions[field] == Condition::Free
                && balance.has_storage()
                && at.conductivity(balance, field).is_zero()
                && !outward.is_zero()
            {
                let rate =
                    outward.div_or_zero(at.cell.of(balance.capacity(arena, field)) * at.width);
                outward_rates.push((field, Program::of(&[rate])));
            }
        }
        let update = Program::of(&updates);
        let unknowns = &fields.layout.state[..balances.len()];
        let is_neighbour = |input: &Symbol| match *input {
            Symbol::Slot(slot) => slot.offset != [0; 3] && unknowns.contains(&slot.array),
            _ => false,
        };
        PatchScheme {
            reads_ghosts: update.inputs().iter().any(is_neighbour),
            is_iterated: !conditions
                .iter()
                .all(|&condition| is_solved_at_once(arena, balances, condition)),
            update,
            outflows: Program::of(&[outflows, added].concat()),
            slopes: Program::of(&slopes),
            outward_rates,
            conditions,
        }
    }

    /// The arrays that its programs read.
    pub fn sources(&self) -> impl Iterator<Item = Slot> {
        let inputs = [&self.update, &self.outflows, &self.slopes]
            .into_iter()
            .flat_map(Program::inputs);
        inputs.filter_map(|symbol| match symbol {
            Symbol::Slot(slot) => Some(*slot),
            _ => None,
        })
    }
}
