//! Which addresses may be dialled. Remote documents choose our URLs, so without this a stranger
//! could aim the server at its own network.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};

use ipnet::{IpNet, Ipv4Net, Ipv6Net};
use url::{Host, Url};

use crate::config::{Settings, is_loopback};

const fn v4(a: u8, b: u8, c: u8, length: u8) -> Ipv4Net {
    Ipv4Net::new_assert(Ipv4Addr::new(a, b, c, 0), length)
}

const fn v6(a: u16, b: u16, length: u8) -> Ipv6Net {
    Ipv6Net::new_assert(Ipv6Addr::new(a, b, 0, 0, 0, 0, 0, 0), length)
}

const RESERVED_V4: [Ipv4Net; 15] = [
    v4(0, 0, 0, 8),       // this network, RFC 791
    v4(10, 0, 0, 8),      // private, RFC 1918
    v4(100, 64, 0, 10),   // carrier-grade NAT, RFC 6598
    v4(127, 0, 0, 8),     // loopback, RFC 1122
    v4(169, 254, 0, 16),  // link-local and cloud metadata, RFC 3927
    v4(172, 16, 0, 12),   // private, RFC 1918
    v4(192, 0, 0, 24),    // protocol assignments, RFC 6890
    v4(192, 0, 2, 24),    // documentation, RFC 5737
    v4(192, 88, 99, 24),  // 6to4 relays, RFC 7526
    v4(192, 168, 0, 16),  // private, RFC 1918
    v4(198, 18, 0, 15),   // benchmarking, RFC 2544
    v4(198, 51, 100, 24), // documentation, RFC 5737
    v4(203, 0, 113, 24),  // documentation, RFC 5737
    v4(224, 0, 0, 4),     // multicast, RFC 5771
    v4(240, 0, 0, 4),     // reserved and broadcast, RFC 1112
];

/// All else, NAT64 and unique local addresses included, is not public.
const GLOBAL_UNICAST: Ipv6Net = v6(0x2000, 0, 3);
const RESERVED_V6: [Ipv6Net; 4] = [
    v6(0x2001, 0, 23),     // Teredo, ORCHID and other assignments, RFC 2928
    v6(0x2001, 0xdb8, 32), // documentation, RFC 3849
    v6(0x2002, 0, 16),     // 6to4, RFC 3056
    v6(0x3fff, 0, 20),     // documentation, RFC 9637
];

fn is_public(address: IpAddr) -> bool {
    match address {
        IpAddr::V4(address) => !RESERVED_V4.iter().any(|range| range.contains(&address)),
        IpAddr::V6(address) => {
            GLOBAL_UNICAST.contains(&address)
                && !RESERVED_V6.iter().any(|range| range.contains(&address))
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Network {
    /// A trial: this machine only, and no name is looked up.
    Loopback,
    /// https on public addresses, and on these further ranges.
    Public(Vec<IpNet>),
    /// For an address that the owner typed, as with `--remote`: https anywhere, or http on loopback.
    Chosen,
}

impl Network {
    pub fn of(settings: &Settings) -> Self {
        if settings.url.is_loopback() {
            Self::Loopback
        } else {
            Self::Public(settings.federation.allow_networks.clone())
        }
    }

    /// The scheme of a URL that we build from a bare host.
    pub fn scheme(&self) -> &'static str {
        if *self == Self::Loopback { "http" } else { "https" }
    }

    /// What can be told before a name is resolved.
    pub fn check_url(&self, url: &Url) -> Result<(), String> {
        let host = url.host_str().unwrap_or_default();
        if *self == Self::Loopback && !is_loopback(url) {
            return Err(format!("a site with a loopback url does not contact {host}"));
        }
        let may_be_plain = is_loopback(url) && !matches!(self, Self::Public(_));
        if url.scheme() != "https" && !(url.scheme() == "http" && may_be_plain) {
            return Err(format!("{host} is not addressed over https"));
        }
        match url.host() {
            Some(Host::Ipv4(address)) => self.check_address(address.into()),
            Some(Host::Ipv6(address)) => self.check_address(address.into()),
            _ => Ok(()),
        }
    }

    pub fn check_address(&self, address: IpAddr) -> Result<(), String> {
        let address = address.to_canonical();
        let is_allowed = match self {
            Self::Loopback => address.is_loopback(),
            Self::Public(extra) => {
                is_public(address) || extra.iter().any(|range| range.contains(&address))
            }
            Self::Chosen => true,
        };
        if is_allowed {
            return Ok(());
        }
        Err(format!("{address} is not a public address, nor in federation.allow_networks"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn allows(network: &Network, url: &str) -> bool {
        network.check_url(&Url::parse(url).unwrap()).is_ok()
    }

    /// Guards against the fault of CVE-2026-22245.
    #[test]
    fn do_not_post_to_localhost_or_any_reserved_range() {
        let hosts = "127.0.0.1 2130706433 0x7f.1 0.0.0.0 10.1.2.3 100.64.0.1 169.254.169.254 172.31.0.1
            192.0.0.8 192.0.2.1 192.88.99.1 192.168.1.1 198.19.0.1 198.51.100.1 203.0.113.1 224.0.0.1
            255.255.255.255 [::] [::1] [::ffff:10.0.0.1] [::10.0.0.1] [64:ff9b::a00:1] [64:ff9b:1::1] [100::1]
            [2001::1] [2001:10::1] [2001:20::1] [2001:db8::1] [2002:a00:1::] [3fff::1] [fd00::1] [fe80::1] [ff02::1]";
        for host in hosts.split_whitespace() {
            assert!(!allows(&Network::Public(vec![]), &format!("https://{host}/")), "{host}");
        }
        for host in ["1.1.1.1", "172.32.0.1", "[2606:4700::1]", "[::ffff:1.1.1.1]", "a.example"] {
            assert!(allows(&Network::Public(vec![]), &format!("https://{host}/")), "{host}");
        }
    }

    #[test]
    fn uri_scheme_whitelist_is_https_even_on_an_allowed_range() {
        let network = Network::Public(vec!["10.0.0.0/8".parse().unwrap()]);
        assert!(allows(&network, "https://10.0.0.5/"));
        for url in
            ["http://10.0.0.5/", "http://a.example/", "ftp://a.example/", "file:///etc/passwd"]
        {
            assert!(!allows(&network, url), "{url}");
        }
    }

    #[test]
    fn a_trial_reaches_loopback_and_nothing_else() {
        for url in ["http://localhost:1/", "http://127.9.9.9/", "http://[::1]/"] {
            assert!(allows(&Network::Loopback, url), "{url}");
        }
        for url in ["https://a.example/", "https://1.1.1.1/", "http://localhost.a.example/"] {
            assert!(!allows(&Network::Loopback, url), "{url}");
        }
    }

    #[test]
    fn a_chosen_address_is_plain_only_on_loopback() {
        assert!(allows(&Network::Chosen, "http://127.0.0.1:1/"));
        assert!(allows(&Network::Chosen, "https://10.0.0.5/"));
        assert!(!allows(&Network::Chosen, "http://10.0.0.5/"));
    }
}
