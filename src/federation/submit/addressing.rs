//! Whom a submission names, openly and blindly.

use serde_json::{Value, json};

use super::{Error, Properties, Result};
use crate::federation::Account;
use crate::vocab::{Audience, Node, PUBLIC, Visibility, web_url};

pub(super) const KEYS: [&str; 5] = ["to", "cc", "audience", "bto", "bcc"];
/// Keeps an activity well within what other servers take.
const MAX_ADDRESSEES: usize = 200;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Addressing {
    pub audience: Audience,
    /// `bto` and `bcc`, which are used for delivery and never written out.
    pub blind: Vec<String>,
}

fn extend_once(list: &mut Vec<String>, more: impl IntoIterator<Item = String>) {
    for id in more.into_iter().take(MAX_ADDRESSEES + 1) {
        if !list.contains(&id) {
            list.push(id);
        }
    }
}

impl Addressing {
    pub fn read(node: Node) -> Self {
        let hidden =
            Audience::read(Node(&json!({"to": node.get("bto").0, "cc": node.get("bcc").0})));
        let mut addressing = Self::default();
        addressing
            .merge(Self { audience: Audience::read(node), blind: [hidden.to, hidden.cc].concat() });
        addressing
    }

    pub fn merge(&mut self, other: Self) {
        extend_once(&mut self.audience.to, other.audience.to);
        extend_once(&mut self.audience.cc, other.audience.cc);
        extend_once(&mut self.audience.groups, other.audience.groups);
        extend_once(&mut self.blind, other.blind);
    }

    pub(super) fn add_to(&mut self, id: Option<String>) {
        let is_new = |id: &String| self.all().all(|known| known != id);
        let id = id.filter(is_new);
        self.audience.to.extend(id);
    }

    pub fn all(&self) -> impl Iterator<Item = &str> {
        self.audience.all().chain(self.blind.iter().map(String::as_str))
    }

    pub(super) fn check(&self) -> Result<()> {
        if let Some(odd) = self.all().find(|id| web_url(id).is_none()) {
            return Err(Error::Invalid(format!("the addressee {odd:?} is not an http(s) URL")));
        } else if self.all().count() > MAX_ADDRESSEES {
            return Err(Error::Invalid(format!("more than {MAX_ADDRESSEES} are addressed")));
        }
        Ok(())
    }

    /// With no addressee it is `Direct`, and so for the owner alone.
    pub fn visibility(&self, account: &Account) -> Visibility {
        match self.audience.visibility(Some(&account.url().followers()), &[]) {
            Visibility::Public => Visibility::Public,
            _ if self.all().any(|id| id == PUBLIC) => Visibility::Unlisted,
            visibility => visibility,
        }
    }

    /// Replaces the object's visible audience.
    pub(super) fn write(&self, object: &mut Properties) {
        let Audience { to, cc, groups } = &self.audience;
        for (key, ids) in [("to", to), ("cc", cc), ("audience", groups)] {
            match ids.as_slice() {
                [] => object.shift_remove(key),
                [group] if key == "audience" => object.insert(key.into(), group.as_str().into()),
                ids => object.insert(key.into(), Value::from(ids)),
            };
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_shape_of_addressee_is_read_once() {
        let ann = "https://a.example/ann";
        let object = json!({"to": [ann, {"id": ann}], "bto": "as:Public", "bcc": [{"id": ann}]});
        let addressing = Addressing::read(Node(&object));
        assert_eq!(addressing.audience.to, [ann]);
        assert_eq!(addressing.blind, [PUBLIC, ann]);
    }
}
