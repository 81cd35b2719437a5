//! The command line: a thin layer over the library.

mod arguments;
mod bar;
mod checking;
mod checkpoint_clock;
mod commands;
mod console;
mod exit;
mod formatting;
mod interruption;
mod job;
mod journal_writer;
mod merge;
mod paths;
mod run;
mod run_checkpoints;
mod run_writer;
mod sbatch;
mod shards;
mod slurm;
mod templates;

pub use commands::command_line;
