//! What a run keeps on disk so that it can go on: checkpoints, and the shards of a study.

mod atomic;
mod checkpoint;
mod fingerprint;
mod journal;
mod stage;

pub use atomic::{create_file, create_or_replace_file, hold_folder, replace_file};
pub use checkpoint::{Checkpoint, write_checkpoint};
pub use fingerprint::fingerprint_of;
pub use journal::{Header, Journal, SHARD_EXTENSION, Shard, StoredJournal, is_stub};
pub use stage::Stage;
