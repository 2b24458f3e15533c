//! Brings into a preview what a publish withholds: drafts, scheduled posts and private ones.
//!
//! Each is stored as made from no file, so the next change removes it and it is revealed afresh.

use std::collections::HashSet;

use jiff::Timestamp;

use super::Error;
use super::plan::{Item, Rules, link_target};
use crate::config::{Problem, Problems, Settings};
use crate::content::{Digest, MediaMode, Renderer, Source, Tree, display_name};
use crate::site::Site;
use crate::site::preview::Withheld;
use crate::store::changes::{self, Topic};
use crate::store::posts::{self, Body, Post, PostState, Provenance, Reach};
use crate::store::state::{self, Identity};
use crate::store::{DataDir, Db, files};
use crate::vocab::Visibility;

/// Gives every post that the home page of the published site would not show, with the reason.
/// Only for the throwaway store of a preview.
pub fn reveal(
    db: &Db,
    data: &DataDir,
    tree: &Tree,
    settings: &Settings,
    warnings: &mut Vec<Problem>,
) -> Result<Vec<Withheld>, Error> {
    let published: Vec<Post> = posts::ledger(db)?.into_iter().map(|(post, _)| post).collect();
    let drafts = add_drafts(db, data, tree, settings, &published, warnings)?;
    let (mut withheld, mut revealed) = (Vec::new(), Vec::new());
    for mut post in drafts.into_iter().chain(published) {
        let Some(reason) = reason(&post) else { continue };
        post.state = PostState::Live;
        post.meta.visibility = post.meta.visibility.min(Visibility::Unlisted);
        posts::save(db, &mut post, Some(&Provenance::default()))?;
        revealed.push(post.key);
        let name = post.meta.title.or(post.file).unwrap_or_default();
        withheld.push(Withheld { name, link: settings.url.link(&post.path), reason });
    }
    changes::record(db, Topic::Site)?;
    Site::load(db)?.try_templates(db, Some(&revealed), Timestamp::now())?;
    Ok(withheld)
}

fn reason(post: &Post) -> Option<&'static str> {
    match post.meta.visibility {
        _ if post.meta.draft => Some("Draft"),
        _ if post.state == PostState::Scheduled => Some("Scheduled"),
        Visibility::Public => None,
        Visibility::Unlisted => Some("Unlisted"),
        Visibility::Followers => Some("Followers only"),
        Visibility::Limited | Visibility::Direct => Some("Direct"),
    }
}

fn add_drafts(
    db: &Db,
    data: &DataDir,
    tree: &Tree,
    settings: &Settings,
    published: &[Post],
    warnings: &mut Vec<Problem>,
) -> Result<Vec<Post>, Error> {
    let stored: HashSet<&str> = published.iter().filter_map(|post| post.file.as_deref()).collect();
    let Identity { secret, .. } = state::require(db)?;
    let rules = Rules { settings, now: Timestamp::now(), silent: true, has_followers: false };
    let mut drafts = Vec::new();
    for (file, source) in tree.posts(settings).into_iter().filter(|(it, _)| !stored.contains(it)) {
        let source = Box::new(Source::read(file, source, settings)?);
        let Item { mut post, source, .. } =
            rules.item(source, Digest::default(), None, false, |file| secret.uid(file));
        (post.state, post.reach) = (PostState::Live, Reach::Archive);
        // It may be one only by its section.
        post.meta.draft = true;
        // They could take the address of a published post.
        post.meta.aliases.clear();
        drafts.extend(source.map(|source| (post, source)));
    }

    let targets = published.iter().chain(drafts.iter().map(|(post, _)| post)).map(link_target);
    let (blobs, cache) = (data.media(), data.cache("images"));
    let media = MediaMode::Store { blobs: &blobs, cache: &cache, secret: secret.as_bytes() };
    let renderer = Renderer::new(tree, settings, targets.collect(), media);
    let mut added = Vec::new();
    for (post, source) in &drafts {
        warnings.extend_from_slice(&source.warnings);
        // No draft stops a publish, so none may take the rest of the preview with it.
        let taken = posts::by_path(db, &post.path)?.and_then(|other| other.file).map(|other| {
            let other = display_name(settings, &other);
            let message = format!("has the same URL as {other}; give it another `slug` to see it");
            Problem::new(display_name(settings, &source.file), source.line_of(&["slug"]), message)
        });
        match taken.map_or_else(|| renderer.render(source, &post.path), |it| Err(it.into())) {
            Ok(mut rendered) => {
                let mut post = post.clone();
                posts::save(db, &mut post, Some(&Provenance::default()))?;
                let body = Body { details: rendered.details, document: None, html: rendered.html };
                posts::save_body(db, &post, &body, "")?;
                files::replace_for_post(db, post.key, &rendered.files)?;
                warnings.append(&mut rendered.warnings);
                added.push(post);
            }
            Err(Problems(problems)) => warnings.extend(problems),
        }
    }
    Ok(added)
}
