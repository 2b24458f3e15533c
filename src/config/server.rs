//! `[server]`: the settings of the machine, which `serve` reads at start and no publish stores.

use std::net::IpAddr;
use std::path::PathBuf;

use ipnet::IpNet;
use serde::Deserialize;
use url::Url;

use super::table::{Environment, Reader, Table};
use super::{Problems, SiteUrl};

const DEFAULT_LISTEN: &str = "127.0.0.1:8080";
const DEFAULT_LISTEN_HTTPS: &str = "[::]:443";
const DEFAULT_LISTEN_HTTP: &str = "[::]:80";
const DEFAULT_ACME_DIRECTORY: &str = "https://acme-v02.api.letsencrypt.org/directory";
const DEFAULT_RATE_LIMIT: u32 = 600;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ServerSettings {
    pub listen: String,
    /// Inbox requests a minute from one address; 0 turns the limit off.
    pub rate_limit: u32,
    /// The peers whose forwarded addresses are believed.
    pub trusted_proxies: Vec<IpNet>,
    pub log_format: LogFormat,
    pub has_metrics: bool,
    /// With these, `listen` speaks HTTPS.
    pub tls: Option<TlsSettings>,
    /// Set from the machine, not the file: every request then comes through Fly's proxy.
    pub is_on_fly: bool,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct TlsSettings {
    pub certificates: CertificateSource,
    /// Where plain HTTP is redirected to HTTPS, and an ACME authority checks the name.
    pub listen_http: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum CertificateSource {
    Acme { directory: String, email: Option<String> },
    Files { chain: PathBuf, key: PathBuf },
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
        // Apart, so that a wrong `url` is not reported.
        let url = Reader::new(text, environment)?.table("").get_or_variable("url");
        let settings = Self::read(&reader.table("server"), url.as_ref());
        reader.finish(&["server"], settings)
    }

    pub(super) fn read(table: &Table, url: Option<&SiteUrl>) -> Self {
        let tls = TlsSettings::read(table);
        let default = if tls.is_some() { DEFAULT_LISTEN_HTTPS } else { DEFAULT_LISTEN };
        let trial = url.filter(|url| url.is_https() == tls.is_some()).and_then(trial_address);
        let default = trial.as_deref().unwrap_or(default);
        let listen = read_address(table, "listen", default).unwrap_or_else(|| {
            table.report("listen", "cannot be off");
            default.into()
        });
        let proxies: Vec<AddressRange> =
            table.list_or_variable("trusted_proxies").unwrap_or_default();
        Self {
            listen,
            rate_limit: table.get_or_variable("rate_limit").unwrap_or(DEFAULT_RATE_LIMIT),
            trusted_proxies: proxies.into_iter().map(|range| range.0).collect(),
            log_format: table.get_or_variable("log_format").unwrap_or_default(),
            has_metrics: table.get_or_variable("metrics").unwrap_or(false),
            tls,
            is_on_fly: false,
        }
    }
}

impl TlsSettings {
    fn read(table: &Table) -> Option<Self> {
        let listen_http = read_address(table, "listen_http", DEFAULT_LISTEN_HTTP);
        let directory: Option<String> = table.get_or_variable("acme_directory");
        let email = table.get_or_variable("acme_email");
        let files = (table.get_or_variable("tls_certificate"), table.get_or_variable("tls_key"));
        let refuse = |key, message| {
            table.report(key, message);
            None
        };
        let certificates = match (table.get_or_variable("acme").unwrap_or(false), files) {
            (false, (None, None)) => None,
            (false, (Some(chain), Some(key))) => Some(CertificateSource::Files { chain, key }),
            (false, (Some(_), None)) => refuse("tls_certificate", "needs `tls_key` beside it"),
            (false, (None, Some(_))) => refuse("tls_key", "needs `tls_certificate` beside it"),
            (true, (None, None)) if listen_http.is_none() => {
                refuse("listen_http", "cannot be off with `acme`, which proves the name there")
            }
            (true, (None, None)) => {
                let directory = directory.unwrap_or(DEFAULT_ACME_DIRECTORY.into());
                Some(CertificateSource::Acme { directory, email })
            }
            (true, _) => refuse("acme", "and `tls_certificate` exclude each other; remove one"),
        };
        Some(Self { certificates: certificates?, listen_http })
    }
}

/// Where a loopback `url` with a port leads.
fn trial_address(url: &SiteUrl) -> Option<String> {
    let url = Url::parse(url.as_str()).ok().filter(super::is_loopback)?;
    let host = if url.domain().is_some() { "127.0.0.1" } else { url.host_str()? };
    Some(format!("{host}:{}", url.port()?))
}

/// `None` for "off".
fn read_address(table: &Table, key: &'static str, default: &str) -> Option<String> {
    let address: String = table.get_or_variable(key).unwrap_or(default.into());
    if address == "off" {
        return None;
    } else if address.rsplit_once(':').is_none_or(|(_, port)| port.parse::<u16>().is_err()) {
        table.report(key, &format!("needs an address and a port, such as {default:?}"));
    }
    Some(address)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(lines: &str) -> Result<ServerSettings, Problems> {
        ServerSettings::parse(&format!("[server]\n{lines}"), &Environment::new())
    }

    #[test]
    fn a_loopback_url_gives_the_default_port() {
        let cases = [
            ("url = 'http://localhost:8001'", "127.0.0.1:8001"),
            ("url = 'http://[::1]:8001/blog'", "[::1]:8001"),
            ("url = 'http://localhost:8001'\nserver.listen = '127.0.0.1:9'", "127.0.0.1:9"),
            ("url = 'http://localhost'", DEFAULT_LISTEN),
            ("url = 'https://localhost:8443'", DEFAULT_LISTEN),
            ("url = 'https://blog.example:8443'", DEFAULT_LISTEN),
            ("url = 7", DEFAULT_LISTEN),
        ];
        for (text, listen) in cases {
            assert_eq!(
                ServerSettings::parse(text, &Environment::new()).unwrap().listen,
                listen,
                "{text}"
            );
        }
    }

    #[test]
    fn https_moves_the_default_ports() {
        assert_eq!(parse("").unwrap().listen, "127.0.0.1:8080");
        let settings = parse("acme = true").unwrap();
        assert_eq!(settings.listen, "[::]:443");
        assert_eq!(settings.tls.unwrap().listen_http.as_deref(), Some("[::]:80"));
    }

    #[test]
    fn half_a_tls_setup_is_an_error_and_not_plain_http() {
        let cases = [
            ("tls_certificate = 'a.pem'", "needs `tls_key`"),
            ("tls_key = 'a.pem'", "needs `tls_certificate`"),
            ("acme = true\ntls_key = 'a.pem'", "exclude each other"),
            ("acme = true\nlisten_http = 'off'", "cannot be off"),
        ];
        for (lines, message) in cases {
            assert!(parse(lines).unwrap_err().to_string().contains(message), "{lines}");
        }
    }
}
