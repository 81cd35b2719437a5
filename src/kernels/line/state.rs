//! The fields of a run on a line, and their residual.

use super::compiled::CompiledLine;
use super::ends::EndConditions;
use crate::expr::{Culprit, Symbol};
use crate::kernels::finite_volume::{
    FineTerm, check_forward_diffusion, check_pinned, find_not_finite,
};
use crate::kernels::grid::{
    CellMean, LineCalculus, LineMesh, Profile, Segment, SegmentEnd, Settings,
};
use crate::model::{Constants, Moment};
use crate::numerics::ode::{Cause, ImplicitStage, StepError};
use crate::numerics::{Routine, Store, vector};

/// An end that has conditions, or lies on the outside.
#[derive(Clone, Copy)]
pub struct BoundaryEnd<'a> {
    /// Its place in the mesh's list.
    pub index: usize,
    pub end: SegmentEnd,
    pub conditions: &'a EndConditions,
}

/// The mesh of a run, with what holds at its ends.
pub struct BoundedMesh<'a> {
    pub mesh: LineMesh,
    pub boundary: Vec<BoundaryEnd<'a>>,
}

impl<'a> BoundedMesh<'a> {
    pub fn new(line: &'a CompiledLine, mesh: LineMesh) -> BoundedMesh<'a> {
        let with_conditions = |(index, &end): (usize, &SegmentEnd)| {
            let conditions = line.conditions_at(end.junction, mesh.ends_at(end.junction).len())?;
            Some(BoundaryEnd {
                index,
                end,
                conditions,
            })
        };
        let boundary = mesh
            .ends
            .iter()
            .enumerate()
            .filter_map(with_conditions)
            .collect();
        BoundedMesh { mesh, boundary }
    }
}

pub struct LineState<'a> {
    pub line: &'a CompiledLine,
    pub constants: &'a Constants,
    pub mesh: &'a LineMesh,
    pub boundary: &'a [BoundaryEnd<'a>],
    pub store: Store,
    /// What left through each end per unit area at the last residual, field by field.
    pub outflows: Vec<f64>,
    /// The junctions and fields for which, at the last residual, a carrier came in where it could be
    /// drawn off. It brings none of the field.
    fed: Vec<bool>,
    /// The whole area of each boundary.
    boundary_areas: Vec<f64>,
    step_start: f64,
    pub step_length: f64,
    /// The time that a moving mesh stands at, within that step.
    placed_at: Option<f64>,
    /// The terms that are too fine for the grid and whose means change, and the time that those
    /// stand at.
    changing_terms: Vec<&'a FineTerm>,
    averaged_at: Option<Moment>,
}

