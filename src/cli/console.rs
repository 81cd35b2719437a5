//! Standard output and error, and the progress bar.

use std::io;
use std::io::{IsTerminal, Write};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};

use super::exit::Exit;
use crate::diagnostics::printable;
use crate::output::{Message, Outcome};
use crate::run::Progress;

const MOST_SHOWN: usize = 50;

const FIRST_DRAW: Duration = Duration::from_millis(500);
const REDRAW: Duration = Duration::from_millis(100);
const BAR_LENGTH: u64 = 1000;

/// Prints to standard output. A reader that has gone away is no error; a full disk is.
pub fn print(text: &str) -> Exit {
    let mut out = io::stdout().lock();
    match out.write_all(text.as_bytes()).and_then(|()| out.flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            fail(Exit::Mistake, &format!("cannot write the results: {error}"))
        }
        _ => Exit::Success,
    }
}

pub fn note(text: &str) {
    let _ = writeln!(io::stderr(), "{text}");
}

pub fn fail(exit: Exit, message: &str) -> Exit {
    note(&format!("error: {}", printable(message)));
    exit
}

pub fn show_messages(messages: &[Message]) {
    let in_colour = io::stderr().is_terminal()
        && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty());
    for message in messages.iter().take(MOST_SHOWN) {
        note(&message.render(in_colour));
    }
    if messages.len() > MOST_SHOWN {
        note(&format!("… and {} more", messages.len() - MOST_SHOWN));
    }
}

pub fn present(outcome: &Outcome, as_json: bool) -> Exit {
    show_messages(&outcome.diagnostics);
    let text = if as_json {
        outcome.to_json() + "\n"
    } else if outcome.has_results() {
        outcome.to_string()
    } else {
        String::new()
    };
    print(&text).max(Exit::of(outcome.status))
}

/// A bar that appears in a terminal once a run has lasted a while.
pub struct Bar {
    /// `None` outside a terminal.
    next_draw: Option<Instant>,
    bar: Option<ProgressBar>,
}

impl Bar {
    pub fn new() -> Bar {
        Bar {
            next_draw: io::stderr()
                .is_terminal()
                .then(|| Instant::now() + FIRST_DRAW),
            bar: None,
        }
    }

    pub fn update(&mut self, progress: Progress) {
        if self.next_draw.is_none_or(|due| Instant::now() < due) {
            return;
        }
        self.next_draw = Some(Instant::now() + REDRAW);
        let bar = self.bar.get_or_insert_with(|| {
            let template = match progress.fraction {
                Some(_) => "{bar:40} {percent:>3} %  {msg}, {eta} left",
                None => "{spinner} settling: {msg}, {elapsed}",
            };
            let style = ProgressStyle::with_template(template).expect("the template is sound");
            ProgressBar::new(BAR_LENGTH).with_style(style)
        });
        bar.set_message(format!("step {}", progress.steps));
        match progress.fraction {
            Some(fraction) => bar.set_position((BAR_LENGTH as f64 * fraction) as u64),
            None => bar.tick(),
        }
    }
}

impl Drop for Bar {
    fn drop(&mut self) {
        if let Some(bar) = &self.bar {
            bar.finish_and_clear();
        }
    }
}
