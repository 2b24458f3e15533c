//! HTTP signatures as another server would make and check them.

use std::sync::OnceLock;
use std::time::{SystemTime, UNIX_EPOCH};

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use ring::digest::{SHA256, digest};
use ring::signature::{
    RSA_PKCS1_2048_8192_SHA256, RSA_PKCS1_SHA256, RsaKeyPair, UnparsedPublicKey,
};
use rsa::pkcs1::EncodeRsaPublicKey;
use rsa::pkcs8::{DecodePublicKey, EncodePrivateKey, EncodePublicKey, LineEnding};

use super::Request;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scheme {
    Cavage,
    Rfc9421,
}

pub struct Key {
    pair: RsaKeyPair,
    pub pem: String,
}

fn body_digest(request: &Request) -> String {
    STANDARD.encode(digest(&SHA256, &request.body))
}

fn cavage_text(request: &Request, names: &str) -> Option<String> {
    let line = |name| match name {
        "(request-target)" => {
            Some(format!("{name}: {} {}", request.method.to_lowercase(), request.target))
        }
        _ => Some(format!("{name}: {}", request.header(name)?)),
    };
    Some(names.split(' ').map(line).collect::<Option<Vec<_>>>()?.join("\n"))
}

fn rfc9421_text(request: &Request, parameters: &str) -> Option<String> {
    let line = |quoted: &str| {
        let value = match quoted.trim_matches('"') {
            "@method" => request.method.clone(),
            "@target-uri" => format!("http://{}{}", request.header("host")?, request.target),
            name => request.header(name)?.to_owned(),
        };
        Some(format!("{quoted}: {value}\n"))
    };
    let names = parameters.strip_prefix('(')?.split(')').next()?;
    Some(
        names.split(' ').map(line).collect::<Option<String>>()?
            + "\"@signature-params\": "
            + parameters,
    )
}

impl Key {
    /// Keys are slow to make, so all actors share the first, and the second stands for any other.
    pub fn numbered(number: usize) -> &'static Self {
        static KEYS: [OnceLock<Key>; 2] = [const { OnceLock::new() }; 2];
        KEYS[number].get_or_init(|| {
            let key = rsa::PrivateKey::new(&mut rsa::rand_core::UnwrapErr(getrandom::SysRng), 2048)
                .unwrap();
            Self {
                pair: RsaKeyPair::from_pkcs8(key.to_pkcs8_der().unwrap().as_bytes()).unwrap(),
                pem: key.to_public_key().to_public_key_pem(LineEnding::LF).unwrap(),
            }
        })
    }

    fn signature(&self, text: &str) -> String {
        let mut signature = vec![0; self.pair.public().modulus_len()];
        self.pair
            .sign(
                &RSA_PKCS1_SHA256,
                &ring::rand::SystemRandom::new(),
                text.as_bytes(),
                &mut signature,
            )
            .unwrap();
        STANDARD.encode(signature)
    }

    pub fn sign(&self, request: Request, key_id: &str, scheme: Scheme, at: SystemTime) -> Request {
        let (is_post, hash) = (request.method == "POST", body_digest(&request));
        let mut request = request.with("date", &httpdate::fmt_http_date(at));
        if scheme == Scheme::Cavage {
            let names = if is_post {
                "host date digest (request-target)"
            } else {
                "host date (request-target)"
            };
            if is_post {
                request = request.with("digest", &format!("SHA-256={hash}"));
            }
            let signature = self.signature(&cavage_text(&request, names).unwrap());
            let header = format!(
                r#"keyId="{key_id}",algorithm="rsa-sha256",headers="{names}",signature="{signature}""#
            );
            return request.with("signature", &header);
        }
        if is_post {
            request = request.with("content-digest", &format!("sha-256=:{hash}:"));
        }
        let created = at.duration_since(UNIX_EPOCH).unwrap().as_secs();
        let body_part = if is_post { r#" "content-digest""# } else { "" };
        let parameters =
            format!(r#"("@method" "@target-uri"{body_part});created={created};keyid="{key_id}""#);
        let signature = self.signature(&rfc9421_text(&request, &parameters).unwrap());
        request
            .with("signature-input", &format!("sig1={parameters}"))
            .with("signature", &format!("sig1=:{signature}:"))
    }
}

impl Request {
    pub fn scheme(&self) -> Scheme {
        if self.header("signature-input").is_some() { Scheme::Rfc9421 } else { Scheme::Cavage }
    }

    /// Whether the key signed the request's target and, for a POST, its body.
    pub fn is_signed_by(&self, pem: &str) -> bool {
        let check = || {
            let (header, hash) = (self.header("signature")?, body_digest(self));
            let field = |name: &str| header.split_once(&format!("{name}=\""))?.1.split('"').next();
            let (text, signature) = match self.header("signature-input") {
                Some(input) => {
                    (rfc9421_text(self, input.split_once('=')?.1)?, header.split(':').nth(1)?)
                }
                None => (cavage_text(self, field("headers")?)?, field("signature")?),
            };
            let key = rsa::PublicKey::from_public_key_pem(pem).ok()?.to_pkcs1_der().ok()?;
            let key = UnparsedPublicKey::new(&RSA_PKCS1_2048_8192_SHA256, key.as_bytes());
            key.verify(text.as_bytes(), &STANDARD.decode(signature).ok()?).ok()?;
            Some(text.contains(&self.target) && (self.method == "GET" || text.contains(&hash)))
        };
        check() == Some(true)
    }
}
