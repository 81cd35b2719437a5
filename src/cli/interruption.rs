//! What may cut a run short: a signal, or under `--watch` a change to one of its files.

use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Arc, Mutex, OnceLock, PoisonError, RwLock, RwLockReadGuard};
use std::time::{Duration, Instant};

use signal_hook::consts::{SIGINT, SIGTERM};

use super::exit::Exit;
use crate::syntax::{NotedFiles, Stamp, stamp};

const LOOK_EVERY: Duration = Duration::from_millis(100);

/// A signal waits this long for a point at which the run can be saved. Another within that time is
/// an echo of it: `timeout` sends one to the process, and one to its group.
const PATIENCE: Duration = Duration::from_millis(500);

#[derive(Clone, Copy, PartialEq)]
pub enum Stop {
    Signal,
    Edit,
}

struct Watched {
    files: Vec<(PathBuf, Stamp)>,
    next_look: Instant,
    is_edited: bool,
}

impl Watched {
    fn look(&mut self) -> bool {
        if !self.is_edited && Instant::now() >= self.next_look {
            self.next_look = Instant::now() + LOOK_EVERY;
            self.is_edited = self.files.iter().any(|(path, known)| stamp(path) != *known);
        }
        self.is_edited
    }

    fn take_as_they_are(&mut self) {
        self.is_edited = false;
        for (path, known) in &mut self.files {
            *known = stamp(path);
        }
    }
}

/// Ends a process that is in the middle of a long solve when a signal comes.
struct Watchdog {
    /// It waits for whoever holds this.
    writing: RwLock<()>,
    /// The run has said how it ended.
    is_concluded: AtomicBool,
    last_words: Box<dyn Fn() + Send + Sync>,
}

impl Watchdog {
    /// Gives the flag that the first signal sets. If none can be caught, it ends the process.
    fn start(self: Arc<Self>) -> Arc<AtomicBool> {
        let signalled = Arc::new(AtomicBool::new(false));
        let is_impatient = Arc::new(AtomicBool::new(false));
        for signal in [SIGINT, SIGTERM] {
            let _ = signal_hook::flag::register_conditional_default(signal, is_impatient.clone());
            let _ = signal_hook::flag::register(signal, signalled.clone());
        }
        let flag = signalled.clone();
        // Without the thread, a signal still stops the run at its next step.
        let _ = std::thread::Builder::new().spawn(move || {
            while !flag.load(Ordering::Relaxed) {
                std::thread::sleep(LOOK_EVERY);
            }
            std::thread::sleep(PATIENCE);
            is_impatient.store(true, Ordering::Relaxed);
            let _no_more_writes = self.writing.write();
            if !self.is_concluded.load(Ordering::Relaxed) {
                (self.last_words)();
                std::process::exit(Exit::Interrupted as i32);
            }
        });
        signalled
    }
}

pub struct Interruption {
    /// Signals are caught only once there is something to keep; until then they end the process.
    signalled: OnceLock<Arc<AtomicBool>>,
    watchdog: Arc<Watchdog>,
    watched: Option<Mutex<Watched>>,
    /// Polls to go before one acts as a signal would.
    countdown: Option<AtomicU64>,
}

impl Interruption {
    /// `last_words` are said if the run does not stop by itself soon after a signal.
    pub fn new(
        countdown: Option<u64>,
        last_words: impl Fn() + Send + Sync + 'static,
    ) -> Interruption {
        Interruption {
            signalled: OnceLock::new(),
            watchdog: Arc::new(Watchdog {
                writing: RwLock::new(()),
                is_concluded: AtomicBool::new(false),
                last_words: Box::new(last_words),
            }),
            watched: None,
            countdown: countdown.map(AtomicU64::new),
        }
    }

    pub fn watch(&mut self, files: NotedFiles) {
        self.watchdog.is_concluded.store(false, Ordering::Relaxed);
        self.watched = Some(Mutex::new(Watched {
            files: files.into_stamps(),
            next_look: Instant::now(),
            is_edited: false,
        }));
    }

    /// While this is held, only a second signal ends the process.
    pub fn writing(&self) -> RwLockReadGuard<'_, ()> {
        self.watchdog
            .writing
            .read()
            .unwrap_or_else(PoisonError::into_inner)
    }

    /// The solve is over, and the caller will say how it ended.
    pub fn conclude(&self) {
        let _writing = self.writing();
        self.watchdog.is_concluded.store(true, Ordering::Relaxed);
    }

    pub fn poll(&self) -> Option<Stop> {
        let signalled = self.signalled.get_or_init(|| self.watchdog.clone().start());
        let has_run_out = |left: &AtomicU64| {
            left.fetch_update(Ordering::Relaxed, Ordering::Relaxed, |left| {
                left.checked_sub(1)
            })
            .is_err()
        };
        if signalled.load(Ordering::Relaxed) || self.countdown.as_ref().is_some_and(has_run_out) {
            return Some(Stop::Signal);
        }
        let is_edited = self.watched.as_ref()?.lock().ok()?.look();
        is_edited.then_some(Stop::Edit)
    }

    /// Waits for a signal, or for a change and then until the files are still.
    pub fn wait(&mut self) -> Stop {
        let mut is_changed = false;
        loop {
            std::thread::sleep(LOOK_EVERY);
            match self.poll() {
                Some(Stop::Signal) => return Stop::Signal,
                Some(Stop::Edit) => {
                    is_changed = true;
                    if let Some(Ok(watched)) = self.watched.as_mut().map(Mutex::get_mut) {
                        watched.take_as_they_are();
                    }
                }
                None if is_changed => return Stop::Edit,
                None => {}
            }
        }
    }
}
