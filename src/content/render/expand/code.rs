//! Where a post has code, in which nothing is expanded.

use std::ops::Range;

use pulldown_cmark::{Event, Options, Parser, Tag};

use crate::content::html::{Token, tokens};

const CODE_ELEMENTS: [&str; 5] = ["code", "pre", "kbd", "script", "style"];

/// Sorted and apart.
pub fn ranges(markdown: &str, options: Options) -> Vec<Range<usize>> {
    let (mut ranges, mut open) = (Vec::new(), None);
    for (event, range) in Parser::new_ext(markdown, options).into_offset_iter() {
        match event {
            Event::Start(Tag::CodeBlock(_))
            | Event::Code(_)
            | Event::InlineMath(_)
            | Event::DisplayMath(_)
                if open.is_none() =>
            {
                ranges.push(range)
            }
            Event::Html(_) | Event::InlineHtml(_) => {
                let mut at = range.start;
                for (token, source) in tokens(&markdown[range]) {
                    match (token, open) {
                        (Token::Start(element), None) if element.is_any(&CODE_ELEMENTS) => {
                            open = Some((element.name, at + source.len()))
                        }
                        (Token::End(element), Some((name, start))) if element.is(name) => {
                            ranges.push(start..at);
                            open = None;
                        }
                        _ => {}
                    }
                    at += source.len();
                }
            }
            // An element that its paragraph never closes does not make code of all the rest.
            Event::Start(Tag::Paragraph) => {
                open = open.filter(|(name, _)| name.eq_ignore_ascii_case("pre"))
            }
            _ => {}
        }
    }
    ranges
}

pub fn holds(ranges: &[Range<usize>], offset: usize) -> bool {
    let next = ranges.partition_point(|range| range.end <= offset);
    ranges.get(next).is_some_and(|range| range.contains(&offset))
}
