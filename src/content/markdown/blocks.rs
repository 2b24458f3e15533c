//! Code blocks, tables, task lists and callouts.

use pulldown_cmark::{CodeBlockKind, Event, Tag, TagEnd};

use super::{Events, finished, text_of};
use crate::content::highlight::push_highlighted;
use crate::content::html::{escape_html, push_attribute};

/// Makes each code block one piece of HTML. It can take the focus, so that a keyboard can scroll it.
pub fn highlight_code(events: &mut Events) {
    let mut language = None;
    for (event, _) in events {
        let html = match (&*event, &language) {
            (Event::Start(Tag::CodeBlock(kind)), _) => {
                let mut html = String::from("<pre class=\"code\" tabindex=\"0\"><code");
                let name = language.insert(language_of(kind).to_owned());
                if !name.is_empty() {
                    push_attribute(&mut html, "class", &format!("language-{name}"));
                }
                html + ">"
            }
            (Event::Text(code), Some(language)) => {
                let mut html = String::with_capacity(code.len() * 2);
                push_highlighted(&mut html, language, code);
                html
            }
            (Event::End(TagEnd::CodeBlock), _) => {
                language = None;
                "</code></pre>\n".into()
            }
            _ => continue,
        };
        *event = finished(html);
    }
}

/// The `rust` of `rust,linenos`, `rust {hl_lines=[2]}`, `rust:main.rs` or `{.rust}`.
pub fn language_of<'k>(kind: &'k CodeBlockKind) -> &'k str {
    let CodeBlockKind::Fenced(info) = kind else { return "" };
    let name = info.trim_start_matches(['{', '.']).split([' ', '\t', ',', '{', '}', ':']).next();
    name.filter(|name| !name.contains('=')).unwrap_or_default()
}

/// Lets a wide table scroll by itself on a narrow screen.
pub fn wrap_tables(events: &mut Events) {
    if !events.iter().any(|(event, _)| matches!(event, Event::End(TagEnd::Table))) {
        return;
    }
    for (event, at) in std::mem::take(events) {
        match event {
            Event::Start(Tag::Table(_)) => {
                events.extend([(finished("<div class=\"table\" tabindex=\"0\">"), at), (event, at)])
            }
            Event::End(TagEnd::Table) => events.extend([(event, at), (finished("</div>\n"), at)]),
            _ => events.push((event, at)),
        }
    }
}

/// Names each checkbox after its task, for screen readers.
pub fn label_tasks(events: &mut Events) {
    for index in 0..events.len() {
        let Event::TaskListMarker(is_done) = events[index].0 else { continue };
        let ends_task = |event: &Event| {
            matches!(
                event,
                Event::End(TagEnd::Item | TagEnd::Paragraph) | Event::Start(Tag::List(_))
            )
        };
        let task = text_of(events[index..].iter().take_while(|(event, _)| !ends_task(event)));
        let label =
            escape_html(Some(task.trim()).filter(|task| !task.is_empty()).unwrap_or("Task"));
        let checked = if is_done { " checked" } else { "" };
        events[index].0 = finished(format!(
            "<input type=\"checkbox\" disabled{checked} aria-label=\"{label}\"> "
        ));
    }
}

/// Gives a quote that starts with `[!note]`, as on GitHub and in Obsidian, a title.
pub fn title_callouts(events: &mut Events) {
    for index in 0..events.len() {
        let [
            (quote @ Event::Start(Tag::BlockQuote(_)), _),
            (Event::Start(Tag::Paragraph), _),
            (first, _),
            (next, _),
            ..,
        ] = &mut events[index..]
        else {
            continue;
        };
        let Event::Text(text) = first else { continue };
        let Some((kind, title)) = text.strip_prefix("[!").and_then(|rest| rest.split_once(']'))
        else {
            continue;
        };
        if kind.is_empty() || !kind.bytes().all(|byte| byte.is_ascii_alphabetic()) {
            continue;
        }
        let kind = kind.to_ascii_lowercase();
        let title = match title.trim_start_matches(['+', '-']).trim_start() {
            "" => kind[..1].to_ascii_uppercase() + &kind[1..],
            title => escape_html(title),
        };
        *quote = finished(format!("<blockquote class=\"callout callout-{kind}\">\n"));
        *first = finished(format!("<strong>{title}</strong>"));
        if *next == Event::SoftBreak {
            *next = Event::HardBreak;
        }
    }
}

/// Keeps the author's line breaks, as Obsidian and the fediverse do.
pub fn keep_line_breaks(events: &mut Events) {
    for (event, _) in events.iter_mut().filter(|(event, _)| matches!(event, Event::SoftBreak)) {
        *event = Event::HardBreak;
    }
}
