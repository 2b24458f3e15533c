//! TeX to MathML, with the source kept as an annotation for feeds and other servers.

use std::thread;

use math_core::{LatexToMathML, MathCoreConfig, MathDisplay};
use pulldown_cmark::{Event, Tag, TagEnd};

use super::blocks::language_of;
use super::{Events, Warning, finished};
use crate::content::escape_html;

/// The converter recurses into groups and arguments with no limit of its own, at worst once for
/// each byte. So formulas are bounded, and it runs on a stack that the longest one cannot fill.
const MAX_FORMULA_BYTES: usize = 8 * 1024;
const STACK_BYTES: usize = MAX_FORMULA_BYTES * 16 * 1024;

/// Commands of MathJax and KaTeX that the converter lacks.
const MACROS: [(&str, &str); 2] = [("LaTeX", "\\text{LaTeX}"), ("TeX", "\\text{TeX}")];

/// kramdown writes every formula between `$$`, and displays only one that stands alone.
pub fn set_inline_among_text(events: &mut Events) {
    for index in 0..events.len() {
        let is_text = |index: usize| matches!(events.get(index), Some((Event::Text(_), _)));
        if let Event::DisplayMath(tex) = &events[index].0
            && (is_text(index.wrapping_sub(1)) || is_text(index + 1))
        {
            events[index].0 = Event::InlineMath(tex.clone());
        }
    }
}

pub fn typeset(events: &mut Events, warnings: &mut Vec<Warning>) {
    unwrap_fences(events);
    let is_formula = |event: &Event| matches!(event, Event::InlineMath(_) | Event::DisplayMath(_));
    let Some(&(_, first)) = events.iter().find(|(event, _)| is_formula(event)) else { return };
    let is_done = thread::scope(|scope| {
        let worker = thread::Builder::new().stack_size(STACK_BYTES);
        worker
            .spawn_scoped(scope, || convert_all(events, warnings))
            .is_ok_and(|worker| worker.join().is_ok())
    });
    if !is_done {
        warnings
            .push((first, "the formulas from here on could not be typeset; simplify them".into()));
    }
}

fn convert_all(events: &mut Events, warnings: &mut Vec<Warning>) {
    let config = MathCoreConfig {
        annotation: true,
        allow_unreliable_rendering: true,
        macros: MACROS.map(|(name, tex)| (name.into(), tex.into())).into(),
        ..Default::default()
    };
    // One converter for the post, so that its equations are numbered through.
    let mut converter = LatexToMathML::new(config).unwrap_or_default();
    for (event, at) in events {
        let (tex, display) = match event {
            Event::InlineMath(tex) => (tex.trim(), MathDisplay::Inline),
            Event::DisplayMath(tex) => (tex.trim(), MathDisplay::Block),
            _ => continue,
        };
        let converted = match tex.len() <= MAX_FORMULA_BYTES {
            true => converter
                .convert_with_global_state(tex, display)
                .map_err(|error| error.error_message()),
            false => Err(format!("it is longer than {MAX_FORMULA_BYTES} bytes")),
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
