//! The language server.

pub use server::serve;

mod completion;
mod documents;
mod hover;
mod navigation;
mod outline;
mod positions;
mod requests;
mod semantic;
mod server;
mod view;
mod workspace;
