//! The flow of one fluid: its residual, its projection and its explicit stage.

use super::poisson::Poisson;
use super::preconditioner::linearised;
use super::{Momentum, Staggered};
use crate::expr::{Array, Arrays, Graph, Id, Uses};
use crate::kernels::finite_volume::{SHARE, STEP, Settings};
use crate::kernels::region::Grid;
use crate::kernels::{Doubt, Location};
use crate::model::{Fluid, Method, Polymer};
use crate::numerics::lattice::{Preconditioning, Solver};
use crate::numerics::routine::Routine;
use crate::numerics::time::{Cause, EXPLICIT_STAGES, Fault, Pace, Spread};
use crate::numerics::vector;

/// How far along the imaginary and the real axis the explicit method is used; it is stable to 1.73 and 2.51.
const STABLE: [f64; 2] = [1.65, 2.37];
/// Between those, it is stable while the real part plus the first of these times the imaginary is below the second.
const CORNER: [f64; 2] = [0.63, 2.59];
/// The divergence that a projection may leave, as a share of the speed over a cell's width.
const DIVERGENCE: f64 = 1e-9;
/// A Reynolds number of a cell, from the velocity's change across it, past which central differences wiggle.
const REYNOLDS_LIMIT: f64 = 10.0;

pub struct Newtonian {
    pub staggered: Staggered,
    pub density: f64,
    polymer: Option<Polymer>,
    /// Writes the viscosity, if it varies.
    viscosity: Option<Routine>,
    /// Its least and greatest value.
    pub viscosities: (f64, f64),
    /// For each component: minus its acceleration, and the entries of its linearised equation.
    resistance: Vec<Routine>,
    pub(super) entries: Vec<Routine>,
    /// These write a new velocity to the residual arrays: after an explicit stage, and less the potential's gradient.
    stage: Routine,
    correction: Routine,
    pace: Routine,
    poisson: Poisson,
    pub(super) solvers: Vec<Solver>,
    /// The factors of `Δ⁻¹ div` and of `div` in the pressure's correction.
    pub(super) schur: (f64, f64),
    pub diameter: f64,
    /// A speed below which the flow counts as still.
    pub least_speed: f64,
}

