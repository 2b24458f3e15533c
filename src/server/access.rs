//! Who a client is: its address, how much it has asked, and whether it is the owner.

use std::collections::HashMap;
use std::net::{IpAddr, Ipv6Addr};
use std::num::NonZeroU32;
use std::time::{Duration, Instant};

use governor::clock::Clock;
use governor::{DefaultKeyedRateLimiter, Quota};
use hyper::{HeaderMap, StatusCode, header};
use parking_lot::Mutex;

use super::refusal::Refusal;
use super::request::Call;
use crate::config::ServerSettings;
use crate::content::Digest;
use crate::owner::tokens;

const WRONG_SECRETS_PER_MINUTE: u32 = 10;
/// Each makes us ask another server.
const LOOKUPS_PER_MINUTE: u32 = 20;

/// Requests a minute for each address. `None` is no limit.
struct Limit(Option<DefaultKeyedRateLimiter<IpAddr>>);

impl Limit {
    fn per_minute(count: u32) -> Self {
        Self(
            NonZeroU32::new(count)
                .map(|count| DefaultKeyedRateLimiter::keyed(Quota::per_minute(count))),
        )
    }

    /// Counts a request, or says how long to wait.
    fn take(&self, client: IpAddr) -> Result<(), Duration> {
        let Some(limiter) = &self.0 else { return Ok(()) };
        limiter
            .check_key(&household(client))
            .map_err(|until| until.wait_time_from(limiter.clock().now()))
    }
}

/// One subscriber has a whole IPv6 /64.
fn household(address: IpAddr) -> IpAddr {
    match address {
        IpAddr::V6(address) => {
            Ipv6Addr::from_bits(address.to_bits() & !u128::from(u64::MAX)).into()
        }
        address => address,
    }
}

pub struct Access {
    inbox: Limit,
    lookups: Limit,
    wrong_secrets: Limit,
    locked_out_until: Mutex<HashMap<IpAddr, Instant>>,
    machine_token: Option<Digest>,
}

impl Access {
    pub fn new(inbox_per_minute: u32, machine_token: Option<Digest>) -> Self {
        Self {
            inbox: Limit::per_minute(inbox_per_minute),
            lookups: Limit::per_minute(LOOKUPS_PER_MINUTE),
            wrong_secrets: Limit::per_minute(WRONG_SECRETS_PER_MINUTE),
            locked_out_until: Mutex::default(),
            machine_token,
        }
    }

    /// Forgets the addresses that have been quiet.
    pub fn tidy(&self) {
        for limiter in
            [&self.inbox, &self.lookups, &self.wrong_secrets].into_iter().flat_map(|limit| &limit.0)
        {
            limiter.retain_recent();
            limiter.shrink_to_fit();
        }
        self.locked_out_until.lock().retain(|_, until| *until > Instant::now());
    }
}

/// Anyone can write a forwarding header, so each hop is believed only from a configured proxy.
fn client_address(peer: IpAddr, headers: &HeaderMap, settings: &ServerSettings) -> IpAddr {
    let texts = |name| headers.get_all(name).into_iter().filter_map(|value| value.to_str().ok());
    let read = |text: &str| {
        let with_port = || text.trim().parse::<std::net::SocketAddr>().map(|address| address.ip());
        text.trim()
            .parse::<IpAddr>()
            .or_else(|_| with_port())
            .ok()
            .map(|address| address.to_canonical())
    };
    let is_proxy =
        |address: &IpAddr| settings.trusted_proxies.iter().any(|range| range.contains(address));
    // Fly's proxy ends `X-Forwarded-For` with the app's own address, after the peer that it names here.
    let from_fly = texts("fly-client-ip").next().filter(|_| settings.is_on_fly).and_then(read);
    let mut hops = texts("x-forwarded-for")
        .flat_map(|list| list.split(','))
        .rev()
        .skip(if from_fly.is_some() { 2 } else { 0 });
    let mut client = from_fly.unwrap_or(peer);
    while let Some(earlier) = hops.next().filter(|_| is_proxy(&client)).and_then(read) {
        client = earlier;
    }
    client
}

