//! The keys that say who gets a post, and as what.

use std::collections::HashSet;

use url::Url;

use super::fields::Fields;
use super::meta::Reader;
use super::{Entry, Value, same_key};
use crate::config::{CommentPolicy, Federate};
use crate::content::Poll;
use crate::vocab::Visibility;

/// Mastodon drops the options after these.
const MAX_POLL_OPTIONS: usize = 500;

impl Reader<'_> {
    pub(super) fn federation(&mut self) {
        use {CommentPolicy as Comments, Visibility::*};
        let Self { fields, meta, .. } = self;
        let kinds =
            [("article", Federate::Article), ("note", Federate::Note), ("none", Federate::None)];
        meta.federate = match fields.flag_if_any(&["federate"]) {
            Some(federates) => (!federates).then_some(Federate::None),
            None => fields.choice(&["federate"], &kinds, "article, note or none"),
        };
        let audiences = [
            ("public", Public),
            ("unlisted", Unlisted),
            ("followers", Followers),
            ("followers-only", Followers),
            ("direct", Direct),
        ];
        let fix = "public, unlisted, followers or direct";
        let stated = fields.choice(&["visibility"], &audiences, fix);
        (meta.visibility, meta.states_public) =
            (stated.unwrap_or_default(), stated == Some(Public));
        let policies = [
            ("known", Comments::Known),
            ("all", Comments::All),
            ("approved", Comments::Approved),
            ("none", Comments::None),
        ];
        let has_comment_data = fields
            .entries
            .iter()
            .any(|entry| same_key(&entry.key, "comments") && entry.value.text().is_none());
        meta.comments = match fields.flag_if_any(&["comments"]) {
            Some(allowed) => (!allowed).then_some(Comments::None),
            None if has_comment_data => None,
            None => fields.choice(&["comments"], &policies, "known, all, approved or none"),
        };
        meta.content_warning = fields.text(&["content_warning", "cw"]);
        meta.sensitive = fields.flag(&["sensitive"]).unwrap_or(false);
        meta.in_reply_to = fields.parsed(&["in_reply_to", "reply_to"], web_address);
        // Themes keep an epigraph under `quote`; one word alone can only be a mistyped address.
        if !fields.entries.iter().any(|entry| {
            same_key(&entry.key, "quote")
                && entry.value.text().is_none_or(|text| text.contains(' '))
        }) {
            meta.quote = fields.parsed(&["quote"], web_address);
        }
        meta.poll = fields.take(&["poll"]).and_then(|entry| read_poll(entry, fields));
    }
}

fn web_address(written: &str) -> Result<String, String> {
    let url = Url::parse(written).ok().filter(|url| matches!(url.scheme(), "http" | "https"));
    url.map(Into::into).ok_or_else(|| {
        format!("is {written:?}; write the post's whole address, starting with https://")
    })
}

fn read_poll(entry: Entry, fields: &mut Fields) -> Option<Poll> {
    let entries = match &entry.value {
        Value::Map(entries) => entries.clone(),
        _ => vec![Entry { key: "options".into(), ..entry.clone() }],
    };
    let others = std::mem::replace(&mut fields.entries, entries);
    let options = fields.list(&["options"], |text| text.split(',').collect());
    let options: Vec<String> = options.into_iter().map(|(option, _)| option).collect();
    let multiple = fields.flag(&["multiple"]).unwrap_or(false);
    let ends = fields.date(&["ends"]).map(|date| date.instant);
    for unknown in std::mem::replace(&mut fields.entries, others) {
        fields.report(&unknown, "is not a key of a poll; use options, multiple and ends");
    }
    let distinct: HashSet<&String> = options.iter().collect();
    if !(2..=MAX_POLL_OPTIONS).contains(&options.len()) || distinct.len() < options.len() {
        fields.report(
            &entry,
            &format!("needs from 2 to {MAX_POLL_OPTIONS} `options`, all different"),
        );
        return None;
    }
    Some(Poll { options, multiple, ends })
}
