//! Uploaded files: as objects of their own, and attached to a post.

use serde_json::Value;

use super::{Error, Properties, Result};
use crate::config::SiteUrl;
use crate::content::{Attachment, ServedFile, attachment_html, file_link_html};
use crate::federation::{Outbox, documents};
use crate::store::posts::{self, Post};
use crate::store::{files, links};
use crate::vocab::{Node, RemoteAttachment, Visibility};

const FILE_PROPERTIES: [&str; 7] =
    ["url", "mediaType", "name", "width", "height", "blurhash", "focalPoint"];

/// Fills in the shell that came with an upload, which may be wrapped in its Create.
pub fn upload_as_object(mut shell: Value, file: &Attachment, site: &SiteUrl) -> Result<Value> {
    let is_wrapped = super::activity_type(&shell).map(|name| name == "Create");
    let object = match is_wrapped {
        Some(true) => shell.get_mut("object"),
        Some(false) => None,
        None => Some(&mut shell),
    };
    let not_a_shell = || Error::Invalid("`object` must be the object that the file becomes".into());
    let object = object.and_then(Value::as_object_mut).ok_or_else(not_a_shell)?;
    if let Value::Object(known) = documents::media(file, site).into() {
        // The file's content says what it is, whatever the client calls it.
        for (key, value) in known {
            if key != "type" || !object.contains_key("type") {
                object.insert(key, value);
            }
        }
    }
    Ok(shell)
}

/// Writes out each attachment that is named by the id of an upload, which others may not fetch.
pub(super) fn embed_uploads(outbox: Outbox, object: &mut Properties) -> Result<()> {
    let Some(listed) = object.get("attachment") else { return Ok(()) };
    let mut embedded = Vec::new();
    for item in Node(listed).items() {
        let id = item.0.as_str().or(item.get("id").text());
        let upload = id.map(|id| outbox.account.post_at(outbox.db, id)).transpose()?.flatten();
        let stored = upload.as_ref().map(|post| posts::body(outbox.db, post.key)).transpose()?;
        let Some((upload, Value::Object(mut file))) =
            upload.zip(stored.and_then(|body| body.document))
        else {
            embedded.push(item.0.clone());
            continue;
        };
        file.retain(|key, _| FILE_PROPERTIES.contains(&&**key));
        file.insert("type".into(), upload.object_type.into());
        file.extend(item.get("name").text().map(|alt| ("name".into(), alt.into())));
        embedded.push(file.into());
    }
    object.insert("attachment".into(), embedded.into());
    Ok(())
}

/// What a post's page shows of its files.
#[derive(Default)]
pub(super) struct Gallery {
    pub html: String,
    pub attachments: Vec<Attachment>,
    /// Those that we serve.
    pub files: Vec<ServedFile>,
}

impl Gallery {
    /// `uploaded` are files that have no post yet.
    pub fn new(
        outbox: Outbox,
        object: &Properties,
        attached: &[RemoteAttachment],
        uploaded: &[ServedFile],
    ) -> Result<Self> {
        let (site, mut gallery) = (outbox.account.url(), Self::default());
        let text = |key| object.get(key).and_then(Value::as_str).map(str::to_owned);
        let size = |key| object.get(key).and_then(Value::as_u64);
        let itself = text("url").map(|url| RemoteAttachment {
            url,
            is_image: false,
            alt: text("name").unwrap_or_default(),
            width: size("width"),
            height: size("height"),
        });
        for (file, is_attached) in
            itself.iter().map(|it| (it, false)).chain(attached.iter().map(|it| (it, true)))
        {
            let path = site.path_of(&file.url).unwrap_or_default();
            let fresh = uploaded.iter().find(|served| served.path == path).cloned();
            match fresh.map_or_else(|| files::at(outbox.db, &path), |served| Ok(Some(served)))? {
                Some(served) => gallery.show(file, served, site),
                // A reader's browser is not sent to other servers unasked.
                None if is_attached => {
                    let label = if file.alt.is_empty() { &file.url } else { &file.alt };
                    gallery.html += &file_link_html(&file.url, label);
                }
                None => {}
            }
        }
        Ok(gallery)
    }

    fn show(&mut self, file: &RemoteAttachment, served: ServedFile, site: &SiteUrl) {
        let attachment = Attachment {
            url: site.link(&served.path),
            media_type: served.media_type.clone(),
            alt: file.alt.clone(),
            width: file.width.and_then(|width| width.try_into().ok()),
            height: file.height.and_then(|height| height.try_into().ok()),
            ..Attachment::default()
        };
        self.html += &attachment_html(&attachment, &served.path);
        self.attachments.push(attachment);
        self.files.push(served);
    }
}

/// The uploads that were addressed to nobody and serve only `post`, and so should end with it.
pub(super) fn uploads_of(outbox: Outbox, post: &Post) -> Result<Vec<Post>> {
    let (db, mut orphans) = (outbox.db, Vec::new());
    for file in files::of_post(db, post.key)? {
        let (mut uploads, url) = (Vec::new(), outbox.account.url().page(&file.path));
        let mut holders = files::holders(db, &file.path)?;
        holders.retain(|key| *key != post.key);
        for key in &holders {
            let is_the_file = posts::body(db, *key)?.document.is_some_and(|it| it["url"] == *url);
            let is_unaddressed = links::of_post(db, *key)?.is_empty();
            let is_bare = |it: &Post| {
                is_the_file && is_unaddressed && it.meta.visibility == Visibility::Direct
            };
            uploads.extend(posts::by_key(db, *key)?.filter(is_bare));
        }
        if uploads.len() == holders.len() {
            orphans.extend(uploads);
        }
    }
    Ok(orphans)
}
