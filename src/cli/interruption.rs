//! What may cut a run short: a signal, or under `--watch` a change to one of its files.

use crate::syntax::{Disk, Files};
use signal_hook::consts::{SIGINT, SIGTERM};
use std::cell::RefCell;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant, SystemTime};

const LOOK_EVERY: Duration = Duration::from_millis(100);

#[derive(Clone, Copy, PartialEq)]
pub enum Stop {
    Signal,
    Edit,
}

/// A file's time and size; `None` if it is not there.
type Stamp = Option<(SystemTime, u64)>;

fn stamp(path: &Path) -> Stamp {
    let found = path.metadata().ok()?;
    Some((found.modified().ok()?, found.len()))
}

/// The disk, with a note of each file that is asked for, even one that is missing.
#[derive(Default)]
pub struct Noted(RefCell<Vec<(PathBuf, Stamp)>>);

impl Files for Noted {
    fn read(&self, path: &Path) -> std::io::Result<Vec<u8>> {
        self.0.borrow_mut().push((path.into(), stamp(path)));
        Disk.read(path)
    }
}

#[derive(Default)]
pub struct Interruption {
    /// Signals are caught only once there is something to keep; until then they end the process.
    signalled: Option<Arc<AtomicBool>>,
    watched: Vec<(PathBuf, Stamp)>,
    next_look: Option<Instant>,
    /// Polls to go before one acts as a signal would.
    pub countdown: Option<u64>,
}

impl Interruption {
    pub fn watch(&mut self, files: Noted) {
        (self.watched, self.next_look) = (files.0.into_inner(), Some(Instant::now()));
    }

    fn is_signalled(&mut self) -> bool {
        let catch = || {
            let flag = Arc::new(AtomicBool::new(false));
            for signal in [SIGINT, SIGTERM] {
                // The second signal ends the process. If none can be caught, the first does.
                let _ = signal_hook::flag::register_conditional_default(signal, flag.clone());
                let _ = signal_hook::flag::register(signal, flag.clone());
            }
            flag
        };
        self.signalled
            .get_or_insert_with(catch)
            .load(Ordering::Relaxed)
    }

    pub fn poll(&mut self) -> Option<Stop> {
        if self.is_signalled() || self.countdown == Some(0) {
            return Some(Stop::Signal);
        }
        self.countdown = self.countdown.map(|left| left - 1);
        *self
            .next_look
            .as_mut()
            .filter(|due| Instant::now() >= **due)? = Instant::now() + LOOK_EVERY;
        self.watched
            .iter()
            .any(|(path, known)| stamp(path) != *known)
            .then_some(Stop::Edit)
    }

    /// Waits for a signal, or for a change and then until the files are still.
    pub fn wait(&mut self) -> Stop {
        let mut is_changed = false;
        loop {
            std::thread::sleep(LOOK_EVERY);
            match self.poll() {
                Some(Stop::Signal) => return Stop::Signal,
                Some(Stop::Edit) => is_changed = true,
                None if is_changed => return Stop::Edit,
                None => continue,
            }
            self.watched
                .iter_mut()
                .for_each(|(path, known)| *known = stamp(path));
        }
    }
}
