//! The way to the outbox: straight in on this machine, and with `--remote` as any ActivityPub client goes.

use std::path::Path;
use std::time::Duration;

use anyhow::{Context as _, bail};
use http_body_util::Full;
use serde_json::{Value, json};

use crate::cli::context::Context;
use crate::cli::deliveries;
use crate::cli::remote::Remote;
use crate::federation::client_requests::{ClientRequest, upload_shell};
use crate::federation::net;
use crate::owner::deliveries::Selection;
use crate::owner::talk::compose::Composed;
use crate::owner::talk::submit::{self, Submit, Submitted};
use crate::owner::uploads::MAX_UPLOAD_BYTES;
use crate::owner::{Operation, Owner};
use crate::vocab::{MAX_DOCUMENT_BYTES, Node, parse_document};

/// Allows for a large upload over a slow line.
const REQUEST_DEADLINE: Duration = Duration::from_secs(30 * 60);

#[derive(clap::Args)]
pub struct Waiting {
    /// Do not wait for the first try of each delivery
    #[arg(long)]
    no_wait: bool,
}

pub enum Client<'a> {
    Local(&'a Owner),
    Remote { remote: Remote, actor: Value },
}

fn exchange(remote: &Remote, request: ClientRequest) -> anyhow::Result<Value> {
    let ClientRequest { method, address, headers, body } = request;
    let answer = remote.runtime.block_on(async {
        let request = async {
            let response = remote.send(method, &address, headers, Full::new(body)).await?;
            anyhow::Ok(net::read_body(response.into_body(), MAX_DOCUMENT_BYTES).await?)
        };
        tokio::time::timeout(REQUEST_DEADLINE, request).await
    });
    let answer = answer.with_context(|| format!("{} did not answer", remote.url))??;
    parse_document(&answer)
        .with_context(|| format!("{address} did not answer with ActivityStreams"))
}

impl<'a> Client<'a> {
    pub fn new(context: &'a Context) -> anyhow::Result<Self> {
        let Some(remote) = context.remote()? else { return Ok(Self::Local(context.owner()?)) };
        let actor = exchange(&remote, ClientRequest::profile(&remote.url))?;
        Ok(Self::Remote { remote, actor })
    }

    fn submit(&self, activity: Value) -> anyhow::Result<Submitted> {
        match self {
            Self::Local(owner) => Ok(Submit { activity }.run(owner)?),
            Self::Remote { remote, actor } => {
                let request = ClientRequest::submit(&remote.url, actor, &activity)?;
                Ok(Submitted { activity: exchange(remote, request)? })
            }
        }
    }

    /// Gives the id of the object that the file becomes.
    pub fn upload(&self, file: &Path, description: Option<&str>) -> anyhow::Result<String> {
        if file.metadata()?.len() > MAX_UPLOAD_BYTES {
            bail!("it is larger than {MAX_UPLOAD_BYTES} bytes");
        }
        let shell = upload_shell(description);
        match self {
            Self::Local(owner) => Ok(submit::upload(owner, file, shell)?.object_id().to_owned()),
            Self::Remote { remote, actor } => {
                let request =
                    ClientRequest::upload(&remote.url, actor, &shell, &std::fs::read(file)?)?;
                let object = exchange(remote, request)?;
                Node(&object).web_id().context("the upload was given no id")
            }
        }
    }

    /// Submits each activity, prints the result, and follows the deliveries.
    pub fn send(
        &self,
        context: &Context,
        composed: Composed,
        waiting: &Waiting,
        for_people: impl Fn(&Submitted),
    ) -> anyhow::Result<()> {
        let submitted = composed.activities.into_iter().map(|activity| self.submit(activity));
        let submitted = submitted.collect::<anyhow::Result<Vec<_>>>()?;
        let activities: Vec<_> = submitted.iter().map(|it| &it.activity).collect();
        context
            .print(&json!({"activities": activities}), |_| submitted.iter().for_each(for_people));
        let selection =
            Selection { after_activity: composed.after_activity, ..Selection::default() };
        deliveries::watch(context, &selection, waiting.no_wait)
    }
}
