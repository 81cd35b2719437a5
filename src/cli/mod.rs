//! The command line: a thin layer over the library.

mod console;
mod interruption;
mod keeper;
mod manage;
mod run;
mod shards;
mod slurm;
mod solve;

use std::path::PathBuf;
use std::process::ExitCode;

use clap::{Args, CommandFactory, Parser, Subcommand};

use crate::output::Status;

#[derive(Parser)]
#[command(
    name = "scn",
    version,
    about = "Checks and solves scenarios written in the scn modelling language"
)]
#[command(
    after_help = "Exit status: 0 success; 1 an error in the scenario or a failed expectation; 2 wrong usage; 3 the solver failed, or the plan is infeasible; 130 interrupted."
)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
    /// The number of threads [default: one for each core]
    #[arg(long, global = true, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
}

#[derive(Args)]
struct Options {
    /// Print one JSON object for each scenario
    #[arg(long)]
    json: bool,
    /// Override a parameter (k="3 [m]") or a key (solver.cells=800)
    #[arg(long = "set", value_name = "NAME=VALUE", value_parser = setting)]
    settings: Vec<(String, String)>,
}

#[derive(Args, Clone)]
struct Storage {
    /// Write the results, and the finished runs of a study, to this folder [default: NAME.out]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Do only this part of a study, for `scn merge`
    #[arg(long, value_name = "I/N", value_parser = shard)]
    shard: Option<[usize; 2]>,
    /// Go on with a run or a study that was stopped
    #[arg(long)]
    resume: bool,
    /// Stop as Ctrl-C would, once this many chances to stop have passed
    #[arg(long, hide = true, value_name = "N")]
    stop_after: Option<u64>,
}

#[derive(Args)]
struct Viewing {
    /// Run again whenever the scenario, or a file that it reads, is saved
    #[arg(long, conflicts_with = "shard")]
    watch: bool,
    /// Write the results, and show their report in a browser
    #[arg(long, conflicts_with = "shard")]
    open: bool,
}

#[derive(Args)]
struct Cluster {
    file: PathBuf,
    /// The number of jobs in the array
    #[arg(long, value_name = "N", default_value_t = 16, value_parser = clap::value_parser!(u16).range(1..))]
    shards: u16,
    /// Where the scripts, shards and results go [default: NAME.out]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Override a parameter or a key
    #[arg(long = "set", value_name = "NAME=VALUE", value_parser = setting)]
    settings: Vec<(String, String)>,
    /// Write the scripts, but do not submit them
    #[arg(long)]
    dry_run: bool,
    /// Options for sbatch, such as --time=1:00:00
    #[arg(last = true)]
    sbatch: Vec<String>,
}

#[derive(Subcommand)]
enum Command {
    /// Check, solve and report
    Run {
        file: PathBuf,
        #[command(flatten)]
        options: Options,
        #[command(flatten)]
        storage: Storage,
        #[command(flatten)]
        viewing: Viewing,
    },
    /// Join the shards of a study, and print what `run` would have
    Merge {
        folder: PathBuf,
        /// Print one JSON object
        #[arg(long)]
        json: bool,
        /// Write the results to this folder [default: FOLDER, if the scenario has an `output` block]
        #[arg(long, value_name = "DIR")]
        out: Option<PathBuf>,
    },
    /// Submit a study as a Slurm job array, and its merge
    Slurm(Cluster),
    /// Find mistakes without solving
    Check {
        /// Scenarios, or folders of them
        #[arg(required = true)]
        paths: Vec<PathBuf>,
        /// Fail on warnings too
        #[arg(long)]
        deny_warnings: bool,
        #[command(flatten)]
        options: Options,
    },
    /// Run every scenario that has an `expect`
    Test {
        /// Scenarios, or folders of them
        #[arg(required = true)]
        paths: Vec<PathBuf>,
        #[command(flatten)]
        options: Options,
    },
    /// Format scenarios in place
    Fmt {
        /// Scenarios, or folders of them
        #[arg(required = true)]
        paths: Vec<PathBuf>,
        /// Change nothing, and fail if a file is not formatted
        #[arg(long)]
        check: bool,
    },
    /// Serve an editor on standard input and output
    Lsp {
        /// Accepted because some clients pass it
        #[arg(long, hide = true)]
        stdio: bool,
    },
    /// Explain a diagnostic code, block, key or function; with no word, print the whole reference
    Explain { word: Vec<String> },
    /// Write a working scenario to start from; with no template, list them
    New {
        template: Option<String>,
        /// [default: TEMPLATE.scn]
        file: Option<PathBuf>,
    },
    /// Print a shell's completion script
    Completions { shell: clap_complete::Shell },
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Exit {
    Success = 0,
    Mistake = 1,
    Usage = 2,
    SolverFailed = 3,
    Interrupted = 130,
}

impl Exit {
    fn of(status: Status) -> Exit {
        match status {
            Status::Ok => Exit::Success,
            Status::Invalid | Status::ExpectationFailed => Exit::Mistake,
            Status::SolverFailed | Status::Infeasible => Exit::SolverFailed,
        }
    }
}

fn setting(text: &str) -> Result<(String, String), String> {
    let pair = text
        .split_once('=')
        .map(|(name, value)| (name.trim().to_owned(), value.to_owned()));
    pair.filter(|(name, value)| !name.is_empty() && !value.trim().is_empty())
        .ok_or_else(|| "write it as NAME=VALUE, such as solver.cells=800".into())
}

fn shard(text: &str) -> Result<[usize; 2], String> {
    let parts = text.split_once('/').and_then(|(number, count)| {
        Some([number.trim().parse().ok()?, count.trim().parse().ok()?])
    });
    parts
        .filter(|&[number, count]| (1..=count).contains(&number))
        .ok_or_else(|| "write it as I/N, with I from 1 to N, such as 3/16".into())
}

/// Runs the `scn` command with the process's arguments.
pub fn main() -> ExitCode {
    let arguments = Arguments::parse();
    if let Some(threads) = arguments.threads {
        // This fails only if a pool exists already, which then serves.
        let _ = rayon::ThreadPoolBuilder::new()
            .num_threads(threads.into())
            .use_current_thread()
            .build_global();
    }
    let exit = match arguments.command {
        Command::Run {
            file,
            options,
            storage,
            viewing,
        } => run::run(&file, &options, &storage, &viewing),
        Command::Merge { folder, json, out } => {
            run::conclude(shards::merge(&folder, json, out), &folder, json)
        }
        Command::Slurm(cluster) => {
            slurm::run(&cluster).unwrap_or_else(|message| console::fail(Exit::Mistake, &message))
        }
        Command::Check {
            paths,
            deny_warnings,
            options,
        } => solve::check(&paths, deny_warnings, &options),
        Command::Test { paths, options } => solve::test(&paths, &options),
        Command::Fmt { paths, check } => manage::format(&paths, check),
        Command::Lsp { .. } => crate::editor::serve().map_or_else(
            |error| console::fail(Exit::Mistake, &error.to_string()),
            |()| Exit::Success,
        ),
        Command::Explain { word } => manage::explain(&word.join(" ")),
        Command::New { template, file } => manage::new(template.as_deref(), file),
        Command::Completions { shell } => {
            let mut script = vec![];
            clap_complete::generate(shell, &mut Arguments::command(), "scn", &mut script);
            console::print(&String::from_utf8_lossy(&script))
        }
    };
    ExitCode::from(exit as u8)
}
