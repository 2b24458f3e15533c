//! What joins a post's HTML after it is rendered: attached files, and the profiles of those it mentions.

use super::escape_html;
use crate::content::Attachment;
use crate::vocab::Handle;

/// Points the mentions of `handle` at the profile that was found for it.
pub fn link_mention(html: &str, handle: &Handle, profile: &str) -> String {
    let href = |url: &str| format!("href=\"{}\"", escape_html(url));
    html.replace(&href(&handle.guessed_profile()), &href(profile))
}

/// A paragraph that links to a file.
pub fn file_link_html(url: &str, label: &str) -> String {
    format!(r#"<p><a href="{}">{}</a></p>"#, escape_html(url), escape_html(label))
}

/// A paragraph that shows or plays a file, or else links to it under `name`.
pub fn attachment_html(file: &Attachment, name: &str) -> String {
    let (source, alt) = (escape_html(&file.url), escape_html(&file.alt));
    match file.media_type.split('/').next() {
        Some("image") => {
            let size = file.width.zip(file.height);
            let size = size.map(|(width, height)| format!(r#" width="{width}" height="{height}""#));
            format!(r#"<p><img src="{source}" alt="{alt}"{}></p>"#, size.unwrap_or_default())
        }
        Some(tag @ ("audio" | "video")) => {
            format!(
                r#"<p><{tag} src="{source}" title="{alt}" controls preload="metadata"></{tag}></p>"#
            )
        }
        _ => file_link_html(&file.url, name),
    }
}
