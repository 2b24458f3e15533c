use proptest::prelude::*;

use super::*;
use crate::federation::keys::test_keys;
use crate::vocab::KeyMaterial;

const BODY: &[u8] = br#"{"type":"Follow"}"#;
const SCHEMES: [Scheme; 2] = [Scheme::Cavage, Scheme::Rfc9421];

fn signed_at() -> Timestamp {
    "2026-01-01T12:00:00Z".parse().unwrap()
}

fn signed(scheme: Scheme, target: &str, body: &[u8]) -> HeaderMap {
    let url = Url::parse(&format!("https://blog.example{target}")).unwrap();
    let request =
        Outgoing { method: &Method::POST, url: &url, target, body: Some(body), now: signed_at() };
    let mut headers = HeaderMap::new();
    sign_with(&request, &mut headers, scheme, test_keys(), "https://a.example/u#key").unwrap();
    headers
}

struct Check<'a> {
    site: &'a str,
    target: &'a str,
    body: &'a [u8],
    seconds_later: i64,
}

const HONEST: Check =
    Check { site: "https://blog.example", target: "/inbox", body: BODY, seconds_later: 0 };

fn check(headers: &HeaderMap, check: Check) -> Result<bool, SignatureError> {
    let site = SiteUrl::try_from(check.site.to_owned()).unwrap();
    let request = Incoming { method: &Method::POST, target: check.target, headers };
    let now = signed_at() + jiff::SignedDuration::from_secs(check.seconds_later);
    let key = VerifyingKey::read(&KeyMaterial::Pem(test_keys().public_pem.clone())).unwrap();
    Ok(Claim::read(request, Some(check.body), &[&site], now)?.is_by(&key))
}

#[test]
fn a_signature_binds_host_path_and_body() {
    for scheme in SCHEMES {
        let headers = signed(scheme, "/inbox", BODY);
        assert_eq!(check(&headers, HONEST), Ok(true));
        assert_eq!(check(&headers, Check { site: "https://other.example", ..HONEST }), Ok(false));
        assert_eq!(check(&headers, Check { target: "/outbox", ..HONEST }), Ok(false));
        assert_eq!(check(&headers, Check { body: b"{}", ..HONEST }), Err(SignatureError::Digest));
        assert_eq!(claimed_key_id(&headers), Some("https://a.example/u#key"));
    }
}

#[test]
fn a_host_that_a_proxy_rewrote_does_not_matter() {
    for scheme in SCHEMES {
        let mut headers = signed(scheme, "/inbox", BODY);
        set(&mut headers, "host", "127.0.0.1:8080").unwrap();
        assert_eq!(check(&headers, HONEST), Ok(true));
    }
}

#[test]
fn the_clock_window_is_an_hour_ahead_and_65_minutes_behind() {
    for scheme in SCHEMES {
        let headers = signed(scheme, "/inbox", BODY);
        let at = |seconds_later| check(&headers, Check { seconds_later, ..HONEST });
        assert_eq!([at(-3600), at(3900)], [Ok(true), Ok(true)]);
        assert_eq!([at(-3601), at(3901)], [Err(SignatureError::Clock), Err(SignatureError::Clock)]);
    }
}

#[test]
fn a_cavage_signature_may_leave_out_the_query() {
    let headers = signed(Scheme::Cavage, "/inbox", BODY);
    assert_eq!(check(&headers, Check { target: "/inbox?x=1", ..HONEST }), Ok(true));
}

#[test]
fn a_signature_must_cover_target_host_time_and_digest() {
    let cases = [
        (Scheme::Cavage, "signature", "(request-target) ", "(request-target)"),
        (Scheme::Cavage, "signature", "host ", "host"),
        (Scheme::Cavage, "signature", "date ", "date"),
        (Scheme::Cavage, "signature", " digest", "digest"),
        (Scheme::Rfc9421, "signature-input", "\"@method\" ", "@method"),
        (Scheme::Rfc9421, "signature-input", "\"@target-uri\" ", "@target-uri"),
        (Scheme::Rfc9421, "signature-input", " \"content-digest\"", "content-digest"),
    ];
    for (scheme, header, part, name) in cases {
        let mut headers = signed(scheme, "/inbox", BODY);
        let weakened = headers[header].to_str().unwrap().replace(part, "");
        set(&mut headers, header, &weakened).unwrap();
        assert_eq!(check(&headers, HONEST), Err(SignatureError::Uncovered(name)));
    }
}

#[test]
fn a_repeated_parameter_is_refused() {
    let parsed = cavage::Parameters::parse(r#"keyId="a",keyId="b""#);
    assert_eq!(parsed, Err(SignatureError::Malformed("a parameter is repeated")));
}

proptest! {
    #![proptest_config(crate::seeded_cases(48))]

    #[test]
    fn what_we_sign_verifies(path in "/[a-z0-9/_-]{0,30}(\\?[a-z=&]{1,9})?", body: Vec<u8>, scheme in 0..2usize) {
        let headers = signed(SCHEMES[scheme], &path, &body);
        prop_assert_eq!(check(&headers, Check { target: &path, body: &body, ..HONEST }), Ok(true));
    }

    #[test]
    fn a_mangled_header_never_verifies_for_another_path(
        scheme in 0..2usize, header in 0..3usize, at in 0..200usize, cut in 0..9usize, noise in "[ -~]{0,12}",
    ) {
        let mut headers = signed(SCHEMES[scheme], "/inbox", BODY);
        let name = ["signature", "signature-input", "date"][header];
        let mut value = headers.get(name).map_or("", |value| value.to_str().unwrap()).to_owned();
        let at = at.min(value.len());
        value.replace_range(at..(at + cut).min(value.len()), &noise);
        set(&mut headers, name, &value).unwrap();
        prop_assert_ne!(check(&headers, Check { target: "/other", ..HONEST }), Ok(true));
    }
}
