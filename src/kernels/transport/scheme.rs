//! The discrete equations on a line, compiled: fluxes at faces, balances at points, and their Jacobian.

use super::geometry::Geometry;
use crate::expr::{Array, Arrays, Binary, Graph, Id, Program, Symbol, Unary, Uses};
use crate::kernels::finite_volume::{
    Assignments, FaceFluxes, Point, SHARE, SHIFT, STEP, diffusion_rate, source_rate,
};
use crate::model::{Balance, FluxTerm, inverse_of_storage};
use crate::numerics::routine::Routine;
use crate::numerics::time::Layout;

pub struct Scheme {
    pub faces: Routine,
    pub points: Routine,
    pub storage: Routine,
    /// Each equation's capacity for its own field, times the cell's volume.
    pub weights: Program,
    pub face_slopes: Routine,
    /// The entries of a row of blocks that are not always zero, and their places in it.
    pub jacobian: (Program, Vec<usize>),
    pub empty_places: Vec<usize>,
    pub capacities: Routine,
    /// Stored quantity, field, and the array of the one's derivative by the other.
    pub capacity_arrays: Vec<(usize, usize, Array)>,
    pub is_limited: bool,
    /// Writes the inverse steps that waves, and waves with diffusion and sources, allow.
    pub pace: Routine,
    pub has_waves: bool,
    /// Writes the conductivities that the checker could not vouch for, each for a field.
    pub conductivities: (Routine, Vec<usize>),
    pub explicit: Option<Explicit>,
}

pub struct Explicit {
    pub update: Routine,
    /// Each field in turn, with the routine that writes it and then its weight at a junction.
    pub recovery: Vec<(usize, Routine)>,
}

/// What is written on the faces, as `Builder::assign` gave it.
pub struct Faces {
    pub values: Vec<(Array, Id)>,
    /// The same fluxes, as the Jacobian is to see them.
    pub linearised: Vec<(Array, Id)>,
    /// For each field, the share of its first derivatives outside a divergence that the Jacobian leaves out.
    pub explicit_shares: Vec<Id>,
}

/// What the parts of a scheme are built from.
pub struct Builder<'a> {
    pub graph: &'a mut Graph,
    pub arrays: &'a mut Arrays,
    pub geometry: &'a Geometry,
    pub layout: &'a Layout,
    /// With the flux that the mesh's motion adds.
    pub balances: Vec<Balance>,
    pub row_scales: &'a [Id],
    /// The array of each equation's flux under each factor, and of each field's offset on the faces.
    flux_arrays: Vec<(usize, Id, Array)>,
    offset_arrays: Vec<(usize, Array)>,
    scratch: Vec<Array>,
}

