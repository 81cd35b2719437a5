//! Takes snapshots, pictures and checkpoints from a solution as it goes by.

use std::ops::ControlFlow;

use super::history::History;
use super::plot_frames::{Frame, MOST_FRAMES, PlotFrames, spread_evenly};
use super::reader::{Reader, SAME_STOP, first_after};
use super::snapshot::Snapshot;
use crate::kernels::driver::{OutputCallback, Solution};
use crate::model::{Continuum, Domain, Model, Output};
use crate::numerics::ode::{OutputTimes, Record, Visit};

/// The times at which the nodes of a moving mesh are noted.
const TRAIL_TIMES: usize = 120;

/// Whoever keeps what a run gives on its way.
pub trait Sink {
    /// Whether it takes snapshots at all.
    fn writes_files(&self) -> bool;

    fn snapshot(&mut self, snapshot: &Snapshot);

    /// As for an `OutputCallback`.
    fn checkpoint(&mut self) -> Option<&mut dyn Record>;

    fn pause(&mut self, size: usize, visit: Visit) -> ControlFlow<()>;
}

/// What lasts from one pass over the run to the next. Only the first pass is pictured.
#[derive(Default)]
pub struct RunLog {
    pub passes: usize,
    /// Of the passes that are over.
    pub steps: u64,
    pub pictures: PlotFrames,
    pub history: History,
}

/// A reader that also serves a sink.
pub struct Recording<'a, 'r> {
    reader: &'a mut Reader<'r>,
    output: &'a Output,
    problem: &'a Continuum,
    /// With none, the final state is taken.
    times: Vec<f64>,
    log: &'a mut RunLog,
    sink: &'a mut dyn Sink,
}

impl<'a, 'r> Recording<'a, 'r> {
    pub fn new(
        reader: &'a mut Reader<'r>,
        model: &'a Model,
        problem: &'a Continuum,
        log: &'a mut RunLog,
        sink: &'a mut dyn Sink,
    ) -> Recording<'a, 'r> {
        // A time that differs only by rounding from that of a reading is one stop with it.
        let snapped = |&time: &f64| {
            let stop = reader.next_stop(time * (1.0 - SAME_STOP));
            if stop <= time * (1.0 + SAME_STOP) {
                stop
            } else {
                time
            }
        };
        let times = model.output.times.iter().map(snapped).collect();
        if log.passes == 0 && sink.writes_files() && reader.end.is_some() {
            log.history = History::new(model, reader.plan);
        }
        Recording {
            times,
            reader,
            output: &model.output,
            problem,
            log,
            sink,
        }
    }

    fn takes_snapshots(&self) -> bool {
        self.log.passes == 0 && self.sink.writes_files()
    }

    fn snapshot_times(&self) -> &[f64] {
        if self.takes_snapshots() {
            &self.times
        } else {
            &[]
        }
    }

    /// The number of the snapshot that is due at `time`.
    fn due(&self, time: f64) -> Option<usize> {
        self.snapshot_times()
            .binary_search_by(|other| other.total_cmp(&time))
            .ok()
    }

    fn take_snapshot(&mut self, solution: &dyn Solution, time: Option<f64>) {
        if (self.output.has_csv || self.output.has_vtk) && !self.problem.fields.is_empty() {
            self.sink
                .snapshot(&Snapshot::take(solution, self.problem, time));
        }
        if let Some(time) = time {
            self.log.history.add(self.reader, solution, time);
        }
    }

    fn note_variables(&mut self, time: f64) {
        if self.takes_snapshots() {
            self.log
                .history
                .trajectory
                .add_step(self.reader.constants, time);
        }
    }

    /// Whether `time` lies in a later one of `count` even slots of the run than the last of
    /// `frames`.
    fn opens_slot(&self, frames: &[Frame], count: usize, time: f64) -> bool {
        let Some(end) = self.reader.end else {
            return false;
        };
        let slot = |time: f64| (time / end * (count - 1) as f64).floor();
        time < end
            && frames
                .last()
                .and_then(|frame| frame.time)
                .is_none_or(|last| slot(time) > slot(last))
    }

