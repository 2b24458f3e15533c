//! Which form of a resource a request asks for.

use crate::vocab::{As2Type, split_outside_quotes};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Wish {
    /// By name, as a browser asks.
    Html,
    As2(As2Type),
    /// Neither by name: a page is HTML, and what is only ActivityStreams is that.
    Anything,
}

impl Wish {
    pub fn as2(self) -> Option<As2Type> {
        if let Self::As2(media_type) = self { Some(media_type) } else { None }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Encoding {
    Identity,
    Gzip,
}

fn parameter<'a>(range: &'a str, name: &str) -> Option<&'a str> {
    let mut pairs =
        split_outside_quotes(range, ';').skip(1).filter_map(|part| part.split_once('='));
    pairs.find(|(key, _)| key.trim().eq_ignore_ascii_case(name)).map(|(_, value)| value.trim())
}

/// The name and the weight of each entry. A weight that is not a number counts as 1.
fn weighted(header: &str) -> impl Iterator<Item = (&str, f32, &str)> {
    split_outside_quotes(header, ',').map(|range| match range.split_once(';') {
        None => (range, 1.0, range),
        Some((name, _)) => {
            let weight = parameter(range, "q").and_then(|text| text.parse::<f32>().ok());
            (name.trim_end(), weight.filter(|q| q.is_finite()).map_or(1.0, |q| q.min(1.0)), range)
        }
    })
}

/// The highest weight wins; of two that weigh the same, the one named first, and a name beats a wildcard.
pub fn wish(accept: Option<&str>) -> Wish {
    let (mut best, mut best_weight) = (Wish::Anything, 0.0);
    let (mut wildcard_weight, mut names_html) = (0.0_f32, false);
    for (name, weight, range) in weighted(accept.unwrap_or_default()) {
        let is = |known: &str| name.eq_ignore_ascii_case(known);
        let named = if is("text/html") || is("application/xhtml+xml") {
            names_html = true;
            Wish::Html
        } else if is("application/activity+json") {
            Wish::As2(As2Type::ActivityJson)
        } else if is("application/ld+json")
            && (parameter(range, "profile").is_none() || As2Type::of_content(range).is_some())
        {
            Wish::As2(As2Type::LdJson)
        } else {
            if is("*/*") || is("text/*") {
                wildcard_weight = wildcard_weight.max(weight);
            }
            continue;
        };
        if weight > best_weight {
            (best, best_weight) = (named, weight);
        }
    }
    if !names_html && wildcard_weight > best_weight { Wish::Anything } else { best }
}

pub fn encoding(accept_encoding: Option<&str>) -> Encoding {
    let weight = |wanted: &str| {
        let mut codings = weighted(accept_encoding.unwrap_or_default());
        codings.find(|(name, ..)| name.eq_ignore_ascii_case(wanted)).map(|(_, weight, _)| weight)
    };
    if weight("gzip").or_else(|| weight("*")).is_some_and(|q| q > 0.0) {
        Encoding::Gzip
    } else {
        Encoding::Identity
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    const ACTIVITY: Wish = Wish::As2(As2Type::ActivityJson);
    const LD: Wish = Wish::As2(As2Type::LdJson);

    #[test]
    fn real_headers_get_what_they_mean() {
        let mastodon_search = r#"application/ld+json; profile="https://www.w3.org/ns/activitystreams", application/activity+json, text/html;q=0.1"#;
        let cases = [
            (mastodon_search, LD),
            ("application/activity+json, application/ld+json", ACTIVITY),
            ("text/html,application/xhtml+xml,application/xml;q=0.9,*/*;q=0.8", Wish::Html),
            ("text/html;q=0.9, APPLICATION/Activity+JSON ; Q=1", ACTIVITY),
            ("application/activity+json;q=0.5, text/html", Wish::Html),
            ("*/*, application/activity+json", ACTIVITY),
            ("application/activity+json;q=0.1, */*", Wish::Anything),
            ("application/activity+json;q=0", Wish::Anything),
            (r#"application/ld+json; profile="https://schema.org/a,b""#, Wish::Anything),
            ("", Wish::Anything),
        ];
        for (accept, expected) in cases {
            assert_eq!(wish(Some(accept)), expected, "{accept}");
        }
    }

    #[test]
    fn gzip_is_sent_only_when_it_is_welcome() {
        for header in ["gzip", "br, GZIP;q=0.5", "*"] {
            assert_eq!(encoding(Some(header)), Encoding::Gzip, "{header}");
        }
        for header in ["", "identity", "gzip;q=0, *", "br"] {
            assert_eq!(encoding(Some(header)), Encoding::Identity, "{header}");
        }
    }

    proptest! {
        #![proptest_config(crate::seeded_cases(256))]

        #[test]
        fn the_heavier_type_wins_in_either_order(html in 1..=1000u32, as2 in 1..=1000u32, other in "[a-z]{1,8}/[a-w]{1,3}") {
            prop_assume!(html != as2);
            let weigh = |name, q: u32| format!("{name};q={}", f64::from(q) / 1000.0);
            let (a, b) = (weigh("text/html", html), weigh("application/activity+json", as2));
            let expected = if as2 > html { ACTIVITY } else { Wish::Html };
            prop_assert_eq!(wish(Some(&format!("{a}, {other},{b}"))), expected);
            prop_assert_eq!(wish(Some(&format!("{b},{a} , {other}"))), expected);
        }

        #[test]
        fn activitystreams_is_never_sent_unasked(accept in r#"(text/html|\*/\*|application/|json|[;,=" q]|profile|0\.5|-1|NaN|\PC){0,24}"#) {
            prop_assert_eq!(wish(Some(&accept)).as2(), None);
        }
    }
}
