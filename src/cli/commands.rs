//! Hands each command to the code that carries it out.

use std::io::IsTerminal;
use std::process::ExitCode;

use clap::{CommandFactory, Parser};

use super::arguments::{Arguments, Command};
use super::checking::{check_scenarios, test_scenarios};
use super::console::{fail, note, print};
use super::exit::Exit;
use super::formatting::format_scenarios;
use super::merge::merge_shards;
use super::paths::find_scenarios;
use super::run::run_scenario;
use super::slurm::submit_study;
use super::templates::new_scenario;
use crate::diagnostics::nearest;
use crate::editor::serve;
use crate::output::{manual, plain_text};

fn explain_word(word: &str) -> Exit {
    if word.is_empty() {
        // Written to a file, it is the manual's page.
        let page = manual::reference();
        return print(&if std::io::stdout().is_terminal() {
            plain_text(&page)
        } else {
            page
        });
    }
    let pages = manual::explain(word);
    if !pages.is_empty() {
        return print(&plain_text(&pages.join("\n\n")));
    }
    let advice = match nearest(word, manual::topics()) {
        Some(topic) => format!("did you mean `{topic}`?"),
        None => "`scn explain` alone prints the whole reference".into(),
    };
    fail(
        Exit::Usage,
        &format!("`{word}` is no code, block, key, function, operator or unit; {advice}"),
    )
}

/// An error is what stopped the command before it could do its work.
fn carry_out(command: Command) -> Result<Exit, String> {
    Ok(match command {
        Command::Run {
            file,
            options,
            storage,
            viewing,
        } => run_scenario(&file, &options, &storage, &viewing),
        Command::Merge {
            folder,
            json,
            out,
            fingerprint,
        } => merge_shards(&folder, json, out.as_deref(), fingerprint.as_deref()),
        Command::Slurm(cluster) => submit_study(&cluster)?,
        Command::Check {
            paths,
            deny_warnings,
            options,
        } => check_scenarios(&find_scenarios(&paths)?, deny_warnings, &options),
        Command::Test { paths, options } => test_scenarios(&find_scenarios(&paths)?, &options),
        Command::Fmt { paths, check } => format_scenarios(&find_scenarios(&paths)?, check),
        Command::Lsp { .. } => {
            serve().map_err(|error| error.to_string())?;
            Exit::Success
        }
        Command::Explain { word } => explain_word(&word.join(" ")),
        Command::New { template, file } => new_scenario(template.as_deref(), file),
        Command::Completions { shell } => {
            let mut script = vec![];
            clap_complete::generate(shell, &mut Arguments::command(), "scn", &mut script);
            print(&String::from_utf8_lossy(&script))
        }
    })
}

/// Runs the `scn` command with the process's arguments.
pub fn command_line() -> ExitCode {
    let arguments = match Arguments::try_parse() {
        Ok(arguments) => arguments,
        // The message may quote an argument.
        Err(error)
            if std::env::args_os()
                .any(|word| word.to_string_lossy().contains(char::is_control)) =>
        {
            note(&error.render().to_string());
            return ExitCode::from(Exit::Usage as u8);
        }
        Err(error) => error.exit(),
    };
    if let Some(threads) = arguments.threads {
        // This fails only if a pool exists already, which then serves.
        let _ = rayon::ThreadPoolBuilder::new()
            .num_threads(threads.into())
            .use_current_thread()
            .build_global();
    }
    let exit = carry_out(arguments.command).unwrap_or_else(|message| fail(Exit::Mistake, &message));
    ExitCode::from(exit as u8)
}
