//! The conditions of the balances on one patch. Each gives the field's value on the boundary, by Newton's method where
//! the flux is given, and from that value what leaves.

use super::mesh::{Mesh, Patch};
use super::scheme::Builder;
use crate::expr::{Array, Culprit, Id, Program, Symbol, Uses};
use crate::kernels::finite_volume::Point;
use crate::model::{BoundaryKind, Condition, Continuum, Fluid, stress_components};
use crate::numerics::store::Store;
use crate::numerics::vector;

/// In a patch's programs, a field's value on the boundary.
const ON_BOUNDARY: fn(usize) -> Symbol = Symbol::NormalFlux;

pub struct Boundary {
    /// The next values on the boundary.
    update: Program,
    is_iterated: bool,
    /// What leaves for each field, and then what that adds to the cell's residual per unit area.
    outflow: Program,
    /// How each value on the boundary follows its cell's; then, row by row, how the residual does.
    slopes: Program,
    /// Fields that have no condition and no diffusion here, with their outward speed.
    unguarded: Vec<(usize, Program)>,
    pub conditions: Vec<Condition>,
    pub values: Vec<Vec<f64>>,
    pub outflows: Vec<Vec<f64>>,
}

/// A mirror turns the sign of a shear stress across it.
fn conditions_on(problem: &Continuum, patch: &Patch) -> Vec<Condition> {
    let size = problem.balances.len();
    let Some(rules) = problem.parts[patch.part]
        .rules
        .map(|rules| &problem.rules[rules])
    else {
        return vec![Condition::Free; size];
    };
    let mut conditions = rules.conditions[..size].to_vec();
    if let (
        Some(Fluid::Single {
            polymer: Some(polymer),
            ..
        }),
        Some(BoundaryKind::Symmetry),
    ) = (problem.flow.as_ref().map(|flow| &flow.fluid), rules.kind)
    {
        let shears = stress_components(problem.domain.dimensions())
            .iter()
            .filter(|(a, b)| (*a == patch.axis) != (*b == patch.axis));
        shears
            .map(|&(a, b)| polymer.component(a, b))
            .filter(|&field| rules.written[field].is_none())
            .for_each(|field| conditions[field] = Condition::Value(Id::ZERO));
    }
    conditions
}

