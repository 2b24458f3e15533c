//! Fake servers, each on a loopback address of its own, with as many accounts as are asked for.

use std::collections::HashSet;
use std::net::{Ipv4Addr, SocketAddr};
use std::sync::Arc;
use std::time::{Duration, Instant, SystemTime};

use anyhow::{Result, anyhow, ensure};
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use bytes::Bytes;
use http_body_util::{BodyExt, Full};
use hyper::body::Incoming;
use hyper::{Method, Response};
use hyper_util::rt::TokioIo;
use parking_lot::Mutex;
use rayon::prelude::*;
use ring::signature::{RSA_PKCS1_SHA256, RsaKeyPair};
use rsa::pkcs8::{EncodePrivateKey, EncodePublicKey, LineEnding};
use serde_json::{Value, json};
use tokio::net::TcpListener;
use tokio::task::JoinSet;

use crate::blog::Blog;
use crate::http::{self, AS2, Request};

pub const CONTEXT: &str = "https://www.w3.org/ns/activitystreams";
const ANSWER_TIME: Duration = Duration::from_millis(100);
/// Longer than Fedipost waits.
const HANG_TIME: Duration = Duration::from_secs(40);

/// One post on its way to every server.
#[derive(Default)]
pub struct Round {
    /// Text that only this post holds.
    pub marker: String,
    /// Every tenth server then hangs, and the others first fetch these paths, with these `Accept` headers, from this address.
    pub stampede: Option<(String, Vec<(String, &'static str)>)>,
    pub answered: Mutex<HashSet<usize>>,
    pub last_answer: Mutex<Option<Instant>>,
    /// Seconds; infinite for a fetch that failed.
    pub fetch_times: Mutex<Vec<f64>>,
}

struct Shared {
    key: RsaKeyPair,
    pem: String,
    round: Mutex<Option<Arc<Round>>>,
}

pub struct Fediverse {
    pub hosts: Vec<SocketAddr>,
    shared: Arc<Shared>,
    _listeners: JoinSet<()>,
}

impl Shared {
    fn actor(&self, host: SocketAddr, name: &str) -> Value {
        let id = format!("http://{host}/users/{name}");
        json!({
            "@context": [CONTEXT, "https://w3id.org/security/v1"],
            "id": id,
            "type": "Person",
            "preferredUsername": name,
            "inbox": format!("{id}/inbox"),
            "endpoints": {"sharedInbox": format!("http://{host}/inbox")},
            "publicKey": {"id": format!("{id}#main-key"), "owner": id, "publicKeyPem": self.pem},
        })
    }

    async fn answer(
        &self,
        number: usize,
        host: SocketAddr,
        request: hyper::Request<Incoming>,
    ) -> Result<Response<Full<Bytes>>> {
        let (head, body) = request.into_parts();
        if head.method == Method::POST {
            let is_signed = head.headers.contains_key("signature");
            self.take_delivery(number, is_signed, &body.collect().await?.to_bytes()).await;
            return Ok(Response::builder().status(202).body(Full::default())?);
        }
        let document = match (head.uri.path().strip_prefix("/users/"), head.uri.query()) {
            (Some(name), _) => self.actor(host, name),
            (None, query) => {
                let resource = form_urlencoded::parse(query.unwrap_or_default().as_bytes())
                    .next()
                    .unwrap_or_default()
                    .1;
                let name =
                    resource.trim_start_matches("acct:").split('@').next().unwrap_or_default();
                json!({"subject": resource, "links": [{"rel": "self", "type": AS2, "href": format!("http://{host}/users/{name}")}]})
            }
        };
        Ok(Response::builder().header("content-type", AS2).body(document.to_string().into())?)
    }

    async fn take_delivery(&self, number: usize, is_signed: bool, body: &[u8]) {
        let round = self.round.lock().clone();
        let Some(round) = round.filter(|round| {
            is_signed && memchr::memmem::find(body, round.marker.as_bytes()).is_some()
        }) else {
            return;
        };
        if let Some((address, fetches)) = &round.stampede {
            if number.is_multiple_of(10) {
                return tokio::time::sleep(HANG_TIME).await;
            }
            for (path, accept) in fetches {
                let start = Instant::now();
                let fetched = http::get(address, path, accept, "gzip").await;
                round
                    .fetch_times
                    .lock()
                    .push(fetched.map_or(f64::INFINITY, |_| start.elapsed().as_secs_f64()));
            }
        }
        tokio::time::sleep(ANSWER_TIME).await;
        round.answered.lock().insert(number);
        *round.last_answer.lock() = Some(Instant::now());
    }
}

impl Fediverse {
    pub async fn start(servers: usize) -> Result<Self> {
        let key = rsa::PrivateKey::new(&mut rsa::rand_core::UnwrapErr(getrandom::SysRng), 2048)?;
        let shared = Arc::new(Shared {
            key: RsaKeyPair::from_pkcs8(key.to_pkcs8_der()?.as_bytes())
                .map_err(|error| anyhow!("{error}"))?,
            pem: key.to_public_key().to_public_key_pem(LineEnding::LF)?,
            round: Mutex::default(),
        });
        let (mut hosts, mut listeners) = (Vec::new(), JoinSet::new());
        for number in 0..servers {
            let listener = TcpListener::bind((
                Ipv4Addr::new(127, 1, (number / 250) as u8, 1 + (number % 250) as u8),
                0,
            ))
            .await?;
            let (host, shared) = (listener.local_addr()?, shared.clone());
            hosts.push(host);
            listeners.spawn(async move {
                while let Ok((stream, _)) = listener.accept().await {
                    let shared = shared.clone();
                    tokio::spawn(async move {
                        let service = hyper::service::service_fn(|request| {
                            shared.answer(number, host, request)
                        });
                        hyper::server::conn::http1::Builder::new()
                            .serve_connection(TokioIo::new(stream), service)
                            .await
                    });
                }
            });
        }
        Ok(Self { hosts, shared, _listeners: listeners })
    }

    /// Accounts are dealt out to the servers in turn.
    pub fn actor_id(&self, number: usize) -> String {
        format!("http://{}/users/u{number}", self.hosts[number % self.hosts.len()])
    }

    pub fn begin(&self, round: Round) -> Arc<Round> {
        self.shared.round.lock().insert(Arc::new(round)).clone()
    }

    /// Signs activities for the inbox at `/ap/inbox`, as Mastodon does, before any clock starts.
    pub fn sign_all(&self, address: &str, activities: Vec<Value>) -> Result<Vec<Request>> {
        let date = httpdate::fmt_http_date(SystemTime::now());
        let sign = |activity: Value| {
            let (body, key) = (activity.to_string(), &self.shared.key);
            let digest = format!(
                "SHA-256={}",
                STANDARD.encode(ring::digest::digest(&ring::digest::SHA256, body.as_bytes()))
            );
            let text = format!(
                "(request-target): post /ap/inbox\nhost: {address}\ndate: {date}\ndigest: {digest}"
            );
            let mut signature = vec![0; key.public().modulus_len()];
            let random = ring::rand::SystemRandom::new();
            key.sign(&RSA_PKCS1_SHA256, &random, text.as_bytes(), &mut signature)
                .map_err(|error| anyhow!("{error}"))?;
            let header = format!(
                r#"keyId="{}#main-key",algorithm="rsa-sha256",headers="(request-target) host date digest",signature="{}""#,
                activity["actor"].as_str().unwrap_or_default(),
                STANDARD.encode(signature)
            );
            let request =
                hyper::Request::post("/ap/inbox").header("host", address).header("date", &date);
            Ok(request
                .header("content-type", AS2)
                .header("digest", digest)
                .header("signature", header)
                .body(body.into())?)
        };
        activities.into_par_iter().map(sign).collect()
    }

    /// Makes this many accounts follow the blog, through its inbox.
    pub async fn follow(&self, blog: &Blog, followers: usize) -> Result<()> {
        let follow = |number| {
            let (actor, object) =
                (self.actor_id(number), format!("http://{}/ap/actor", blog.address));
            json!({"@context": CONTEXT, "id": format!("{actor}/follow"), "type": "Follow", "actor": actor, "object": object})
        };
        http::send_all(
            &blog.address,
            self.sign_all(&blog.address, (0..followers).map(follow).collect())?,
        )
        .await?;
        blog.settle().await?;
        ensure!(
            blog.status("followers")? == followers && blog.status("failed")? == 0,
            "not every Follow was accepted"
        );
        Ok(())
    }
}
