//! Bytes to text, however an editor saved them.

use std::borrow::Cow;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

use crate::config::Problem;

/// How much of a file is looked at to tell UTF-16 without a byte-order mark.
const SNIFFED_BYTES: usize = 1024;

/// The text of any file of the author's (settings, template, markdown), with LF line ends.
/// `file` is the name used in problems. A guessed code page adds a warning.
pub fn decode(file: &str, bytes: &[u8], warnings: &mut Vec<Problem>) -> Result<String, Problem> {
    let refuse = |line, cause: &str| Problem::new(file, line, format!("{cause}; save it as UTF-8"));
    let text = if let Some(text) = utf_32(bytes) {
        Cow::Owned(text)
    } else if let Some((encoding, mark)) = Encoding::for_bom(bytes).or_else(|| bare_utf_16(bytes)) {
        let text = encoding.decode_without_bom_handling_and_without_replacement(&bytes[mark..]);
        text.ok_or_else(|| refuse(1, &format!("the file is damaged {}", encoding.name())))?
    } else if let Some(text) = UTF_8.decode_without_bom_handling_and_without_replacement(bytes) {
        text
    } else {
        let line = first_line_that_is_not_utf_8(bytes);
        if is_mostly_utf_8(bytes) {
            return Err(refuse(line, "this line is in another encoding than the rest"));
        }
        let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
        detector.feed(bytes, true);
        let guess = detector.guess(None, Utf8Detection::Deny);
        let text = guess.decode_without_bom_handling_and_without_replacement(bytes);
        let text = text.ok_or_else(|| refuse(line, "the file is in no known encoding"))?;
        warnings
            .push(refuse(line, &format!("the file is not UTF-8 and was read as {}", guess.name())));
        text
    };
    // Some tools end a file with a NUL or with the DOS end-of-file mark.
    let text = text.trim_start_matches('\u{feff}').trim_end_matches(['\0', '\u{1a}']);
    if let Some(at) = memchr::memchr(0, text.as_bytes()) {
        return Err(Problem::at(file, text, at, "this line holds a NUL byte; remove it"));
    }
    Ok(with_line_feeds(text))
}

fn with_line_feeds(text: &str) -> String {
    if memchr::memchr(b'\r', text.as_bytes()).is_none() {
        return text.to_owned();
    }
    // CR CR LF is what a CRLF file becomes when it is converted a second time.
    text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n")
}

fn utf_32(bytes: &[u8]) -> Option<String> {
    let read = match bytes.first_chunk()? {
        [0xff, 0xfe, 0, 0] => u32::from_le_bytes,
        [0, 0, 0xfe, 0xff] => u32::from_be_bytes,
        _ => return None,
    };
    bytes.as_chunks().0.iter().map(|&unit| char::from_u32(read(unit))).collect()
}

/// Markup and line ends are ASCII, so UTF-16 shows as zeros in every other place.
fn bare_utf_16(bytes: &[u8]) -> Option<(&'static Encoding, usize)> {
    let start = &bytes[..bytes.len().min(SNIFFED_BYTES)];
    memchr::memchr(0, start)?;
    let zeros = |skip| start.iter().skip(skip).step_by(2).filter(|&&byte| byte == 0).count();
    let dominates = |these: usize, those: usize| these > 4 * those + 1;
    match (zeros(0), zeros(1)) {
        (even, odd) if dominates(odd, even) => Some((UTF_16LE, 0)),
        (even, odd) if dominates(even, odd) => Some((UTF_16BE, 0)),
        _ => None,
    }
}

fn first_line_that_is_not_utf_8(bytes: &[u8]) -> usize {
    let valid = &bytes[..Encoding::utf8_valid_up_to(bytes)];
    1 + memchr::memchr_iter(b'\n', valid).count()
}

/// Reading UTF-8 with a stray byte as a code page would garble every accent that was right.
fn is_mostly_utf_8(bytes: &[u8]) -> bool {
    let lines = bytes.split(|&byte| byte == b'\n').filter(|line| !line.is_ascii());
    let (valid, invalid): (Vec<_>, Vec<_>) = lines.partition(|line| str::from_utf8(line).is_ok());
    // A paragraph is often one line, and may hold the stray byte among all the file's accents.
    let accents = |text: &str| text.chars().filter(|c| !c.is_ascii()).count();
    let (right, stray) = bytes.utf8_chunks().fold((0, 0), |(right, stray), chunk| {
        (right + accents(chunk.valid()), stray + chunk.invalid().len())
    });
    valid.len() >= invalid.len() || right > 2 * stray
}