impl Newtonian {
    pub fn new(graph: &mut Graph, arrays: &mut Arrays, grid: &mut Grid) -> Newtonian {
        let (staggered, mesh) = (Staggered::new(graph, grid), &grid.mesh);
        let Fluid::Single {
            density,
            viscosity: formula,
            polymer,
        } = staggered.flow.fluid
        else {
            unreachable!("the flow is of one fluid")
        };
        let centre = grid.fields.at_centres(graph, mesh);
        let at_centres = centre.of(graph, formula);
        let array = graph
            .uses(formula)
            .without(Uses::PARAM)
            .any(Uses::VARYING.or(Uses::TIME))
            .then(|| arrays.one());
        let momentum = Momentum {
            grid,
            flow: &staggered.flow,
            viscosity: array.map_or(formula, |array| graph.load(array)),
        };
        let per_mass = graph.div(Id::ONE, density);
        let resistance = |a: usize| {
            let (friction, push) = (
                momentum.friction(graph, a, polymer),
                momentum.push(graph, a),
            );
            let (forces, convection) = (graph.add(friction, push), momentum.convection(graph, a));
            let acceleration = graph.add_product(staggered.flow.gravity[a], forces, per_mass);
            (
                grid.layout.residual[staggered.flow.velocity + a],
                graph.sub(convection, acceleration),
            )
        };
        let resistance: Vec<(Array, Id)> = (0..mesh.dimensions()).map(resistance).collect();
        let ([share, step], potential) = (
            [SHARE, STEP].map(|own| graph.symbol(own)),
            graph.load(grid.layout.residual[staggered.flow.pressure]),
        );
        let updates = |(a, &(array, resistance)): (usize, &(Array, Id))| {
            let (own, start) = (
                momentum.velocity(graph, a),
                graph.load(grid.layout.start[staggered.flow.velocity + a]),
            );
            let (back, loss, slope) = (
                graph.sub(start, own),
                graph.mul(step, resistance),
                mesh.difference(graph, potential, a, true),
            );
            let mixed = graph.add_product(own, share, back);
            (
                (array, graph.sub(mixed, loss)),
                (array, graph.sub(own, slope)),
            )
        };
        let (stage, correction): (Vec<_>, Vec<_>) =
            resistance.iter().enumerate().map(updates).unzip();
        let entry_arrays = arrays.several(1 + 2 * mesh.dimensions());
        let entries = (0..mesh.dimensions())
            .map(|a| linearised(graph, &momentum, a, (per_mass, polymer), &entry_arrays))
            .collect();
        let (mut convection, mut stiffness) = (Id::ZERO, centre.of(graph, staggered.flow.drag));
        for axis in 0..mesh.dimensions() {
            let (speed, inverse) = (
                graph.abs(centre.fields[staggered.flow.velocity + axis]),
                graph.div(Id::ONE, mesh.widths[axis]),
            );
            let square = graph.mul(inverse, inverse);
            let weight = graph.scale(if array.is_some() { 6.0 } else { 4.0 }, square);
            (convection, stiffness) = (
                graph.add_product(convection, speed, inverse),
                graph.add_product(stiffness, momentum.viscosity, weight),
            );
        }
        let stiffness = graph.mul(stiffness, per_mass);
        let pace = Routine::compile(
            graph,
            &[(grid.scratch[0], convection), (grid.scratch[1], stiffness)],
        );
        let preconditioning = if grid.problem.solver.method == Method::PressureCorrection {
            Preconditioning::Diagonal
        } else {
            Preconditioning::Multigrid
        };
        let constant = if array.is_none() {
            grid.constants.of(formula)
        } else {
            0.0
        };
        Newtonian {
            poisson: Poisson::new(mesh, &staggered, preconditioning),
            viscosity: array.map(|array| Routine::compile(graph, &[(array, at_centres)])),
            density: grid.constants.of(density),
            viscosities: (constant, constant),
            diameter: mesh.hydraulic_diameter(),
            staggered,
            polymer,
            resistance: resistance
                .iter()
                .map(|&own| Routine::compile(graph, &[own]))
                .collect(),
            stage: Routine::compile(graph, &stage),
            correction: Routine::compile(graph, &correction),
            entries,
            pace,
            solvers: vec![],
            schur: (0.0, 0.0),
            least_speed: 0.0,
        }
    }

    pub(super) fn components(&self, arrays: &[Array]) -> Vec<Array> {
        arrays[self.staggered.flow.velocity..self.staggered.flow.pressure].to_vec()
    }

    /// The polymer's viscosity and its relaxation time.
    pub fn elasticity(&self, grid: &Grid) -> (f64, f64) {
        self.polymer.map_or((0.0, 0.0), |polymer| {
            (
                Some(grid.constants.of(polymer.viscosity))
                    .filter(|value| value.is_finite())
                    .unwrap_or(self.viscosities.1),
                grid.constants.of(polymer.relaxation),
            )
        })
    }

    /// Sets the initial velocity, and takes its divergence out.
    pub fn start(&mut self, graph: &mut Graph, grid: &mut Grid) -> Result<(), Fault> {
        for (axis, fixed) in self.staggered.fixed.iter().enumerate() {
            grid.set_initial(graph, self.staggered.flow.velocity + axis, Some(fixed))?;
        }
        self.staggered.bound(grid, 0.0)?;
        self.project(grid, 0.0)?;
        self.staggered.bound(grid, 0.0)
    }

