//! `serve`.

use std::io::ErrorKind;
use std::process::{Command, Stdio};

use anyhow::{Context as _, anyhow, bail};
use tracing::Level;

use super::context::Context;
use super::publish::keep_record;
use crate::config::{CertificateSource, LogFormat, ServerSettings, SiteUrl};
use crate::content::Digest;
use crate::owner::Operation;
use crate::owner::identity_record::IdentityRecord;
use crate::owner::status::GetStatus;
use crate::owner::tokens::ListTokens;
use crate::publish::read_settings;
use crate::server::{self, Https, Server};

/// Serve the last publish, take in activities and send deliveries
#[derive(clap::Args)]
#[command(after_help = "Example:\n  fedipost serve --listen 0.0.0.0:8080")]
pub struct Args {
    /// The address and port to listen on [default: server.listen, else the port of a loopback url, else 127.0.0.1:8080]
    #[arg(long, value_name = "ADDR")]
    listen: Option<String>,
}

pub fn run(context: &Context, args: Args) -> anyhow::Result<()> {
    if context.is_remote() {
        bail!("`serve` runs on this machine; leave out --remote, or unset FEDIPOST_REMOTE");
    }
    let mut environment = context.environment.clone();
    environment.extend(args.listen.map(|address| ("FEDIPOST_LISTEN".to_owned(), address)));
    let text = read_settings(&context.site, &mut Vec::new())?.unwrap_or_default();
    let is_on_fly = std::env::var_os("FLY_APP_NAME").is_some();
    let settings = ServerSettings { is_on_fly, ..ServerSettings::parse(&text, &environment)? };
    start_logging(context, settings.log_format)?;

    let (owner, runtime) = (context.owner()?, context.runtime()?);
    let Some(_lock) = context.data.lock_for_server()? else {
        bail!("another server is using {}; stop it first", context.data.path().display());
    };
    let listen = |address: &str| {
        runtime.block_on(server::listen(address)).map_err(|error| cannot_listen(address, &error))
    };
    let listener = listen(&settings.listen)?;
    let machine_url = environment.get("FEDIPOST_URL").cloned().map(SiteUrl::try_from).transpose();
    let machine_url = machine_url.map_err(|cause| anyhow!("FEDIPOST_URL is wrong: {cause}"))?;
    if (GetStatus {}).run(owner)?.published.is_none() && context.has_settings() {
        publish_first(context)?;
    }
    let status = (GetStatus {}).run(owner)?;
    let token = environment.get("FEDIPOST_TOKEN").map(|token| Digest::of(token.trim()));
    match &status.url {
        Some(published) => check_identity(context, published, machine_url.as_ref())?,
        None if token.is_none() && (ListTokens {}).run(owner)?.is_empty() => {
            tracing::warn!(
                "nobody can publish here yet; run `fedipost token create` on this machine, or set FEDIPOST_TOKEN"
            );
        }
        None => {}
    }
    let https = settings.tls.as_ref().map(|tls| {
        let is_named = machine_url.as_ref().is_some_and(SiteUrl::is_https)
            || status.url.as_ref().is_some_and(|url| url.starts_with("https:"));
        if !is_named && matches!(tls.certificates, CertificateSource::Acme { .. }) {
            bail!("a certificate needs the blog's https address; set FEDIPOST_URL");
        }
        let plain = tls.listen_http.as_deref().map(listen).transpose();
        let plain = plain.context("the setting `listen_http` needs another address")?;
        Https::new(&tls.certificates, &context.data, machine_url.clone(), plain)
    });
    let https = https.transpose()?;
    let address = listener.local_addr()?;
    runtime.block_on(async {
        let stop = server::stop_signal()?;
        match status.url.zip(status.handle) {
            Some((url, handle)) => {
                tracing::info!("serving {url} as @{handle}, listening on {address}")
            }
            None => tracing::info!("waiting for the first publish, listening on {address}"),
        }
        Server::new(owner.clone(), settings, token).run(listener, https, stop).await;
        Ok(())
    })
}

/// Stops a server that would pass for another account, or that is set up for another address than followers know.
fn check_identity(
    context: &Context,
    published: &str,
    machine_url: Option<&SiteUrl>,
) -> anyhow::Result<()> {
    let owner = context.owner()?;
    let wanted = machine_url.cloned().or_else(|| Some(context.settings().ok()?.url));
    if let Some(url) = wanted.filter(|url| url.page("/") != published) {
        let is_former = owner.account()?.relocation.former_url.as_ref() == Some(&url);
        if !is_former && (GetStatus {}).run(owner)?.federated {
            bail!(
                "`url` is set to {url}, but other servers know this blog as {published}; set it back, or take the followers along with `fedipost move {url}`"
            );
        }
        tracing::warn!(
            "`url` is set to {url}, but the blog stays at {published} until a publish or `fedipost move` changes that"
        );
    }
    if let Some(record) = IdentityRecord::read(&context.site)? {
        record.check(owner, owner.account()?.settings())?;
    }
    if let Some(record) = IdentityRecord::of(owner)?.filter(|_| context.has_settings()) {
        keep_record(context, &record);
    }
    Ok(())
}

pub fn cannot_listen(address: &str, error: &std::io::Error) -> anyhow::Error {
    match error.kind() {
        ErrorKind::AddrInUse => anyhow!(
            "{address} is in use; stop what listens there, or choose another address with --listen"
        ),
        ErrorKind::PermissionDenied => {
            anyhow!(
                "this user may not listen on {address}; choose a port above 1023 with --listen, or run under `fedipost systemd-unit`"
            )
        }
        _ => anyhow!("cannot listen on {address}: {error}; choose another address with --listen"),
    }
}

/// In a process of its own, which takes the memory of rendering with it when it ends.
fn publish_first(context: &Context) -> anyhow::Result<()> {
    let mut publish = Command::new(std::env::current_exe()?);
    publish.arg("--site").arg(&context.site).arg("--data").arg(context.data.path());
    publish.args(["publish", "--yes", "--no-wait"]).env_remove("FEDIPOST_REMOTE");
    let status = publish
        .stdin(Stdio::null())
        .stdout(std::io::stderr())
        .status()
        .context("cannot run the first publish")?;
    if status.success() {
        Ok(())
    } else {
        bail!("the first publish failed, so there is nothing to serve")
    }
}

fn start_logging(context: &Context, format: LogFormat) -> anyhow::Result<()> {
    let level = match context.environment.get("FEDIPOST_LOG") {
        Some(name) => {
            name.parse().map_err(|_| anyhow!("FEDIPOST_LOG must be error, warn, info or debug"))?
        }
        None => Level::INFO,
    };
    // Our own events only: those of the HTTP libraries could show a token.
    let ours = tracing_subscriber::filter::Targets::new().with_target("fedipost", level);
    let lines = tracing_subscriber::fmt::layer()
        .with_writer(std::io::stderr)
        .with_target(false)
        .log_internal_errors(false);
    use tracing_subscriber::prelude::*;
    let registry = tracing_subscriber::registry().with(ours);
    match format {
        LogFormat::Json => registry.with(lines.json().flatten_event(true)).try_init()?,
        LogFormat::Text => registry.with(lines).try_init()?,
    }
    Ok(())
}
