//! Two phases with a free surface. The velocity stands half a step apart from the fractions: each step kicks it with the
//! forces, and then lets everything drift with it.

mod drift;
mod fill;
mod heat;
mod kick;
mod scheme;

use super::finite_volume::Settings;
use super::flow::Staggered;
use super::region::{Balances, Grid};
use super::solution::Steepest;
use super::watching::{Run, Watching, diagnose};
use super::{Doubt, Failure, Location, Place, Samples, Solution, Work};
use crate::expr::{Arrays, Graph, Symbol};
use crate::model::{Cells, Flow, Fluid, Matter, Phases};
use crate::numerics::store::Store;
use crate::numerics::time::{
    Cause, EXPLICIT_STAGES, Fault, Layout, Observer, Record, Spread, State, Stepper, Trial,
};
use crate::numerics::vector;
use heat::Inlet;
use scheme::Scheme;

/// The share of a cell that the flow crosses in a chosen step; the fractions stay in bounds up to a half.
const COURANT: f64 = 0.44;
/// A larger share of the liquid's volume lost or gained is reported.
const VOLUME_TOLERANCE: f64 = 1e-6;

/// The liquid that there should be, and the most that has been there or come in.
#[derive(Default)]
struct Ledger {
    expected: f64,
    turnover: f64,
}

impl Ledger {
    fn take(&mut self, volume: f64) {
        (self.expected, self.turnover) = (self.expected + volume, self.turnover + volume.max(0.0));
    }
}

pub struct Surface<'a> {
    grid: Grid<'a>,
    balances: Balances,
    flow: &'a Flow,
    staggered: Staggered,
    scheme: Scheme,
    /// One for each patch.
    inlets: Vec<Inlet>,
    has_gas: bool,
    tolerance: Option<f64>,
    /// A flow that starts from rest has no pace of its own, so no step is longer than this.
    longest_step: f64,
    ledger: Ledger,
    /// The time that the velocity stands at.
    kicked: f64,
    /// The sweeps take the axes in alternating order.
    is_reversed: bool,
}

pub fn solve<'a>(
    graph: &mut Graph,
    arrays: &mut Arrays,
    grid: Grid<'a>,
    balances: Balances,
    watching: &mut Watching,
    run: Run,
) -> Result<Work, Failure> {
    let Some(
        flow @ Flow {
            fluid: Fluid::Two(phases),
            ..
        },
    ) = &grid.problem.flow
    else {
        unreachable!("the flow has two phases")
    };
    let (mut staggered, has_gas) = (
        Staggered::new(graph, &grid),
        matches!(phases.phases[1].matter, Matter::Gas { .. }),
    );
    staggered.is_sealed &= !has_gas;
    let inlets = grid
        .mesh
        .patches
        .iter()
        .map(|patch| Inlet::new(graph, &grid, flow, phases, patch))
        .collect();
    let (scheme, tolerance) = (
        Scheme::compile(graph, arrays, &grid, flow, phases),
        run.solver.tolerance_in(run.constants),
    );
    let longest_step = 0.01 * run.solver.until.end(run.constants).unwrap_or(1.0);
    let mut surface = Surface {
        grid,
        balances,
        flow,
        staggered,
        scheme,
        inlets,
        has_gas,
        tolerance,
        longest_step,
        ledger: Ledger::default(),
        kicked: 0.0,
        is_reversed: false,
    };
    let solved = surface.start(graph, phases).and_then(|time_scale| {
        watching.begin(&mut surface)?;
        watching.follow(
            &mut surface,
            &mut Leapfrog {
                last_step: 0.1 * time_scale,
                is_fixed: run.solver.step.is_some(),
            },
            Run {
                time_scale: 1e3 * time_scale,
                ..run
            },
        )
    });
    solved.map_err(|fault| diagnose(&mut surface, fault, run.solver.until))
}

