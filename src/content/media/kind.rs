//! Media types, by a file's name and by its first bytes.

use crate::content::files::extension;

const UNKNOWN: &str = "application/octet-stream";

/// The types that browsers and Mastodon know these by. The first extension of a type is its usual one.
const TYPES: [(&str, &str); 16] = [
    ("jpg", "image/jpeg"),
    ("png", "image/png"),
    ("gif", "image/gif"),
    ("webp", "image/webp"),
    ("avif", "image/avif"),
    ("heic", "image/heic"),
    ("mp4", "video/mp4"),
    ("m4v", "video/mp4"),
    ("mov", "video/quicktime"),
    ("webm", "video/webm"),
    ("mp3", "audio/mpeg"),
    ("m4a", "audio/mp4"),
    ("ogg", "audio/ogg"),
    ("opus", "audio/ogg"),
    ("wav", "audio/wav"),
    ("flac", "audio/flac"),
];

/// Never an ActivityStreams type: other servers would take such a file for an object of ours.
pub fn media_type_of(name: &str) -> String {
    let ending = extension(name).to_ascii_lowercase();
    let known = TYPES.iter().find(|(known, _)| *known == ending).map(|(_, media_type)| *media_type);
    match known.or_else(|| mime_guess::from_ext(&ending).first_raw()).unwrap_or(UNKNOWN) {
        "application/ld+json" | "application/activity+json" => UNKNOWN.into(),
        "text/plain" | "text/markdown" | "text/x-markdown" => "text/plain; charset=utf-8".into(),
        media_type => media_type.into(),
    }
}

pub fn extension_of(media_type: &str) -> Option<&'static str> {
    TYPES.iter().find(|(_, known)| *known == media_type).map(|(ending, _)| *ending)
}

pub fn may_hold_metadata(media_type: &str) -> bool {
    let is_drawing = matches!(media_type, "image/svg+xml" | "image/x-icon" | "image/bmp");
    media_type.starts_with("image/") && !is_drawing
        || matches!(media_type, "video/mp4" | "video/quicktime")
}

/// The usual extension for a file that starts with these bytes, if it is an image, audio or video
/// that can be cleaned and shown.
pub fn sniff(start: &[u8]) -> Option<&'static str> {
    let has = |at: usize, mark: &[u8]| start.get(at..).is_some_and(|rest| rest.starts_with(mark));
    let is_still = [b"avif", b"avis", b"heic", b"heix", b"mif1"].iter().any(|brand| has(8, *brand));
    Some(match start {
        [0xff, 0xd8, 0xff, ..] => "jpg",
        [0xff, second, ..] if second & 0xe6 == 0xe2 => "mp3",
        [0x1a, 0x45, 0xdf, 0xa3, ..] => "webm",
        _ if has(0, b"\x89PNG\r\n\x1a\n") => "png",
        _ if has(0, b"GIF8") => "gif",
        _ if has(0, b"RIFF") && has(8, b"WEBP") => "webp",
        _ if has(0, b"RIFF") && has(8, b"WAVE") => "wav",
        _ if has(0, b"ID3") => "mp3",
        _ if has(0, b"OggS") => "ogg",
        _ if has(0, b"fLaC") => "flac",
        _ if has(4, b"ftypM4A") => "m4a",
        _ if has(4, b"ftypqt") => "mov",
        _ if has(4, b"ftyp") && !is_still => "mp4",
        _ => return None,
    })
}
