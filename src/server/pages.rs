//! The addresses that belong to the author: posts, files and generated pages.

use std::sync::Arc;

use hyper::{StatusCode, header};
use jiff::Timestamp;

use super::cache::Answer;
use super::current::{Current, Made};
use super::negotiate::{self, Wish};
use super::refusal::Refusal;
use super::request::Call;
use super::response::{Ready, Response, UNSTORED};
use super::{documents, files};
use crate::config::Route;
use crate::federation::documents::{Reading, Viewer};
use crate::store::changes::Topic;
use crate::store::posts::{self, Post, PostState};
use crate::store::{self, DataDir, Db};
use crate::vocab::As2Type;

const COMMENTS_PARAMETER: &str = "comments";

pub async fn page(call: Call<'_>, current: &Arc<Current>, path: &str) -> Result<Response, Refusal> {
    let as2 = negotiate::wish(call.header(header::ACCEPT)).as2();
    if let Some(new_home) =
        current.account.relocation.redirect_to.as_ref().filter(|_| as2.is_none())
    {
        return Ok(Ready::redirect(StatusCode::MOVED_PERMANENTLY, &new_home.page(path)).into());
    }
    if as2.is_some() && path != "/" {
        documents::admit(call, current).await?;
    }
    let comments_page = call.page(COMMENTS_PARAMETER).unwrap_or(1);
    let paged_key = (comments_page != 1).then(|| format!("{comments_page} {path}"));
    let variant = (
        as2.map_or(Wish::Html, Wish::As2),
        negotiate::encoding(call.header(header::ACCEPT_ENCODING)),
    );
    let maker = || {
        let (path, data) = (path.to_owned(), call.server.owner.store.data().clone());
        move |db: &Db, current: &Current| {
            Lookup { db, current, data: &data, as2, comments_page }.at(&path)
        }
    };
    match current
        .cached(call, paged_key.as_deref().unwrap_or(path), variant, maker)
        .await?
        .as_deref()
    {
        Some(Answer::Ready(ready)) => Ok(ready.answer(&call.parts.headers)),
        Some(Answer::File(file)) => Box::pin(files::served(call, file)).await,
        None => Box::pin(missing(call, current)).await,
    }
}

/// The one 404, for what is private and what never was.
pub async fn missing(call: Call<'_>, current: &Arc<Current>) -> Result<Response, Refusal> {
    if negotiate::wish(call.header(header::ACCEPT)).as2().is_some() {
        return Err(Refusal::not_found());
    }
    let variant = (Wish::Html, negotiate::encoding(call.header(header::ACCEPT_ENCODING)));
    let maker = || |db: &Db, current: &Current| missing_page(db, current, StatusCode::NOT_FOUND);
    match current.cached(call, "404", variant, maker).await?.as_deref() {
        Some(Answer::Ready(ready)) => Ok(ready.clone().into()),
        _ => Err(Refusal::not_found()),
    }
}

pub fn missing_page(db: &Db, current: &Current, status: StatusCode) -> Made {
    let page = current.site.missing(db, status.as_u16())?;
    Ok(Some((Answer::Ready(Ready::page(status, page)), Topic::Account)))
}

/// A request beside a site whose `url` has a path.
pub async fn outside(call: Call<'_>, current: &Arc<Current>) -> Result<Response, Refusal> {
    match call.parts.uri.path() {
        "/" => Ok(Ready::redirect(StatusCode::FOUND, &current.account.url().link("/")).into()),
        _ => missing(call, current).await,
    }
}

#[derive(Clone, Copy)]
struct Lookup<'a> {
    db: &'a Db,
    current: &'a Current,
    data: &'a DataDir,
    as2: Option<As2Type>,
    comments_page: u32,
}

