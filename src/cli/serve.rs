//! `serve`.

use std::io::ErrorKind;
use std::process::{Command, Stdio};

use anyhow::{Context as _, anyhow, bail};
use tracing::Level;

use super::context::Context;
use crate::config::{LogFormat, ServerSettings};
use crate::content::Digest;
use crate::owner::Operation;
use crate::owner::status::GetStatus;
use crate::publish::read_settings;
use crate::server::{self, Server};

/// Serve the last publish, take in activities and send deliveries
#[derive(clap::Args)]
#[command(after_help = "Example:\n  fedipost serve --listen 0.0.0.0:8080")]
pub struct Args {
    /// The address and port to listen on [default: server.listen, else 127.0.0.1:8080]
    #[arg(long, value_name = "ADDR")]
    listen: Option<String>,
}

pub fn run(context: &Context, args: Args) -> anyhow::Result<()> {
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
    let listener = runtime
        .block_on(server::listen(&settings.listen))
        .map_err(|error| cannot_listen(&settings.listen, &error))?;
    if (GetStatus {}).run(owner)?.published.is_none() && context.has_settings() {
        publish_first(context)?;
    }
    let status = (GetStatus {}).run(owner)?;
    let address = listener.local_addr()?;
    let token = environment.get("FEDIPOST_TOKEN").map(|token| Digest::of(token.trim()));
    runtime.block_on(async {
        let stop = server::stop_signal()?;
        match status.url.zip(status.handle) {
            Some((url, handle)) => {
                tracing::info!("serving {url} as @{handle}, listening on {address}")
            }
            None => tracing::info!("waiting for the first publish, listening on {address}"),
        }
        Server::new(owner.clone(), settings, token).run(listener, stop).await;
        Ok(())
    })
}

pub fn cannot_listen(address: &str, error: &std::io::Error) -> anyhow::Error {
    match error.kind() {
        ErrorKind::AddrInUse => anyhow!(
            "{address} is in use; stop what listens there, or choose another address with --listen"
        ),
        ErrorKind::PermissionDenied => {
            anyhow!("only root may listen on {address}; choose a port above 1023 with --listen")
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
