//! Standard output and error. Nothing that a user wrote, or named a file, can steer the terminal.

use std::io;
use std::io::{IsTerminal, Write};

use super::exit::Exit;
use crate::diagnostics::printable;
use crate::output::{Message, Outcome};

const MOST_SHOWN: usize = 50;

/// Prints to standard output. A reader that has gone away is no error; a full disk is.
pub fn print(text: &str) -> Exit {
    let mut out = io::stdout().lock();
    match out
        .write_all(printable(text).as_bytes())
        .and_then(|()| out.flush())
    {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            fail(Exit::Mistake, &format!("cannot write the results: {error}"))
        }
        _ => Exit::Success,
    }
}

/// JSON may hold some control characters as they are. Escaped, they keep their meaning.
pub fn print_json(object: &str) -> Exit {
    let mut line = String::with_capacity(object.len() + 1);
    for character in object.chars() {
        if character.is_control() {
            line += &format!("\\u{:04x}", u32::from(character));
        } else {
            line.push(character);
        }
    }
    print(&(line + "\n"))
}

pub fn note(text: &str) {
    let _ = writeln!(io::stderr(), "{}", printable(text));
}

pub fn fail(exit: Exit, message: &str) -> Exit {
    note(&format!("error: {message}"));
    exit
}

pub fn show_messages(messages: &[Message]) {
    let in_colour = io::stderr().is_terminal()
        && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty());
    for message in messages.iter().take(MOST_SHOWN) {
        let _ = writeln!(io::stderr(), "{}", message.render(in_colour));
    }
    if messages.len() > MOST_SHOWN {
        note(&format!("… and {} more", messages.len() - MOST_SHOWN));
    }
}

pub fn print_outcome(outcome: &Outcome, as_json: bool) -> Exit {
    let printed = if as_json {
        print_json(&outcome.to_json())
    } else if outcome.has_results() {
        print(&outcome.to_string())
    } else {
        Exit::Success
    };
    printed.max(Exit::of(outcome.status))
}

pub fn present(outcome: &Outcome, as_json: bool) -> Exit {
    show_messages(&outcome.diagnostics);
    print_outcome(outcome, as_json)
}
