//! MP4 and QuickTime files, in whose user data phones record where they were made.
//!
//! The boxes that hold it are blanked where they stand, so every offset in the file stays right.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::ops::Range;

use super::{Library, Prepared, Rendition};
use crate::content::{Digest, SourceFile};

/// The file, its movie and a track.
const MAX_BOX_DEPTH: usize = 2;

#[derive(Default)]
struct Survey {
    /// Each from its box's name to its end, with the offset at which its content starts.
    metadata: Vec<(Range<u64>, u64)>,
    dimensions: Option<(u32, u32)>,
}

pub fn prepare(library: &Library, file: &SourceFile, media_type: String) -> io::Result<Prepared> {
    let mut source = File::open(&file.location)?;
    let mut survey = Survey::default();
    survey.walk(&mut source, 0..file.size, 0)?;
    let dimensions = survey.dimensions;
    let Some(blobs) = library.blobs().filter(|_| !survey.metadata.is_empty()) else {
        return Ok(Prepared::plain(Rendition { dimensions, ..library.copy(file, media_type)? }));
    };
    let mut copy = blobs.temporary()?;
    source.rewind()?;
    let size = io::copy(&mut source, copy.as_file_mut())?;
    for (place, content) in survey.metadata {
        copy.seek(SeekFrom::Start(place.start))?;
        copy.write_all(b"free")?;
        copy.seek(SeekFrom::Start(content))?;
        io::copy(&mut io::repeat(0).take(place.end - content), &mut copy)?;
    }
    let blob = Digest::of_reader(copy.reopen()?)?;
    blobs.keep(copy, &blob)?;
    Ok(Prepared::plain(Rendition { blob, size, media_type, dimensions }))
}

impl Survey {
    /// Stops without complaint at anything that is not a box.
    fn walk(&mut self, file: &mut File, mut within: Range<u64>, depth: usize) -> io::Result<()> {
        while within.end - within.start >= 16 {
            let start = within.start;
            let [size, name, high, low] = read_words(file, start)?;
            let (size, content) = match size {
                0 => (within.end - start, start + 8),
                1 => (u64::from(high) << 32 | u64::from(low), start + 16),
                size => (u64::from(size), start + 8),
            };
            let Some(end) =
                start.checked_add(size).filter(|end| (content..=within.end).contains(end))
            else {
                break;
            };
            match &name.to_be_bytes() {
                b"moov" | b"trak" if depth < MAX_BOX_DEPTH => {
                    self.walk(file, content..end, depth + 1)?
                }
                b"udta" | b"meta" => self.metadata.push((start + 4..end, content)),
                // The start of the id under which XMP is stored.
                b"uuid" if high == 0xbe7a_cfcb => self.metadata.push((start + 4..end, content)),
                b"tkhd" if size >= 92 => {
                    self.dimensions =
                        self.dimensions.or(track_dimensions(read_words(file, end - 44)?))
                }
                _ => {}
            }
            within.start = end;
        }
        Ok(())
    }
}

/// A track's header ends with its matrix, width and height, in 16.16 fixed point.
fn track_dimensions([scale, .., width, height]: [u32; 11]) -> Option<(u32, u32)> {
    let (width, height, is_on_its_side) = (width >> 16, height >> 16, scale == 0);
    (width > 0 && height > 0).then_some(if is_on_its_side {
        (height, width)
    } else {
        (width, height)
    })
}

fn read_words<const COUNT: usize>(file: &mut File, at: u64) -> io::Result<[u32; COUNT]> {
    let mut words = [[0; 4]; COUNT];
    file.seek(SeekFrom::Start(at))?;
    file.read_exact(words.as_flattened_mut())?;
    Ok(words.map(u32::from_be_bytes))
}
