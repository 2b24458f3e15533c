//! draft-cavage-http-signatures, the scheme that every server knows.

use std::io;
use std::time::UNIX_EPOCH;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use hyper::HeaderMap;
use jiff::Timestamp;

use super::SignatureError::{self, Malformed, Uncovered};
use super::{Claim, Incoming, Keys, MAX_COVERED_PARTS, Outgoing, RsaMode};
use super::{check_clock, check_digests, header_pairs, rfc9421, set};
use crate::config::SiteUrl;
use crate::content::Digest;
use crate::vocab::split_outside_quotes;

const REQUEST_TARGET: &str = "(request-target)";

#[derive(Debug, Default, PartialEq, Eq)]
pub(super) struct Parameters<'a> {
    key_id: Option<&'a str>,
    algorithm: Option<&'a str>,
    headers: Option<&'a str>,
    signature: Option<&'a str>,
    created: Option<&'a str>,
    expires: Option<&'a str>,
}

impl<'a> Parameters<'a> {
    pub(super) fn parse(header: &'a str) -> Result<Self, SignatureError> {
        let mut parameters = Self::default();
        let header = header.strip_prefix("Signature ").unwrap_or(header);
        for part in split_outside_quotes(header, ',').filter(|part| !part.is_empty()) {
            let (name, value) =
                part.split_once('=').ok_or(Malformed("a parameter has no value"))?;
            let slot = match name.trim().to_ascii_lowercase().as_str() {
                "keyid" => &mut parameters.key_id,
                "algorithm" => &mut parameters.algorithm,
                "headers" => &mut parameters.headers,
                "signature" => &mut parameters.signature,
                "created" => &mut parameters.created,
                "expires" => &mut parameters.expires,
                _ => continue,
            };
            if slot.replace(value.trim().trim_matches('"')).is_some() {
                return Err(Malformed("a parameter is repeated"));
            }
        }
        Ok(parameters)
    }

    fn mode(&self) -> Result<RsaMode, SignatureError> {
        match self.algorithm.map(str::to_ascii_lowercase).as_deref() {
            // GoToSocial's `hs2019` is RSA with SHA-256.
            None | Some("hs2019" | "rsa-sha256" | "ed25519") => Ok(RsaMode::Pkcs1Sha256),
            Some("rsa-sha512") => Ok(RsaMode::Pkcs1Sha512),
            Some(_) => Err(Malformed("the algorithm is not supported")),
        }
    }
}

pub(super) fn read(
    request: Incoming,
    body: Option<&[u8]>,
    sites: &[&SiteUrl],
    now: Timestamp,
) -> Result<Claim, SignatureError> {
    let authorization = || request.header("authorization").filter(|v| v.starts_with("Signature "));
    let header =
        request.header("signature").or_else(authorization).ok_or(SignatureError::Unsigned)?;
    let parameters = Parameters::parse(&header)?;
    let names = parameters.headers.unwrap_or("date").to_ascii_lowercase();
    let covered: Vec<&str> = names.split_whitespace().collect();
    if covered.len() > MAX_COVERED_PARTS {
        return Err(Malformed("it covers too many headers"));
    }
    if let Some(name) = [REQUEST_TARGET, "host"].into_iter().find(|name| !covered.contains(name)) {
        return Err(Uncovered(name));
    }
    check_time(request, &parameters, &covered, now)?;
    if let Some(body) = body {
        check_body(request, &covered, body)?;
    }
    // Misskey signs the path alone.
    let mut targets = vec![request.target, request.path()];
    targets.dedup();
    let places =
        sites.iter().flat_map(|site| targets.iter().map(|target| (site.authority(), *target)));
    let texts =
        places.map(|(host, target)| signed_text(request, &parameters, &covered, host, target));
    let signature = parameters.signature.and_then(|text| STANDARD.decode(text).ok());
    Ok(Claim {
        key_id: parameters.key_id.ok_or(Malformed("it has no keyId"))?.to_owned(),
        signature: signature.ok_or(Malformed("its value is not base64"))?,
        mode: parameters.mode()?,
        texts: texts.collect::<Result<_, _>>()?,
    })
}

fn check_time(
    request: Incoming,
    parameters: &Parameters,
    covered: &[&str],
    now: Timestamp,
) -> Result<(), SignatureError> {
    let seconds = |text: Option<&str>| text?.split('.').next()?.parse::<i64>().ok();
    let created = if covered.contains(&"(created)") {
        seconds(parameters.created)
    } else if covered.contains(&"date") {
        request.header("date").and_then(|date| read_date(&date))
    } else {
        return Err(Uncovered("date"));
    };
    // Anyone could lengthen a life that is not signed.
    let expires = seconds(parameters.expires).filter(|_| covered.contains(&"(expires)"));
    check_clock(created.ok_or(Malformed("its time is unreadable"))?, expires, now)
}

fn read_date(date: &str) -> Option<i64> {
    match httpdate::parse_http_date(date) {
        Ok(time) => time.duration_since(UNIX_EPOCH).ok()?.as_secs().try_into().ok(),
        Err(_) => Some(jiff::fmt::rfc2822::parse(date).ok()?.timestamp().as_second()),
    }
}

fn check_body(request: Incoming, covered: &[&str], body: &[u8]) -> Result<(), SignatureError> {
    if covered.contains(&"digest") {
        let header = request.header("digest").unwrap_or_default();
        let pairs = header.split(',').filter_map(|part| part.trim().split_once('='));
        check_digests(
            pairs.map(|(kind, text)| (kind, STANDARD.decode(text).unwrap_or_default())),
            body,
        )
    } else if covered.contains(&rfc9421::DIGEST_HEADER) {
        rfc9421::check_body(request, body)
    } else {
        Err(Uncovered("digest"))
    }
}

fn signed_text(
    request: Incoming,
    parameters: &Parameters,
    covered: &[&str],
    host: &str,
    target: &str,
) -> Result<String, SignatureError> {
    let line = |name: &&str| {
        let value = match *name {
            REQUEST_TARGET => Some(format!("{} {target}", request.method.as_str().to_lowercase())),
            "(created)" => parameters.created.map(Into::into),
            "(expires)" => parameters.expires.map(Into::into),
            "host" => Some(host.to_owned()),
            header => request.header(header),
        };
        Ok(format!("{name}: {}", value.ok_or(Malformed("a signed header is missing"))?))
    };
    Ok(covered.iter().map(line).collect::<Result<Vec<_>, _>>()?.join("\n"))
}

pub(super) fn sign(
    request: &Outgoing,
    headers: &mut HeaderMap,
    keys: &Keys,
    key_id: &str,
) -> io::Result<()> {
    if let Some(body) = request.body {
        // Threads needs the capitals, and Misskey a single digest.
        set(headers, "digest", &format!("SHA-256={}", STANDARD.encode(Digest::of(body).0)))?;
    }
    let target = format!("{} {}", request.method.as_str().to_lowercase(), request.target);
    let parts = || [(REQUEST_TARGET, target.as_str())].into_iter().chain(header_pairs(headers));
    let names = parts().map(|(name, _)| name).collect::<Vec<_>>().join(" ");
    let text =
        parts().map(|(name, value)| format!("{name}: {value}")).collect::<Vec<_>>().join("\n");
    let signature = STANDARD.encode(keys.sign_rsa(text.as_bytes())?);
    let header = format!(
        r#"keyId="{key_id}",algorithm="rsa-sha256",headers="{names}",signature="{signature}""#
    );
    set(headers, "signature", &header)
}
