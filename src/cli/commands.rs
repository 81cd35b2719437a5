//! Hands each command to the code that carries it out.

use std::process::ExitCode;

use clap::{CommandFactory, Parser};

use super::arguments::{Arguments, Command};
use super::checking::{check_scenarios, test_scenarios};
use super::console::{fail, print};
use super::exit::Exit;
use super::formatting::format_scenarios;
use super::job::conclude;
use super::merge::merge_shards;
use super::paths::find_scenarios;
use super::run::run_scenario;
use super::slurm::submit_study;
use super::templates::new_scenario;
use crate::diagnostics::nearest;
use crate::editor::serve;
use crate::output::manual;

fn explain_word(word: &str) -> Exit {
    if word.is_empty() {
        return print(&manual::reference());
    }
    let pages = manual::explain(word);
    if !pages.is_empty() {
        return print(&(pages.join("\n\n") + "\n"));
    }
    let advice = match nearest(word, manual::topics()) {
        Some(topic) => format!("did you mean `{topic}`?"),
        None => "`scn explain` alone prints the whole reference".into(),
    };
    fail(
        Exit::Usage,
        &format!("`{word}` is no code, block, key or function; {advice}"),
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
        Command::Merge { folder, json, out } => {
            conclude(merge_shards(&folder, json, out), &folder, json)
        }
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
    let arguments = Arguments::parse();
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
