//! The balances on a region, compiled: fluxes at inner faces, balances of cells, and their Jacobian.

use super::mesh::Mesh;
use super::points::Fields;
use crate::expr::{Array, Arrays, Graph, Id, Symbol, Uses};
use crate::kernels::finite_volume::{
    Assignments, Conductivities, FaceFluxes, Point, SHARE, SHIFT, STEP, Stencil, diffusion_rate,
    source_rate, upwind_fluxes,
};
use crate::model::{Balance, inverse_of_storage};
use crate::numerics::routine::Routine;
use crate::numerics::time::Layout;

/// The arrays of one block of the Jacobian: the centre, and then ahead and behind along each axis if it has those.
pub struct Block {
    pub row: usize,
    pub column: usize,
    pub arrays: Vec<Array>,
}

pub struct Scheme {
    /// For each axis.
    pub faces: Vec<Routine>,
    pub face_slopes: Vec<Routine>,
    pub cells: Routine,
    pub storage: Routine,
    pub jacobian: Routine,
    pub blocks: Vec<Block>,
    pub capacities: Routine,
    /// Stored quantity, field, and the derivative of the one by the other; `None` where that is 1.
    pub capacity_arrays: Vec<(usize, usize, Option<Array>)>,
    /// Writes the inverse steps that waves, and waves with diffusion and sources, allow.
    pub pace: Routine,
    pub has_waves: bool,
    /// For each field that diffuses and each axis, writes its conductivity and its cell Péclet number on the faces.
    pub diffusion: Vec<(usize, usize, Routine)>,
    pub conductivities: Conductivities,
    /// The routine that takes an explicit step of `known`, and those that then find each field.
    pub explicit: Option<(Routine, Vec<Routine>)>,
}

pub struct Builder<'a> {
    pub graph: &'a mut Graph,
    pub arrays: &'a mut Arrays,
    pub mesh: &'a Mesh,
    pub fields: &'a Fields,
    pub layout: &'a Layout,
    pub balances: &'a [Balance],
    pub row_scales: &'a [Id],
    pub scratch: [Array; 2],
}

/// A flux's array, with its equation, axis, factor and formula.
struct Flux {
    equation: usize,
    axis: usize,
    factor: Id,
    array: Array,
    value: Id,
}