impl Surface<'_> {
    /// Sets the initial state, and returns the length of the first steps.
    fn start(&mut self, graph: &mut Graph, phases: &Phases) -> Result<f64, Fault> {
        let (grid, flow) = (&mut self.grid, self.flow);
        let mut fractions = fill::fractions(graph, phases.fills, &grid.mesh, grid.constants);
        grid.mesh
            .solid
            .live()
            .flatten()
            .filter(|_| phases.filled == 1)
            .for_each(|cell| fractions[cell] = 1.0 - fractions[cell]);
        grid.store
            .put(grid.layout.state[flow.pressure + 1], fractions);
        for field in (0..grid.layout.state.len())
            .filter(|field| !(flow.pressure + 1..flow.pressure + 3).contains(field))
        {
            grid.set_initial(
                graph,
                field,
                field
                    .checked_sub(flow.velocity)
                    .and_then(|axis| self.staggered.fixed.get(axis)),
            )?;
        }
        grid.mesh.run(
            &self.balances.scheme.storage,
            &mut grid.store,
            &grid.mesh.solid,
            grid.constants.at(0.0),
        );
        grid.store.copy(
            &[self.scheme.last_pressure],
            &[grid.layout.state[flow.pressure]],
        );
        grid.layout
            .rate
            .iter()
            .chain(&grid.layout.start)
            .for_each(|&array| grid.store.allocate(array));
        self.inlets
            .iter_mut()
            .try_for_each(|inlet| inlet.update(grid, 0.0))?;
        let volume = self.liquid_volume();
        self.ledger.take(volume);
        self.mark_wet();
        self.update_properties();
        self.weigh_atmosphere();
        self.staggered.bound(&mut self.grid, 0.0)?;
        let step = self.stable_step().min(self.longest_step);
        // The velocity is made free of divergence, and the pressure is that which holds the fluids for a moment.
        let state = self.grid.layout.state.clone();
        let kept = |surface: &Surface, fields: std::ops::Range<usize>| {
            state[fields]
                .iter()
                .map(|&array| surface.grid.store[array].to_vec())
                .collect::<Vec<_>>()
        };
        let pressure = kept(self, flow.pressure..state.len());
        self.project(0.0, step)?;
        self.grid.store.put_all(&state[flow.pressure..], pressure);
        let (velocity, rest) = (
            kept(self, flow.velocity..flow.pressure),
            kept(self, flow.pressure + 1..state.len()),
        );
        self.kick(0.0, step)?;
        self.grid
            .store
            .put_all(&state[flow.velocity..flow.pressure], velocity);
        self.grid.store.put_all(&state[flow.pressure + 1..], rest);
        Ok(step)
    }

    /// A boundary's `p` is counted from the still air around the region, which weighs something too. It is zero at the
    /// highest point at which a pressure is given.
    fn weigh_atmosphere(&mut self) {
        let (grid, gravity) = (
            &self.grid,
            self.flow.gravity.map(|id| self.grid.constants.of(id)),
        );
        let Fluid::Two(phases) = &self.flow.fluid else {
            return;
        };
        let density = match (phases.phases[1].matter, self.scheme.light_density.targets()) {
            (Matter::Density(density), _) => grid.constants.of(density),
            (_, targets) => {
                grid.mesh
                    .solid
                    .live()
                    .map(|cells| vector::sum(&grid.store[targets[0]][cells]))
                    .sum::<f64>()
                    / grid.mesh.count as f64
            }
        };
        self.staggered.ambient.0 = gravity.map(|component| density * component);
        let open = grid
            .mesh
            .patches
            .iter()
            .zip(&self.staggered.normals)
            .filter(|pair| pair.1.0)
            .map(|pair| pair.0);
        let heights = open.flat_map(|patch| {
            (0..patch.cells.len()).map(|facet| {
                (0..3)
                    .map(|axis| density * gravity[axis] * patch.middles[axis][facet])
                    .sum::<f64>()
            })
        });
        self.staggered.ambient.1 = heights.fold(f64::MAX, f64::min);
    }

    fn liquid_volume(&self) -> f64 {
        let (mesh, fractions) = (
            &self.grid.mesh,
            &self.grid.store[self.grid.layout.state[self.flow.pressure + 1]],
        );
        mesh.cells
            .inside()
            .map(|cell| mesh.cells.volume(cell) * fractions[mesh.lattice.index(cell)])
            .sum()
    }

    /// The most cells that the flow crosses in unit time, and the quickest rate of diffusion.
    fn measure_pace(&mut self) -> (f64, f64) {
        let grid = &mut self.grid;
        grid.mesh.run(
            &self.scheme.pace,
            &mut grid.store,
            &grid.mesh.solid,
            grid.constants.at(self.kicked),
        );
        (
            vector::largest(&grid.store[grid.scratch[0]]),
            vector::largest(&grid.store[grid.scratch[1]]),
        )
    }

    fn stable_step(&mut self) -> f64 {
        let ((convection, diffusion), narrowest) = (self.measure_pace(), self.grid.mesh.narrowest);
        let gravity = self
            .flow
            .gravity
            .iter()
            .map(|&id| self.grid.constants.of(id).powi(2))
            .sum::<f64>()
            .sqrt();
        let carried = self.balances.pace(&mut self.grid, self.kicked).all;
        1.0 / (convection / COURANT)
            .hypot(2.0 * (gravity / narrowest).sqrt())
            .max(0.7 * diffusion)
            .max(carried)
    }

    /// Takes the fields that have balances through a step with the velocity as it stands.
    fn carry_balances(&mut self, time: f64, step: f64) -> Result<(), Fault> {
        let (grid, size) = (&mut self.grid, self.balances.size);
        grid.store.copy(
            &grid.layout.stored_at_start[..size],
            &grid.layout.stored[..size],
        );
        for (from, share, weight, to) in EXPLICIT_STAGES.into_iter().filter(|_| size > 0) {
            let settings = Settings {
                time: time + from * step,
                shift: 0.0,
                step: weight * step,
                share,
            };
            self.balances.bound(grid, settings.time);
            self.balances.residual(grid, settings)?;
            self.balances.advance(grid, settings, time + to * step)?;
        }
        Ok(())
    }

    fn complete_fractions(&mut self) {
        let (other, liquid) = self.grid.store.pair(
            self.grid.layout.state[self.flow.pressure + 2],
            self.grid.layout.state[self.flow.pressure + 1],
        );
        other
            .iter_mut()
            .zip(liquid)
            .for_each(|(other, liquid)| *other = 1.0 - liquid);
    }
}

