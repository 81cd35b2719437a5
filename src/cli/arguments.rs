//! The commands and their options.

use std::path::PathBuf;

use clap::{Args, Parser, Subcommand};

use crate::store::Shard;

#[derive(Parser)]
#[command(
    name = "scn",
    version,
    about = "Checks and solves scenarios written in the scn modelling language"
)]
#[command(
    after_help = "Exit status: 0 success; 1 an error in the scenario or a failed expectation; 2 \
                  wrong usage; 3 the solver failed, or the plan is infeasible; 130 interrupted."
)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
    /// The number of threads [default: one for each core]
    #[arg(long, global = true, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    pub threads: Option<u16>,
}

#[derive(Args)]
pub struct Options {
    /// Print one JSON object for each scenario
    #[arg(long)]
    pub json: bool,
    /// Override a parameter (k="3 [m]") or a key (solver.cells=800)
    #[arg(long = "set", value_name = "NAME=VALUE", value_parser = parse_setting)]
    pub settings: Vec<(String, String)>,
}

#[derive(Args, Clone)]
pub struct Storage {
    /// Write the results, and the finished runs of a study, to this folder [default: NAME.out]
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
    /// Do only this part of a study, for `scn merge`
    #[arg(long, value_name = "I/N", value_parser = parse_shard)]
    pub shard: Option<Shard>,
    /// Go on with a run or a study that was stopped
    #[arg(long)]
    pub resume: bool,
    /// Refuse a study that is not the one with this fingerprint
    #[arg(long, hide = true)]
    pub fingerprint: Option<String>,
    /// Stop as Ctrl-C would, once this many chances to stop have passed
    #[arg(long, hide = true, value_name = "N")]
    pub stop_after: Option<u64>,
}

#[derive(Args)]
pub struct Viewing {
    /// Run again whenever the scenario, or a file that it reads, is saved
    #[arg(long, conflicts_with = "shard")]
    pub watch: bool,
    /// Write the results, and show their report in a browser
    #[arg(long, conflicts_with = "shard")]
    pub open: bool,
    /// Say which integrators and linear solvers ran, and how much
    #[arg(long)]
    pub verbose: bool,
}

#[derive(Args)]
pub struct Cluster {
    pub file: PathBuf,
    /// The number of jobs in the array
    #[arg(long, value_name = "N", default_value_t = 16, value_parser = clap::value_parser!(u16).range(1..))]
    pub shards: u16,
    /// Where the scripts, shards and results go [default: NAME.out]
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
    /// Override a parameter or a key
    #[arg(long = "set", value_name = "NAME=VALUE", value_parser = parse_setting)]
    pub settings: Vec<(String, String)>,
    /// Write the scripts, but do not submit them
    #[arg(long)]
    pub dry_run: bool,
    /// Options for sbatch, such as --time=1:00:00
    #[arg(last = true)]
    pub sbatch: Vec<String>,
}

#[derive(Subcommand)]
pub enum Command {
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
        /// Write the results to this folder [default: FOLDER, if the scenario has an `output`
        /// block]
        #[arg(long, value_name = "DIR")]
        out: Option<PathBuf>,
        /// Refuse shards that are not of the study with this fingerprint
        #[arg(long, hide = true)]
        fingerprint: Option<String>,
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
    /// Explain a diagnostic code, block, key, function, operator or unit; with no word, print the whole reference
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

fn parse_setting(text: &str) -> Result<(String, String), String> {
    match text.split_once('=') {
        Some((name, value)) if !name.trim().is_empty() && !value.trim().is_empty() => {
            Ok((name.trim().into(), value.into()))
        }
        _ => Err("write it as NAME=VALUE, such as solver.cells=800".into()),
    }
}

fn parse_shard(text: &str) -> Result<Shard, String> {
    let shard = text.split_once('/').and_then(|(number, count)| {
        Some(Shard {
            number: number.trim().parse().ok()?,
            count: count.trim().parse().ok()?,
        })
    });
    shard
        .filter(|shard| shard.exists())
        .ok_or_else(|| "write it as I/N, with I from 1 to N, such as 3/16".into())
}