    fn update_viscosity(&mut self, grid: &mut Grid, time: f64) -> Result<(), Fault> {
        let Some(routine) = &self.viscosity else {
            return Ok(());
        };
        grid.mesh.run(
            routine,
            &mut grid.store,
            &grid.mesh.solid,
            grid.constants.at(time),
        );
        let (values, field) = (
            &grid.store[routine.targets()[0]],
            self.staggered.flow.velocity,
        );
        if let Some(point) = vector::first_not_finite(values) {
            return Err(Fault {
                cause: Cause::NotFinite(routine.blame(&grid.store, point, grid.constants.at(time))),
                at: Some((field, point)),
                time,
            });
        }
        self.viscosities = grid.mesh.solid.bounds(values);
        if self.viscosities.0 < 0.0 {
            return Err(Fault {
                cause: Cause::BackwardDiffusion,
                at: values
                    .iter()
                    .position(|&value| value < 0.0)
                    .map(|point| (field, point)),
                time,
            });
        }
        grid.mesh.extend(
            &mut grid.store[routine.targets()[0]],
            |_, _, [cell, inner]| (2.0 * cell - inner).clamp(0.5 * cell, 2.0 * cell),
        );
        Ok(())
    }

    /// Writes minus the acceleration to the velocity's residual arrays. The ghosts are filled.
    fn resist(&mut self, grid: &mut Grid, time: f64) -> Result<(), Fault> {
        self.update_viscosity(grid, time)?;
        for (axis, (routine, fixed)) in self
            .resistance
            .iter()
            .zip(&self.staggered.fixed)
            .enumerate()
        {
            grid.mesh
                .run(routine, &mut grid.store, fixed, grid.constants.at(time));
            if let Some((_, point)) = grid.first_not_finite(routine.targets()) {
                return Err(Fault {
                    cause: Cause::NotFinite(routine.blame(
                        &grid.store,
                        point,
                        grid.constants.at(time),
                    )),
                    at: Some((self.staggered.flow.velocity + axis, point)),
                    time,
                });
            }
        }
        self.staggered.resist_backflow(grid, 1.0);
        Ok(())
    }

    pub fn residual(
        &mut self,
        grid: &mut Grid,
        Settings { time, shift, .. }: Settings,
    ) -> Result<(), Fault> {
        self.resist(grid, time)?;
        let (layout, first) = (&grid.layout, self.staggered.flow.velocity);
        for (axis, &known) in layout.known[layout.known.len() - grid.mesh.dimensions()..]
            .iter()
            .enumerate()
            .filter(|_| shift != 0.0)
        {
            grid.store.combine(
                layout.residual[first + axis],
                &[
                    (1.0, layout.residual[first + axis]),
                    (shift, layout.state[first + axis]),
                    (-shift, known),
                ],
            );
            self.staggered.fixed[axis].clear(&mut grid.store[layout.residual[first + axis]]);
        }
        grid.mesh.run(
            &self.staggered.divergence[0],
            &mut grid.store,
            &grid.mesh.solid,
            |_| f64::NAN,
        );
        Ok(())
    }

    /// Replaces the pressure's residual array by the potential whose Laplacian it is.
    pub(super) fn find_potential(&mut self, grid: &mut Grid, accuracy: f64) -> bool {
        let array = grid.layout.residual[self.staggered.flow.pressure];
        let mut values = grid.store.take(array);
        let is_solved =
            self.poisson
                .solve(&grid.mesh, self.staggered.is_sealed, &mut values, accuracy);
        grid.store.put(array, values);
        self.staggered.bound_potential(grid);
        is_solved
    }

    /// Adds `sign` times the potential's gradient to `arrays`.
    pub(super) fn add_potential_flow(&self, grid: &mut Grid, arrays: &[Array], sign: f64) {
        for ((routine, fixed), &array) in self
            .staggered
            .gradient
            .iter()
            .zip(&self.staggered.fixed)
            .zip(arrays)
        {
            grid.mesh.run(routine, &mut grid.store, fixed, |_| f64::NAN);
            grid.store
                .combine(array, &[(1.0, array), (sign, grid.scratch[0])]);
        }
    }

    fn measure_divergence(&mut self, grid: &mut Grid, time: f64) -> Result<(), Fault> {
        self.staggered.impose(grid, time)?;
        grid.mesh.run(
            &self.staggered.divergence[0],
            &mut grid.store,
            &grid.mesh.solid,
            |_| f64::NAN,
        );
        Ok(())
    }

