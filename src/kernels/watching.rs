//! Runs a system through time or to its steady state, showing it to a watcher on the way.

use super::{Doubt, Failure, Location, Solution, Work};
use crate::expr::DomainError;
use crate::model::{Constants, Solver, Until};
use crate::numerics::time::{
    Cause, Fault, Forcing, Implicit, March, Observer, Record, Scales, State, Stepper, System,
    Visit, keep_or_restore, record_state,
};
use crate::numerics::vector;
use std::ops::ControlFlow;

/// Whoever reads a solution while it is being found.
pub trait Watcher {
    /// The first time after `time` at which the solution is wanted.
    fn next_stop(&self, time: f64) -> f64;

    fn is_stop(&self, time: f64) -> bool;

    fn longest_step(&self, time: f64) -> f64;

    /// Whether the solution is wanted at every step from `time` on.
    fn is_integrating(&self, time: f64) -> bool;

    fn reads_rates(&self) -> bool;

    /// A point of the step's own quadrature rule.
    fn stage(&mut self, solution: &dyn Solution, time: f64, weight: f64);

    /// The stages since the last arrival were of a rejected step.
    fn discard(&mut self);

    fn arrive(&mut self, solution: &dyn Solution, time: f64, steps: u64);

    fn tick(&mut self, steps: u64);

    fn finish(&mut self, solution: &dyn Solution, time: f64);

    /// The checkpoint that the run is to go on from, until the first pause has brought it back.
    fn checkpoint(&mut self) -> Option<&mut dyn Record> {
        None
    }

    /// A point at which the run may be saved, brought back or stopped. `visit` shows about `size` numbers.
    fn pause(&mut self, _size: usize, _visit: Visit) -> ControlFlow<()> {
        ControlFlow::Continue(())
    }
}

/// A share of a field's range, between neighbouring points, past which a front is too thin; and one that would do.
const TOO_STEEP: f64 = 0.2;
const GENTLE: f64 = 0.05;

#[derive(Default)]
struct Front {
    field: usize,
    location: Location,
    time: f64,
    /// A share of the field's range.
    jump: f64,
}

impl Front {
    fn record(&mut self, record: &mut dyn Record) {
        record.count("front.field", &mut self.field);
        record.group("front", [&mut self.time, &mut self.jump]);
        record.list("front.point", &mut self.location.point);
        record.optional("front.edge", &mut self.location.edge, |record, edge| {
            record.count("front.edge", edge)
        });
    }
}

/// Passes a run on to its watcher, and looks out for fronts that the grid cannot carry.
pub struct Watching<'a> {
    watcher: &'a mut dyn Watcher,
    /// Cells along the longest axis.
    cells: usize,
    /// Fronts are looked for from this time on; before it, a jump in the data has not had time to spread.
    next_look: f64,
    end: Option<f64>,
    ranges: Vec<(f64, f64)>,
    worst: Option<Front>,
    /// Why the solution could not be read, if it could not.
    unreadable: Option<Fault>,
}

impl<S: State + Solution> Observer<S> for Watching<'_> {
    fn next_stop(&self, time: f64) -> f64 {
        self.watcher.next_stop(time)
    }

    fn is_stop(&self, time: f64) -> bool {
        self.watcher.is_stop(time)
    }

    fn longest_step(&self, time: f64) -> f64 {
        self.watcher.longest_step(time)
    }

    fn is_integrating(&self, time: f64) -> bool {
        self.watcher.is_integrating(time)
    }

    fn reads_rates(&self) -> bool {
        self.watcher.reads_rates()
    }

    fn stage(&mut self, system: &mut S, time: f64, weight: f64) {
        self.watcher.stage(system, time, weight);
    }

    fn discard(&mut self) {
        self.watcher.discard();
    }

    fn arrive(&mut self, system: &mut S, time: f64, steps: u64) {
        if self.watcher.is_stop(time) || self.watcher.is_integrating(time) {
            self.unreadable = self.unreadable.take().or(system
                .prepare_reading(time, self.watcher.is_stop(time))
                .err());
        }
        if time >= self.next_look || (time > 0.0 && self.watcher.is_stop(time)) {
            self.look_for_fronts(system, time);
            self.next_look = time + 0.1 * self.end.unwrap_or(f64::INFINITY);
        }
        self.watcher.arrive(system, time, steps);
    }

    fn pause(&mut self, system: &mut S, time: f64, visit: Visit) -> Result<(), Fault> {
        if self.unreadable.is_some() {
            return Ok(());
        }
        let (store, layout) = system.parts();
        let flow = self.watcher.pause(
            4 * layout.state.len() * store[layout.state[0]].len(),
            &mut |record| {
                record_state(system, record);
                record.number("front.next_look", &mut self.next_look);
                record.each("range", &mut self.ranges, |record, name, (low, high)| {
                    record.group(name, [low, high])
                });
                record.optional("front", &mut self.worst, |record, front| {
                    front.record(record)
                });
                visit(record);
            },
        );
        if flow.is_break() {
            Err(Fault {
                cause: Cause::Interrupted,
                at: None,
                time,
            })
        } else {
            Ok(())
        }
    }
}

