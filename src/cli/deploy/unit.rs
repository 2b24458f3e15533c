//! `systemd-unit`.

use anyhow::bail;
use serde_json::json;

use crate::cli::context::Context;
use crate::cli::output::say;
use crate::config::SiteUrl;

const TEMPLATE: &str = include_str!("fedipost.service");
const WITH_ACME: &str = "Environment=FEDIPOST_ACME=true\n\
    AmbientCapabilities=CAP_NET_BIND_SERVICE\n\
    CapabilityBoundingSet=CAP_NET_BIND_SERVICE";
const BEHIND_PROXY: &str = "Environment=FEDIPOST_LISTEN=127.0.0.1:8080\n\
    Environment=FEDIPOST_TRUSTED_PROXIES=127.0.0.1\n\
    CapabilityBoundingSet=";

/// Print a hardened systemd unit that runs this program as a server
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  fedipost systemd-unit --url https://blog.example > /etc/systemd/system/fedipost.service"
)]
pub struct Args {
    /// The blog's public address [default: the site's `url`]
    #[arg(long, value_parser = |text: &str| SiteUrl::try_from(text.to_owned()))]
    url: Option<SiteUrl>,
    /// Listen on 127.0.0.1:8080 for nginx or Caddy, instead of serving HTTPS with a certificate from Let's Encrypt
    #[arg(long)]
    behind_proxy: bool,
}

/// One word of a unit file, in which `%` would start a specifier.
fn quoted(text: &str) -> String {
    format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\"").replace('%', "%%"))
}

pub fn run(context: &Context, args: &Args) -> anyhow::Result<()> {
    let url = match &args.url {
        _ if context.is_remote() => {
            bail!("`systemd-unit` describes this machine; run it on the server, without --remote")
        }
        Some(url) => url.clone(),
        None if context.has_settings() => context.settings()?.url,
        None => bail!("name the blog's address with --url"),
    };
    if url.is_loopback() && !args.behind_proxy {
        bail!("no certificate can be had for {url}; name the public address with --url");
    }
    let unit = TEMPLATE
        .replace("{network}", if args.behind_proxy { BEHIND_PROXY } else { WITH_ACME })
        .replace("{url}", &quoted(&format!("FEDIPOST_URL={url}")))
        .replace("{program}", &quoted(&std::env::current_exe()?.to_string_lossy()));
    context.print(&json!({"unit": unit}), |_| say!("{}", unit.trim_end()));
    Ok(())
}