impl<'a> Builder<'a> {
    pub fn new(
        graph: &'a mut Graph,
        arrays: &'a mut Arrays,
        geometry: &'a Geometry,
        layout: &'a Layout,
        balances: &[Balance],
        row_scales: &'a [Id],
    ) -> Builder<'a> {
        let mut balances = balances.to_vec();
        for (balance, motion) in balances
            .iter_mut()
            .filter_map(|balance| Some((balance, geometry.motion.as_ref()?)))
        {
            let speed = graph.load(motion.speed);
            for term in &balance.storage {
                let swept = graph.mul(speed, term.quantity);
                balance.fluxes.push(FluxTerm {
                    factor: term.factor,
                    axis: 0,
                    flux: graph.neg(swept),
                });
            }
        }
        let scratch = arrays.several(balances.len().max(2));
        Builder {
            graph,
            arrays,
            geometry,
            layout,
            balances,
            row_scales,
            flux_arrays: vec![],
            offset_arrays: vec![],
            scratch,
        }
    }

    /// Gives each flux and needed offset its array; a second set of fluxes for the same equations gets the same ones.
    pub fn assign(&mut self, fluxes: &FaceFluxes) -> Vec<(Array, Id)> {
        let (area, mut assignments) = (self.geometry.face_area(self.graph), vec![]);
        for (equation, &(factor, flux)) in fluxes
            .terms
            .iter()
            .enumerate()
            .flat_map(|(i, terms)| terms.iter().map(move |term| (i, term)))
        {
            if !self
                .flux_arrays
                .iter()
                .any(|known| (known.0, known.1) == (equation, factor))
            {
                self.flux_arrays.push((equation, factor, self.arrays.one()));
            }
            let known = self
                .flux_arrays
                .iter()
                .find(|known| (known.0, known.1) == (equation, factor));
            assignments.extend(known.map(|known| (known.2, self.graph.mul(area, flux))));
        }
        if self.offset_arrays.is_empty() {
            let rests: Vec<Id> = self.balances.iter().map(|balance| balance.rest).collect();
            let is_needed = |&field: &usize| {
                fluxes.offsets[field] != Id::ZERO
                    && rests
                        .iter()
                        .any(|&rest| self.graph.holds(rest, Symbol::Gradient(field, 0)))
            };
            self.offset_arrays = (0..rests.len())
                .filter(is_needed)
                .map(|field| (field, self.arrays.one()))
                .collect();
        }
        assignments.extend(
            self.offset_arrays
                .iter()
                .map(|&(field, array)| (array, fluxes.offsets[field])),
        );
        assignments
    }

    pub fn scheme(&mut self, faces: &Faces, wave_rate: Id) -> Scheme {
        let gradient = |field: usize| {
            let offset = self
                .offset_arrays
                .iter()
                .find(|known| known.0 == field)
                .map_or(Id::ZERO, |known| self.graph.load(known.1));
            let gradient =
                self.geometry
                    .point_gradient(self.graph, self.layout.state[field], offset);
            self.graph
                .partly_frozen(gradient, faces.explicit_shares[field])
        };
        let gradients: Vec<Id> = (0..self.balances.len()).map(gradient).collect();
        let point = self
            .geometry
            .point(self.graph, &self.layout.state, gradients);
        let (stored, residuals) = self.balance_points(&point);
        let [storage, points] = self.layout.assignments(&stored, &residuals);
        let (face_slopes, jacobian) = self.jacobian(&faces.linearised, &residuals);
        let (capacities, capacity_arrays) = self.capacities(&stored, &point);
        let weights: Vec<Id> = (0..self.balances.len())
            .map(|field| self.weight(field, &point))
            .collect();
        let face_routine = Routine::compile(self.graph, &faces.values);
        let is_limited = face_routine.sources().any(|slot| slot.offset[0] == 2);
        Scheme {
            is_limited,
            faces: face_routine,
            points: Routine::compile(self.graph, &points),
            storage: Routine::compile(self.graph, &storage),
            weights: Program::compile(self.graph, &weights),
            face_slopes,
            empty_places: (0..3 * residuals.len().pow(2))
                .filter(|place| !jacobian.1.contains(place))
                .collect(),
            jacobian,
            capacities,
            capacity_arrays,
            pace: self.pace(wave_rate),
            has_waves: wave_rate != Id::ZERO,
            conductivities: self.conductivities(),
            explicit: self.explicit(&point),
        }
    }

    /// `Σ m · shift · (V q − known) + Σ c · Δ(A F) + V · rest`, and each `V q`.
    fn balance_points(&mut self, point: &Point) -> (Vec<Id>, Vec<Id>) {
        let graph = &mut *self.graph;
        let (volume, shift) = (graph.load(self.geometry.volume), graph.symbol(SHIFT));
        let (mut stored, mut residuals) = (vec![], vec![]);
        for (equation, balance) in self.balances.iter().enumerate() {
            let rest = point.of(graph, balance.rest);
            let mut residual = graph.mul(volume, rest);
            for term in &balance.storage {
                let (quantity, factor, known) = (
                    point.of(graph, term.quantity),
                    point.of(graph, term.factor),
                    graph.load(self.layout.known[stored.len()]),
                );
                stored.push(graph.mul(volume, quantity));
                let (gain, rate) = (
                    graph.sub(stored[stored.len() - 1], known),
                    graph.mul(shift, factor),
                );
                residual = graph.add_product(residual, rate, gain);
            }
            for &(_, factor, array) in self.flux_arrays.iter().filter(|known| known.0 == equation) {
                let (ahead, behind, factor) = (
                    graph.load(array),
                    graph.beside(array, 0, -1),
                    point.of(graph, factor),
                );
                let outflow = graph.sub(ahead, behind);
                residual = graph.add_product(residual, factor, outflow);
            }
            let scale = point.of(graph, self.row_scales[equation]);
            residuals.push(graph.mul(scale, residual));
        }
        (stored, residuals)
    }

    fn jacobian(
        &mut self,
        faces: &[(Array, Id)],
        residuals: &[Id],
    ) -> (Routine, (Program, Vec<usize>)) {
        let (graph, size) = (&mut *self.graph, residuals.len());
        let (mut slopes, mut entries, mut places) = (Assignments::default(), vec![], vec![]);
        for (equation, field) in
            (0..size).flat_map(|equation| (0..size).map(move |field| (equation, field)))
        {
            let state = [-1, 0, 1].map(|steps| graph.beside(self.layout.state[field], 0, steps));
            let mut blocks = state.map(|value| graph.derivative(residuals[equation], value));
            for &(array, flux) in faces.iter().filter(|face| {
                self.flux_arrays
                    .iter()
                    .any(|known| known.0 == equation && known.2 == face.0)
            }) {
                for side in 0..2 {
                    let slope = graph.derivative(flux, state[1 + side]);
                    let slope = slopes.stash(graph, self.arrays, slope);
                    // The face ahead joins this point to the next; the face behind, the last point to this.
                    for (face, block) in [(0, 1 + side), (-1, side)] {
                        let loaded = graph.beside(array, 0, face);
                        let (outer, inner) = (
                            graph.derivative(residuals[equation], loaded),
                            graph.shifted(slope, 0, face),
                        );
                        blocks[block] = graph.add_product(blocks[block], outer, inner);
                    }
                }
            }
            for (block, entry) in blocks
                .into_iter()
                .enumerate()
                .filter(|entry| entry.1 != Id::ZERO)
            {
                entries.push(graph.unary(Unary::FiniteOrZero, entry));
                places.push((block * size + equation) * size + field);
            }
        }
        (
            Routine::compile(graph, &slopes.0),
            (Program::compile(graph, &entries), places),
        )
    }

    fn capacities(
        &mut self,
        stored: &[Id],
        point: &Point,
    ) -> (Routine, Vec<(usize, usize, Array)>) {
        let (mut assignments, mut found) = (vec![], vec![]);
        let fixed_volume = self
            .geometry
            .motion
            .is_none()
            .then(|| self.graph.load(self.geometry.volume));
        for (quantity, field) in (0..stored.len())
            .flat_map(|quantity| (0..point.fields.len()).map(move |field| (quantity, field)))
        {
            match self.graph.derivative(stored[quantity], point.fields[field]) {
                Id::ZERO => {}
                slope if Some(slope) == fixed_volume => {
                    found.push((quantity, field, self.geometry.volume))
                }
                slope => {
                    assignments.push((self.arrays.one(), slope));
                    found.push((quantity, field, assignments[assignments.len() - 1].0));
                }
            }
        }
        (Routine::compile(self.graph, &assignments), found)
    }

    fn weight(&mut self, field: usize, point: &Point) -> Id {
        let graph = &mut *self.graph;
        let capacity = self.balances[field].capacity(graph, field);
        let scaled = graph.mul(capacity, self.row_scales[field]);
        let (scaled, volume) = (point.of(graph, scaled), graph.load(self.geometry.volume));
        graph.mul(volume, scaled)
    }

    fn pace(&mut self, wave_rate: Id) -> Routine {
        let graph = &mut *self.graph;
        let stencil = self.geometry.stencil(graph, &self.layout.state);
        let (diffusivity, source) = (
            diffusion_rate(graph, &self.balances, 0),
            source_rate(graph, &self.balances),
        );
        let (diffusivity, source) = (
            stencil.centre.of(graph, diffusivity),
            stencil.largest(graph, source, false),
        );
        let square = graph.mul(stencil.inverse_spacing, stencil.inverse_spacing);
        // The cell on the axis of a cylinder or sphere is the quickest to answer; a source is to be followed closely.
        let (per_square, source) = (
            graph.scale(2.0 + 2.0 * f64::from(self.geometry.curvature), square),
            graph.scale(10.0, source),
        );
        let all = graph.add_product(wave_rate, diffusivity, per_square);
        let all = graph.add(all, source);
        Routine::compile(
            graph,
            &[(self.scratch[0], wave_rate), (self.scratch[1], all)],
        )
    }

    fn conductivities(&mut self) -> (Routine, Vec<usize>) {
        let stencil = self.geometry.stencil(self.graph, &self.layout.state);
        let (mut assignments, mut fields) = (vec![], vec![]);
        for (field, balance) in self.balances.iter().enumerate() {
            let conductivity = balance.conductivity(self.graph, field, 0);
            if self
                .graph
                .uses(conductivity)
                .any(Uses::FIELD.or(Uses::TIME).or(Uses::SPACE))
            {
                assignments.push((
                    self.scratch[field],
                    stencil.centre.of(self.graph, conductivity),
                ));
                fields.push(field);
            }
        }
        (Routine::compile(self.graph, &assignments), fields)
    }

    fn explicit(&mut self, point: &Point) -> Option<Explicit> {
        let order = inverse_of_storage(self.graph, &self.balances)?;
        let (layout, mut update, mut recovery) = (self.layout, vec![], vec![]);
        for (field, offset, slope) in order {
            let weight = self.weight(field, point);
            let graph = &mut *self.graph;
            let [keep, step] = [SHARE, STEP].map(|symbol| graph.symbol(symbol));
            let [start, now, residual, known, volume] = [
                layout.stored_at_start[field],
                layout.stored[field],
                layout.residual[field],
                layout.known[field],
                self.geometry.volume,
            ]
            .map(|array| graph.load(array));
            let factor = graph.mul(
                self.balances[field].storage[0].factor,
                self.row_scales[field],
            );
            let (factor, back) = (point.of(graph, factor), graph.sub(start, now));
            let (mixed, rate) = (
                graph.add_product(now, keep, back),
                graph.binary(Binary::Div, residual, factor),
            );
            let loss = graph.mul(step, rate);
            update.push((layout.known[field], graph.sub(mixed, loss)));
            let (quantity, offset, slope) = (
                graph.div(known, volume),
                point.of(graph, offset),
                point.of(graph, slope),
            );
            let excess = graph.sub(quantity, offset);
            // A weight that depends on the field itself is taken from before the field is overwritten.
            let weight = graph.substitute(weight, Uses::SLOT, |graph, symbol| {
                (graph.symbol(symbol) == point.fields[field])
                    .then(|| graph.load(layout.start[field]))
            });
            let value = graph.div(excess, slope);
            recovery.push((
                field,
                Routine::compile(
                    graph,
                    &[(layout.state[field], value), (self.scratch[0], weight)],
                ),
            ));
        }
        Some(Explicit {
            update: Routine::compile(self.graph, &update),
            recovery,
        })
    }
}
