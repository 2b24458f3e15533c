//! The last publish as static files: every open page, and the public ActivityStreams documents.
//!
//! It writes to this machine's disk, and so is no operation that can be called from afar.

mod folder;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use jiff::Timestamp;
use rayon::prelude::*;
use serde::Serialize;

use self::folder::Folder;
use super::{Error, Owner, Result};
use crate::config::{ActorCollection, Route};
use crate::content::Digest;
use crate::federation::Account;
use crate::federation::documents::{self, CREATE_SUFFIX, Found, Reading, Viewer};
use crate::site::Site;
use crate::store::posts::{self, Post, PostKey};
use crate::store::{self, Db, Store, files};
use crate::vocab::{As2Type, Document, time, with_context};

/// Enough to make a transaction's cost vanish, and few enough to keep every core busy to the end.
const FILES_PER_TRANSACTION: usize = 64;

#[derive(Debug, Serialize)]
pub struct Built {
    pub out: PathBuf,
    pub posts: usize,
    pub files: usize,
    /// Those of an earlier build that this one no longer has.
    pub removed: usize,
}

/// What goes into one file.
enum Content {
    Page(PostKey),
    /// With its site path, as have `Generated`, `Document` and `RedirectTo`.
    Object(PostKey, String),
    Blob(Digest),
    Generated(String),
    Document(String),
    RedirectTo(String),
    Missing,
    Text(String),
}

impl Content {
    fn post(&self) -> Option<PostKey> {
        match self {
            Self::Page(key) | Self::Object(key, _) => Some(*key),
            _ => None,
        }
    }
}

/// What the plan needs of an open post.
struct Address {
    key: PostKey,
    path: String,
    is_page: bool,
    /// Set when it is federated.
    uid: Option<String>,
    /// Set when it is public.
    published: Option<Timestamp>,
}

/// By the name within the folder.
#[derive(Default)]
struct Plan {
    files: BTreeMap<String, Content>,
    posts: usize,
}

pub fn build(owner: &Owner, out: &Path) -> Result<Built> {
    // The threads read in transactions of their own, which must all see one publish.
    let _lock = owner.store.data().lock_for_publish()?;
    let (account, now) = (owner.account()?, Timestamp::now());
    let site = owner.store.read(Site::load)?.for_static_host();
    let addresses = addresses(&owner.store)?;
    let plan = owner.store.read(|db| Plan::new(db, &account, &site, addresses))?;
    let (folder, removed) = Folder::prepare(out, plan.files.keys().map(String::as_str))?;

    let (mut files, media) = (Vec::from_iter(plan.files), owner.store.data().media());
    // In the database's order, so that a post is read from disk once for its page and its object.
    files.sort_by_key(|(_, content)| content.post());
    // Dealt out one by one: feeds cost far more than pages, and would all fall to one thread.
    files.par_chunks(FILES_PER_TRANSACTION).with_max_len(1).try_for_each(|chunk| {
        owner.store.read(|db| {
            let reading = Reading { db, account: &account, viewer: &Viewer::Anonymous, now };
            chunk.iter().try_for_each(|(name, content)| match content {
                Content::Blob(blob) if !media.contains(blob) => Err(Error::Conflict(format!(
                    "the data folder has lost /{name}; run `fedipost publish --repair`"
                ))),
                Content::Blob(blob) => folder.copy(name, &media.path(blob)),
                _ => text_of(content, &site, reading)?
                    .map_or(Ok(()), |text| folder.write(name, &text)),
            })
        })
    })?;
    Ok(Built { out: out.into(), posts: plan.posts, files: files.len(), removed })
}

fn addresses(store: &Store) -> store::Result<Vec<Address>> {
    let address = |post: Post| Address {
        key: post.key,
        is_page: post.meta.page,
        published: post.is_public().then_some(post.published),
        uid: post.is_federated().then_some(post.uid),
        path: post.path,
    };
    let read = |keys: &[PostKey]| {
        store.read(|db| {
            let posts = keys.iter().map(|key| posts::by_key(db, *key));
            let open = posts.map(|post| Ok(post?.filter(Post::is_open).map(address)));
            open.filter_map(store::Result::transpose).collect::<store::Result<Vec<_>>>()
        })
    };
    let keys = store.read(posts::keys)?;
    let chunks: store::Result<Vec<_>> = keys.par_chunks(FILES_PER_TRANSACTION).map(read).collect();
    Ok(chunks?.into_iter().flatten().collect())
}

fn text_of(content: &Content, site: &Site, reading: Reading) -> Result<Option<String>> {
    let db = reading.db;
    Ok(match content {
        Content::Page(key) => match posts::by_key(db, *key)? {
            Some(post) => site.post(db, &post, 1, reading.now)?.map(|page| page.body),
            None => None,
        },
        Content::Generated(path) => site.generated(db, path)?.map(|page| page.body),
        Content::Object(_, path) | Content::Document(path) => {
            match reading.get(Route::decode(path), None)? {
                // Skips the formatter that `Display` goes through. It cannot fail for a `Value`.
                Found::Document(document) => serde_json::to_string(&document).ok(),
                Found::Gone(_) | Found::Missing => None,
            }
        }
        Content::RedirectTo(path) => Some(site.redirect(path)),
        Content::Missing => Some(site.missing(db, 404)?.body),
        Content::Text(text) => Some(text.clone()),
        Content::Blob(_) => None,
    })
}

