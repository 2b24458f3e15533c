//! Front matter in YAML, TOML or JSON, read into one kind of value and then into a `Meta`.

mod address;
mod federation;
mod fields;
mod meta;
mod split;
mod toml;
mod value;
mod yaml;

pub(super) use meta::{language_tag, read_meta};
pub(super) use split::{FrontMatter, split};
pub(super) use toml::parse_toml;
pub(super) use value::{Entry, Fault, Value, same_key};
pub(super) use yaml::parse_yaml;