impl Lookup<'_> {
    /// A post comes before a file, a file before a generated page, and all three before a post's past.
    fn at(self, path: &str) -> Made {
        let post = posts::by_path(self.db, path)?;
        if let Some(post) = post.as_ref().filter(|post| post.is_open() && post.path == path) {
            return self.post(post);
        } else if self.comments_page != 1 {
            return Ok(None);
        } else if let Some(media_type) = self.as2.filter(|_| path == "/") {
            return self.document(Route::Actor, media_type, Topic::Site);
        } else if let Some(made) =
            self.file(path)?.map_or_else(|| self.generated(path), |file| Ok(Some(file)))?
        {
            return Ok(Some(made));
        }
        match post {
            Some(post) => self.past(&post),
            None => self.nearby(path),
        }
    }

    fn post(self, post: &Post) -> Made {
        let topic = Topic::Post(post.key);
        if let Some(media_type) = self.as2.filter(|_| post.is_federated()) {
            return self.document(Route::Post { uid: &post.uid }, media_type, topic);
        }
        let Some(page) =
            self.current.site.post(self.db, post, self.comments_page, Timestamp::now())?
        else {
            return Ok(None);
        };
        Ok(Some((Answer::Ready(Ready::page(StatusCode::OK, page)), topic)))
    }

    /// Never stored by others: a cache that ignores `Vary` would show it to readers.
    fn document(self, route: Route, media_type: As2Type, topic: Topic) -> Made {
        let reading = Reading {
            db: self.db,
            account: &self.current.account,
            viewer: &Viewer::Anonymous,
            now: Timestamp::now(),
        };
        let ready = documents::ready(reading.get(route, None)?, media_type, UNSTORED);
        Ok(ready.map(|ready| (Answer::Ready(ready), topic)))
    }

    fn file(self, path: &str) -> Made {
        let file = store::files::at(self.db, path)?;
        Ok(file
            .map(|file| files::answer(self.data, file))
            .transpose()?
            .map(|answer| (answer, Topic::Site)))
    }

    fn generated(self, path: &str) -> Made {
        match self.current.site.generated(self.db, path)? {
            Some(page) => {
                Ok(Some((Answer::Ready(Ready::page(StatusCode::OK, page)), Topic::Account)))
            }
            None if path.ends_with('/') => self.file(&format!("{path}index.html")),
            None => Ok(None),
        }
    }

    fn redirect(self, path: &str) -> Made {
        let ready =
            Ready::redirect(StatusCode::MOVED_PERMANENTLY, &self.current.account.url().link(path));
        Ok(Some((Answer::Ready(ready), Topic::Site)))
    }

    /// An address that a post had, or that a deleted one left.
    fn past(self, post: &Post) -> Made {
        match (post.state, self.as2) {
            _ if !post.meta.visibility.is_open() => Ok(None),
            (PostState::Live, _) => self.redirect(&post.path),
            (PostState::Deleted, Some(media_type)) if post.object_type.is_some() => {
                self.document(Route::Post { uid: &post.uid }, media_type, Topic::Site)
            }
            (PostState::Deleted, _) => missing_page(self.db, self.current, StatusCode::GONE),
            (PostState::Scheduled, _) => Ok(None),
        }
    }

    /// The spellings that file servers take for the same page.
    fn nearby(self, path: &str) -> Made {
        let spellings = match path.strip_suffix("index.html").filter(|folder| folder.ends_with('/'))
        {
            Some(folder) => vec![folder.to_owned()],
            None if path.ends_with('/') => vec![path.trim_end_matches('/').to_owned()],
            None => vec![format!("{path}/"), format!("{path}.html")],
        };
        // A leading `//` would make the redirect leave the site.
        for spelling in
            spellings.iter().filter(|spelling| !spelling.is_empty() && !spelling.starts_with("//"))
        {
            if let Some(post) = posts::by_path(self.db, spelling)? {
                return self.past(&post);
            } else if self.generated(spelling)?.is_some()
                || store::files::at(self.db, spelling)?.is_some()
            {
                return self.redirect(spelling);
            }
        }
        Ok(None)
    }
}
