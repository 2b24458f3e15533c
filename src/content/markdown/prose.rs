//! Links the mentions, hashtags and addresses of prose, and shows its custom emoji.
//! Code, links and the descriptions of images are not prose.

use pulldown_cmark::{Event, Tag, TagEnd};

use super::marks::{Mark, next_mark};
use super::{Events, finished, is_escaped_mark};
use crate::content::html::{Token, escape_html, tokens};
use crate::content::{self, Details, Emoji};

const NOT_PROSE: [&str; 10] =
    ["a", "code", "kbd", "samp", "tt", "pre", "script", "style", "math", "svg"];

pub struct Prose<'a> {
    /// What a tag's site path is appended to. `None` leaves hashtags as text.
    pub tag_base: Option<&'a str>,
    /// What may stand inside a hashtag, besides letters, digits and `_`.
    pub tag_joiners: &'a [char],
    pub find_emoji: &'a mut dyn FnMut(&str) -> Option<Emoji>,
    /// Gains the mentions, hashtags and emoji, each once.
    pub details: &'a mut Details,
}

impl Prose<'_> {
    pub fn link(&mut self, events: &mut Events, markdown: &str) {
        let (mut muted, mut raw_muted, mut previous) = (0, 0_usize, ' ');
        let capacity = events.len() + 8;
        for (event, at) in std::mem::replace(events, Events::with_capacity(capacity)) {
            match &event {
                Event::Start(Tag::Link { .. } | Tag::Image { .. } | Tag::CodeBlock(_)) => {
                    muted += 1
                }
                Event::End(TagEnd::Link | TagEnd::Image | TagEnd::CodeBlock) => {
                    (muted, previous) = (muted - 1, ')')
                }
                Event::Code(_) => previous = '`',
                Event::InlineHtml(html) => match tokens(html).next() {
                    Some((Token::Start(element), _))
                        if element.is_any(&NOT_PROSE) && element.has_content() =>
                    {
                        raw_muted += 1
                    }
                    Some((Token::End(element), _)) if element.is_any(&NOT_PROSE) => {
                        raw_muted = raw_muted.saturating_sub(1)
                    }
                    _ => previous = ' ',
                },
                Event::Text(text) if muted + raw_muted == 0 => {
                    let before = if is_escaped_mark(markdown, text, at) { 'x' } else { previous };
                    previous = text.chars().next_back().unwrap_or(previous);
                    if let Some(html) = self.linked(text, before) {
                        events.push((finished(html), at));
                        continue;
                    }
                }
                Event::Start(Tag::Emphasis | Tag::Strong)
                | Event::End(TagEnd::Emphasis | TagEnd::Strong) => {}
                Event::End(TagEnd::Paragraph | TagEnd::Item | TagEnd::Heading(_)) => {
                    (raw_muted, previous) = (0, ' ')
                }
                _ => previous = ' ',
            }
            events.push((event, at));
        }
    }

    /// Notes the emoji of a title or a name, which stays plain text.
    pub fn note_emoji(&mut self, text: &str) {
        let mut from = 0;
        while let Some((range, mark)) = next_mark(text, from, ' ', &[]) {
            from = range.end;
            if matches!(mark, Mark::Emoji(_)) {
                self.html_of(mark);
            }
        }
    }

    /// `None` when the text has nothing to link.
    fn linked(&mut self, text: &str, previous: char) -> Option<String> {
        let (mut html, mut written, mut from) = (String::new(), 0, 0);
        while let Some((range, mark)) = next_mark(text, from, previous, self.tag_joiners) {
            from = range.end;
            if let Some(link) = self.html_of(mark) {
                html.extend([escape_html(&text[written..range.start]), link]);
                written = range.end;
            }
        }
        (written > 0).then(|| html + &escape_html(&text[written..]))
    }

    fn html_of(&mut self, mark: Mark) -> Option<String> {
        let Details { mentions, hashtags, emoji, .. } = self.details;
        Some(match mark {
            Mark::Address(address) => {
                // Smart punctuation has no business in an address.
                let address =
                    escape_html(&address.replace('—', "---").replace('–', "--").replace('’', "'"));
                format!("<a href=\"{address}\">{address}</a>")
            }
            Mark::Mention(handle) => {
                let first = mentions.iter().find(|known| known.is_same(&handle)).cloned();
                let profile = first.as_ref().unwrap_or(&handle).guessed_profile();
                let link = format!(
                    "<a href=\"{profile}\" class=\"u-url mention\">@<span>{}</span></a>",
                    handle.user
                );
                mentions.extend(first.is_none().then_some(handle));
                format!("<span class=\"h-card\">{link}</span>")
            }
            Mark::Hashtag(name) => {
                let tag = content::Tag::new(name)?;
                let href = [self.tag_base?, &crate::config::encode_path(&tag.path())].concat();
                if !hashtags.iter().any(|known| known.slug == tag.slug) {
                    hashtags.push(tag);
                }
                format!(
                    "<a href=\"{}\" class=\"mention hashtag\" rel=\"tag\">#<span>{name}</span></a>",
                    escape_html(&href)
                )
            }
            Mark::Emoji(name) => {
                let found = (self.find_emoji)(name)?;
                let html = format!(
                    "<img class=\"emoji\" src=\"{}\" alt=\":{name}:\" title=\":{name}:\">",
                    escape_html(&found.url)
                );
                if !emoji.contains(&found) {
                    emoji.push(found);
                }
                html
            }
        })
    }
}