impl<'a> Watching<'a> {
    pub fn new(
        watcher: &'a mut dyn Watcher,
        solver: &Solver,
        constants: &Constants,
        cells: usize,
    ) -> Watching<'a> {
        let end = solver.until.end(constants);
        Watching {
            watcher,
            cells,
            next_look: 0.1 * end.unwrap_or(f64::INFINITY),
            end,
            ranges: vec![],
            worst: None,
            unreadable: None,
        }
    }

    fn widen_ranges(&mut self, system: &mut impl State) {
        self.ranges
            .resize(system.parts().1.state.len(), (f64::MAX, f64::MIN));
        for (field, range) in self.ranges.iter_mut().enumerate() {
            let spread = system.spread(field);
            *range = (range.0.min(spread.low), range.1.max(spread.high));
        }
    }

    fn look_for_fronts<S: State + Solution>(&mut self, system: &mut S, time: f64) {
        self.widen_ranges(system);
        for (field, (low, high)) in self
            .ranges
            .iter()
            .enumerate()
            .filter(|(_, (low, high))| high - low > 1e-7 * high.abs().max(low.abs()))
        {
            let Some(steepest) = system
                .steepest(field)
                .filter(|steepest| steepest.jump > 3.0 * steepest.usual)
            else {
                continue;
            };
            let jump = steepest.jump / (high - low);
            if jump > self.worst.as_ref().map_or(TOO_STEEP, |worst| worst.jump) {
                self.worst = Some(Front {
                    field,
                    location: system.locate(steepest.point),
                    time,
                    jump,
                });
            }
        }
    }

    /// Marches from the state that `system` holds. `time_scale` is the shortest time in which anything may happen.
    pub fn march<'s, S: System + Solution>(
        &mut self,
        system: &mut S,
        stepper: impl FnOnce(Scales) -> Box<dyn Stepper<S> + 's>,
        run: Run,
    ) -> Result<Work, Fault> {
        let mut scales = Scales::new(system, self.cells);
        let run = Run {
            time_scale: Some(run.time_scale.min(self.end.unwrap_or(f64::INFINITY)))
                .filter(|scale| scale.is_finite())
                .unwrap_or(1e-3),
            ..run
        };
        if self.checkpoint().is_some() {
            return self.follow(system, &mut *stepper(scales), run);
        }
        let is_algebraic = system.parts().1.is_stored.contains(&false);
        if is_algebraic || (self.watcher.is_stop(0.0) && system.parts().1.multiplier.is_none()) {
            let started = Implicit::start(system, &mut scales, 1e-7 * run.time_scale);
            if is_algebraic {
                started?;
            } else if started.is_err() {
                keep_or_restore(system, false);
            }
        }
        self.begin(system)?;
        if let Some(end) = self.end {
            scales.foresee(system, self.watcher.next_stop(0.0).min(end));
        }
        self.follow(system, &mut *stepper(scales), run)
    }

    /// Steps to the end from a state that has been shown.
    pub fn follow<S: State + Solution>(
        &mut self,
        system: &mut S,
        stepper: &mut dyn Stepper<S>,
        run: Run,
    ) -> Result<Work, Fault> {
        let schedule = run.forcing.schedule(self.end, &run.constants.params);
        let march = March {
            end: self.end,
            fixed_step: run
                .solver
                .step
                .map(|step| run.constants.of(step) / run.constants.fineness()),
            time_scale: run.time_scale,
            schedule: &schedule,
        };
        let progress = march.run(system, stepper, self)?;
        self.unreadable
            .take()
            .map_or_else(|| system.prepare_reading(progress.time, true), Err)?;
        Ok(Work {
            steps: progress.steps,
            rejected: progress.rejected,
            ..self.finish(system, progress.time)
        })
    }

    /// Shows the initial state.
    pub fn begin<S: State + Solution>(&mut self, system: &mut S) -> Result<(), Fault> {
        if self.checkpoint().is_some() {
            return Ok(());
        }
        if self.watcher.is_stop(0.0) {
            system.prepare_reading(0.0, true)?;
        }
        self.widen_ranges(system);
        self.watcher.arrive(system, 0.0, 0);
        Ok(())
    }

    /// Tries `settle` in place of a march; if it fails, the state is as it was.
    pub fn directly<S: System + Solution>(
        &mut self,
        system: &mut S,
        settle: impl FnOnce(&mut S, &mut Self) -> Result<Work, Fault>,
    ) -> Option<Work> {
        let work = (!self.watcher.is_stop(0.0) && self.checkpoint().is_none())
            .then(|| settle(system, self).ok())
            .flatten();
        if work.is_none() {
            keep_or_restore(system, false);
        }
        work
    }

    pub fn checkpoint(&mut self) -> Option<&mut dyn Record> {
        self.watcher.checkpoint()
    }

    /// Tells of progress that has no time.
    pub fn tick(&mut self, steps: u64) {
        self.watcher.tick(steps);
    }

    pub fn finish<S: State + Solution>(&mut self, system: &mut S, time: f64) -> Work {
        if self.end.is_none() {
            // How a steady state was reached does not matter.
            (self.ranges, self.worst) = (vec![], None);
        }
        self.look_for_fronts(system, time);
        self.watcher.finish(system, time);
        let mut doubts = system.doubts(time);
        let is_told = |front: &Doubt| matches!(front, Doubt::ThinFront { field, .. } if doubts.iter().any(|other| matches!(other, Doubt::CellNumber { field: own, .. } if *own == Some(*field))));
        let front = self.worst.take().map(
            |Front {
                 field,
                 location,
                 time,
                 jump,
             }| {
                let cells_needed = (self.cells as f64 * jump / GENTLE).ceil() as usize;
                Doubt::ThinFront {
                    field,
                    location,
                    time,
                    jump,
                    cells_needed,
                }
            },
        );
        doubts.extend(front.filter(|front| !is_told(front)));
        Work {
            doubts,
            ..Work::default()
        }
    }
}

