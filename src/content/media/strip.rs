//! Removes metadata from an image's container without touching its pixels.
//!
//! Only the parts known to be needed for showing the image are kept, and nothing after its end:
//! phones append depth maps and short videos there, each with a location of its own.

use image::ImageFormat;
use memchr::memmem;

const PNG_CHUNKS: [&[u8; 4]; 15] = [
    b"IHDR", b"PLTE", b"IDAT", b"IEND", b"tRNS", b"gAMA", b"cHRM", b"sRGB", b"iCCP", b"cICP",
    b"sBIT", b"pHYs", b"acTL", b"fcTL", b"fdAT",
];
const WEBP_CHUNKS: [&[u8; 4]; 7] = [b"VP8 ", b"VP8L", b"VP8X", b"ALPH", b"ANIM", b"ANMF", b"ICCP"];

/// A damaged file is kept up to where it stops making sense.
pub fn without_metadata(bytes: &[u8], format: ImageFormat) -> Vec<u8> {
    let mut clean = Vec::with_capacity(bytes.len());
    match format {
        ImageFormat::Jpeg => copy_jpeg(bytes, &mut clean),
        ImageFormat::Png => copy_png(bytes, &mut clean),
        ImageFormat::WebP => copy_webp(bytes, &mut clean),
        // GIF has no field for a location.
        _ => return bytes.to_vec(),
    };
    clean
}

fn copy_jpeg(mut rest: &[u8], clean: &mut Vec<u8>) -> Option<()> {
    loop {
        rest = &rest[memchr::memchr(0xff, rest)?..];
        let marker = *rest.get(1)?;
        let length = match marker {
            0xff | 0x00 => {
                rest = &rest[1..];
                continue;
            }
            0x01 | 0xd0..=0xd9 => 2,
            _ => 2 + usize::from(u16::from_be_bytes(*rest.get(2..)?.first_chunk()?)),
        };
        let segment;
        (segment, rest) = rest.split_at_checked(length)?;
        let is_named = |name: &[u8]| segment.get(4..).is_some_and(|data| data.starts_with(name));
        let is_metadata = matches!(marker, 0xe0..=0xef | 0xfe);
        if !is_metadata
            || is_named(b"JFIF\0")
            || is_named(b"ICC_PROFILE\0")
            || marker == 0xee && is_named(b"Adobe")
        {
            clean.extend(segment);
        }
        match marker {
            0xd9 => return Some(()),
            0xda => {
                // In the scan that follows, 0xff is data when a zero or a restart marker comes next.
                let ends_scan = |&at: &usize| !matches!(rest.get(at + 1), Some(0x00 | 0xd0..=0xd7));
                let scan;
                (scan, rest) = rest.split_at(
                    memchr::memchr_iter(0xff, rest).find(ends_scan).unwrap_or(rest.len()),
                );
                clean.extend(scan);
            }
            _ => {}
        }
    }
}

fn copy_png(bytes: &[u8], clean: &mut Vec<u8>) -> Option<()> {
    let (signature, mut rest) = bytes.split_at_checked(8)?;
    clean.extend(signature);
    loop {
        let (length, name) =
            (u32::from_be_bytes(*rest.first_chunk()?), rest.get(4..)?.first_chunk()?);
        let chunk;
        (chunk, rest) = rest.split_at((length as usize).saturating_add(12).min(rest.len()));
        if PNG_CHUNKS.contains(&name) {
            clean.extend(chunk);
        }
        if name == b"IEND" {
            return Some(());
        }
    }
}

fn copy_webp(bytes: &[u8], clean: &mut Vec<u8>) -> Option<()> {
    const HAS_EXIF_OR_XMP: u8 = 0b1100;
    let (header, mut rest) = bytes.split_at_checked(12)?;
    clean.extend(header);
    while let Some((name, length)) =
        rest.first_chunk().zip(rest.get(4..).and_then(<[u8]>::first_chunk))
    {
        let length = (u32::from_le_bytes(*length) as usize).saturating_add(9) & !1;
        let (chunk, start);
        ((chunk, rest), start) = (rest.split_at(length.min(rest.len())), clean.len());
        if WEBP_CHUNKS.contains(&name) {
            clean.extend(chunk);
        }
        if let Some(flags) = clean.get_mut(start + 8).filter(|_| name == b"VP8X") {
            *flags &= !HAS_EXIF_OR_XMP;
        }
    }
    let length = u32::try_from(clean.len() - 8).ok()?;
    clean[4..8].copy_from_slice(&length.to_le_bytes());
    Some(())
}

/// Whether there is an Exif GPS latitude, in either byte order, or one in XMP.
pub fn has_location(bytes: &[u8]) -> bool {
    // Tag 2, of three rationals.
    let marks: [&[u8]; 3] = [b"\0\x02\0\x05\0\0\0\x03", b"\x02\0\x05\0\x03\0\0\0", b"GPSLatitude"];
    marks.iter().any(|mark| memmem::find(bytes, mark).is_some())
}

/// Scaling would keep only the first frame.
pub fn is_animated(bytes: &[u8], format: ImageFormat) -> bool {
    match format {
        ImageFormat::Png => {
            memmem::find(&bytes[..memmem::find(bytes, b"IDAT").unwrap_or(0)], b"acTL").is_some()
        }
        ImageFormat::WebP => {
            bytes.get(12..16) == Some(b"VP8X")
                && bytes.get(20).is_some_and(|flags| flags & 0b10 != 0)
        }
        _ => format == ImageFormat::Gif,
    }
}
