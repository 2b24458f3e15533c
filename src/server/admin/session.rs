//! The cookie that keeps the owner logged in, and the token that ties each form to it.

use hyper::header;

use crate::content::Digest;
use crate::owner::logins::{self, SESSION_LIFE};
use crate::server::refusal::Refusal;
use crate::server::request::Call;

pub const MAX_LOGIN_FORM_BYTES: usize = 1024;
const COOKIE: &str = "fedipost_login";
/// A browser sends several when sites share a host.
const MAX_COOKIES_TRIED: usize = 4;

pub struct Session {
    pub number: i64,
    secret: String,
}

impl Session {
    pub async fn of(call: Call<'_>) -> Result<Option<Self>, Refusal> {
        let lines =
            call.parts.headers.get_all(header::COOKIE).into_iter().flat_map(|line| line.to_str());
        let pairs =
            lines.flat_map(|line| line.split(';')).filter_map(|pair| pair.trim().split_once('='));
        let secrets =
            pairs.filter(|(name, _)| *name == COOKIE).map(|(_, secret)| secret.to_owned());
        for secret in secrets.take(MAX_COOKIES_TRIED).collect::<Vec<_>>() {
            let presented = secret.clone();
            if let Some(number) =
                call.as_owner(move |owner| logins::session(owner, &presented)).await?
            {
                return Ok(Some(Self { number, secret }));
            }
        }
        Ok(None)
    }

    /// Derived from the secret, so it needs no storage and reveals nothing of it.
    pub fn form_token(&self) -> String {
        Digest::of_parts(["form", &self.secret]).to_string()
    }

    pub fn accepts(&self, form_token: &str) -> bool {
        Digest::of(self.form_token()).is_same_secret(&Digest::of(form_token))
    }
}

/// Trades a login link's key for the secret of a session.
pub async fn open(call: Call<'_>, key: &str) -> Result<Option<String>, Refusal> {
    let (key, browser) =
        (key.to_owned(), browser_name(call.header(header::USER_AGENT).unwrap_or_default()));
    let mut secret = None;
    let redeem = async {
        secret = call.as_owner(move |owner| logins::redeem(owner, &key, &browser)).await?;
        Ok(secret.is_some())
    };
    call.guard_secret(redeem).await?;
    Ok(secret)
}

/// With no secret it ends the cookie. Browsers count loopback as secure, so a trial works too.
pub fn cookie(path: &str, secret: Option<&str>) -> String {
    let seconds = secret.map_or(0, |_| SESSION_LIFE.as_secs());
    format!(
        "{COOKIE}={}; Path={path}; Max-Age={seconds}; HttpOnly; Secure; SameSite=Lax",
        secret.unwrap_or_default()
    )
}

/// Enough to tell one's own devices apart. Each browser also claims to be those listed after it.
fn browser_name(user_agent: &str) -> String {
    let first = |marks: &[(&str, &'static str)]| {
        marks.iter().find(|(mark, _)| user_agent.contains(mark)).map(|(_, name)| *name)
    };
    let browser = first(&[
        ("Firefox", "Firefox"),
        ("Edg", "Edge"),
        ("Chrome", "Chrome"),
        ("Safari", "Safari"),
    ]);
    let system = first(&[
        ("iPhone", "iPhone"),
        ("iPad", "iPad"),
        ("Android", "Android"),
        ("Windows", "Windows"),
        ("Mac", "macOS"),
        ("Linux", "Linux"),
    ]);
    format!(
        "{}{}",
        browser.unwrap_or("A browser"),
        system.map(|name| format!(" on {name}")).unwrap_or_default()
    )
}

#[cfg(test)]
mod tests {
    use super::browser_name;

    #[test]
    fn a_browser_is_named_by_its_most_telling_claim() {
        assert_eq!(
            browser_name("Mozilla/5.0 (Linux; Android 15) Chrome/140.0 Mobile Safari/537.36"),
            "Chrome on Android"
        );
        assert_eq!(browser_name("\u{1b}[2J"), "A browser");
    }
}
