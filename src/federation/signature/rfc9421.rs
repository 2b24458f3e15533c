//! RFC 9421 HTTP message signatures, with RFC 9530 digests.

use std::fmt::Write;
use std::io;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use hyper::HeaderMap;
use jiff::Timestamp;
use sfv::{Dictionary, FieldType, InnerList, ListEntry, Parser, Version};

use super::SignatureError::{self, Malformed, Uncovered};
use super::{Claim, Incoming, Keys, MAX_COVERED_PARTS, Outgoing, RsaMode};
use super::{check_clock, check_digests, header_pairs, set};
use crate::config::SiteUrl;
use crate::content::Digest;

pub(super) const INPUT_HEADER: &str = "signature-input";
pub(super) const DIGEST_HEADER: &str = "content-digest";

fn dictionary(request: Incoming, name: &str) -> Option<Dictionary> {
    Parser::new(&request.header(name)?).with_version(Version::Rfc8941).parse().ok()
}

fn bytes_of(entry: &ListEntry) -> Option<Vec<u8>> {
    match entry {
        ListEntry::Item(item) => item.bare_item.as_byte_sequence().map(<[u8]>::to_vec),
        ListEntry::InnerList(_) => None,
    }
}

pub(super) fn read(
    request: Incoming,
    body: Option<&[u8]>,
    sites: &[&SiteUrl],
    now: Timestamp,
) -> Result<Claim, SignatureError> {
    let inputs = dictionary(request, INPUT_HEADER).unwrap_or_default();
    let Some((label, ListEntry::InnerList(input))) = inputs.first() else {
        return Err(Malformed("Signature-Input is unreadable"));
    };
    let signature = dictionary(request, "signature").and_then(|all| bytes_of(all.get(label)?));
    let covered = covered_parts(input)?;
    if let Some(body) = body {
        covered.contains(&DIGEST_HEADER).then_some(()).ok_or(Uncovered(DIGEST_HEADER))?;
        check_body(request, body)?;
    }
    let number = |name| input.params.get(name)?.as_integer().map(i64::from);
    let text = |name| Some(input.params.get(name)?.as_string()?.as_str());
    check_clock(number("created").ok_or(Uncovered("created"))?, number("expires"), now)?;
    let mode = match text("alg") {
        None | Some("rsa-v1_5-sha256" | "ed25519") => RsaMode::Pkcs1Sha256,
        Some("rsa-pss-sha512") => RsaMode::PssSha512,
        Some(_) => return Err(Malformed("the algorithm is not supported")),
    };
    let parameters = vec![ListEntry::InnerList(input.clone())].serialize().unwrap_or_default();
    let texts = sites.iter().map(|site| signed_text(request, &covered, &parameters, site));
    Ok(Claim {
        key_id: text("keyid").ok_or(Malformed("it has no keyid"))?.to_owned(),
        signature: signature.ok_or(Malformed("Signature lacks the value that its input names"))?,
        mode,
        texts: texts.collect::<Result<_, _>>()?,
    })
}

fn covered_parts(input: &InnerList) -> Result<Vec<&str>, SignatureError> {
    let names = input.items.iter().map(|item| {
        item.bare_item.as_string().filter(|_| item.params.is_empty()).map(|name| name.as_str())
    });
    let covered: Vec<&str> = (names.collect::<Option<_>>())
        .filter(|names: &Vec<_>| names.len() <= MAX_COVERED_PARTS)
        .ok_or(Malformed("its components are not supported"))?;
    let has = |names: &[&str]| names.iter().any(|name| covered.contains(name));
    if !has(&["@method"]) {
        return Err(Uncovered("@method"));
    }
    let names_place = has(&["@authority", "host"]) && has(&["@path", "@request-target"]);
    if has(&["@target-uri"]) || names_place { Ok(covered) } else { Err(Uncovered("@target-uri")) }
}

pub(super) fn check_body(request: Incoming, body: &[u8]) -> Result<(), SignatureError> {
    let digests = dictionary(request, DIGEST_HEADER).unwrap_or_default();
    let stated =
        digests.iter().map(|(kind, value)| (kind.as_str(), bytes_of(value).unwrap_or_default()));
    check_digests(stated, body)
}

fn signed_text(
    request: Incoming,
    covered: &[&str],
    parameters: &str,
    site: &SiteUrl,
) -> Result<String, SignatureError> {
    let mut text = String::new();
    for name in covered {
        let value = match *name {
            "@method" => request.method.to_string(),
            "@target-uri" => format!("{}{}", site.origin(), request.target),
            "@authority" | "host" => site.authority().to_owned(),
            "@scheme" => if site.is_https() { "https" } else { "http" }.to_owned(),
            "@request-target" => request.target.to_owned(),
            "@path" => request.path().to_owned(),
            "@query" => format!("?{}", request.target.split_once('?').unwrap_or_default().1),
            header => request.header(header).ok_or(Malformed("a signed header is missing"))?,
        };
        let _ = writeln!(text, "\"{name}\": {value}");
    }
    Ok(format!("{text}\"@signature-params\": {parameters}"))
}

pub(super) fn sign(
    request: &Outgoing,
    headers: &mut HeaderMap,
    keys: &Keys,
    key_id: &str,
) -> io::Result<()> {
    if let Some(body) = request.body {
        set(headers, DIGEST_HEADER, &format!("sha-256=:{}:", STANDARD.encode(Digest::of(body).0)))?;
    }
    let uri = format!("{}{}", &request.url[..url::Position::BeforePath], request.target);
    let derived = [("@method", request.method.as_str()), ("@target-uri", &uri)];
    let parts = || derived.into_iter().chain(header_pairs(headers));
    let names = parts().map(|(name, _)| format!("\"{name}\"")).collect::<Vec<_>>().join(" ");
    let created = request.now.as_second();
    let parameters =
        format!(r#"({names});alg="rsa-v1_5-sha256";keyid="{key_id}";created={created}"#);
    let mut text = String::new();
    for (name, value) in parts().chain([("@signature-params", parameters.as_str())]) {
        let _ = writeln!(text, "\"{name}\": {value}");
    }
    let signature = STANDARD.encode(keys.sign_rsa(text.trim_end().as_bytes())?);
    set(headers, INPUT_HEADER, &format!("sig1={parameters}"))?;
    set(headers, "signature", &format!("sig1=:{signature}:"))
}
