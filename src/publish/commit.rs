//! Stores a plan, and queues the activities that it owes. Runs inside the one transaction.

use super::edition::Last;
use super::lookups::{Found, links_of};
use super::plan::{Item, Plan};
use super::rendering::{Rendition, Spool};
use super::{Change, Consent, Entry, Error, MAX_QUIET_ACTIVITIES, Mode, Report, Run, SitePart};
use crate::config::SETTINGS_FILE;
use crate::content::{Digest, ServedFile};
use crate::federation::{Account, Outbox, Task};
use crate::site::Site;
use crate::store::activities::{self, Signer};
use crate::store::posts::{self, Body, Post, PostKey, PostState, Reach};
use crate::store::sources::{self, Templates};
use crate::store::state::{self, Edition, Relocation};
use crate::store::{self, Db, deliveries, files, links, maintenance, polls};

pub struct Commit<'a> {
    pub run: Run<'a>,
    pub last: &'a Last,
    /// With the new edition.
    pub account: &'a Account,
    pub site: &'a Site,
    pub templates: &'a Templates,
    pub site_files: &'a [ServedFile],
    pub spool: &'a Spool,
    pub found: &'a Found,
}

impl Commit<'_> {
    pub fn apply(&self, db: &Db, plan: Plan) -> Result<Report, Error> {
        let Plan { mut items, gone } = plan;
        let outbox = Outbox { db, account: self.account, now: self.run.now };
        let mut report = Report::new(self.account, activities::latest_key(db)?);
        let is_look_changed = self.store_site(db, &mut report)?;
        let mut is_changed = is_look_changed || !gone.is_empty();
        for post in gone {
            self.delete(outbox, post, &mut report)?;
        }
        let mut stored: Vec<PostKey> = Vec::new();
        for item in items.iter_mut().filter(|item| item.rendition.is_some() || item.is_news) {
            if let Some(old) = item.withdrawn() {
                outbox.delete(old)?;
                report.withdrawn.push(Entry::new(self.account, old, Change::Deleted));
            }
            self.store_post(outbox, item)?;
            is_changed |= item.is_edited || item.is_new() || item.post.state == PostState::Live;
            stored.push(item.post.key);
        }
        // Only now is every translation, and every post that another one answers, in place.
        for item in &items {
            self.send(outbox, item)?;
            report.add(self.account, item);
        }
        sources::update_manifest(db, self.run.manifest, &self.run.sources.tree)?;
        if is_changed || !stored.is_empty() {
            let edition = Edition {
                number: self.last.next_number() - u64::from(!is_changed),
                ..self.account.edition.clone()
            };
            state::set(db, &edition)?;
            self.site.try_templates(db, (!is_look_changed).then_some(&stored), self.run.now)?;
        }
        report.edition = self.last.next_number() - u64::from(!is_changed);
        self.send_profile(outbox, &mut report)?;
        self.decide(db, &items, &mut report)?;
        Ok(report)
    }

    /// Gives whether anything changed that every page may show.
    fn store_site(&self, db: &Db, report: &mut Report) -> store::Result<bool> {
        let (old, new) = (self.last.edition.as_ref(), &self.account.edition);
        let mut parts = Vec::new();
        let is_new_edition = old.is_none_or(|old| {
            *old != Edition { number: old.number, published: old.published, ..new.clone() }
        });
        if let Some(old) = old.filter(|old| old.settings_text != new.settings_text) {
            sources::retire(db, SETTINGS_FILE, Digest::of(&old.settings_text))?;
        }
        if old.is_some_and(|old| old.settings != new.settings) {
            parts.push(SitePart::Settings);
        }
        if self.last.identity.is_none() {
            state::set(db, &self.account.identity)?;
        }
        if let Some(trial) = old.map(|old| &old.settings.url).filter(|url| url.is_loopback())
            && !new.settings.url.is_loopback()
        {
            maintenance::forget_trial(db, trial, &new.settings.url)?;
            report.trial_ended = true;
        }
        if sources::templates(db)? != *self.templates {
            sources::replace_templates(db, self.templates)?;
            parts.push(SitePart::Templates);
        }
        let mut site_files = self.site_files.to_vec();
        site_files.sort_by(|a, b| a.path.cmp(&b.path));
        site_files.dedup_by(|a, b| a.path == b.path);
        if files::of_site(db)? != site_files {
            files::replace_for_site(db, &site_files)?;
            parts.push(SitePart::Files);
        }
        let is_changed = is_new_edition || !parts.is_empty();
        if old.is_some() {
            report.site = parts;
        }
        Ok(is_changed)
    }

    fn delete(&self, outbox: Outbox, mut post: Post, report: &mut Report) -> store::Result<()> {
        report.add_deleted(self.account, &post);
        if post.state == PostState::Scheduled {
            return posts::remove(outbox.db, post.key);
        } else if post.is_federated() {
            outbox.delete(&post)?;
        }
        posts::mark_deleted(outbox.db, &mut post)
    }

    fn store_post(&self, outbox: Outbox, item: &mut Item) -> Result<(), Error> {
        let Outbox { db, now, .. } = outbox;
        let is_unsaved = item.post.key == PostKey::UNSAVED;
        if item.is_news
            && item.post.state == PostState::Live
            && !item.is_new()
            && !item.starts_federating()
        {
            item.post.edited = Some(item.post.next_edit_time(now));
        }
        posts::save(db, &mut item.post, Some(&item.made_from))?;
        let Some(rendition) = item.rendition.as_deref_mut() else { return Ok(()) };
        let Rendition { html, details, reread_text, files: served, .. } = rendition;
        let (post, key) = (&item.post, item.post.key);
        let body =
            Body { details: std::mem::take(details), document: None, html: self.spool.get(*html)? };
        let text = reread_text.as_ref().or(item.source.as_ref().map(|source| &source.text));
        posts::save_body(db, post, &body, text.map_or("", String::as_str))?;
        if !is_unsaved || !served.is_empty() {
            files::replace_for_post(db, key, served)?;
        }
        if !is_unsaved || post.meta.poll.is_some() {
            polls::sync(db, key, post.meta.poll.as_ref(), now)?;
        }
        let mut post_links = links_of(db, self.account, key, &post.meta, &body.details)?;
        let mut groups = Vec::new();
        for link in post_links.iter_mut().filter(|link| !link.is_resolved()) {
            match self.found.get(&link.target) {
                Some(lookup) => {
                    groups.extend(lookup.resolve_group(db, post, link, now)?);
                    *link = lookup.resolve(db, link.clone(), now)?;
                }
                None if item.is_edited => Task::ResolveLinks { post: key }.add(db, now)?,
                None => {}
            }
        }
        post_links.extend(groups);
        if !is_unsaved || !post_links.is_empty() {
            links::replace(db, key, &post_links)?;
        }
        Ok(())
    }

    fn send(&self, outbox: Outbox, item: &Item) -> store::Result<()> {
        let (post, is_pushed) = (&item.post, item.post.reach == Reach::Pushed);
        if item.starts_federating() && is_pushed {
            outbox.create(post)?;
        } else if item.is_news && post.is_federated() && !item.starts_federating() {
            outbox.update(post)?;
        }
        if item.is_pin_changed() && (is_pushed || !item.starts_federating()) {
            outbox.pin(post)?;
        }
        Ok(())
    }

    fn send_profile(&self, outbox: Outbox, report: &mut Report) -> store::Result<()> {
        let Some(old) = &self.last.edition else { return Ok(()) };
        report.profile_updated = old.profile_updated != self.account.edition.profile_updated;
        if old.settings.url != *self.account.url()
            && self.run.options.relocate
            && !report.trial_ended
        {
            let former_url = Some(old.settings.url.clone());
            state::set(outbox.db, &Relocation { former_url, ..Relocation::default() })?;
            let account = Account::load(outbox.db)?;
            report.moved_from = Some(old.settings.url.to_string());
            Outbox { account: &account, ..outbox }.move_from_former_url()?;
        } else if report.profile_updated {
            outbox.update_actor(Signer::Current, outbox.acquainted_inboxes()?)?;
        }
        Ok(())
    }

    /// Whether the transaction stays.
    fn decide(&self, db: &Db, items: &[Item], report: &mut Report) -> store::Result<()> {
        let sent = deliveries::Filter { after: report.after_activity, ..Default::default() };
        report.activities = deliveries::count_activities(db, report.after_activity)?;
        report.deliveries = deliveries::progress(db, sent, self.run.now)?.total();
        let ends_posts =
            report.deleted.iter().any(|entry| !entry.is_scheduled) || !report.withdrawn.is_empty();
        let is_surprising = ends_posts
            || report.moved_from.is_some()
            || report.activities > MAX_QUIET_ACTIVITIES as u64;
        let changed = items
            .iter()
            .filter(|item| item.is_edited)
            .map(|item| format!("{} {}", item.file(), item.made_from.file));
        let deleted = report.deleted.iter().map(|entry| entry.file.clone());
        report.plan = Digest::of_parts(changed.chain(deleted).chain([report.edition.to_string()]));
        let has_consent =
            [Consent::Anything, Consent::Plan(report.plan)].contains(&self.run.options.consent);
        report.needs_confirmation = is_surprising && !has_consent;
        report.is_published = self.run.options.mode == Mode::Publish && !report.needs_confirmation;
        Ok(())
    }
}
