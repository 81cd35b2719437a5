//! The language server.

pub use server::serve;

mod actions;
mod client;
mod closed_files;
mod completion;
mod documents;
mod hover;
mod navigation;
mod outline;
mod positions;
mod requests;
mod semantic;
mod server;
mod signature;
mod transport;
mod view;
mod workspace;
