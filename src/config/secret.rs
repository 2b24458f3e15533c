//! The site's random secret, from which ids and unguessable URLs are derived.

use std::fmt;

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use ring::hmac;
use ring::rand::{SecureRandom, SystemRandom};
use serde::{Deserialize, Serialize};

use super::{Route, SiteUrl};

/// 32 random bytes in URL-safe base64.
pub fn random_token() -> std::io::Result<String> {
    let mut bytes = [0; 32];
    let no_randomness = |_| std::io::Error::other("the system gave no random bytes");
    SystemRandom::new().fill(&mut bytes).map_err(no_randomness)?;
    Ok(URL_SAFE_NO_PAD.encode(bytes))
}

#[derive(Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Secret(String);

impl Secret {
    pub fn generate() -> std::io::Result<Self> {
        random_token().map(Self)
    }

    pub fn as_bytes(&self) -> &[u8] {
        self.0.as_bytes()
    }

    /// 24 hex digits that only this site can compute, for the last part of an id.
    pub fn uid(&self, seed: &str) -> String {
        let tag = hmac::sign(&self.key("uid"), seed.as_bytes());
        tag.as_ref().iter().take(12).map(|byte| format!("{byte:02x}")).collect()
    }

    /// A link to our copy of a remote image. It is signed, so that we fetch only what we linked to.
    pub fn remote_media_link(&self, site: &SiteUrl, remote_url: &str) -> String {
        let tag = hmac::sign(&self.key("media"), remote_url.as_bytes());
        let key = format!("{}/{}", URL_SAFE_NO_PAD.encode(tag), URL_SAFE_NO_PAD.encode(remote_url));
        format!("{}{}", site.base_path(), Route::RemoteMedia { key: &key })
    }

    /// The remote address behind the key of a [`remote_media_link`](Self::remote_media_link).
    pub fn remote_media_url(&self, key: &str) -> Option<String> {
        let (tag, url) = key.split_once('/')?;
        let (tag, url) = (URL_SAFE_NO_PAD.decode(tag).ok()?, URL_SAFE_NO_PAD.decode(url).ok()?);
        hmac::verify(&self.key("media"), &url, &tag).ok()?;
        String::from_utf8(url).ok()
    }

    fn key(&self, purpose: &str) -> hmac::Key {
        hmac::Key::new(hmac::HMAC_SHA256, format!("{purpose}:{}", self.0).as_bytes())
    }
}

impl fmt::Debug for Secret {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Secret(…)")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_media_link_opens_only_with_the_secret_that_made_it() {
        let (ours, theirs) = (Secret::generate().unwrap(), Secret::generate().unwrap());
        let link = ours.remote_media_link(&SiteUrl::default(), "https://a.example/a.png");
        let Route::RemoteMedia { key } = Route::decode(&link) else { panic!("{link}") };
        assert_eq!(ours.remote_media_url(key).as_deref(), Some("https://a.example/a.png"));
        assert_eq!(theirs.remote_media_url(key), None);
    }
}