impl Builder<'_> {
    fn stencil(&mut self, axis: usize) -> Stencil {
        let graph = &mut *self.graph;
        let values = [-1, 0, 1, 2].map(|steps| {
            self.fields.arrays[..self.balances.len()]
                .iter()
                .map(|&array| graph.beside(array, axis, steps))
                .collect()
        });
        let gap = self.mesh.gap(graph, axis);
        Stencil {
            axis,
            values,
            centre: self.fields.at_faces(graph, self.mesh, axis),
            inverse_spacing: graph.div(Id::ONE, gap),
        }
    }

    /// Where a conductivity may jump at a face, its two cells conduct in series.
    fn put_in_series(&mut self, stencil: &Stencil, fluxes: &mut FaceFluxes) {
        let (graph, axis) = (&mut *self.graph, stencil.axis);
        for (field, term) in self
            .balances
            .iter()
            .enumerate()
            .flat_map(|(field, balance)| balance.fluxes.iter().map(move |term| (field, term)))
        {
            let diffusive = term.diffusive(graph, field);
            if term.axis != axis || graph.switches(&[diffusive], Uses::SPACE, false).is_empty() {
                continue;
            }
            let slope = graph.derivative_by(diffusive, Symbol::Gradient(field, axis));
            let [behind, ahead] = [0, 1].map(|steps| {
                let mut side = stencil.centre.clone();
                side.coordinates[axis] = graph.beside(self.mesh.centres[axis], axis, steps);
                (
                    side.of(graph, slope),
                    graph.shifted(self.mesh.widths[axis], axis, steps),
                )
            });
            let (product, span, first) = (
                graph.mul(behind.0, ahead.0),
                graph.add(behind.1, ahead.1),
                graph.mul(behind.0, ahead.1),
            );
            let (above, below) = (
                graph.mul(product, span),
                graph.add_product(first, ahead.0, behind.1),
            );
            let (series, plain) = (graph.ratio(above, below), stencil.centre.of(graph, slope));
            let excess = graph.sub(series, plain);
            let correction = graph.mul(excess, stencil.centre.gradients[field][axis]);
            fluxes.add(graph, field, term.factor, correction);
        }
    }

    pub fn build(&mut self) -> Scheme {
        let mut point = self.fields.at_centres(self.graph, self.mesh);
        let (mut fluxes, mut faces, mut diffusion, mut wave_rate) =
            (vec![], vec![], vec![], Id::ZERO);
        for axis in 0..self.mesh.dimensions() {
            let stencil = self.stencil(axis);
            let mut found = upwind_fluxes(self.graph, self.balances, &stencil);
            self.put_in_series(&stencil, &mut found);
            let mut assignments = Assignments::default();
            for (field, terms) in found.terms.iter().enumerate() {
                for &(factor, value) in terms {
                    fluxes.push(Flux {
                        equation: field,
                        axis,
                        factor,
                        array: self.arrays.one(),
                        value,
                    });
                    assignments.0.push((fluxes[fluxes.len() - 1].array, value));
                }
                if self.balances.iter().any(|balance| {
                    self.graph
                        .holds(balance.rest, Symbol::Gradient(field, axis))
                }) {
                    let offset = assignments.stash(self.graph, self.arrays, found.offsets[field]);
                    let correction = self.mesh.difference(self.graph, offset, axis, false);
                    point.gradients[field][axis] =
                        self.graph.add(point.gradients[field][axis], correction);
                }
                diffusion.extend(
                    self.diffusion(field, &stencil)
                        .map(|routine| (field, axis, routine)),
                );
            }
            faces.push(Routine::compile(self.graph, &assignments.0));
            // A cell's own state stands in for those on its faces, so that no ghost is read.
            let at_centre = self.fields.at_centres(self.graph, self.mesh);
            let values = [(); 4].map(|()| at_centre.fields[..self.balances.len()].to_vec());
            let inverse_spacing = self.graph.div(Id::ONE, self.mesh.widths[axis]);
            let rate = upwind_fluxes(
                self.graph,
                self.balances,
                &Stencil {
                    axis,
                    values,
                    centre: at_centre,
                    inverse_spacing,
                },
            )
            .wave_rate;
            wave_rate = self.graph.add(wave_rate, rate);
        }
        let (stored, residuals) = self.balance_cells(&point, &fluxes);
        let [storage, cells] = self.layout.assignments(&stored, &residuals);
        let (face_slopes, jacobian, blocks) = self.jacobian(&fluxes, &residuals);
        let (capacities, capacity_arrays) = self.capacities(&stored, &point);
        let (pace, explicit) = (self.pace(wave_rate, &point), self.explicit(&point));
        let (cells, storage) = (
            Routine::compile(self.graph, &cells),
            Routine::compile(self.graph, &storage),
        );
        Scheme {
            faces,
            face_slopes,
            cells,
            storage,
            jacobian,
            blocks,
            capacities,
            capacity_arrays,
            pace,
            has_waves: wave_rate != Id::ZERO,
            diffusion,
            conductivities: Conductivities::new(self.graph, self.balances),
            explicit,
        }
    }

    fn diffusion(&mut self, field: usize, stencil: &Stencil) -> Option<Routine> {
        let (graph, balance) = (&mut *self.graph, &self.balances[field]);
        let [conductivity, advection] = [
            balance.conductivity(graph, field, stencil.axis),
            balance.advection(graph, field, field, stencil.axis),
        ]
        .map(|id| stencil.centre.of(graph, id));
        let conductance = graph.mul(conductivity, stencil.inverse_spacing);
        let peclet = graph.ratio(advection, conductance);
        (conductivity != Id::ZERO).then(|| {
            Routine::compile(
                graph,
                &[(self.scratch[0], conductivity), (self.scratch[1], peclet)],
            )
        })
    }

    /// Each stored quantity, and `V (Σ m · shift · (q − known) + Σ c · ΔF / h + rest)`.
    fn balance_cells(&mut self, point: &Point, fluxes: &[Flux]) -> (Vec<Id>, Vec<Id>) {
        let (graph, mut stored, mut residuals) = (&mut *self.graph, vec![], vec![]);
        let (volume, shift) = (self.mesh.volume(graph), graph.symbol(SHIFT));
        for (equation, balance) in self.balances.iter().enumerate() {
            let mut residual = point.of(graph, balance.rest);
            for term in &balance.storage {
                let (quantity, factor, known) = (
                    point.of(graph, term.quantity),
                    point.of(graph, term.factor),
                    graph.load(self.layout.known[stored.len()]),
                );
                let (gain, rate) = (graph.sub(quantity, known), graph.mul(shift, factor));
                residual = graph.add_product(residual, rate, gain);
                stored.push(quantity);
            }
            for flux in fluxes.iter().filter(|flux| flux.equation == equation) {
                let (loaded, factor) = (graph.load(flux.array), point.of(graph, flux.factor));
                let divergence = self.mesh.difference(graph, loaded, flux.axis, false);
                residual = graph.add_product(residual, factor, divergence);
            }
            let scale = point.of(graph, self.row_scales[equation]);
            let weight = graph.mul(scale, volume);
            residuals.push(graph.mul(weight, residual));
        }
        (stored, residuals)
    }

    fn jacobian(
        &mut self,
        fluxes: &[Flux],
        residuals: &[Id],
    ) -> (Vec<Routine>, Routine, Vec<Block>) {
        let (graph, size, dimensions) = (&mut *self.graph, residuals.len(), self.mesh.dimensions());
        let mut slopes: Vec<Assignments> =
            (0..dimensions).map(|_| Assignments::default()).collect();
        let (mut assignments, mut blocks) = (vec![], vec![]);
        for (row, column) in (0..size).flat_map(|row| (0..size).map(move |column| (row, column))) {
            let neighbours = [(0, 0)]
                .into_iter()
                .chain((0..dimensions).flat_map(|axis| [(axis, 1), (axis, -1)]));
            let state: Vec<Id> = neighbours
                .map(|(axis, steps)| graph.beside(self.fields.arrays[column], axis, steps))
                .collect();
            let mut entries: Vec<Id> = state
                .iter()
                .map(|&value| graph.derivative(residuals[row], value))
                .collect();
            for (flux, side) in fluxes
                .iter()
                .filter(|flux| flux.equation == row)
                .flat_map(|flux| [(flux, 0), (flux, 1)])
            {
                let (ahead, behind) = (1 + 2 * flux.axis, 2 + 2 * flux.axis);
                let slope = graph.derivative(flux.value, state[[0, ahead][side]]);
                let slope = slopes[flux.axis].stash(graph, self.arrays, slope);
                for (face, entry) in [(0, [0, ahead][side]), (-1, [behind, 0][side])] {
                    let loaded = graph.beside(flux.array, flux.axis, face);
                    let (outer, inner) = (
                        graph.derivative(residuals[row], loaded),
                        graph.shifted(slope, flux.axis, face),
                    );
                    entries[entry] = graph.add_product(entries[entry], outer, inner);
                }
            }
            entries.truncate(if entries[1..].iter().all(|&entry| entry == Id::ZERO) {
                1
            } else {
                entries.len()
            });
            let arrays = self.arrays.several(entries.len());
            assignments.extend(
                arrays
                    .iter()
                    .copied()
                    .zip(entries)
                    .filter(|entry| entry.1 != Id::ZERO),
            );
            blocks.push(Block {
                row,
                column,
                arrays,
            });
        }
        (
            slopes
                .iter()
                .map(|slopes| Routine::compile(graph, &slopes.0))
                .collect(),
            Routine::compile(graph, &assignments),
            blocks,
        )
    }

    fn capacities(
        &mut self,
        stored: &[Id],
        point: &Point,
    ) -> (Routine, Vec<(usize, usize, Option<Array>)>) {
        let (mut assignments, mut found) = (vec![], vec![]);
        for (quantity, field) in (0..stored.len())
            .flat_map(|quantity| (0..self.balances.len()).map(move |field| (quantity, field)))
        {
            let slope = self.graph.derivative(stored[quantity], point.fields[field]);
            let array = (slope != Id::ZERO && slope != Id::ONE).then(|| self.arrays.one());
            assignments.extend(array.map(|array| (array, slope)));
            found.extend((slope != Id::ZERO).then_some((quantity, field, array)));
        }
        (Routine::compile(self.graph, &assignments), found)
    }

    fn pace(&mut self, wave_rate: Id, point: &Point) -> Routine {
        let graph = &mut *self.graph;
        let source = source_rate(graph, self.balances);
        let source = graph.scale(10.0, source);
        let mut all = point.of(graph, source);
        for axis in 0..self.mesh.dimensions() {
            let (diffusivity, square) = (
                diffusion_rate(graph, self.balances, axis),
                graph.mul(self.mesh.widths[axis], self.mesh.widths[axis]),
            );
            let (diffusivity, two) = (point.of(graph, diffusivity), graph.constant(2.0));
            let per_square = graph.div(two, square);
            all = graph.add_product(all, diffusivity, per_square);
        }
        let all = graph.add(all, wave_rate);
        Routine::compile(
            graph,
            &[(self.scratch[0], wave_rate), (self.scratch[1], all)],
        )
    }

    fn explicit(&mut self, point: &Point) -> Option<(Routine, Vec<Routine>)> {
        let (graph, layout, mut update, mut recovery) =
            (&mut *self.graph, self.layout, vec![], vec![]);
        for (field, offset, slope) in inverse_of_storage(graph, self.balances)? {
            let [keep, step] = [SHARE, STEP].map(|symbol| graph.symbol(symbol));
            let [start, now, residual, known] = [
                layout.stored_at_start[field],
                layout.stored[field],
                layout.residual[field],
                layout.known[field],
            ]
            .map(|array| graph.load(array));
            let factor = graph.mul(
                self.balances[field].storage[0].factor,
                self.row_scales[field],
            );
            let (factor, volume, back) = (
                point.of(graph, factor),
                self.mesh.volume(graph),
                graph.sub(start, now),
            );
            let (weight, mixed) = (
                graph.mul(factor, volume),
                graph.add_product(now, keep, back),
            );
            let per_weight = graph.div(step, weight);
            let loss = graph.mul(per_weight, residual);
            update.push((layout.known[field], graph.sub(mixed, loss)));
            let (offset, slope) = (point.of(graph, offset), point.of(graph, slope));
            let excess = graph.sub(known, offset);
            let value = graph.div(excess, slope);
            recovery.push(Routine::compile(graph, &[(layout.state[field], value)]));
        }
        Some((Routine::compile(graph, &update), recovery))
    }
}