    /// Where no times are asked for, pictures are taken as the steps fall, so that they do not
    /// change the result.
    fn take_pictures(&mut self, solution: &dyn Solution, time: f64, is_last: bool) {
        if !self.sink.writes_files() || !self.output.has_html || self.problem.fields.is_empty() {
            return;
        }
        let has_end = self.reader.end.is_some();
        let wanted = match self.times.len() {
            0 if has_end => MOST_FRAMES,
            0 => 1,
            count => count,
        };
        // A run that resumes in a later pass has its frames, but must still choose their canvas.
        self.log
            .pictures
            .choose_canvas(solution, self.problem, wanted);
        if self.log.passes > 0 {
            return;
        }
        let PlotFrames {
            frames,
            trails,
            room,
            ..
        } = &self.log.pictures;
        let wants_frame = if self.times.is_empty() {
            is_last || self.opens_slot(frames, *room, time)
        } else {
            !is_last
                && self.due(time).is_some_and(|due| {
                    spread_evenly(self.times.len(), *room).any(|kept| kept == due)
                })
        };
        let has_trails = self.problem.solver.moving_mesh
            && has_end
            && matches!(self.problem.domain, Domain::Interval(_));
        let wants_trail = has_trails && (is_last || self.opens_slot(trails, TRAIL_TIMES, time));
        if wants_frame {
            self.log
                .pictures
                .add_frame(solution, self.problem, has_end.then_some(time));
        }
        if wants_trail {
            self.log.pictures.add_trail(solution, self.problem, time);
        }
    }
}

impl OutputTimes for Recording<'_, '_> {
    fn next_stop(&self, time: f64) -> f64 {
        first_after(self.snapshot_times(), time).min(self.reader.next_stop(time))
    }

    fn is_stop(&self, time: f64) -> bool {
        self.due(time).is_some() || self.reader.is_stop(time)
    }

    fn longest_step(&self, time: f64) -> f64 {
        self.reader.longest_step(time)
    }

    fn is_integrating(&self, time: f64) -> bool {
        self.reader.is_integrating(time)
    }

    fn is_summing(&self) -> bool {
        self.reader.is_summing()
    }

    fn reads_rates(&self) -> bool {
        self.reader.reads_rates()
    }
}

impl OutputCallback for Recording<'_, '_> {
    fn stage(&mut self, solution: &dyn Solution, time: f64, weight: f64) {
        self.reader.stage(solution, time, weight);
    }

    fn discard(&mut self) {
        self.reader.discard();
    }

    fn arrive(&mut self, solution: &dyn Solution, time: f64, steps: u64) {
        if self.due(time).is_some() {
            self.take_snapshot(solution, Some(time));
        }
        self.take_pictures(solution, time, false);
        self.note_variables(time);
        self.reader.arrive(solution, time, steps);
    }

    fn pass(&mut self, solution: &dyn Solution, time: f64) {
        self.reader.pass(solution, time);
    }

    fn jump(&mut self, solution: &dyn Solution, time: f64) {
        self.note_variables(time);
        self.reader.jump(solution, time);
    }

    fn has_passed_extreme(&self) -> bool {
        self.reader.has_passed_extreme()
    }

    fn tick(&mut self, steps: u64) {
        self.reader.tick(steps);
    }

    fn finish(&mut self, solution: &dyn Solution, time: f64) {
        let is_cut_short =
            self.times.last().is_some_and(|&last| time < last) && self.due(time).is_none();
        if self.takes_snapshots() && (self.times.is_empty() || is_cut_short) {
            self.take_snapshot(solution, self.reader.end.and(Some(time)));
        }
        if self.takes_snapshots() {
            self.log
                .history
                .trajectory
                .finish(self.reader.constants, time);
        }
        self.take_pictures(solution, time, true);
        self.reader.finish(solution, time);
    }

    fn checkpoint(&mut self) -> Option<&mut dyn Record> {
        self.sink.checkpoint()
    }

    fn pause(&mut self, size: usize, visit: Visit) -> ControlFlow<()> {
        self.sink.pause(size, &mut |record| {
            visit(record);
            record.count("passes", &mut self.log.passes);
            record.count("earlier_steps", &mut self.log.steps);
            record.list("history", &mut self.log.history.values);
            self.log.history.trajectory.record(record);
            self.log.pictures.record(record);
            self.reader.record(record);
        })
    }
}
