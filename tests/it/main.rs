//! The real binary, on loopback, against fake servers. One test binary, so that it links once.
#![allow(clippy::unwrap_used, reason = "a panic is how a test fails")]

mod support;

mod client;
mod commands;
mod conversation;
mod delivery;
mod deploy;
mod extensions;
mod http;
mod inbox;
mod output;
mod publish;
mod reach;
mod site;
mod survival;
mod withheld;
