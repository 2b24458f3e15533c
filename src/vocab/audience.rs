//! Who a post or an activity is for.

use serde::{Deserialize, Serialize};

use super::Node;

/// The collection that stands for everyone. Lemmy knows only this long form.
pub const PUBLIC: &str = "https://www.w3.org/ns/activitystreams#Public";

/// Ordered from the widest audience to the narrowest.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Visibility {
    #[default]
    Public,
    /// Anyone may see it, but no list, feed or search offers it.
    Unlisted,
    Followers,
    /// Addressed to people whom it does not mention.
    Limited,
    Direct,
}

impl Visibility {
    /// Whether a stranger may see it. Nothing else is ever shown, counted, listed or forwarded.
    pub fn is_open(self) -> bool {
        self <= Self::Unlisted
    }

    /// Servers keep the audience that a post arrived with, so a move between circles needs a new id.
    pub fn circle(self) -> Self {
        self.max(Self::Unlisted)
    }
}

/// The ids that something is addressed to.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Audience {
    pub to: Vec<String>,
    pub cc: Vec<String>,
    /// The `audience` property, which groups use.
    pub groups: Vec<String>,
}

impl Audience {
    pub fn read(node: Node) -> Self {
        let ids = |key| {
            let long_form = |id| if matches!(id, "Public" | "as:Public") { PUBLIC } else { id };
            node.get(key).ids().map(|id| long_form(id).to_owned()).collect()
        };
        Self { to: ids("to"), cc: ids("cc"), groups: ids("audience") }
    }

    /// The addressing that Mastodon reads as `visibility`.
    pub fn new(visibility: Visibility, followers: String, people: Vec<String>) -> Self {
        let public = PUBLIC.to_owned();
        let (to, mut cc) = match visibility {
            Visibility::Public => (vec![public], vec![followers]),
            Visibility::Unlisted => (vec![followers], vec![public]),
            Visibility::Followers => (vec![followers], vec![]),
            Visibility::Limited | Visibility::Direct => {
                return Self { to: people, ..Self::default() };
            }
        };
        cc.extend(people);
        Self { to, cc, groups: vec![] }
    }

    pub fn all(&self) -> impl Iterator<Item = &str> {
        self.to.iter().chain(&self.cc).chain(&self.groups).map(String::as_str)
    }

    pub fn includes(&self, id: &str) -> bool {
        self.all().any(|addressed| addressed == id)
    }

    /// `followers` is the author's collection; `mentions` are the ids of the people it tags.
    pub fn visibility(&self, followers: Option<&str>, mentions: &[String]) -> Visibility {
        if self.to.iter().any(|id| id == PUBLIC) {
            Visibility::Public
        } else if self.cc.iter().any(|id| id == PUBLIC) {
            Visibility::Unlisted
        } else if followers.is_some_and(|followers| self.includes(followers)) {
            Visibility::Followers
        } else if !mentions.is_empty() && self.all().any(|id| !mentions.iter().any(|m| m == id)) {
            Visibility::Limited
        } else {
            Visibility::Direct
        }
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn visibility_follows_the_addressing() {
        let (followers, ann, bob) =
            ("https://a.example/f", "https://b.example/ann", "https://b.example/bob");
        let cases = [
            (json!({"to": "as:Public"}), Visibility::Public),
            (json!({"to": [{"id": PUBLIC}]}), Visibility::Public),
            (json!({"to": [followers], "cc": ["Public"]}), Visibility::Unlisted),
            (json!({"to": [followers], "cc": [ann]}), Visibility::Followers),
            (json!({"to": [ann, bob]}), Visibility::Limited),
            (json!({"to": [ann]}), Visibility::Direct),
            (json!({"to": null, "audience": PUBLIC}), Visibility::Limited),
            (json!({}), Visibility::Direct),
        ];
        for (object, expected) in cases {
            let audience = Audience::read(Node(&object));
            assert_eq!(audience.visibility(Some(followers), &[ann.into()]), expected, "{object}");
        }
    }
}
