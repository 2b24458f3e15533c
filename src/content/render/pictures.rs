//! The images, audio and video that a post shows, as HTML and as attachments.

use pulldown_cmark::{Event, Tag, TagEnd};

use super::expand::Expanded;
use super::page::{Page, Place};
use crate::content::catalog::{Asset, Found, Lookup};
use crate::content::files::{STATIC, file_name};
use crate::content::html::{escape_html, push_attribute};
use crate::content::markdown::{Events, finished, text_of};
use crate::content::media::{Placed, Treatment, media_type_of};
use crate::content::{Attachment, Emoji};

/// The width of the theme's text column, for the browser to choose a variant by.
const SIZES: &str = "(max-width: 40rem) 100vw, 40rem";

/// Something to show, wherever it is.
pub struct Shown {
    pub attachment: Attachment,
    srcset: String,
    is_missing: bool,
}

impl Shown {
    /// All but `alt`. `width` is what the author asked for, in pixels.
    pub fn image_attributes(&self, width: Option<u32>) -> Vec<(&'static str, String)> {
        let mut attributes = vec![("src", self.attachment.url.clone())];
        if !self.srcset.is_empty() {
            let sizes = width
                .map_or(SIZES.into(), |width| format!("(max-width: {width}px) 100vw, {width}px"));
            attributes.extend([("srcset", self.srcset.clone()), ("sizes", sizes)]);
        }
        let natural =
            self.attachment.width.zip(self.attachment.height).filter(|&(width, _)| width > 0);
        if let Some(width) = width.or(self.attachment.width) {
            attributes.push(("width", width.to_string()));
            let height = natural
                .map(|(across, down)| u64::from(width) * u64::from(down) / u64::from(across));
            attributes.extend(height.map(|height| ("height", height.to_string())));
        }
        attributes.extend([("loading", "lazy".into()), ("decoding", "async".into())]);
        attributes
    }

    fn html(&self, width: Option<u32>, title: &str) -> String {
        let Attachment { url, media_type, alt, .. } = &self.attachment;
        let (href, label) =
            (escape_html(url), escape_html(if alt.is_empty() { file_name(url) } else { alt }));
        match media_type.split('/').next() {
            Some(kind @ ("audio" | "video")) => {
                format!(
                    "<{kind} src=\"{href}\" controls preload=\"metadata\" aria-label=\"{label}\"><a href=\"{href}\">{label}</a></{kind}>"
                )
            }
            _ if media_type == "application/pdf" => format!("<a href=\"{href}\">{label}</a>"),
            _ => {
                let mut attributes = self.image_attributes(width);
                attributes.insert(1, ("alt", alt.clone()));
                attributes.extend((!title.is_empty()).then(|| ("title", title.into())));
                let mut html = String::from("<img");
                attributes.iter().for_each(|(name, value)| push_attribute(&mut html, name, value));
                html + ">"
            }
        }
    }
}

impl Page<'_, '_> {
    /// An image with a title that is a paragraph by itself becomes a figure with that caption.
    pub fn show_images(&mut self, events: &mut Events, expanded: &Expanded) {
        if !events.iter().any(|(event, _)| matches!(event, Event::End(TagEnd::Image))) {
            return;
        }
        let mut rest = std::mem::take(events).into_iter().peekable();
        while let Some((event, at)) = rest.next() {
            let Event::Start(Tag::Image { dest_url, title, .. }) = event else {
                events.push((event, at));
                continue;
            };
            let description = text_of(&take_description(&mut rest));
            let (alt, width) = split_width(&description);
            let shown = self.show(&dest_url, alt, expanded.place(at));
            self.attach(&shown);
            let opening = events.last_mut().filter(|(event, _)| {
                matches!(event, Event::Start(Tag::Paragraph)) && !title.is_empty()
            });
            match opening.and_then(|opening| {
                rest.next_if(|(event, _)| matches!(event, Event::End(TagEnd::Paragraph)))
                    .map(|_| opening)
            }) {
                Some((opening, _)) => {
                    let caption = escape_html(&title);
                    *opening = finished(format!(
                        "<figure>{}<figcaption>{caption}</figcaption></figure>\n",
                        shown.html(width, "")
                    ));
                }
                None => events.push((finished(shown.html(width, &title)), at)),
            }
        }
    }

