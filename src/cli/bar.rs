//! The progress bar. It appears in a terminal once a run has lasted a while, and keeps moving
//! through a solve that has no steps to tell of.

use std::io::{self, IsTerminal};
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::sync::{Arc, Mutex};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};

use crate::run::Progress;

const FIRST_DRAW: Duration = Duration::from_millis(500);
const REDRAW: Duration = Duration::from_millis(100);
const LENGTH: u64 = 1000;

type Latest = Arc<Mutex<Option<Progress>>>;

pub struct Bar {
    latest: Latest,
    /// `None` outside a terminal. Dropping the sender ends the thread.
    drawing: Option<(Sender<()>, JoinHandle<()>)>,
}

fn draw_until_ended(latest: &Latest, ended: &Receiver<()>, counted: &str) {
    let began = Instant::now();
    let goes_on = |wait| ended.recv_timeout(wait) == Err(RecvTimeoutError::Timeout);
    if !goes_on(FIRST_DRAW) {
        return;
    }
    let bar = ProgressBar::new(LENGTH).with_elapsed(began.elapsed());
    loop {
        let progress = latest.lock().ok().and_then(|latest| *latest);
        let fraction = progress.and_then(|progress| progress.fraction);
        let template = match fraction {
            Some(_) => "{bar:40} {percent:>3} %  {msg}, {eta} left",
            None => "{spinner} {msg}, {elapsed}",
        };
        bar.set_style(ProgressStyle::with_template(template).expect("the template is sound"));
        bar.set_message(progress.map_or("solving".into(), |progress| {
            format!("{counted} {}", progress.steps)
        }));
        bar.set_position((LENGTH as f64 * fraction.unwrap_or(0.0)) as u64);
        bar.tick();
        if !goes_on(REDRAW) {
            return bar.finish_and_clear();
        }
    }
}

impl Bar {
    /// `counted` is what a step is called.
    pub fn new(counted: &'static str) -> Bar {
        let latest = Latest::default();
        let start = || {
            let (sender, ended) = channel();
            let latest = latest.clone();
            let thread = std::thread::Builder::new()
                .spawn(move || draw_until_ended(&latest, &ended, counted));
            Some((sender, thread.ok()?))
        };
        let drawing = io::stderr().is_terminal().then(start).flatten();
        Bar { latest, drawing }
    }

    pub fn update(&mut self, progress: Progress) {
        if self.drawing.is_some()
            && let Ok(mut latest) = self.latest.try_lock()
        {
            *latest = Some(progress);
        }
    }
}

impl Drop for Bar {
    fn drop(&mut self) {
        if let Some((sender, thread)) = self.drawing.take() {
            drop(sender);
            let _ = thread.join();
        }
    }
}