impl Boundary {
    pub fn compile(builder: &mut Builder, problem: &Continuum, patch: &Patch) -> Boundary {
        let (graph, mesh, balances, axis) = (
            &mut *builder.graph,
            builder.mesh,
            builder.balances,
            patch.axis,
        );
        let (size, conditions, centre) = (
            balances.len(),
            conditions_on(problem, patch),
            builder.fields.at_centres(graph, mesh),
        );
        let mut face = builder.fields.at_faces(graph, mesh, axis);
        for value in face
            .fields
            .iter_mut()
            .chain(face.gradients.iter_mut().flatten())
        {
            *value = graph.shifted(*value, axis, -i8::from(!patch.high));
        }
        let (normal, half_width) = (
            graph.constant(patch.normal()),
            graph.scale(0.5, mesh.widths[axis]),
        );
        let per_distance = graph.div(normal, half_width);
        face.coordinates = [0, 1, 2].map(|axis| graph.symbol(Symbol::Coord(axis)));
        for field in 0..size {
            face.fields[field] = graph.symbol(ON_BOUNDARY(field));
            let rise = graph.sub(face.fields[field], centre.fields[field]);
            face.gradients[field] = centre.gradients[field].map(|gradient| graph.frozen(gradient));
            face.gradients[field][axis] = graph.mul(rise, per_distance);
        }
        // Coefficients are those of the region's own side of the boundary.
        let mut inside = face.clone();
        let nudge = graph.scale(-1e-9 * patch.normal(), half_width);
        inside.coordinates[axis] = graph.add(inside.coordinates[axis], nudge);
        let (mut updates, mut outflows, mut following, mut unguarded) =
            (vec![], vec![], vec![], vec![]);
        for (field, balance) in balances.iter().enumerate() {
            let (own, cell) = (face.fields[field], centre.fields[field]);
            let [advection, conductivity] = [
                balance.advection(graph, field, field, axis),
                balance.conductivity(graph, field, axis),
            ]
            .map(|id| inside.of(graph, id));
            let (outward, conductance) = (
                graph.mul(normal, advection),
                graph.div(conductivity, mesh.widths[axis]),
            );
            // What is carried out is the cell's own value, once the cell Péclet number has passed from 1 to 2.
            let (excess, tiny) = (graph.sub(outward, conductance), graph.constant(1e-300));
            let (excess, conductance) = (graph.max(excess, Id::ZERO), graph.max(conductance, tiny));
            let share = graph.div(excess, conductance);
            let share = graph.min(share, Id::ONE);
            let (share, back, mut upwind) = (
                graph.frozen(share),
                graph.sub(cell, own),
                inside.fields.clone(),
            );
            upwind[field] = graph.add_product(own, share, back);
            let mut leaving = Id::ZERO;
            for term in balance.fluxes.iter().filter(|term| term.axis == axis) {
                let (carried, diffusive) =
                    (term.carried(graph, field), term.diffusive(graph, field));
                let (carried, diffusive, factor) = (
                    inside.with_fields(graph, carried, &upwind),
                    if Point::jumps_with_fields(graph, diffusive).is_empty() {
                        inside.of(graph, diffusive)
                    } else {
                        inside.mean_between(
                            graph,
                            diffusive,
                            [&centre.fields[..size], &inside.fields[..size]],
                        )
                    },
                    centre.of(graph, term.factor),
                );
                let (flux, signed) = (graph.add(carried, diffusive), graph.mul(normal, factor));
                leaving = graph.add_product(leaving, signed, flux);
            }
            let given = conditions[field]
                .formula()
                .map_or(Id::ZERO, |formula| face.of(graph, formula));
            let mismatch = match conditions[field] {
                Condition::Value(_) => graph.sub(own, given),
                Condition::Flux(_) => graph.sub(leaving, given),
                Condition::Slope(_) | Condition::Free => {
                    let extended = graph.add_product(cell, given, half_width);
                    graph.sub(own, extended)
                }
            };
            let (by_own, by_cell) = (
                graph.derivative(mismatch, own),
                graph.derivative(mismatch, cell),
            );
            let (step, against) = (graph.ratio(mismatch, by_own), graph.neg(by_cell));
            let follows = graph.ratio(against, by_own);
            updates.push(
                if let Condition::Value(_) = conditions[field]
                    && by_own == Id::ONE
                {
                    given
                } else {
                    graph.sub(own, step)
                },
            );
            following.push(graph.select(by_own, follows, Id::ONE));
            outflows.push(if let Condition::Flux(_) = conditions[field] {
                given
            } else {
                leaving
            });
            let is_alone = crate::model::wave_groups(graph, balances, axis)
                .iter()
                .any(|group| group.fields == [field]);
            if conditions[field] == Condition::Free
                && conductivity == Id::ZERO
                && is_alone
                && outward != Id::ZERO
                && !balance.storage.is_empty()
            {
                let capacity = balance.capacity(graph, field);
                let capacity = centre.of(graph, capacity);
                let per_cell = graph.mul(capacity, mesh.widths[axis]);
                let rate = graph.ratio(outward, per_cell);
                unguarded.push((field, Program::compile(graph, &[rate])));
            }
        }
        let scaled = |(field, &outflow): (usize, &Id)| {
            let scale = centre.of(graph, builder.row_scales[field]);
            graph.mul(scale, outflow)
        };
        let added: Vec<Id> = outflows.iter().enumerate().map(scaled).collect();
        let mut slopes = following.clone();
        for (row, column) in (0..size).flat_map(|row| (0..size).map(move |column| (row, column))) {
            let (direct, through) = (
                graph.derivative(added[row], centre.fields[column]),
                graph.derivative(added[row], face.fields[column]),
            );
            slopes.push(graph.add_product(direct, through, following[column]));
        }
        let is_direct = |field: usize| {
            match conditions[field] {
            Condition::Flux(formula) => {
                formula == Id::ZERO
                    && balances[field].fluxes.iter().all(|term| {
                        graph.is_affine(term.flux, |id| {
                            graph.symbols(&[id], Uses::FIELD).iter().any(
                                |symbol| matches!(*symbol, Symbol::Field(own) | Symbol::Gradient(own, _) if own < size),
                            ) && graph.node(id).operands().is_empty()
                        })
                    })
                    && size == 1
            }
            other => other.formula().is_none_or(|formula| !graph.uses(formula).any(Uses::FIELD)),
        }
        };
        let columns = || vec![vec![0.0; patch.cells.len()]; size];
        Boundary {
            is_iterated: !(0..size).all(is_direct),
            update: Program::compile(graph, &updates),
            outflow: Program::compile(graph, &[outflows, added].concat()),
            slopes: Program::compile(graph, &slopes),
            unguarded,
            conditions,
            values: columns(),
            outflows: columns(),
        }
    }

