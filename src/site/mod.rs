//! TEMPORARY: the signatures that the rest of the crate is written against.
#![allow(unused)]

use std::borrow::Cow;

use jiff::Timestamp;

use crate::config::{Problems, Secret};
use crate::store::changes::Topic;
use crate::store::posts::{Post, PostKey};
use crate::store::sources::Templates;
use crate::store::state::Edition;
use crate::store::{self, Db};

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error(transparent)]
    Store(#[from] store::Error),
    /// Names the template's file and line.
    #[error(transparent)]
    Template(#[from] Problems),
}

/// A page, a feed or a stylesheet, ready to send.
#[derive(Clone, Debug)]
pub struct Page {
    pub body: String,
    /// With its charset.
    pub media_type: &'static str,
    /// The `Content-Security-Policy` of an HTML page.
    pub security_policy: Option<Cow<'static, str>>,
    /// Its URL changes with its content, so browsers may keep it for good.
    pub is_immutable: bool,
}

/// The settings and compiled templates of one publish. Shared between threads.
pub struct Site;

impl Site {
    /// Fails with every syntax error in the author's templates.
    pub fn new(edition: Edition, secret: Secret, templates: Templates) -> Result<Self, Problems> {
        todo!()
    }

    /// The last publish. Fails with `store::Error::Unpublished` when there is none.
    pub fn load(db: &Db) -> Result<Self, Error> {
        todo!()
    }

    /// The page of an open post, with this page (from 1; `?comments=N` in links) of its comments.
    /// `None` when there is no such page of comments. It may depend on `Topic::Site` and `Topic::Post` only.
    pub fn post(
        &self,
        db: &Db,
        post: &Post,
        comments_page: u32,
        now: Timestamp,
    ) -> Result<Option<Page>, Error> {
        todo!()
    }

    /// Home, its further pages, archive, tags, feeds, sitemap, robots.txt, the stylesheet; `None` for any other site path.
    /// It may depend on `Topic::Site` and `Topic::Account` only.
    pub fn generated(&self, db: &Db, path: &str) -> Result<Option<Page>, Error> {
        todo!()
    }

    /// Every path that `generated` answers.
    pub fn generated_paths(&self, db: &Db) -> Result<Vec<String>, Error> {
        todo!()
    }

    /// The results for `/search?q=…&page=N`. The server has emptied the search queue before.
    pub fn search(&self, db: &Db, query: &str, page: u32) -> Result<Page, Error> {
        todo!()
    }

    /// The body of a 404 or a 410.
    pub fn missing(&self, db: &Db, status: u16) -> Result<Page, Error> {
        todo!()
    }

    /// The page behind the Follow and Reply forms, for when the visitor's server could not be found.
    /// Those forms GET `Route::Interact` with `account` (what the visitor typed) and, to reply, `uri` (the id of what is answered).
    pub fn interact(
        &self,
        db: &Db,
        uri: &str,
        account: &str,
        problem: Option<&str>,
    ) -> Result<Page, Error> {
        todo!()
    }

    /// Renders with the author's templates whatever could fail because of this publish, inside its transaction.
    /// `posts` are the changed ones, or `None` when templates or settings changed. Free with no templates of the author's.
    pub fn try_templates(
        &self,
        db: &Db,
        posts: Option<&[PostKey]>,
        now: Timestamp,
    ) -> Result<(), Error> {
        todo!()
    }
}

/// What a server shows before its first publish.
pub fn holding_page() -> Page {
    todo!()
}

/// The built-in theme's files, by name, for `fedipost templates` to write out.
pub fn built_in_templates() -> Vec<(&'static str, &'static str)> {
    todo!()
}