    /// Turns the measured divergence into the potential that would take it out.
    fn solve_for_divergence(&mut self, grid: &mut Grid, time: f64) -> Result<(), Fault> {
        let pressure = self.staggered.flow.pressure;
        let accuracy = match self.poisson {
            Poisson::Transforms(_) => 0.0,
            Poisson::Iterative(..) => {
                let allowed =
                    DIVERGENCE * self.staggered.top_speed(grid) / grid.mesh.cells.width(0, 0);
                (allowed / vector::rms(&grid.store[grid.layout.residual[pressure]], 1.0))
                    .clamp(1e-10, 0.1)
            }
        };
        if self.find_potential(grid, accuracy) {
            Ok(())
        } else {
            Err(Fault {
                cause: Cause::NoConvergence,
                at: Some((pressure, usize::MAX)),
                time,
            })
        }
    }

    /// Takes the divergence out of the velocity, and leaves the potential that does it in the pressure's residual array.
    pub fn project(&mut self, grid: &mut Grid, time: f64) -> Result<(), Fault> {
        self.measure_divergence(grid, time)?;
        self.solve_for_divergence(grid, time)?;
        self.add_potential_flow(grid, &self.components(&grid.layout.state), -1.0);
        Ok(())
    }

    /// Runs a routine that writes each of the velocity's residual arrays.
    fn run_on_faces(&self, routine: &Routine, grid: &mut Grid, settings: Settings) {
        grid.mesh
            .supply(&mut grid.store, routine.sources().map(|slot| slot.array));
        routine.run(
            &mut grid.store,
            grid.mesh.lattice.span(),
            settings.with(grid.constants),
        );
        routine
            .targets()
            .iter()
            .zip(&self.staggered.fixed)
            .for_each(|(&array, fixed)| fixed.clear(&mut grid.store[array]));
    }

    /// Exchanges the velocity with its residual arrays.
    fn exchange(&self, grid: &mut Grid) {
        (self.staggered.flow.velocity..self.staggered.flow.pressure).for_each(|field| {
            grid.store
                .swap(&[grid.layout.state[field]], &[grid.layout.residual[field]])
        });
    }

    /// One stage of the explicit method, with its projection.
    pub fn advance(&mut self, grid: &mut Grid, settings: Settings, end: f64) -> Result<(), Fault> {
        let (Settings { time, step, .. }, pressure) = (settings, self.staggered.flow.pressure);
        self.update_viscosity(grid, time)?;
        self.run_on_faces(&self.stage, grid, settings);
        self.staggered.resist_backflow(grid, -step);
        self.exchange(grid);
        self.measure_divergence(grid, end)?;
        if let Some((_, point)) = grid.first_not_finite(&grid.layout.residual[pressure..=pressure])
        {
            // The velocity before the stage tells which term is to blame.
            self.exchange(grid);
            self.resist(grid, time)?;
            return Err(Fault {
                cause: Cause::NotFinite(None),
                at: Some((self.staggered.flow.velocity, point)),
                time,
            });
        }
        self.solve_for_divergence(grid, end)?;
        self.run_on_faces(&self.correction, grid, settings);
        self.exchange(grid);
        self.staggered.impose(grid, end)?;
        let is_last = settings.share == EXPLICIT_STAGES[2].1;
        if is_last {
            self.staggered
                .fill_ghosts(grid, &self.components(&grid.layout.state), 1.0);
        }
        // An exact projection does not depend on the pressure that it starts from, so the last stage's is enough.
        if matches!(self.poisson, Poisson::Iterative(..)) || is_last {
            let layout = &grid.layout;
            grid.store.combine(
                layout.state[pressure],
                &[
                    (1.0, layout.state[pressure]),
                    (self.density / step, layout.residual[pressure]),
                ],
            );
        }
        Ok(())
    }

