//! The blog's own account at one moment: settings, keys and blocks.

use std::borrow::Cow;
use std::collections::HashSet;
use std::sync::Arc;

use super::keys::Keys;
use super::net::Network;
use crate::config::{Route, Settings, SiteUrl};
use crate::store::actors::domain_of;
use crate::store::posts::{self, Post};
use crate::store::state::{self, Edition, Identity, Relocation, Restored};
use crate::store::{self, Db, blocks};

#[derive(Clone)]
pub struct Account {
    /// The actor's id.
    pub id: String,
    pub edition: Edition,
    pub identity: Identity,
    pub relocation: Relocation,
    pub is_restored: bool,
    pub(super) keys: Arc<Keys>,
    pub(super) previous_keys: Option<Arc<Keys>>,
    blocks: Arc<HashSet<String>>,
}

impl Account {
    pub fn load(db: &Db) -> store::Result<Self> {
        Self::with(db, state::require(db)?, state::require(db)?)
    }

    /// The account as it will be once this edition and identity are stored.
    pub fn with(db: &Db, edition: Edition, identity: Identity) -> store::Result<Self> {
        let read = |keys| Keys::read(keys).map(Arc::new);
        Ok(Self {
            id: edition.settings.url.actor(),
            relocation: state::get(db)?.unwrap_or_default(),
            is_restored: state::get::<Restored>(db)?.is_some(),
            keys: read(&identity.keys)?,
            previous_keys: identity.previous_keys.as_ref().map(read).transpose()?,
            blocks: Arc::new(blocks::targets(db)?),
            edition,
            identity,
        })
    }

    /// The actor that this blog was on its former domain, which now points here.
    pub fn former(&self) -> Option<Self> {
        let url = self.relocation.former_url.clone()?;
        let mut former = self.clone();
        former.id = url.actor();
        former.relocation = Relocation { moved_to: Some(self.id.clone()), ..Relocation::default() };
        former.edition.settings.author.domain = None;
        former.edition.settings.url = url;
        Some(former)
    }

    /// The [`former`](Self::former) actor, when `id` is under its address.
    pub(super) fn former_owner_of(&self, id: &str) -> Option<Self> {
        self.address_of(id).filter(|site| *site != self.url()).and_then(|_| self.former())
    }

    pub fn settings(&self) -> &Settings {
        &self.edition.settings
    }

    pub fn url(&self) -> &SiteUrl {
        &self.edition.settings.url
    }

    pub fn network(&self) -> Network {
        Network::of(self.settings())
    }

    /// The same through a rotation, since GoToSocial refuses a new one.
    pub fn key_id(&self) -> String {
        self.key_id_for(&self.id)
    }

    /// The key that signs for `actor`: the former actor's own, and else the present one's.
    pub(super) fn key_id_for(&self, actor: &str) -> String {
        format!("{}#main-key", if self.goes_by(actor) { actor } else { &self.id })
    }

    /// Whether `actor` is our id, or was before the blog moved.
    pub fn goes_by(&self, actor: &str) -> bool {
        let former = self.relocation.former_url.as_ref();
        actor == self.id || former.is_some_and(|url| url.actor() == actor)
    }

    pub(super) fn proof_key_id(&self) -> String {
        format!("{}#ed25519-key", self.id)
    }

    pub fn public_key_pem(&self) -> &str {
        &self.keys.public_pem
    }

    /// The site's address, present or former, that `url` lies under. One may lie within the other.
    pub fn address_of(&self, url: &str) -> Option<&SiteUrl> {
        let addresses = [self.url()].into_iter().chain(&self.relocation.former_url);
        addresses.filter(|site| site.path_of(url).is_some()).max_by_key(|site| site.as_str().len())
    }

    pub fn path_of<'a>(&self, url: &'a str) -> Option<Cow<'a, str>> {
        self.address_of(url)?.path_of(url)
    }

    /// Whether `url` lies within this site, or did before it moved.
    pub fn owns(&self, url: &str) -> bool {
        self.address_of(url).is_some()
    }

    /// Whether `url` is a blocked actor, or is on a server that we do not talk to.
    pub fn shuns(&self, url: &str) -> bool {
        self.blocks.contains(url) || self.shuns_server_of(url)
    }

    pub fn shuns_server_of(&self, url: &str) -> bool {
        let allowed = &self.settings().federation.allow_domains;
        if self.blocks.is_empty() && allowed.is_empty() {
            return false;
        }
        let domain = domain_of(url);
        let is_allowed = allowed.is_empty()
            || blocks::with_parents(&domain).any(|name| allowed.iter().any(|own| own == name));
        !is_allowed || blocks::with_parents(&domain).any(|name| self.blocks.contains(name))
    }

    /// Our federated post behind an id or the address of a page.
    pub fn post_at(&self, db: &Db, url: &str) -> store::Result<Option<Post>> {
        let Some(path) = self.path_of(url) else { return Ok(None) };
        let post = match Route::decode(&path) {
            Route::Post { uid } => posts::by_uid(db, uid)?,
            Route::Page { path } => posts::by_path(db, path)?,
            _ => None,
        };
        Ok(post.filter(Post::is_federated))
    }
}
