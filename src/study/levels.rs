//! The solves of one run of a study: one, or under `study convergence` one for each level. A
//! checkpoint holds those that are done, and the state of the one that is under way.

use std::ops::ControlFlow;

use crate::numerics::ode::{Record, Visit};
use crate::run::{Sink, Snapshot};

/// Gives each run of a study a sink for its checkpoints.
pub trait RunSinks: Sync {
    /// Calls `work`, and breaks if the sink has stopped it. It may call it anew, to start again.
    fn with_sink(&self, run: usize, work: &mut dyn FnMut(Option<&mut dyn Sink>))
    -> ControlFlow<()>;
}

pub struct NoSinks;

impl RunSinks for NoSinks {
    fn with_sink(
        &self,
        _run: usize,
        work: &mut dyn FnMut(Option<&mut dyn Sink>),
    ) -> ControlFlow<()> {
        work(None);
        ControlFlow::Continue(())
    }
}

#[derive(Clone, Default)]
pub struct SolvedLevel {
    pub values: Vec<f64>,
    pub cells: usize,
    pub steps: u64,
}

fn record_levels(record: &mut dyn Record, levels: &mut Vec<SolvedLevel>) {
    record.each("levels", levels, |record, name, level| {
        record.list(&format!("{name}.values"), &mut level.values);
        record.count(&format!("{name}.cells"), &mut level.cells);
        record.count(&format!("{name}.steps"), &mut level.steps);
    });
}

/// A sink whose checkpoints also hold the levels that are done.
pub struct LevelSink<'a> {
    sink: &'a mut dyn Sink,
    pub solved: Vec<SolvedLevel>,
}

impl<'a> LevelSink<'a> {
    pub fn new(sink: &'a mut dyn Sink) -> LevelSink<'a> {
        let mut solved = vec![];
        if let Some(checkpoint) = sink.checkpoint() {
            record_levels(checkpoint, &mut solved);
        }
        LevelSink { sink, solved }
    }

    /// A pause before the next level. A checkpoint from within that level waits for its solver.
    pub fn before_level(&mut self) -> ControlFlow<()> {
        let is_within = self
            .sink
            .checkpoint()
            .is_some_and(|checkpoint| !checkpoint.lacks("passes"));
        if is_within || self.solved.is_empty() {
            return ControlFlow::Continue(());
        }
        self.pause(0, &mut |_| {})
    }
}

impl Sink for LevelSink<'_> {
    fn writes_files(&self) -> bool {
        false
    }

    fn snapshot(&mut self, _snapshot: &Snapshot) {}

    fn checkpoint(&mut self) -> Option<&mut dyn Record> {
        self.sink.checkpoint()
    }

    fn pause(&mut self, size: usize, visit: Visit) -> ControlFlow<()> {
        self.sink.pause(size, &mut |record| {
            record_levels(record, &mut self.solved);
            visit(record);
        })
    }
}
