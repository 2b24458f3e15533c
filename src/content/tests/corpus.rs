//! Real input, from the folder that `FEDIPOST_CORPUS` names.

use std::path::PathBuf;

use super::*;
use crate::content::html::{Token, tokens};

/// The examples of the CommonMark specification that we render otherwise, as `docs/writing.md` explains.
const DIFFERENCES: [(&str, &[usize]); 3] = [
    ("hashtags", &[64, 621]),
    ("figures", &[574, 575, 578, 579, 586, 587, 588, 590, 591, 593]),
    ("bare addresses", &[604, 610, 613]),
];

fn corpus(name: &str) -> PathBuf {
    Path::new(
        &std::env::var_os("FEDIPOST_CORPUS").expect("FEDIPOST_CORPUS names the corpus folder"),
    )
    .join(name)
}

/// HTML without what we add to every post, and with one spelling for each tag, entity and local address.
fn comparable(html: &str) -> String {
    const ADDED: [&str; 5] = ["id", "tabindex", "loading", "decoding", "aria-label"];
    let page = url::Url::parse("https://blog.example/a/").unwrap();
    let (mut plain, mut in_addition) = (String::new(), false);
    for (token, source) in tokens(html) {
        match token {
            Token::Start(element)
                if element.has_class(|class| class == "anchor" || class.starts_with("hl-")) =>
            {
                in_addition = true
            }
            Token::End(_) if in_addition => in_addition = false,
            Token::Start(element) => {
                let kept = element.attributes().filter(|(name, value)| {
                    !ADDED.contains(name) && (*name, &**value) != ("class", "code")
                });
                let absolute = |value: &str| {
                    percent_encoding::percent_decode_str(
                        page.join(value).as_ref().map_or(value, url::Url::as_str),
                    )
                    .decode_utf8_lossy()
                    .into_owned()
                };
                let mut kept: Vec<_> = kept
                    .map(|(name, value)| {
                        (
                            name,
                            if matches!(name, "href" | "src") {
                                absolute(&value).into()
                            } else {
                                value
                            },
                        )
                    })
                    .collect();
                kept.sort();
                element.write_with(kept, &mut plain);
            }
            Token::Text => plain.push_str(&escape_html(&html_escape::decode_html_entities(source))),
            _ => plain.push_str(source),
        }
    }
    plain.replace(">\n", ">").replace("\n<", "<")
}

#[test]
#[ignore = "needs FEDIPOST_CORPUS"]
fn the_commonmark_examples_differ_only_on_purpose() {
    let specification =
        fs::read_to_string(corpus("commonmark/spec.txt")).unwrap().replace('→', "\t");
    let (fence, settings) = ("`".repeat(32), Settings::example(""));
    let examples: Vec<&str> = specification.split(&format!("{fence} example\n")).skip(1).collect();
    let mut different = Vec::new();
    for (index, example) in examples.iter().enumerate() {
        let example = format!("\n{}", example.split(&fence).next().unwrap());
        let (markdown, expected) = example.split_once("\n.\n").unwrap();
        // With front matter of its own, an example's first rule or heading is not taken for it.
        let html = render_alone(&settings, &format!("---\ntitle: Example\n---{markdown}\n"))
            .unwrap()
            .rendered
            .html;
        if comparable(&html) != comparable(expected) {
            println!("example {}:{markdown}\n{expected}{html}", index + 1);
            different.push(index + 1);
        }
    }
    let mut intended: Vec<usize> =
        DIFFERENCES.iter().flat_map(|(_, numbers)| numbers.iter().copied()).collect();
    intended.sort_unstable();
    assert!(examples.len() >= 652);
    assert_eq!(different, intended, "of {} examples", examples.len());
}

#[test]
#[ignore = "needs FEDIPOST_CORPUS"]
fn the_rust_blog_is_adopted_with_its_dates_and_urls() {
    let site = corpus("rust-blog");
    let posts = with_renderer(&site, &adopted_settings(&site), MediaMode::Inspect, render_all)
        .unwrap()
        .unwrap();
    assert_eq!(posts.len(), 541);
    for (file, post) in posts {
        let text = fs::read_to_string(site.join("content").join(&file)).unwrap();
        let written = text
            .lines()
            .find_map(|line| line.strip_prefix("path = "))
            .unwrap()
            .trim_matches(['"', '/']);
        assert_eq!(post.path, format!("/{written}/"));
        assert!(
            written.contains(&post.meta.day.unwrap().strftime("%Y/%m/%d").to_string()),
            "{file}"
        );
        assert!(
            !post.meta.page
                && post.meta.title.is_some()
                && !post.rendered.details.excerpt.is_empty(),
            "{file}"
        );
    }
}
