//! Fedipost turns a folder of markdown into a blog that is also a fediverse account.

pub mod config;
pub mod content;
pub mod site;
pub mod store;
pub mod vocab;
