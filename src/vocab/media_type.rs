//! The two media types of ActivityStreams.

const PROFILE: &str = "https://www.w3.org/ns/activitystreams";

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum As2Type {
    ActivityJson,
    /// The W3C's type: JSON-LD with the ActivityStreams profile.
    LdJson,
}

impl As2Type {
    pub const fn as_str(self) -> &'static str {
        match self {
            Self::ActivityJson => "application/activity+json",
            Self::LdJson => {
                "application/ld+json; profile=\"https://www.w3.org/ns/activitystreams\""
            }
        }
    }

    /// Reads a `Content-Type`. JSON-LD without the profile could be anybody's upload, so it is neither.
    pub fn of_content(value: &str) -> Option<Self> {
        let mut parts = split_outside_quotes(value, ';');
        let essence = parts.next()?;
        if essence.eq_ignore_ascii_case("application/activity+json") {
            return Some(Self::ActivityJson);
        }
        let has_profile = parts.filter_map(|part| part.split_once('=')).any(|(name, value)| {
            name.trim().eq_ignore_ascii_case("profile")
                && value.trim().trim_matches('"').split(' ').any(|profile| profile == PROFILE)
        });
        (essence.eq_ignore_ascii_case("application/ld+json") && has_profile).then_some(Self::LdJson)
    }
}

/// Splits a header value into trimmed parts, leaving quoted strings whole.
pub fn split_outside_quotes(value: &str, separator: char) -> impl Iterator<Item = &str> {
    let mut in_quotes = false;
    let is_separator = move |c| {
        in_quotes ^= c == '"';
        c == separator && !in_quotes
    };
    value.split(is_separator).map(str::trim)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_activitystreams_types_count() {
        let cases = [
            ("Application/Activity+JSON; charset=utf-8", Some(As2Type::ActivityJson)),
            (As2Type::LdJson.as_str(), Some(As2Type::LdJson)),
            (
                "application/ld+json;charset=utf-8;profile=\"a;b https://www.w3.org/ns/activitystreams\"",
                Some(As2Type::LdJson),
            ),
            ("application/ld+json", None),
            ("application/json", None),
            ("text/plain; x=application/activity+json", None),
        ];
        for (value, expected) in cases {
            assert_eq!(As2Type::of_content(value), expected, "{value}");
        }
    }
}