impl<'a> LineState<'a> {
    pub fn new(
        line: &'a CompiledLine,
        constants: &'a Constants,
        BoundedMesh { mesh, boundary }: &'a BoundedMesh,
    ) -> LineState<'a> {
        let mut store = Store::new(mesh.points, [1, 0, 0]);
        for (&array, values) in line.geometry.locals.iter().zip(&constants.locals) {
            store.put(array, mesh.tabulate(|segment, _| values[segment.edge]));
        }
        store.allocate_all(&line.layout.state);
        store.allocate_all(&line.layout.rate);
        let mut state = LineState {
            line,
            constants,
            mesh,
            boundary,
            store,
            outflows: vec![0.0; mesh.ends.len() * line.fields()],
            fed: vec![false; mesh.junctions.len() * line.fields()],
            boundary_areas: vec![],
            step_start: 0.0,
            step_length: 1.0,
            placed_at: None,
            changing_terms: vec![],
            averaged_at: None,
        };
        state.set_positions(mesh.uniform_positions());
        state.boundary_areas = line.problem.whole_areas(
            mesh.ends
                .iter()
                .map(|end| (end.junction, state.calculus().area_at(end.point))),
        );
        state.find_fine_terms();
        let point = state.pinned_point();
        let length = mesh
            .segments
            .iter()
            .map(|segment| segment.range.1 - segment.range.0)
            .sum::<f64>();
        let strength =
            state.calculus().area_at(point) / (length * state.store[line.geometry.volume][point]);
        line.pin.place(&mut state.store, point, strength);
        state
    }

    fn pinned_point(&self) -> usize {
        let segment = &self.mesh.segments[0];
        (segment.first + segment.last).div_ceil(2)
    }

    /// Puts the points at `x`, and holds a moving mesh there.
    pub fn set_positions(&mut self, x: Vec<f64>) {
        self.store.put(self.line.geometry.x, x);
        self.run(&self.line.measure, Settings::default());
        if let Some(motion) = &self.line.motion {
            self.store
                .copy(&[motion.from, motion.to], &[self.line.geometry.x; 2]);
        }
        self.averaged_at = None;
    }

    /// The points whose cells' means of `profile` should replace its values there.
    pub fn cell_means(&self, profile: &Profile, time: f64) -> Vec<(usize, CellMean)> {
        let mut means = vec![];
        for segment in &self.mesh.segments {
            let constant = |symbol| match symbol {
                Symbol::Time => time,
                _ => self.constants.of_member(segment.edge)(symbol),
            };
            for mean in
                self.calculus()
                    .cell_means(segment, profile, &constant, self.constants.fineness())
            {
                means.push((segment.first + mean.cell[0], mean));
            }
        }
        means
    }

    fn average(&mut self, term: &FineTerm, time: f64) {
        let mut excess = vec![0.0; self.mesh.points];
        for (point, CellMean { mean, at_point, .. }) in self.cell_means(&term.profile, time) {
            excess[point] = mean - at_point;
        }
        self.store.put(term.excess, excess);
    }

    /// Finds the terms that are too fine for the grid as it is at the start.
    fn find_fine_terms(&mut self) {
        let end = self.line.problem.solver.until.end(self.constants);
        for term in &self.line.fine_terms {
            self.store.allocate(term.excess);
            if !term.profile.is_timed && self.line.motion.is_none() {
                self.average(term, 0.0);
            } else if term
                .times_to_look(end)
                .into_iter()
                .any(|time| !self.cell_means(&term.profile, time).is_empty())
            {
                self.changing_terms.push(term);
            }
        }
    }

    pub fn begin_step(&mut self, time: f64, step: f64) {
        self.step_start = time;
        self.step_length = step;
        self.placed_at = None;
        self.averaged_at = None;
    }

    /// Puts a moving mesh where it is at `time`.
    pub fn place_mesh(&mut self, time: f64) {
        if let Some(motion) = &self.line.motion
            && self.placed_at != Some(time)
        {
            let elapsed = (time - self.step_start) / self.step_length;
            self.run(
                &motion.place,
                Settings {
                    step: self.step_length,
                    elapsed,
                    ..Settings::default()
                },
            );
            self.placed_at = Some(time);
        }
    }

    pub fn settings(&self, stage: ImplicitStage) -> Settings {
        Settings {
            step: self.step_length,
            ..stage.into()
        }
    }

    pub fn run(&mut self, routine: &Routine, settings: Settings) {
        routine.run(
            &mut self.store,
            self.mesh.span(),
            settings.with(self.constants),
        );
    }

    pub fn run_on_points(&mut self, routine: &Routine, settings: Settings) {
        self.run(routine, settings);
        for &array in routine.targets() {
            self.mesh.clear_ghosts(&mut self.store[array]);
        }
    }

    pub fn run_on_faces(&mut self, routine: &Routine, settings: Settings) {
        self.run(routine, settings);
        for &array in routine.targets() {
            self.mesh.clear_outer_faces(&mut self.store[array]);
        }
    }

    pub fn calculus(&self) -> LineCalculus<'_> {
        LineCalculus::new(&self.line.geometry, &self.store)
    }

    pub fn values(&self, field: usize) -> &[f64] {
        &self.store[self.line.layout.state[field]]
    }

    /// `values` are for the points of all segments but the bridges.
    pub fn set_field(&mut self, field: usize, values: &[f64]) {
        let mesh = self.mesh;
        let (state, volumes) = self
            .store
            .pair(self.line.layout.state[field], self.line.geometry.volume);
        let segments = mesh.segments.iter().filter(|segment| !segment.is_bridge);
        for (point, &value) in segments.flat_map(Segment::points).zip(values) {
            state[point] = value;
        }
        mesh.join(state, |point| {
            if mesh.segment_of(point).is_bridge {
                0.0
            } else {
                volumes[point]
            }
        });
        for end in &mesh.ends {
            state[end.ghost()] = state[end.point];
        }
    }

    /// The ends at which the value of `field` is given.
    pub fn given_ends(&self, field: usize) -> impl Iterator<Item = &'a BoundaryEnd<'a>> + use<'a> {
        self.boundary
            .iter()
            .filter(move |at| at.conditions.is_given[field])
    }

    pub fn given_value(&self, at: &BoundaryEnd, field: usize, time: f64) -> f64 {
        at.conditions.given_values.at(self.at_end(at.end, time))[field]
    }

    /// A coordinate, a local or a field at `point`; `None` for any other symbol.
    pub fn at_point(&self, symbol: Symbol, point: usize) -> Option<f64> {
        let array = match symbol {
            Symbol::Field(field) => self.line.layout.state[field],
            Symbol::Coord(_) => self.line.geometry.x,
            Symbol::Local(local) => self.line.geometry.locals[local],
            _ => return None,
        };
        Some(self.store[array][point])
    }

    /// Any of those, a parameter, or a derivative in space.
    pub fn in_segment(&self, symbol: Symbol, segment: &Segment, point: usize) -> f64 {
        match symbol {
            Symbol::Gradient(field, _) => {
                self.calculus().gradient(segment, point, self.values(field))
            }
            Symbol::Hessian(field, ..) => {
                self.calculus()
                    .second_derivative(segment, point, self.values(field))
            }
            _ => self
                .at_point(symbol, point)
                .unwrap_or_else(|| self.constants.symbol(symbol)),
        }
    }

    /// The model's symbols at an end.
    pub fn at_end(&self, end: SegmentEnd, time: f64) -> impl Fn(Symbol) -> f64 + Copy + '_ {
        move |symbol| match symbol {
            Symbol::Gradient(field, _) => self.calculus().end_gradient(end, self.values(field)),
            Symbol::Normal(_) => end.normal(),
            Symbol::BoundaryArea => self.boundary_areas[end.junction],
            _ => self
                .at_point(symbol, end.point)
                .unwrap_or_else(|| self.constants.at(time)(symbol)),
        }
    }

    fn ghosts_past_nodes(&self, field: usize, time: f64) -> Vec<(usize, f64)> {
        let Some(slopes) = self
            .line
            .junction_slopes
            .iter()
            .find(|slopes| slopes.field == field)
        else {
            return vec![];
        };
        let at_point = |symbol: Symbol, point: usize| {
            self.at_point(symbol, point)
                .unwrap_or_else(|| self.in_segment(symbol, self.mesh.segment_of(point), point))
        };
        let nodes = self.line.problem.boundaries.len();
        slopes.ghosts(
            self.mesh,
            nodes,
            self.calculus(),
            at_point,
            self.constants.at(time),
        )
    }

    /// Gives the limiter a point beyond each end: the next segment's, that of `JunctionSlopes`, or
    /// one that leaves a given value's slope alone. Elsewhere it is a mirror image, which keeps the
    /// half cell at an inflow from overshooting.
    fn fill_ghosts(&mut self, time: f64) {
        for (field, &array) in self.line.layout.state.iter().enumerate() {
            let given_ends = self.given_ends(field);
            let past_nodes = self.ghosts_past_nodes(field, time);
            let (u, inverse_spacing) = self.store.pair(array, self.line.geometry.inverse_spacing);
            for (i, end) in self.mesh.ends.iter().enumerate() {
                let rise =
                    self.mesh
                        .continuation(i)
                        .map_or(u[end.inward(1)] - u[end.point], |next| {
                            (u[next.inward(1)] - u[next.point]) * inverse_spacing[next.inner_face()]
                                / inverse_spacing[end.inner_face()]
                        });
                u[end.ghost()] = u[end.point] + rise;
            }
            for (ghost, value) in past_nodes {
                u[ghost] = value;
            }
            for BoundaryEnd { end, .. } in given_ends {
                u[end.ghost()] = 2.0 * u[end.point] - u[end.inward(1)];
            }
        }
    }

    pub fn residual(&mut self, stage: ImplicitStage) -> Result<(), StepError> {
        self.place_mesh(stage.time);
        let moment = self.constants.moment(stage.time);
        if self.averaged_at.replace(moment) != Some(moment) {
            for term in self.changing_terms.clone() {
                self.average(term, stage.time);
            }
        }
        if self.line.scheme.is_limited {
            self.fill_ghosts(stage.time);
        }
        self.residual_with(&self.line.scheme.faces, self.settings(stage))
    }

    pub fn follow_fields(&mut self) {
        for law in &self.line.gradient_laws {
            law.follow_field(&mut self.store, &self.line.layout);
        }
    }

    /// The residual with the fluxes that `faces` writes.
    pub fn residual_with(&mut self, faces: &Routine, settings: Settings) -> Result<(), StepError> {
        self.follow_fields();
        self.run_on_faces(faces, settings);
        self.run_on_points(&self.line.scheme.points, settings);
        self.apply_boundary_conditions(settings.time);
        let Some((field, point)) = find_not_finite(&self.store, &self.line.layout.residual) else {
            return Ok(());
        };
        let segment = self.mesh.segment_of(point);
        let point = point.clamp(segment.first, segment.last);
        Err(StepError::new(
            Cause::NotFinite(self.blame(faces, point, settings)),
            settings.time,
        )
        .at(field, point))
    }

    /// The ends with conditions, junction by junction.
    pub fn bounded_junctions(&self) -> impl Iterator<Item = &'a [BoundaryEnd<'a>]> + use<'a> {
        self.boundary
            .chunk_by(|a, b| a.end.junction == b.end.junction)
    }

    pub fn is_fed(&self, end: SegmentEnd, field: usize) -> bool {
        self.fed[end.junction * self.line.fields() + field]
    }

    fn find_fed_junctions(&mut self, time: f64) {
        for ends in self.bounded_junctions() {
            for (field, outward_speed) in &ends[0].conditions.drawn_off {
                let discharge = |at: &BoundaryEnd| {
                    self.calculus().area_at(at.end.point)
                        * outward_speed.at(self.at_end(at.end, time))[0]
                };
                let drawn: f64 = ends.iter().map(discharge).sum();
                self.fed[ends[0].end.junction * self.line.fields() + field] = drawn < 0.0;
            }
        }
    }

    fn apply_boundary_conditions(&mut self, time: f64) {
        self.find_fed_junctions(time);
        let size = self.line.fields();
        for &BoundaryEnd {
            index,
            end,
            conditions,
        } in self.boundary
        {
            let values = conditions.values.at(self.at_end(end, time));
            let (rows, row_scales) = values.split_at(size);
            let area = self.calculus().area_at(end.point);
            for field in 0..size {
                let is_fed = self.is_fed(end, field);
                let residual = &mut self.store[self.line.layout.residual[field]][end.point];
                let outflow = &mut self.outflows[index * size + field];
                let weight = area * row_scales[field];
                if conditions.is_given[field] {
                    // What leaves is what the half cell's balance needs.
                    *outflow = if weight == 0.0 {
                        0.0
                    } else {
                        -*residual / weight
                    };
                    *residual = rows[field];
                } else if is_fed {
                    *outflow = 0.0;
                } else {
                    *outflow = rows[field];
                    // On an axis there is no area, and the flux need not be finite.
                    if weight != 0.0 {
                        *residual += weight * rows[field];
                    }
                }
            }
        }
    }

    /// Why the residual at `point` is not finite.
    fn blame(&self, faces: &Routine, point: usize, settings: Settings) -> Option<Culprit> {
        let uniform = settings.with(self.constants);
        if let Some(at) = self.boundary.iter().find(|at| at.end.point == point)
            && let Some(culprit) = at
                .conditions
                .values
                .blame(self.at_end(at.end, settings.time))
        {
            return Some(culprit);
        }
        for face in [point, point - 1] {
            if self.mesh.segment_of(point).faces().contains(&face)
                && let Some(culprit) = faces.blame(&self.store, face, uniform)
            {
                return Some(culprit);
            }
        }
        self.line.scheme.points.blame(&self.store, point, uniform)
    }

    /// Finds the state at `time` that stores what `known` holds.
    pub fn recover_state(&mut self, time: f64) -> Result<(), StepError> {
        let scheme = &self.line.scheme;
        let explicit = scheme
            .explicit
            .as_ref()
            .expect("the storage can be inverted");
        self.place_mesh(time);
        for &(field, ref routine) in &explicit.recovery {
            let array = self.line.layout.state[field];
            self.run(routine, Settings::at(time));
            let (values, weights) = self.store.pair(array, routine.targets()[1]);
            self.mesh.join(values, |point| weights[point]);
            for at in self.given_ends(field) {
                self.store[array][at.end.point] = self.given_value(at, field, time);
            }
            let values = &mut self.store[array];
            for end in &self.mesh.ends {
                values[end.ghost()] = values[end.point];
            }
            if let Some(point) = vector::first_not_finite(values) {
                return Err(StepError::new(Cause::NotFinite(None), time).at(field, point));
            }
        }
        self.run_on_points(&scheme.storage, Settings::at(time));
        Ok(())
    }

    pub fn check_posedness(&mut self, time: f64) -> Result<(), StepError> {
        for &field in &self.line.problem.floating {
            let values = self.values(field);
            let bounds = self
                .mesh
                .segments
                .iter()
                .map(|segment| vector::bounds(&values[segment.points()]));
            let range = bounds.fold((f64::MAX, f64::MIN), |(low, high), (least, most)| {
                (low.min(least), high.max(most))
            });
            check_pinned(values[self.pinned_point()], range, field, time)?;
        }
        for (field, routine) in &self.line.scheme.changing_conductivities {
            self.run_on_faces(routine, Settings::at(time));
            check_forward_diffusion(&self.store[routine.targets()[0]], *field, time)?;
        }
        for &BoundaryEnd {
            end, conditions, ..
        } in self.boundary
        {
            for inflow in &conditions.possible_inflows {
                let inward_speed = -inflow.outward_speed.at(self.at_end(end, time))[0];
                let cells_crossed = inward_speed * time * self.calculus().inverse_spacing_at(end);
                if cells_crossed > 1.0 && self.calculus().area_at(end.point) > 0.0 {
                    return Err(
                        StepError::new(Cause::UnmetInflow, time).at(inflow.field, end.point)
                    );
                }
            }
        }
        Ok(())
    }
}
