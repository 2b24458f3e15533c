//! Pages made from rows put straight into a store, for states that take many steps to reach from outside.

mod conversation;
mod lists;

use jiff::Timestamp;
use tempfile::TempDir;

use super::{Error, Site};
use crate::config::{Secret, Settings};
use crate::content::{Details, Digest, Meta, Profile};
use crate::store::changes::{self, Topic};
use crate::store::posts::{self, Body, Post, PostKey, PostState, Reach};
use crate::store::state::Edition;
use crate::store::{self, Db, Store};

struct Blog {
    site: Site,
    store: Store,
    _folder: TempDir,
}

impl Blog {
    fn new(settings: &str, templates: &[(&str, &str)]) -> Self {
        let edition = Edition {
            settings: Settings::example(settings),
            settings_text: String::new(),
            profile: Profile::default(),
            number: 1,
            published: Timestamp::UNIX_EPOCH,
            rendering: Digest::default(),
            profile_updated: None,
            alias_ids: Default::default(),
        };
        let templates = templates.iter().map(|&(name, text)| (name.into(), text.into())).collect();
        let site = Site::new(edition, Secret::generate().unwrap(), templates).unwrap();
        let (store, folder) = Store::temporary();
        Self { site, store, _folder: folder }
    }

    fn write<T>(&self, write: impl FnOnce(&Db) -> store::Result<T>) -> T {
        self.store.write(write).unwrap()
    }

    fn read<T>(&self, read: impl FnOnce(&Site, &Db) -> Result<T, Error>) -> T {
        self.store.read(|db| read(&self.site, db)).unwrap()
    }

    /// Adds a public post at `/name/` with that title and text, as changed by `adjust`.
    fn add(&self, name: &str, adjust: impl FnOnce(&mut Post)) -> Post {
        let mut post = Post {
            key: PostKey::UNSAVED,
            uid: name.into(),
            file: Some(format!("{name}.md")),
            path: format!("/{name}/"),
            state: PostState::Live,
            object_type: Some("Article".into()),
            reach: Reach::Pushed,
            date: Timestamp::UNIX_EPOCH,
            published: Timestamp::UNIX_EPOCH,
            edited: None,
            meta: Meta { title: Some(name.into()), ..Meta::default() },
        };
        adjust(&mut post);
        let details = Details { excerpt: format!("On {name}"), ..Details::default() };
        let body = Body { details, document: None, html: format!("<p>On {name}</p>") };
        self.write(|db| {
            posts::save(db, &mut post, None)?;
            posts::save_body(db, &post, &body, "")?;
            changes::record(db, Topic::Site)
        });
        post
    }

    fn page_of(&self, post: &Post, comments_page: u32) -> Option<String> {
        let page = self.read(|site, db| site.post(db, post, comments_page, Timestamp::UNIX_EPOCH));
        page.map(|page| page.body)
    }

    fn get(&self, path: &str) -> Option<String> {
        self.read(|site, db| site.generated(db, path)).map(|page| page.body)
    }

    fn search(&self, query: &str) -> String {
        self.write(|db| store::search::catch_up(db, u32::MAX));
        self.read(|site, db| site.search(db, query, 1)).body
    }
}
