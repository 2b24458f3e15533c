//! `[federation]` and `[comments]`: whom the blog talks to and whom it shows.

use ipnet::IpNet;
use serde::{Deserialize, Serialize};

use super::server::AddressRange;
use super::table::Table;

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct FederationSettings {
    pub approve_followers: bool,
    /// ActivityStreams GETs must be signed, except for the actor. An allow-list turns it on.
    pub secure_mode: bool,
    /// Private ranges that may be dialled.
    pub allow_networks: Vec<IpNet>,
    /// When not empty, the only domains (with their subdomains) that the blog federates with.
    pub allow_domains: Vec<String>,
    pub hide_followers: bool,
    pub quotes: QuotePolicy,
    /// FEP-8fcf follower synchronization.
    pub sync_followers: bool,
}

/// Who may quote a post.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum QuotePolicy {
    #[default]
    Public,
    Followers,
    Nobody,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct CommentSettings {
    pub show: CommentPolicy,
    /// A reply that holds one of these words waits for approval.
    pub filters: Vec<String>,
}

/// Which public replies appear under a post.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum CommentPolicy {
    /// Followers, followed and once-approved people at once; others are held.
    #[default]
    Known,
    All,
    Approved,
    None,
}

/// The host in whatever way it is written, as ids have it: in lower case and in ASCII.
fn bare_domain(written: &str) -> Option<String> {
    let name = written.trim().rsplit("://").next()?.trim_start_matches("*.");
    let url = url::Url::parse(&format!("https://{name}")).ok()?;
    Some(url.host_str()?.trim_end_matches('.').to_owned())
}

impl FederationSettings {
    pub(super) fn read(table: &Table) -> Self {
        let networks: Vec<AddressRange> = table.list("allow_networks").unwrap_or_default();
        let domains: Vec<String> = table.list("allow_domains").unwrap_or_default();
        let allow_domains: Vec<_> = domains.iter().filter_map(|name| bare_domain(name)).collect();
        if allow_domains.len() < domains.len() {
            table.report("allow_domains", "must hold domains, such as \"social.example\"");
        }
        Self {
            approve_followers: table.get("approve_followers").unwrap_or(false),
            secure_mode: table.get("secure_mode").unwrap_or(false) || !allow_domains.is_empty(),
            allow_networks: networks.into_iter().map(|range| range.0).collect(),
            allow_domains,
            hide_followers: table.get("hide_followers").unwrap_or(false),
            quotes: table.get("quotes").unwrap_or_default(),
            sync_followers: table.get("sync_followers").unwrap_or(true),
        }
    }
}

impl CommentSettings {
    pub(super) fn read(table: &Table) -> Self {
        Self {
            show: table.get("show").unwrap_or_default(),
            filters: table.list("filters").unwrap_or_default(),
        }
    }
}
