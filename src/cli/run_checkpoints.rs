//! The checkpoints of a study's long runs, each in a file of its own beside the journal.

use std::collections::HashSet;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::time::Instant;
use std::{fs, io};

use super::checkpoint_clock::CheckpointClock;
use super::interruption::{Interruption, Stop};
use crate::numerics::ode::{Record, Visit};
use crate::run::{Sink, Snapshot};
use crate::store::{Checkpoint, Stage, write_checkpoint};
use crate::study::RunSinks;

pub struct RunCheckpoints<'a> {
    folder: &'a Path,
    fingerprint: &'a str,
    interruption: &'a Interruption,
    resumes: bool,
    /// The runs that had a checkpoint at the start.
    pub found: HashSet<usize>,
}

impl<'a> RunCheckpoints<'a> {
    pub fn new(
        folder: &'a Path,
        fingerprint: &'a str,
        interruption: &'a Interruption,
        resumes: bool,
    ) -> RunCheckpoints<'a> {
        let ending = format!("-{fingerprint}.checkpoint");
        let run_of = |entry: fs::DirEntry| {
            entry
                .file_name()
                .to_str()?
                .strip_prefix("run-")?
                .strip_suffix(&ending)?
                .parse()
                .ok()
        };
        let entries = folder.read_dir().into_iter().flatten().flatten();
        RunCheckpoints {
            folder,
            fingerprint,
            interruption,
            resumes,
            found: entries.filter_map(run_of).collect(),
        }
    }

    fn path(&self, run: usize) -> PathBuf {
        self.folder
            .join(format!("run-{run}-{}.checkpoint", self.fingerprint))
    }
}

impl RunSinks for RunCheckpoints<'_> {
    fn with_sink(
        &self,
        run: usize,
        work: &mut dyn FnMut(Option<&mut dyn Sink>),
    ) -> ControlFlow<()> {
        let has_file = self.found.contains(&run);
        // A damaged checkpoint costs only the work in it.
        let stored = has_file
            .then(|| Checkpoint::read_of(&self.path(run), self.fingerprint).ok())
            .flatten();
        let mut sink = RunSink {
            all: self,
            run,
            has_file,
            stored_stage: stored.as_ref().map(Checkpoint::stage).unwrap_or_default(),
            resumed: if self.resumes { stored } else { None },
            clock: CheckpointClock::start(),
            end: None,
        };
        work(Some(&mut sink));
        if sink.end == Some(End::Misfit) {
            sink.end = None;
            work(Some(&mut sink));
        }
        if sink.has_file && sink.end != Some(End::Stopped(Stop::Signal)) {
            let _ = fs::remove_file(self.path(run));
        }
        if sink.end.is_some() {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
enum End {
    Stopped(Stop),
    /// The checkpoint is not of this run after all, so the run must start again.
    Misfit,
}

struct RunSink<'a> {
    all: &'a RunCheckpoints<'a>,
    run: usize,
    has_file: bool,
    stored_stage: Stage,
    resumed: Option<Checkpoint>,
    clock: CheckpointClock,
    end: Option<End>,
}

impl RunSink<'_> {
    /// Writes a checkpoint, unless the one that is there is further on.
    fn save(&mut self, visit: Visit) -> io::Result<()> {
        let _writing = self.all.interruption.writing();
        if Stage::of(visit) > self.stored_stage {
            fs::create_dir_all(self.all.folder)?;
            write_checkpoint(&self.all.path(self.run), self.all.fingerprint, visit)?;
            self.has_file = true;
        }
        Ok(())
    }

    fn between_steps(&mut self, size: usize, visit: Visit) -> Option<End> {
        if let Some(mut checkpoint) = self.resumed.take() {
            visit(&mut checkpoint);
            return checkpoint.misfit.map(|_| End::Misfit);
        }
        let stop = self.all.interruption.poll();
        if stop == Some(Stop::Signal) || self.clock.is_due(size) {
            let began = Instant::now();
            // Only this run's work is at stake. If the disk is full, the journal says so.
            let _ = self.save(visit);
            self.clock.note_checkpoint(began.elapsed());
        }
        stop.map(End::Stopped)
    }
}

impl Sink for RunSink<'_> {
    fn writes_files(&self) -> bool {
        false
    }

    fn snapshot(&mut self, _snapshot: &Snapshot) {}

    fn checkpoint(&mut self) -> Option<&mut dyn Record> {
        Some(self.resumed.as_mut()?)
    }

    fn pause(&mut self, size: usize, visit: Visit) -> ControlFlow<()> {
        self.end = self.end.or_else(|| self.between_steps(size, visit));
        if self.end.is_some() {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    }
}