    /// Finds the pressure and the acceleration that belong to the velocity at this very time.
    pub fn find_pressure(&mut self, grid: &mut Grid, time: f64) -> Result<(), Fault> {
        self.resist(grid, time)?;
        let ([state, rate, residual], pressure) = (
            [&grid.layout.state, &grid.layout.rate, &grid.layout.residual]
                .map(|arrays| self.components(arrays)),
            self.staggered.flow.pressure,
        );
        // The boundary's own acceleration, from just before; at the start, from just after.
        let instant = if time > 0.0 {
            -1e-7 * time
        } else {
            1e-7 / self.pace(grid, time).all.max(1e-3)
        };
        grid.store.copy(&rate, &state);
        self.staggered.impose(grid, time + instant)?;
        for axis in 0..state.len() {
            grid.store.combine(
                residual[axis],
                &[
                    (1.0, residual[axis]),
                    (-1.0 / instant, state[axis]),
                    (1.0 / instant, rate[axis]),
                ],
            );
            grid.mesh.lattice.wrap(&mut grid.store[residual[axis]]);
        }
        grid.store.copy(&state, &rate);
        self.staggered.divergence[1].run(&mut grid.store, grid.mesh.lattice.span(), |_| f64::NAN);
        grid.store
            .copy(&[grid.layout.residual[pressure]], &[grid.scratch[0]]);
        grid.mesh
            .solid
            .clear(&mut grid.store[grid.layout.residual[pressure]]);
        self.find_potential(grid, 1e-8);
        self.add_potential_flow(grid, &residual, -1.0);
        grid.store.combine(
            grid.layout.state[pressure],
            &[
                (1.0, grid.layout.state[pressure]),
                (-self.density, grid.layout.residual[pressure]),
            ],
        );
        rate.iter()
            .zip(&residual)
            .for_each(|(&rate, &residual)| grid.store.combine(rate, &[(-1.0, residual)]));
        self.staggered.fill_ghosts(grid, &rate, 0.0);
        Ok(())
    }

    pub fn pace(&mut self, grid: &mut Grid, time: f64) -> Pace {
        // A viscosity with no value is reported by the residual that follows.
        let _ = self.update_viscosity(grid, time);
        grid.mesh.run(
            &self.pace,
            &mut grid.store,
            &grid.mesh.solid,
            grid.constants.at(time),
        );
        let [convection, stiffness] = grid
            .scratch
            .map(|array| vector::largest(&grid.store[array]));
        let (viscosity, relaxation) = self.elasticity(grid);
        let (narrowest, widest) = (grid.mesh.narrowest, grid.mesh.widest);
        let elastic = if viscosity > 0.0 {
            2.0 * (viscosity / relaxation / self.density).sqrt() / narrowest
        } else {
            0.0
        };
        let least_stiffness = if viscosity > 0.0 {
            0.0
        } else {
            4.0 * self.viscosities.0 / self.density / widest.powi(2)
        };
        stable_pace(convection + elastic, stiffness, least_stiffness)
    }

    /// The speed that rounding in the pressure could drive.
    pub fn noise(&self, grid: &Grid, shift: f64) -> f64 {
        let resistance =
            self.density * shift + self.viscosities.0 / (self.diameter * self.diameter);
        f64::EPSILON * vector::largest(&grid.store[grid.layout.state[self.staggered.flow.pressure]])
            / (self.diameter * resistance)
    }

    /// The components of the velocity share one range, and so do those of the stress.
    pub fn spread(&self, grid: &Grid, field: usize) -> Spread {
        let flow = &self.staggered.flow;
        if field == flow.pressure {
            return Spread {
                low: 0.0,
                high: 0.0,
                roughness: 0.0,
                precision: 0.0,
            };
        }
        let (family, least) = if field < flow.velocity {
            (
                grid.first_stress..flow.velocity,
                self.least_speed * self.elasticity(grid).0 / self.diameter,
            )
        } else {
            (flow.velocity..flow.pressure, self.least_speed)
        };
        let own = grid.spread(
            field,
            field
                .checked_sub(flow.velocity)
                .map_or(&grid.mesh.solid, |axis| &self.staggered.fixed[axis]),
        );
        let size = family
            .filter(|&other| other != field)
            .map(|other| vector::largest(&grid.store[grid.layout.state[other]]))
            .fold(own.high.max(-own.low).max(least), f64::max);
        Spread {
            low: 0.0,
            high: size,
            ..own
        }
    }