impl Plan {
    /// As on the server, a post comes before a file, a file before a generated page, and all three before a redirect.
    fn new(db: &Db, account: &Account, site: &Site, addresses: Vec<Address>) -> Result<Self> {
        let mut plan = Self::default();
        // A file server cannot ask for a signature.
        let has_documents = !account.settings().federation.secure_mode;
        let mut outbox = Vec::new();
        for Address { key, path, is_page, uid, published } in addresses {
            plan.posts += usize::from(!is_page);
            plan.add(&page_file(&path), Content::Page(key));
            if let Some(uid) = uid.filter(|_| has_documents) {
                let path = Route::Post { uid: &uid }.to_string();
                plan.add(&path, Content::Object(key, path.clone()));
                outbox.extend(published.map(|published| (published, uid)));
            }
        }
        for file in files::open(db)? {
            plan.add(&file_for(&file.path), Content::Blob(file.blob));
        }
        for path in site.generated_paths(db)? {
            plan.add(&file_for(&path), Content::Generated(path));
        }
        for (from, to) in posts::redirects(db)? {
            plan.add(&page_file(&from), Content::RedirectTo(to));
        }
        plan.add("/404.html", Content::Missing);
        plan.add_account(account);
        if has_documents {
            plan.add_document(Route::Collection(ActorCollection::Featured));
            plan.add_document(Route::Collection(ActorCollection::FeaturedTags));
            let route = Route::Collection(ActorCollection::Outbox);
            plan.add(&route.to_string(), Content::Text(whole_outbox(account, outbox)));
        }
        plan.settle_clashes()?;
        Ok(plan)
    }

    /// The server can answer both `/a` and `/a/b`, but on a disk `a` is a file or a folder.
    fn settle_clashes(&mut self) -> Result<()> {
        let mut dropped = Vec::new();
        for (name, content) in &self.files {
            let folders = name.match_indices('/').map(|(end, _)| &name[..end]);
            for (outer, other) in folders.filter_map(|folder| self.files.get_key_value(folder)) {
                match (content, other) {
                    (Content::RedirectTo(_), _) => dropped.push(name.clone()),
                    (_, Content::RedirectTo(_)) => dropped.push(outer.clone()),
                    _ => {
                        return Err(Error::Conflict(format!(
                            "a folder cannot hold both /{outer} and /{name}; give one of them another address"
                        )));
                    }
                }
            }
        }
        dropped.iter().for_each(|name| drop(self.files.remove(name)));
        Ok(())
    }

    fn add(&mut self, path: &str, content: Content) {
        self.files.entry(path.trim_start_matches('/').to_owned()).or_insert(content);
    }

    fn add_document(&mut self, route: Route) {
        self.add(&route.to_string(), Content::Document(route.to_string()));
    }

    fn add_account(&mut self, account: &Account) {
        self.add_document(Route::Actor);
        let (base, webfinger) = (account.url().base_path(), Route::WebFinger.to_string());
        let mut headers =
            format!("{base}/ap/*\n  Content-Type: {}\n", As2Type::ActivityJson.as_str());
        // With one account, the answer is the same whatever the query.
        if let Some(answer) = documents::webfinger(account, &account.id).filter(|_| base.is_empty())
        {
            self.add(&webfinger, Content::Text(answer.to_string()));
            headers += &format!("{webfinger}\n  Content-Type: application/jrd+json\n");
        }
        // Files without an extension get their types from this on Netlify and Cloudflare Pages.
        self.add("/_headers", Content::Text(headers));
    }
}

/// The file for a path that is a folder's only if it ends with a slash.
fn file_for(path: &str) -> String {
    if path.ends_with('/') { page_file(path) } else { path.to_owned() }
}

/// The file that a file server sends for a page's path.
fn page_file(path: &str) -> String {
    if path.ends_with(".html") || path.ends_with(".htm") {
        return path.to_owned();
    }
    format!("{}/index.html", path.trim_end_matches('/'))
}

/// One document, since a file server cannot tell `?page=2` from `?page=1`. Takes each post's time and uid.
fn whole_outbox(account: &Account, mut posts: Vec<(Timestamp, String)>) -> String {
    let url = account.url();
    posts.sort_unstable_by(|a, b| b.cmp(a));
    let creates = posts.iter().map(|(published, uid)| {
        Document::new("Create", url.to(Route::Activity { uid: &format!("{uid}{CREATE_SUFFIX}") }))
            .with("actor", account.id.as_str())
            .with("published", time(*published))
            .with("object", url.post_id(uid))
    });
    let id = url.to(Route::Collection(ActorCollection::Outbox));
    let outbox = Document::new("OrderedCollection", id).with("totalItems", posts.len());
    with_context(outbox.with_list("orderedItems", creates)).to_string()
}
