//! Finds the people and posts that pushed posts point at, before the transaction and within a few seconds.
//! What is not found is left to the server, which goes on trying.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use futures_util::{StreamExt, stream};
use tokio::time::{Instant, timeout_at};

use super::plan::{Item, Plan};
use super::{Error, Run};
use crate::config::Problem;
use crate::content::{Details, Meta, display_name};
use crate::federation::net::Fetcher;
use crate::federation::{Account, Lookup, look_up};
use crate::store::links::{self, Link, LinkKind};
use crate::store::posts::{PostKey, Reach};
use crate::store::{self, Db};
use crate::vocab::Visibility;

const DEADLINE: Duration = Duration::from_secs(5);
const MAX_AT_ONCE: usize = 16;

/// By the link's target.
pub type Found = HashMap<String, Lookup>;

/// The post's links as its source now has them, keeping what is known of each.
pub fn links_of(
    db: &Db,
    account: &Account,
    key: PostKey,
    meta: &Meta,
    details: &Details,
) -> store::Result<Vec<Link>> {
    let own_handle = account.settings().handle();
    let mentions = details
        .mentions
        .iter()
        .map(ToString::to_string)
        .filter(|handle| !handle.eq_ignore_ascii_case(&own_handle));
    let written: Vec<_> = (mentions.map(|handle| Link::unresolved(LinkKind::Mention, handle)))
        .chain(meta.in_reply_to.iter().map(|url| Link::unresolved(LinkKind::Reply, url)))
        .chain(meta.quote.iter().map(|url| Link::unresolved(LinkKind::Quote, url)))
        .collect();
    if written.is_empty() {
        return Ok(written);
    }
    let stored = links::of_post(db, key)?;
    let resolve = |link: Link| {
        let known =
            stored.iter().find(|known| (known.kind, &known.target) == (link.kind, &link.target));
        Ok(match account.post_at(db, &link.target)? {
            Some(own) => Link { object: Some(account.url().post_id(&own.uid)), ..link },
            None => known.cloned().unwrap_or(link),
        })
    };
    let group = stored.iter().filter(|link| {
        link.kind == LinkKind::Group
            && meta.visibility.is_open()
            && meta.in_reply_to.as_ref() == Some(&link.target)
    });
    written.into_iter().map(resolve).chain(group.cloned().map(Ok)).collect()
}

fn is_pushed_now(item: &Item) -> bool {
    item.post.reach == Reach::Pushed
        && item.post.object_type.is_some()
        && (item.is_edited || item.is_new())
}

pub fn look_up_all(
    run: Run,
    account: &Account,
    plan: &Plan,
    warnings: &mut Vec<Problem>,
) -> Result<Found, Error> {
    let mut wanted: HashMap<String, (Link, Vec<&Item>)> = HashMap::new();
    run.store.read(|db| {
        for item in plan.items.iter().filter(|item| is_pushed_now(item)) {
            let Some(rendition) = &item.rendition else { continue };
            for link in links_of(db, account, item.post.key, &item.post.meta, &rendition.details)? {
                if !link.is_resolved() && !account.owns(&link.target) {
                    wanted.entry(link.target.clone()).or_insert((link, Vec::new())).1.push(item);
                }
            }
        }
        Ok::<_, Error>(())
    })?;
    if wanted.is_empty() {
        return Ok(Found::new());
    }
    let (account, deadline) = (Arc::new(account.clone()), Instant::now() + DEADLINE);
    let lookups = stream::iter(wanted.into_values()).map(|(link, items)| {
        let fetcher = Fetcher::new(run.store.clone(), account.clone());
        async move { (look_up_by(deadline, &fetcher, &link).await, link, items) }
    });
    let mut found = Found::new();
    for (result, link, items) in
        run.runtime.block_on(lookups.buffer_unordered(MAX_AT_ONCE).collect::<Vec<_>>())
    {
        match result {
            Ok(lookup) => drop(found.insert(link.target, lookup)),
            Err(cause) => {
                warnings.extend(items.iter().map(|item| warning(run, item, &link, &cause)))
            }
        }
    }
    Ok(found)
}

/// Warns about each direct post that has nobody to go to.
pub fn check_addressees(run: Run, plan: &Plan, warnings: &mut Vec<Problem>) {
    for item in plan.items.iter().filter(|item| item.post.meta.visibility == Visibility::Direct) {
        if let Some((source, rendition)) = item.source.as_ref().zip(item.rendition.as_ref())
            && rendition.details.mentions.is_empty()
            && item.post.meta.in_reply_to.is_none()
        {
            let file = display_name(&run.sources.settings, item.file());
            let message =
                "nobody can read this direct post; mention its readers, as in @name@example.social";
            warnings.push(Problem::new(file, source.line_of(&["visibility"]), message));
        }
    }
}

/// Servers believe a move here only if an alias is the old account's very id, which people rarely see.
pub fn look_up_aliases(run: Run, account: &mut Account, warnings: &mut Vec<Problem>) {
    let deadline = Instant::now() + DEADLINE;
    let aliases = &run.sources.settings.author.also_known_as;
    account
        .edition
        .alias_ids
        .retain(|known, _| aliases.iter().any(|alias| alias.as_str() == known));
    for alias in aliases {
        let written = alias.as_str();
        if account.edition.alias_ids.contains_key(written) {
            continue;
        }
        let fetcher = Fetcher::new(run.store.clone(), Arc::new(account.clone()));
        let link = Link::unresolved(LinkKind::Mention, written);
        let id = match run.runtime.block_on(look_up_by(deadline, &fetcher, &link)) {
            Ok(found) => found.actor.id,
            // It may well be the id of an account that is gone, and must not slow every publish.
            Err(_) if alias.is_url() => written.to_owned(),
            Err(cause) => {
                let message = format!("{cause}; publish again before you move that account here");
                warnings.push(run.sources.setting_problem("also_known_as", message));
                continue;
            }
        };
        account.edition.alias_ids.insert(written.to_owned(), id);
    }
}

async fn look_up_by(deadline: Instant, fetcher: &Fetcher, link: &Link) -> Result<Lookup, String> {
    let late = |_| format!("{} was not found within {DEADLINE:?}", link.target);
    let found = timeout_at(deadline, look_up(fetcher, link)).await.map_err(late)?;
    found.map_err(|error| error.to_string())
}

fn warning(run: Run, item: &Item, link: &Link, cause: &str) -> Problem {
    let text = item.source.as_ref().map_or("", |source| &source.text);
    let file = display_name(&run.sources.settings, item.file());
    let message =
        format!("{cause}; check the spelling, or leave it to the server, which will try again");
    Problem::at(&file, text, text.find(&link.target).unwrap_or(0), message)
}
