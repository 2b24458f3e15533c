//! `[server]`: the settings of the machine, which `serve` reads at start and no publish stores.

use std::net::IpAddr;

use ipnet::IpNet;
use serde::Deserialize;

use super::Problems;
use super::table::{Environment, Reader, Table};

const DEFAULT_LISTEN: &str = "127.0.0.1:8080";
const DEFAULT_RATE_LIMIT: u32 = 600;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ServerSettings {
    pub listen: String,
    /// Inbox requests a minute from one address; 0 turns the limit off.
    pub rate_limit: u32,
    /// The peers whose forwarded addresses are believed.
    pub trusted_proxies: Vec<IpNet>,
    pub log_format: LogFormat,
    /// Set from the machine, not the file: every request then comes through Fly's proxy.
    pub is_on_fly: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum LogFormat {
    #[default]
    Text,
    Json,
}

/// A range such as `10.0.0.0/8`, or a single address.
#[derive(Deserialize)]
#[serde(try_from = "String")]
pub(super) struct AddressRange(pub IpNet);

impl TryFrom<String> for AddressRange {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        let range = text.parse().or_else(|_| text.parse::<IpAddr>().map(IpNet::from));
        range
            .map(Self)
            .map_err(|_| format!("{text:?} is not an address range such as \"10.0.0.0/8\""))
    }
}

impl ServerSettings {
    /// Reads `[server]` alone: a half-finished edit elsewhere must not keep a server from starting.
    pub fn parse(text: &str, environment: &Environment) -> Result<Self, Problems> {
        let reader = Reader::new(text, environment)?;
        let settings = Self::read(&reader.table("server"));
        reader.finish(&["server"], settings)
    }

    pub(super) fn read(table: &Table) -> Self {
        let listen: String = table.get_or_variable("listen").unwrap_or(DEFAULT_LISTEN.into());
        if listen.rsplit_once(':').is_none_or(|(_, port)| port.parse::<u16>().is_err()) {
            table.report(
                "listen",
                &format!("needs an address and a port, such as {DEFAULT_LISTEN:?}"),
            );
        }
        let proxies: Vec<AddressRange> =
            table.list_or_variable("trusted_proxies").unwrap_or_default();
        Self {
            listen,
            rate_limit: table.get_or_variable("rate_limit").unwrap_or(DEFAULT_RATE_LIMIT),
            trusted_proxies: proxies.into_iter().map(|range| range.0).collect(),
            log_format: table.get_or_variable("log_format").unwrap_or_default(),
            is_on_fly: false,
        }
    }
}
