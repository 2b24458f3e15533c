//! Numbers footnotes in the order of their first use and gathers them at the end.

use std::collections::HashMap;

use pulldown_cmark::{Event, Tag, TagEnd};

use super::{Events, Warning, finished};

pub fn gather(events: &mut Events, warnings: &mut Vec<Warning>) {
    if !events.iter().any(|(event, _)| matches!(event, Event::End(TagEnd::FootnoteDefinition))) {
        return;
    }
    let mut definitions = take_definitions(events);
    let mut numbers = Numbers::default();
    numbers.link_references(events);
    let mut notes = Events::new();
    // A note may refer to further notes, which lengthens the list.
    let mut number = 0;
    while let Some(label) = numbers.labels.get(number) {
        number += 1;
        let (at, mut note) = definitions.remove(label).unwrap_or_default();
        numbers.link_references(&mut note);
        let back = format!(
            " <a href=\"#fnref-{number}\" class=\"footnote-back\" aria-label=\"Back to reference {number}\">↩\u{fe0e}</a>"
        );
        let in_paragraph = matches!(note.last(), Some((Event::End(TagEnd::Paragraph), _)));
        note.insert(note.len() - usize::from(in_paragraph), (finished(back), at));
        notes.push((finished(format!("<li id=\"fn-{number}\">")), at));
        notes.append(&mut note);
        notes.push((finished("</li>\n"), at));
    }
    for (label, (at, _)) in definitions {
        warnings.push((
            at,
            format!(
                "nothing refers to this footnote, so it is left out; add [^{label}] to the text"
            ),
        ));
    }
    if !notes.is_empty() {
        events.push((finished("<section class=\"footnotes\">\n<ol>\n"), 0));
        events.append(&mut notes);
        events.push((finished("</ol>\n</section>\n"), 0));
    }
}

/// Each definition's offset and content, by its label in lower case.
fn take_definitions<'t>(events: &mut Events<'t>) -> HashMap<String, (usize, Events<'t>)> {
    let (mut definitions, mut open) = (HashMap::new(), Vec::new());
    for (event, at) in std::mem::take(events) {
        match event {
            Event::Start(Tag::FootnoteDefinition(label)) => {
                open.push((label.to_lowercase(), (at, Events::new())))
            }
            Event::End(TagEnd::FootnoteDefinition) => {
                if let Some((label, definition)) = open.pop() {
                    definitions.entry(label).or_insert(definition);
                }
            }
            _ => open.last_mut().map_or(&mut *events, |(_, (_, note))| note).push((event, at)),
        }
    }
    definitions
}

#[derive(Default)]
struct Numbers {
    labels: Vec<String>,
    by_label: HashMap<String, usize>,
}

impl Numbers {
    fn link_references(&mut self, events: &mut Events) {
        for (event, _) in events {
            let Event::FootnoteReference(label) = event else { continue };
            let mut id = String::new();
            let number = *self.by_label.entry(label.to_lowercase()).or_insert_with_key(|label| {
                self.labels.push(label.clone());
                id = format!(" id=\"fnref-{}\"", self.labels.len());
                self.labels.len()
            });
            *event = finished(format!(
                "<sup class=\"footnote-ref\"><a href=\"#fn-{number}\"{id}>{number}</a></sup>"
            ));
        }
    }
}