    fn input(&self, symbol: Symbol, (mesh, patch, store): (&Mesh, &Patch, &Store)) -> Vec<f64> {
        match symbol {
            Symbol::Slot(slot) => {
                let shift = (0..3)
                    .map(|axis| {
                        isize::from(slot.offset[axis]) * mesh.lattice.strides[axis] as isize
                    })
                    .sum();
                patch
                    .cells
                    .iter()
                    .map(|cell| store[slot.array][cell.wrapping_add_signed(shift)])
                    .collect()
            }
            Symbol::Coord(axis) => patch.middles[axis].clone(),
            Symbol::NormalFlux(field) => self.values[field].clone(),
            other => unreachable!("{other:?} has no value on a boundary"),
        }
    }

    fn evaluate(
        &self,
        program: &Program,
        place: (&Mesh, &Patch, &Store),
        uniform: impl Fn(Symbol) -> f64,
    ) -> Vec<Vec<f64>> {
        let inputs: Vec<Vec<f64>> = program
            .inputs()
            .iter()
            .map(|&symbol| self.input(symbol, place))
            .collect();
        program.columns(uniform, &inputs, place.1.cells.len())
    }

    /// The arrays that its programs read.
    pub fn arrays(&self) -> impl Iterator<Item = Array> {
        let inputs = [&self.update, &self.outflow, &self.slopes]
            .into_iter()
            .flat_map(|program| program.inputs());
        inputs.filter_map(|symbol| {
            if let Symbol::Slot(slot) = symbol {
                Some(slot.array)
            } else {
                None
            }
        })
    }

    /// Finds the values on the boundary for the cells' values in `state`.
    pub fn settle(
        &mut self,
        state: &[Array],
        place: (&Mesh, &Patch, &Store),
        uniform: impl Fn(Symbol) -> f64 + Copy,
    ) {
        for (values, &array) in self.values.iter_mut().zip(state) {
            values
                .iter_mut()
                .zip(&place.1.cells)
                .for_each(|(value, &cell)| *value = place.2[array][cell]);
        }
        for _ in 0..if self.is_iterated { 60 } else { 1 } {
            let next = self.evaluate(&self.update, place, uniform);
            let is_settled = next.iter().zip(&self.values).all(|(next, last)| {
                vector::largest_difference(next, last) <= 1e-13 * vector::largest(next)
            });
            self.values = next;
            if is_settled {
                break;
            }
        }
    }

    /// Finds what leaves, and returns what that adds to each field's residual per unit area.
    pub fn leave(
        &mut self,
        place: (&Mesh, &Patch, &Store),
        uniform: impl Fn(Symbol) -> f64,
    ) -> Vec<Vec<f64>> {
        self.outflows = self.evaluate(&self.outflow, place, uniform);
        self.outflows.split_off(self.values.len())
    }

    pub fn slopes(
        &self,
        place: (&Mesh, &Patch, &Store),
        uniform: impl Fn(Symbol) -> f64,
    ) -> Vec<Vec<f64>> {
        self.evaluate(&self.slopes, place, uniform)
    }

    /// A field that has been flowing in with no value given for long enough to cross a cell, and the facet.
    pub fn unmet_inflow(
        &self,
        place: (&Mesh, &Patch, &Store),
        uniform: impl Fn(Symbol) -> f64 + Copy,
        time: f64,
    ) -> Option<(usize, usize)> {
        self.unguarded.iter().find_map(|(field, rate)| {
            Some((
                *field,
                self.evaluate(rate, place, uniform)[0]
                    .iter()
                    .position(|rate| rate * time < -1.0)?,
            ))
        })
    }

    pub fn blame(
        &self,
        facet: usize,
        state: &[Array],
        place: (&Mesh, &Patch, &Store),
        uniform: impl Fn(Symbol) -> f64 + Copy,
    ) -> Option<Culprit> {
        let at = |symbol: Symbol| match symbol {
            Symbol::NormalFlux(field) if !self.values[field][facet].is_finite() => {
                place.2[state[field]][place.1.cells[facet]]
            }
            Symbol::Slot(_) | Symbol::Coord(_) | Symbol::NormalFlux(_) => {
                self.input(symbol, place)[facet]
            }
            other => uniform(other),
        };
        self.update.blame(at).or_else(|| self.outflow.blame(at))
    }
}