struct Leapfrog {
    last_step: f64,
    is_fixed: bool,
}

impl<'a> Stepper<Surface<'a>> for Leapfrog {
    fn choose(&mut self, surface: &mut Surface<'a>, _time: f64, _proposed: f64) -> f64 {
        self.last_step = surface
            .stable_step()
            .min(1.3 * self.last_step)
            .min(surface.longest_step);
        self.last_step
    }

    fn attempt(
        &mut self,
        surface: &mut Surface<'a>,
        time: f64,
        step: f64,
        observer: &mut dyn Observer<Surface<'a>>,
    ) -> Result<Trial, Fault> {
        if self.is_fixed && step * COURANT > 0.6 * surface.stable_step() {
            return Err(Fault {
                cause: Cause::Unstable(surface.stable_step()),
                at: None,
                time,
            });
        }
        let (middle, layout) = (time + 0.5 * step, &surface.grid.layout);
        if observer.reads_rates() {
            surface.grid.store.copy(&layout.start, &layout.state);
        }
        surface.complete_fractions();
        surface.kick(middle, middle - surface.kicked)?;
        let span = middle - std::mem::replace(&mut surface.kicked, middle);
        surface.carry_balances(time, step)?;
        surface.drift(time, step)?;
        surface.conduct(step);
        let (layout, velocity) = (
            &surface.grid.layout,
            surface.flow.velocity..surface.flow.pressure,
        );
        for field in (0..layout.state.len()).filter(|_| observer.reads_rates()) {
            let span = if velocity.contains(&field) {
                span
            } else {
                step
            };
            surface.grid.store.combine(
                layout.rate[field],
                &[
                    (1.0 / span, layout.state[field]),
                    (-1.0 / span, layout.start[field]),
                ],
            );
        }
        Ok(Trial {
            error: 0.0,
            order: 2.0,
            at: None,
        })
    }

    fn accept(&mut self, surface: &mut Surface<'a>, time: f64, _step: f64) -> Result<(), Fault> {
        surface.balances.check_posedness(&mut surface.grid, time)
    }

    fn reject(&mut self, _surface: &mut Surface<'a>) {}

    fn change(&mut self, _surface: &mut Surface<'a>) -> (f64, usize) {
        (1.0, 0)
    }

    fn record(&mut self, record: &mut dyn Record) {
        record.number("leapfrog.last_step", &mut self.last_step);
    }

    fn can_retry(&self) -> bool {
        false
    }
}

impl State for Surface<'_> {
    fn parts(&mut self) -> (&mut Store, &Layout) {
        (&mut self.grid.store, &self.grid.layout)
    }

    fn spread(&self, field: usize) -> Spread {
        self.grid.spread(field, &self.grid.mesh.solid)
    }

    fn record(&mut self, record: &mut dyn Record) {
        record.group(
            "surface",
            [
                &mut self.kicked,
                &mut self.ledger.expected,
                &mut self.ledger.turnover,
            ],
        );
        record.flag("surface.is_reversed", &mut self.is_reversed);
        let (scheme, store) = (&self.scheme, &mut self.grid.store);
        record.arrays(
            "surface.gas_pressure",
            store,
            &[scheme.last_pressure][..usize::from(self.has_gas)],
        );
        record.arrays("surface.contents", store, scheme.contents.targets());
        record.arrays("surface.viscosity", store, scheme.viscosity.targets());
        record.arrays(
            "surface.expansion",
            store,
            scheme.warming.targets().get(1..).unwrap_or_default(),
        );
    }

    fn prepare_reading(&mut self, time: f64, is_stop: bool) -> Result<(), Fault> {
        // Between stops the velocity is read half a step late, which spares a second solve for the pressure.
        if is_stop && time > self.kicked {
            self.kick(time, time - self.kicked)?;
            self.kicked = time;
        }
        self.staggered.level_pressure(&mut self.grid);
        self.staggered.bound(&mut self.grid, self.kicked)?;
        self.complete_fractions();
        self.bound_gas();
        self.balances.bound(&mut self.grid, time);
        self.balances.residual(&mut self.grid, Settings::at(time))
    }
}

impl Solution for Surface<'_> {
    fn sample(&self, place: Place, symbols: &[Symbol], with_ends: bool) -> Samples {
        self.grid.sample(&self.balances, place, symbols, with_ends)
    }

    fn cells(&self) -> Option<&Cells> {
        Some(&self.grid.mesh.cells)
    }

    fn locate(&self, point: usize) -> Location {
        Location::at(self.grid.mesh.centre_of(point))
    }

    fn steepest(&self, _field: usize) -> Option<Steepest> {
        None
    }

    fn doubts(&mut self, _time: f64) -> Vec<Doubt> {
        let share = (self.liquid_volume() - self.ledger.expected) / self.ledger.turnover;
        (share.abs() > VOLUME_TOLERANCE)
            .then_some(Doubt::LostVolume {
                field: self.flow.pressure + 1,
                share,
            })
            .into_iter()
            .collect()
    }
}