impl<'a> Call<'a> {
    pub fn client(self) -> IpAddr {
        client_address(self.peer, &self.parts.headers, &self.server.settings)
    }

    /// Counts against the client's `rate_limit`, or says how long to wait.
    pub fn charge(self) -> Result<(), Duration> {
        self.server.access.inbox.take(self.client())
    }

    pub fn limit_inbox(self) -> Result<(), Refusal> {
        let taken = self.charge();
        taken.map_err(|wait| Refusal::too_many("too many activities from this address", wait))
    }

    pub fn limit_lookups(self) -> Result<(), Refusal> {
        let taken = self.server.access.lookups.take(self.client());
        taken.map_err(|wait| Refusal::too_many("too many look-ups from this address", wait))
    }

    pub fn bearer(self) -> Option<&'a str> {
        let (scheme, token) = self.header(header::AUTHORIZATION)?.split_once(' ')?;
        scheme.eq_ignore_ascii_case("bearer").then_some(token.trim())
    }

    /// Runs the check of a secret, unless this client has been guessing.
    pub async fn guard_secret(
        self,
        check: impl Future<Output = Result<bool, Refusal>>,
    ) -> Result<bool, Refusal> {
        let (access, client) = (&self.server.access, household(self.client()));
        let locked_out = |wait| Refusal::too_many("too many wrong secrets from this address", wait);
        let until = access.locked_out_until.lock().get(&client).copied();
        if let Some(wait) = until.and_then(|until| until.checked_duration_since(Instant::now())) {
            return Err(locked_out(wait));
        }
        let is_right = check.await?;
        if !is_right && let Err(wait) = access.wrong_secrets.take(client) {
            access.locked_out_until.lock().insert(client, Instant::now() + wait);
            tracing::warn!(%client, "an address keeps sending wrong secrets");
            return Err(locked_out(wait));
        }
        Ok(is_right)
    }

    /// Passes only with a valid bearer token.
    pub async fn require_owner(self) -> Result<(), Refusal> {
        let refuse = |reason| {
            Refusal::new(StatusCode::UNAUTHORIZED, reason).with(header::WWW_AUTHENTICATE, "Bearer")
        };
        let token = self.bearer().ok_or_else(|| refuse("this needs the owner's token"))?;
        let check = async {
            Ok(tokens::is_valid(&self.server.owner.store, self.server.access.machine_token, token)
                .await?)
        };
        self.guard_secret(check)
            .await?
            .then_some(())
            .ok_or_else(|| refuse("the token is wrong or has been revoked"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::config::Environment;

    fn client(peer: &str, is_on_fly: bool, headers: &[(&'static str, &str)]) -> String {
        let text = "[server]\ntrusted_proxies = [\"10.0.0.0/8\"]";
        let settings = ServerSettings {
            is_on_fly,
            ..ServerSettings::parse(text, &Environment::new()).unwrap()
        };
        let headers =
            headers.iter().map(|(name, value)| (name.parse().unwrap(), value.parse().unwrap()));
        client_address(peer.parse().unwrap(), &HeaderMap::from_iter(headers), &settings).to_string()
    }

    #[test]
    fn a_forwarded_address_is_believed_only_from_a_proxy() {
        let forged = [
            ("x-forwarded-for", "192.0.2.66, 192.0.2.1, 10.0.0.2"),
            ("fly-client-ip", "192.0.2.9"),
        ];
        assert_eq!(client("192.0.2.5", false, &forged), "192.0.2.5");
        assert_eq!(client("10.0.0.1", false, &forged), "192.0.2.1");
        assert_eq!(client("172.16.0.1", true, &forged), "192.0.2.9");
    }

    #[test]
    fn an_ipv6_subnet_counts_as_one_client() {
        let limit = Limit::per_minute(1);
        assert!(limit.take("2001:db8::1".parse().unwrap()).is_ok());
        assert!(limit.take("2001:db8::2".parse().unwrap()).is_err());
        assert!(limit.take("2001:db8:0:1::1".parse().unwrap()).is_ok());
    }
}