    pub fn doubt_of_reynolds(&mut self, grid: &mut Grid) -> Option<Doubt> {
        let (lattice, viscosity, mut worst) = (
            &grid.mesh.lattice,
            self.viscosities.0 + self.elasticity(grid).0,
            (0.0, 0),
        );
        for (component, fixed) in self
            .staggered
            .fixed
            .iter()
            .enumerate()
            .filter(|_| viscosity > 0.0)
        {
            let values = &grid.store[grid.layout.state[self.staggered.flow.velocity + component]];
            for (faces, axis) in fixed
                .live()
                .flat_map(|faces| (0..lattice.dimensions).map(move |axis| (faces.clone(), axis)))
            {
                let width = grid.mesh.cells.width(axis, lattice.cell(faces.start)[axis]);
                // The bend is what a cell fails to resolve; a straight profile is exact, however steep.
                let bend = |face: usize| {
                    (values[lattice.beside(face, axis, 1)] - 2.0 * values[face]
                        + values[lattice.beside(face, axis, -1)])
                    .abs()
                };
                worst = faces
                    .map(|face| (bend(face) * width * self.density / viscosity, face))
                    .fold(
                        worst,
                        |worst, next| if next.0 > worst.0 { next } else { worst },
                    );
            }
        }
        let (number, location) = (
            self.staggered.top_speed(grid) * grid.mesh.cells.width(0, 0) * self.density / viscosity,
            Location::at(grid.mesh.centre_of(worst.1)),
        );
        (worst.0 > REYNOLDS_LIMIT).then(|| Doubt::CellNumber {
            field: None,
            location,
            number,
            cells_needed: grid.cells_needed(1.2 * worst.0 / REYNOLDS_LIMIT),
        })
    }
}

/// For eigenvalues within these bounds on their imaginary and their real part, to which each axis adds at least
/// `least_real`. An axis's eigenvalues lie on an ellipse, so none reaches both bounds at once.
fn stable_pace(imaginary: f64, real: f64, least_real: f64) -> Pace {
    let waves = imaginary / STABLE[0];
    let slant = real + (CORNER[0] * imaginary).hypot(0.5 * least_real) - 0.5 * least_real;
    Pace {
        waves,
        all: waves.max(real / STABLE[1]).max(slant / CORNER[1]),
    }
}

#[cfg(test)]
mod tests {
    use super::stable_pace;
    use rustfft::num_complex::Complex;

    /// A given step may be 4 % longer than a chosen one.
    fn grows(eigenvalue: Complex<f64>, pace: f64) -> bool {
        let z = eigenvalue * 1.04 / pace;
        (1.0 + z + z * z / 2.0 + z * z * z / 6.0).norm() > 1.0 + 1e-12
    }

    #[test]
    fn no_mode_within_the_bounds_grows_in_a_stable_step() {
        for (real, imaginary) in
            (1..=200).map(|i| (f64::from(i) * std::f64::consts::FRAC_PI_2 / 200.0).sin_cos())
        {
            for share in (0..=10).map(|i| f64::from(i) / 10.0) {
                for z in [
                    Complex::new(-real, share * imaginary),
                    Complex::new(-share * real, imaginary),
                ] {
                    assert!(!grows(z, stable_pace(imaginary, real, 0.0).all), "{z}");
                }
            }
        }
    }

    #[test]
    fn no_fourier_mode_of_convection_and_viscosity_grows_in_a_stable_step() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..200_000 {
            let axes: Vec<(f64, f64)> = (0..random.usize(2..=3))
                .map(|_| (4.0 * random.f64().powi(4), 0.5 + random.f64()))
                .collect();
            let (imaginary, real, least) = axes.iter().fold((0.0, 0.0, f64::MAX), |all, own| {
                (all.0 + own.0, all.1 + own.1, all.2.min(own.1))
            });
            let of_axis = |&(convection, stiffness): &(f64, f64)| {
                let (sine, cosine) = (std::f64::consts::PI * random.f64()).sin_cos();
                Complex::new(-0.5 * stiffness * (1.0 - cosine), convection * sine)
            };
            assert!(
                !grows(
                    axes.iter().map(of_axis).sum(),
                    stable_pace(imaginary, real, least).all
                ),
                "{axes:?}"
            );
        }
    }
}
