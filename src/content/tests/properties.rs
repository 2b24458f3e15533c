//! Properties over generated input. The seed is fixed; `PROPTEST_CASES` and `PROPTEST_RNG_SEED` widen the search.

use std::sync::LazyLock;

use jiff::tz::{Offset, TimeZone};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;
use crate::content::date::parse_date;

pub fn seeded() -> ProptestConfig {
    let config = ProptestConfig::default();
    let rng_seed =
        if config.rng_seed == RngSeed::Random { RngSeed::Fixed(1) } else { config.rng_seed };
    ProptestConfig { rng_seed, failure_persistence: None, ..config }
}

/// Text made of `pieces`, with now and then any character between them.
fn made_of(pieces: &'static [&str]) -> impl Strategy<Value = String> {
    let piece = prop_oneof![20 => prop::sample::select(pieces).prop_map(String::from), 1 => any::<char>().prop_map(String::from)];
    prop::collection::vec(piece, 0..24).prop_map(|pieces| pieces.concat())
}

const FRONT_MATTER: &[&str] = &[
    "\n",
    "\n",
    "\n---\n",
    "\n+++\n",
    "title",
    "date",
    "tags",
    "poll",
    "path",
    "aliases",
    "image",
    ": ",
    " = ",
    ":",
    " ",
    "  ",
    "\t",
    "- ",
    "\"",
    "'",
    "[",
    "]",
    "{",
    "}",
    ",",
    "#",
    "&a ",
    "*a",
    "<<",
    "|",
    ">",
    "é",
    "2024-03-05",
    "T1",
    "pm",
    "+",
    "/",
    "%",
    "\r",
];

const BODY: &[&str] = &[
    "\n",
    "\n\n",
    " ",
    "    ",
    "é",
    "a",
    "{{< ",
    " >}}",
    "{{",
    "}}",
    "{% ",
    " %}",
    "/",
    "end",
    "raw",
    "highlight",
    "figure",
    "ref",
    "/*",
    "*/",
    "src=",
    "\"",
    "site.baseurl",
    "|",
    "[[",
    "]]",
    "!",
    "[",
    "]",
    "(",
    ")",
    "[^a]",
    ":",
    "`",
    "```",
    "$",
    "\\",
    "\\[",
    "\\]",
    "%%",
    "==",
    "^",
    "{:",
    "{",
    "}",
    "toc",
    "# ",
    "#",
    "@",
    "> ",
    "- ",
    "[!a]",
    "[x] ",
    "<a href=",
    "<img src=",
    "<code>",
    "</code>",
    ">",
    "https://",
    "~~",
    "*",
    "\n|-|\n",
];

static SITES: LazyLock<[Settings; 4]> = LazyLock::new(|| {
    [
        "",
        "generator = 'hugo'\nsmart_punctuation = true",
        "generator = 'jekyll'",
        "generator = 'obsidian'\nmath = true",
    ]
    .map(Settings::example)
});

fn is_in(problems: &[crate::config::Problem], text: &str) -> bool {
    problems.iter().all(|problem| {
        (1..=text.matches(['\n', '\r']).count() + 2).contains(&problem.line)
            && !problem.message.is_empty()
    })
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn every_spelling_of_a_time_is_the_same_time(
        minute in 0_i64..60_000_000,
        quarters in -48..=56,
        format in prop::sample::select(&[
            "%Y-%m-%dT%H:%M:%S%:z", "%Y-%m-%d %H:%M %z", "%Y/%-m/%-d %-I:%M %p %:z", "%a, %d %b %Y %H:%M:%S %z",
            "%B %-d, %Y at %-I:%M%P UTC%:z", "%Y年%-m月%-d日 %H:%M %z", "%Y%m%dT%H%M%S%z",
        ][..]),
    ) {
        let zone = TimeZone::fixed(Offset::from_seconds(quarters * 900).unwrap());
        let time = jiff::Timestamp::from_second(minute * 60).unwrap().to_zoned_datetime(zone);
        let read = parse_date(&time.strftime(format).to_string(), &TimeZone::UTC);
        prop_assert_eq!(read.map(|read| (read.instant, read.day)), Ok((time.timestamp(), time.date())));
    }

    #[test]
    fn a_day_before_its_year_is_read_only_when_it_has_one_meaning(day in 1_i8..=28, month in 1_i8..=12) {
        let read = parse_date(&format!("{day:02}/{month:02}/2024"), &TimeZone::UTC).ok().map(|read| read.day);
        prop_assert_eq!(read, (day > 12 || day == month).then(|| date(2024, month, day)));
    }

    #[test]
    fn a_slug_is_one_stable_path_segment(title in "\\PC{0,120}") {
        let slug = slugify(&title);
        prop_assert!(slug.len() <= 200 && !slug.contains(['/', '\\', '.', '?', '#', '%', ' ']) && !slug.contains("--"));
        prop_assert_eq!(slug.trim_matches('-'), &slug);
        prop_assert_eq!(slugify(&slug), slug);
    }

    #[test]
    fn any_front_matter_gives_a_post_or_a_place(fence in "---\n|\\+\\+\\+\n|\\{\n\"", block in made_of(FRONT_MATTER)) {
        let text = format!("{fence}{block}\n{fence}");
        let problems = Source::parse("a.md", text.as_bytes(), &SITES[0]).map_or_else(|errors| errors.0, |source| source.warnings);
        prop_assert!(is_in(&problems, &text), "{:?}", problems);
    }

    #[test]
    fn any_shortcodes_and_markdown_render(site in 0..SITES.len(), body in made_of(BODY)) {
        let text = format!("---\n---\n{}", body.replace('\0', ""));
        let rendered = render_alone(&SITES[site], &text).unwrap().rendered;
        prop_assert!(is_in(&rendered.warnings, &text) && rendered.details.excerpt.chars().count() <= 400);
        let portable = portable_html(&rendered.html, "https://blog.example/", EmojiStyle::Shortcode);
        prop_assert!(portable.starts_with(leading_blocks(&portable, 40)));
    }
}