    pub fn show(&mut self, written: &str, alt: &str, place: Place) -> Shown {
        let (written, focus) = written
            .split_once("#focus=")
            .map_or((written, None), |(file, focus)| (file, Some(focus)));
        let elsewhere = |url: String, is_missing| {
            let media_type = media_type_of(url.split(['?', '#']).next().unwrap_or_default());
            Shown {
                attachment: Attachment { url, media_type, ..Attachment::default() },
                srcset: String::new(),
                is_missing,
            }
        };
        let mut shown = match self
            .reference(written)
            .map(|reference| (self.locate(&reference, place), reference))
        {
            None => elsewhere(
                if written.starts_with("//") { format!("https:{written}") } else { written.into() },
                false,
            ),
            Some((Found::File(asset), _)) => match self.show_asset(&asset, place) {
                Some(Placed { attachment, srcset, .. }) => {
                    Shown { attachment, srcset, is_missing: false }
                }
                None => elsewhere(String::new(), true),
            },
            Some((found, reference)) => elsewhere(self.broken(&reference, &found, place), true),
        };
        shown.attachment.alt = alt.into();
        shown.attachment.focal_point = focus.and_then(focal_point);
        if focus.is_some() && shown.attachment.focal_point.is_none() {
            self.warn(place, "this focal point is ignored; write two numbers from -1 to 1, as in #focus=0.5,-0.2".into());
        }
        shown
    }

    fn show_asset(&mut self, asset: &Asset, place: Place) -> Option<Placed> {
        let prepared = self.prepare(asset, Treatment::Shown, place)?;
        self.embedded.push(asset.file.digest);
        // Other sites may have linked to the file where the old generator put it.
        if !asset.name.starts_with(STATIC) {
            self.serve_at_own_address(asset, &prepared);
        }
        let mut placed = self.renderer.library.place(
            asset.name,
            &prepared,
            self.is_private(),
            &self.settings.url,
        );
        placed.files.drain(..).for_each(|file| self.serve(file));
        Some(placed)
    }

    /// No server shows an SVG attachment, and some then refuse the whole post.
    pub fn attach(&mut self, shown: &Shown) {
        let Attachment { url, media_type, .. } = &shown.attachment;
        let is_media =
            ["image/", "audio/", "video/"].iter().any(|kind| media_type.starts_with(kind))
                && media_type != "image/svg+xml";
        let is_new = !self.details.attachments.iter().any(|known| known.url == *url);
        if is_media && is_new && !shown.is_missing && url.starts_with(['/', 'h']) {
            self.details.attachments.push(shown.attachment.clone());
        }
    }

    pub fn add_cover(&mut self) {
        let Some(written) = &self.source.meta.image else { return };
        let place =
            Place { note: None, offset: self.source.text.find(written.as_str()).unwrap_or(0) };
        self.details.cover = self.named_image(
            written,
            self.source.meta.image_alt.as_deref().unwrap_or_default(),
            place,
        );
    }

    /// An image of the front matter or the settings. Themes look for those from the site's root too.
    pub fn named_image(&mut self, written: &str, alt: &str, place: Place) -> Option<Attachment> {
        let written = written.trim_start_matches(['!', '[']).trim_end_matches(']');
        let from_root = format!("/{written}");
        let mut is_there = |written: &str| {
            self.reference(written)
                .is_none_or(|reference| !matches!(self.locate(&reference, place), Found::Nothing))
        };
        let written = if !is_there(written) && is_there(&from_root) { &from_root } else { written };
        Some(self.show(written, alt, place))
            .filter(|shown| !shown.is_missing)
            .map(|shown| shown.attachment)
    }

    pub fn emoji(&mut self, name: &str) -> Option<Emoji> {
        let Found::File(asset) = self.find(Lookup::Emoji(name.into())) else { return None };
        let prepared = self.prepare(&asset, Treatment::Cleaned, Place::default())?;
        let placed = self.renderer.library.place(
            asset.name,
            &prepared,
            self.is_private(),
            &self.settings.url,
        );
        placed.files.into_iter().for_each(|file| self.serve(file));
        Some(Emoji {
            name: name.into(),
            url: placed.attachment.url,
            media_type: placed.attachment.media_type,
        })
    }
}

/// The events up to the end of the image that has just started. Images can nest.
fn take_description<'t>(rest: &mut impl Iterator<Item = (Event<'t>, usize)>) -> Events<'t> {
    let mut depth = 1;
    let is_inside = |(event, _): &(Event, usize)| {
        depth += i32::from(matches!(event, Event::Start(Tag::Image { .. })))
            - i32::from(matches!(event, Event::End(TagEnd::Image)));
        depth > 0
    };
    rest.take_while(is_inside).collect()
}

/// Obsidian's `A cat|300` or `A cat|300x200`.
fn split_width(description: &str) -> (&str, Option<u32>) {
    let sized = description.rsplit_once('|').and_then(|(alt, size)| {
        Some((alt.trim_end(), size.split('x').next()?.trim().parse().ok()?))
    });
    sized.map_or((description, None), |(alt, width)| (alt, Some(width)))
}

fn focal_point(written: &str) -> Option<[f32; 2]> {
    let coordinate =
        |text: &str| text.trim().parse().ok().filter(|number| (-1.0..=1.0).contains(number));
    let (x, y) = written.split_once(',')?;
    Some([coordinate(x)?, coordinate(y)?])
}