#[derive(Clone, Copy)]
pub struct Run<'a> {
    pub solver: &'a Solver,
    pub constants: &'a Constants,
    pub forcing: &'a Forcing,
    pub time_scale: f64,
}

/// Gives a fault its place, and tells a solution that runs away from a method that is stuck.
pub fn diagnose<S: State + Solution>(system: &mut S, mut fault: Fault, until: Until) -> Failure {
    let (store, layout) = system.parts();
    let is_vague = match &fault.cause {
        Cause::NotFinite(culprit) => culprit
            .as_ref()
            .is_none_or(|culprit| culprit.error == DomainError::Overflow),
        cause => matches!(
            cause,
            Cause::Stall(_) | Cause::NoConvergence | Cause::Singular | Cause::Unsettled
        ),
    };
    if is_vague && until != Until::Timeless && fault.time > 0.0 {
        let racing = |(field, (&start, &rate)): (usize, (_, _))| {
            store.allocate(rate);
            let (size, point) = (
                vector::largest(&store[start]),
                vector::position_of_largest(&store[rate]),
            );
            let haste = store[rate][point].abs() * fault.time / size.max(1e-300);
            (
                if size > 1e100 { f64::MAX } else { haste },
                field,
                point,
                store[start][point],
            )
        };
        let worst = layout
            .start
            .iter()
            .zip(&layout.rate)
            .enumerate()
            .map(racing)
            .max_by(|a, b| a.0.total_cmp(&b.0));
        match worst {
            Some((haste, field, point, value)) if haste > 1e8 => {
                (fault.cause, fault.at) = (Cause::BlowUp(value), Some((field, point)))
            }
            Some((_, field, point, _)) if fault.at.is_none() => fault.at = Some((field, point)),
            _ => {}
        }
    }
    let location = fault
        .at
        .filter(|at| at.1 != usize::MAX)
        .map(|at| system.locate(at.1));
    Failure {
        cause: fault.cause,
        field: fault.at.map(|at| at.0),
        location,
        time: (until != Until::Timeless).then_some(fault.time),
    }
}

/// Refuses a grid that would not fit, before any of it is made.
pub fn require_memory(needed: f64, resources: super::Resources) -> Result<(), Failure> {
    if needed <= resources.memory {
        Ok(())
    } else {
        Err(Failure {
            cause: Cause::OutOfMemory(needed, resources.memory),
            field: None,
            location: None,
            time: None,
        })
    }
}
