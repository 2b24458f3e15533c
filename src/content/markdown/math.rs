//! TeX to MathML, with the source kept as an annotation for feeds and other servers.

use math_core::{LatexToMathML, MathCoreConfig, MathDisplay};
use pulldown_cmark::{Event, Tag, TagEnd};

use super::blocks::language_of;
use super::{Events, Warning, finished};
use crate::content::escape_html;

/// The converter recurses into groups and arguments, so its input must be bounded.
const MAX_FORMULA_BYTES: usize = 8 * 1024;
const MAX_GROUP_DEPTH: usize = 32;

pub fn typeset(events: &mut Events, warnings: &mut Vec<Warning>) {
    unwrap_fences(events);
    let config =
        MathCoreConfig { annotation: true, allow_unreliable_rendering: true, ..Default::default() };
    // One converter for the post, so that its equations are numbered through.
    let mut converter = LatexToMathML::new(config).unwrap_or_default();
    for (event, at) in events {
        let (tex, display) = match event {
            Event::InlineMath(tex) => (tex.trim(), MathDisplay::Inline),
            Event::DisplayMath(tex) => (tex.trim(), MathDisplay::Block),
            _ => continue,
        };
        let converted = match is_bounded(tex) {
            true => converter
                .convert_with_global_state(tex, display)
                .map_err(|error| error.error_message()),
            false => Err("it is too long or nests too deeply".into()),
        };
        *event = finished(converted.map(|result| result.mathml).unwrap_or_else(|cause| {
            let cause = cause.trim_end_matches('.');
            warnings.push((*at, format!("this formula is shown as written: {cause}; mend it, or write \\$ for a dollar sign")));
            format!("<code class=\"math\">{}</code>", escape_html(tex))
        }));
    }
}

/// A `math` code block is a displayed formula, as on GitHub.
fn unwrap_fences(events: &mut Events) {
    for index in 0..events.len() {
        if let [
            (Event::Start(Tag::CodeBlock(kind)), _),
            (Event::Text(tex), _),
            (Event::End(_), _),
            ..,
        ] = &events[index..]
            && language_of(kind) == "math"
        {
            events[index + 1].0 = Event::DisplayMath(tex.clone());
            events[index].0 = Event::Start(Tag::Paragraph);
            events[index + 2].0 = Event::End(TagEnd::Paragraph);
        }
    }
}

fn is_bounded(tex: &str) -> bool {
    let mut depth = 0_usize;
    let is_shallow = |byte| {
        depth = match byte {
            b'{' => depth + 1,
            b'}' => depth.saturating_sub(1),
            _ => depth,
        };
        depth <= MAX_GROUP_DEPTH
    };
    tex.len() <= MAX_FORMULA_BYTES && tex.bytes().all(is_shallow)
}
