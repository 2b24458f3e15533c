//! What any client can ask of the outbox: to take an activity or a file, and to fetch on its behalf.

use std::path::Path;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::config::Route;
use crate::content::{MediaMode, store_upload};
use crate::federation::documents::{Found, Reading, Viewer};
use crate::federation::submit::{self, Recipients, Submission, upload_as_object};
use crate::owner::blocks::{AddBlock, RemoveBlock};
use crate::owner::{Error, Operation, Owner, Result, fetching};
use crate::vocab::{parse_document, web_url};

impl From<submit::Error> for Error {
    fn from(error: submit::Error) -> Self {
        match error {
            submit::Error::Invalid(reason) => Self::Invalid(reason),
            submit::Error::Forbidden(reason) => Self::Forbidden(reason),
            submit::Error::NotFound(reason) => Self::NotFound(reason),
            submit::Error::Conflict(reason) => Self::Conflict(reason),
            submit::Error::Unreachable(reason) => Self::Unreachable(reason),
            submit::Error::Store(error) => Self::Store(error),
        }
    }
}

/// Posts one activity, or one object that is then wrapped in a Create.
#[derive(Serialize, Deserialize)]
pub struct Submit {
    pub activity: Value,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Submitted {
    /// The activity as it is delivered.
    pub activity: Value,
}

impl Submitted {
    pub fn id(&self) -> &str {
        self.activity["id"].as_str().unwrap_or_default()
    }

    pub fn object_id(&self) -> &str {
        crate::vocab::Node(&self.activity).get("object").id().unwrap_or_default()
    }
}

fn read(owner: &Owner, activity: &Value) -> Result<Submission> {
    // However it came here, it is held to the limits of a document from outside.
    let checked = parse_document(activity.to_string().as_bytes());
    let checked = checked.map_err(|error| Error::Invalid(error.to_string()))?;
    Ok(Submission::read(&*owner.account()?, checked)?)
}

fn apply(owner: &Owner, submission: Submission) -> Result<Submitted> {
    let mut unblocked = None;
    match (&*submission.type_name, submission.object_id()) {
        // First, so that the blocked actor is no recipient.
        ("Block", Some(target)) => drop(AddBlock { target, comment: String::new() }.run(owner)?),
        ("Undo", _) => {
            let undone = owner.read(|db, account| Ok(submission.undone(db, account)?))?;
            unblocked = undone.object.filter(|_| undone.type_name == "Block");
        }
        _ => {}
    }
    let recipients = owner.runtime.block_on(Recipients::find(&owner.fetcher()?, &submission))?;
    if let Some(reason) = recipients.warnings.first() {
        tracing::warn!(count = recipients.warnings.len(), reason, "some addressees were not found");
    }
    let sent = owner.write(|outbox| Ok(submission.apply(outbox, &recipients)?))?;
    match unblocked.map(|target| RemoveBlock { target }.run(owner)) {
        // `fedipost unblock` may have come first.
        None | Some(Ok(_) | Err(Error::NotFound(_))) => {}
        Some(Err(error)) => return Err(error),
    }
    Ok(Submitted { activity: serde_json::from_slice(&sent.body).map_err(std::io::Error::from)? })
}

impl Operation for Submit {
    const NAME: &'static str = "submit";
    type Output = Submitted;

    fn run(self, owner: &Owner) -> Result<Submitted> {
        apply(owner, read(owner, &self.activity)?)
    }
}

/// Creates the object `shell`, with the file as its `url`. A file on this machine cannot be an [`Operation`].
pub fn upload(owner: &Owner, file: &Path, shell: Value) -> Result<Submitted> {
    let (account, data) = (owner.account()?, owner.store.data());
    let (blobs, cache) = (data.media(), data.cache("images"));
    let secret = account.identity.secret.as_bytes();
    let media = MediaMode::Store { blobs: &blobs, cache: &cache, secret };
    let (attachment, files) = store_upload(file, account.url(), media).map_err(Error::Invalid)?;
    blobs.sync()?;
    let mut submission = read(owner, &upload_as_object(shell, &attachment, account.url())?)?;
    submission.files = files;
    apply(owner, submission)
}

/// Fetches a document with the blog's signature.
#[derive(Serialize, Deserialize)]
pub struct Proxy {
    pub id: String,
}

impl Operation for Proxy {
    const NAME: &'static str = "proxy";
    type Output = Value;

    fn run(self, owner: &Owner) -> Result<Value> {
        let url = web_url(&self.id).ok_or(Error::Invalid("`id` must be an http(s) URL".into()))?;
        let missing = || Error::NotFound(format!("there is nothing at {}", self.id));
        let Some(path) = owner.account()?.url().path_of(&self.id) else {
            let fetcher = owner.fetcher()?;
            let fetched = match url.query() {
                // A collection's page often carries the id of the whole.
                Some(_) => owner.runtime.block_on(fetcher.listing(&self.id)),
                None => owner.runtime.block_on(fetcher.document(&self.id)),
            };
            return fetched.map_err(|error| {
                if error.is_gone() { missing() } else { fetching(&self.id)(error) }
            });
        };
        let page = url
            .query_pairs()
            .find(|(key, _)| key == "page")
            .and_then(|(_, page)| page.parse().ok());
        owner.read(|db, account| {
            let reading = Reading { db, account, viewer: &Viewer::Owner, now: Timestamp::now() };
            match reading.get(Route::decode(&path), page)? {
                Found::Document(document) => Ok(document),
                Found::Gone(_) | Found::Missing => Err(missing()),
            }
        })
    }
}
