//! Takes snapshots, pictures and checkpoints from a solution as it goes by.

use super::album::spread_evenly;
use super::readings::Reader;
use super::{Exhibits, History, Snapshot};
use crate::kernels::{Solution, Watcher};
use crate::model::{Continuum, Domain, Model};
use crate::numerics::time::{Record, Visit};
use std::ops::ControlFlow;

/// The times at which the nodes of a moving mesh are noted.
const TRAIL_TIMES: usize = 120;

/// Whoever keeps what a run gives on its way.
pub trait Sink {
    /// Whether it takes snapshots at all.
    fn writes_files(&self) -> bool;

    fn snapshot(&mut self, snapshot: &Snapshot);

    /// As for a `Watcher`.
    fn checkpoint(&mut self) -> Option<&mut dyn Record>;

    fn pause(&mut self, size: usize, visit: Visit) -> ControlFlow<()>;
}

/// What lasts from one pass over the run to the next. Only the first is recorded.
#[derive(Default)]
pub struct Log {
    pub passes: usize,
    /// Of the passes that are over.
    pub steps: u64,
    pub exhibits: Exhibits,
}

pub struct Recording<'a, 'r> {
    reader: &'a mut Reader<'r>,
    model: &'a Model,
    problem: &'a Continuum,
    /// With none, the final state is taken.
    times: Vec<f64>,
    log: &'a mut Log,
    sink: &'a mut dyn Sink,
}

impl<'a, 'r> Recording<'a, 'r> {
    pub fn new(
        reader: &'a mut Reader<'r>,
        model: &'a Model,
        problem: &'a Continuum,
        log: &'a mut Log,
        sink: &'a mut dyn Sink,
    ) -> Recording<'a, 'r> {
        // A time that differs only by rounding from that of a reading is one stop with it.
        let snapped = |&time: &f64| {
            Some(reader.next_stop(time * (1.0 - 1e-12)))
                .filter(|&stop| stop <= time * (1.0 + 1e-12))
                .unwrap_or(time)
        };
        let times = model.output.times.iter().map(snapped).collect();
        if log.passes == 0 && sink.writes_files() && reader.end.is_some() {
            log.exhibits.history = History::new(model, reader);
        }
        Recording {
            times,
            reader,
            model,
            problem,
            log,
            sink,
        }
    }

    fn is_on(&self) -> bool {
        self.log.passes == 0 && self.sink.writes_files()
    }

    fn times(&self) -> &[f64] {
        if self.is_on() { &self.times } else { &[] }
    }

    fn due(&self, time: f64) -> Option<usize> {
        self.times()
            .binary_search_by(|own| own.total_cmp(&time))
            .ok()
    }

    fn take(&mut self, solution: &dyn Solution, time: Option<f64>) {
        if self.model.output.has_csv || self.model.output.has_vtk {
            self.sink
                .snapshot(&Snapshot::take(solution, self.problem, time));
        }
        time.into_iter()
            .for_each(|time| self.log.exhibits.history.add(self.reader, solution, time));
    }

    /// Where no times are asked for, pictures are taken as the steps fall, so that they do not change the result.
    fn draw(&mut self, solution: &dyn Solution, time: f64, is_last: bool) {
        if !(self.sink.writes_files() && self.model.output.has_html) {
            return;
        }
        let (due, end, album) = (
            self.due(time),
            self.reader.end,
            &mut self.log.exhibits.album,
        );
        let wanted = if self.times.is_empty() {
            end.map_or(1, |_| usize::MAX)
        } else {
            self.times.len()
        };
        // A run that resumes in a later pass has its frames, but must still choose their canvas.
        album.open(solution, self.problem, wanted);
        if self.log.passes > 0 {
            return;
        }
        let is_next = |last: Option<f64>, count: usize| {
            let slot = |time: f64| end.map(|end| (time / end * (count - 1) as f64).floor());
            is_last
                || (end.is_some_and(|end| time < end)
                    && last.is_none_or(|last| slot(time) > slot(last)))
        };
        let is_framed = match due {
            _ if self.times.is_empty() => {
                is_next(album.frames.last().map(|frame| frame.time), album.room)
            }
            Some(due) => {
                !is_last && spread_evenly(self.times.len(), album.room).any(|kept| kept == due)
            }
            None => false,
        };
        if is_framed {
            album.add_frame(
                solution,
                self.problem,
                if end.is_some() { time } else { f64::NAN },
            );
        }
        let is_moving =
            self.problem.solver.moving_mesh && matches!(self.problem.domain, Domain::Interval(_));
        if is_moving
            && end.is_some()
            && is_next(album.trails.last().map(|frame| frame.time), TRAIL_TIMES)
        {
            album.add_trail(solution, self.problem, time);
        }
    }
}

impl Watcher for Recording<'_, '_> {
    fn next_stop(&self, time: f64) -> f64 {
        let times = self.times();
        times
            .get(times.partition_point(|&own| own <= time))
            .map_or(f64::INFINITY, |&own| own)
            .min(self.reader.next_stop(time))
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

    fn reads_rates(&self) -> bool {
        self.reader.reads_rates()
    }

    fn stage(&mut self, solution: &dyn Solution, time: f64, weight: f64) {
        self.reader.stage(solution, time, weight);
    }

    fn discard(&mut self) {
        self.reader.discard();
    }

    fn arrive(&mut self, solution: &dyn Solution, time: f64, steps: u64) {
        if self.due(time).is_some() {
            self.take(solution, Some(time));
        }
        self.draw(solution, time, false);
        self.reader.arrive(solution, time, steps);
    }

    fn tick(&mut self, steps: u64) {
        self.reader.tick(steps);
    }

    fn finish(&mut self, solution: &dyn Solution, time: f64) {
        if self.is_on() && self.times.is_empty() {
            self.take(solution, self.reader.end);
        }
        self.draw(solution, time, true);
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
            record.list("history", &mut self.log.exhibits.history.values);
            self.log.exhibits.album.record(record);
            self.reader.record(record);
        })
    }
}
