//! Images: turned upright, stripped of metadata, scaled down and blurhashed.

use std::fs;
use std::io::Cursor;

use image::codecs::jpeg::JpegEncoder;
use image::codecs::png::{self, PngEncoder};
use image::metadata::Orientation;
use image::{
    DynamicImage, ExtendedColorType, ImageDecoder, ImageEncoder, ImageFormat, ImageReader,
    ImageResult, Limits, RgbaImage,
};
use parking_lot::Mutex;
use pic_scale_safe::{
    ImageSize, ResamplingFunction, premultiply_rgba8, resize_rgba8, unpremultiply_rgba8,
};

use super::strip::{has_location, is_animated, without_metadata};
use super::{Library, Outcome, Prepared, Rendition, Treatment, unreadable};
use crate::content::{Digest, SourceFile};

/// Decoded, this takes 400 MB.
const MAX_PIXELS: u64 = 100_000_000;
/// Larger images are decoded one at a time, whatever the number of cores.
const MAX_PARALLEL_PIXELS: u64 = 16_000_000;

/// A phone, the text column, and the column on a dense screen.
const VARIANT_WIDTHS: [u32; 3] = [480, 960, 1600];
/// A wider image is shown as its widest variant.
pub const MAX_SHOWN_WIDTH: u32 = 2000;

const VARIANT_QUALITY: u8 = 82;
const FULL_SIZE_QUALITY: u8 = 92;
const BLURHASH_SIDE: u32 = 32;

static LARGE_IMAGE: Mutex<()> = Mutex::new(());

pub fn prepare(
    library: &Library,
    file: &SourceFile,
    media_type: String,
    treatment: Treatment,
) -> Outcome {
    let bytes = fs::read(&file.location).map_err(unreadable)?;
    if Digest::of(&bytes) != file.digest {
        return Err("changed while it was being read; try again".into());
    }
    let Some(format) = image::guess_format(&bytes).ok().filter(ImageFormat::reading_enabled) else {
        let warning = match media_type.as_str() {
            "image/jpeg" | "image/png" | "image/gif" | "image/webp" => {
                Some("is not the image that its name says; export it again")
            }
            _ => has_location(&bytes).then_some(
                "records a location, which cannot be removed from this format; save it as JPEG",
            ),
        };
        let full = library.put(&bytes, &media_type, None)?;
        return Ok(Prepared { warning: warning.map(Into::into), ..Prepared::plain(full) });
    };
    let header = Header::read(&bytes, format);
    let dimensions = header.as_ref().ok().map(Header::upright_dimensions);
    let pixels = dimensions.map_or(0, |(width, height)| u64::from(width) * u64::from(height));
    if pixels > MAX_PIXELS {
        return Err(format!("has more than {} megapixels; scale it down", MAX_PIXELS / 1_000_000));
    }
    let full = library.put(&without_metadata(&bytes, format), format.to_mime_type(), dimensions)?;
    let mut prepared = Prepared { had_location: has_location(&bytes), ..Prepared::plain(full) };
    let _one_at_a_time = (pixels > MAX_PARALLEL_PIXELS).then(|| LARGE_IMAGE.lock());
    let needs_pixels = |header: &Header| {
        library.blobs().is_some()
            && (treatment == Treatment::Shown || header.orientation != Orientation::NoTransforms)
    };
    match header.and_then(|header| {
        needs_pixels(&header).then(|| Picture::decode(&bytes, format, header)).transpose()
    }) {
        Ok(Some(picture)) => picture.add_to(&mut prepared, library, treatment)?,
        Ok(None) => {}
        Err(error) => {
            prepared.warning =
                Some(format!("is damaged ({}); export it again", error.to_string().trim()))
        }
    }
    Ok(prepared)
}

struct Header {
    dimensions: (u32, u32),
    orientation: Orientation,
    colour_profile: Option<Vec<u8>>,
}

fn decoder(bytes: &[u8], format: ImageFormat) -> ImageResult<impl ImageDecoder> {
    let mut reader = ImageReader::with_format(Cursor::new(bytes), format);
    let mut limits = Limits::default();
    limits.max_alloc = Some(MAX_PIXELS * 8);
    reader.limits(limits);
    reader.into_decoder()
}

impl Header {
    fn read(bytes: &[u8], format: ImageFormat) -> ImageResult<Self> {
        let mut decoder = decoder(bytes, format)?;
        let orientation = decoder.orientation().unwrap_or(Orientation::NoTransforms);
        // Variants are RGB, which a profile for grey or CMYK would misdescribe.
        let colour_profile = decoder
            .icc_profile()
            .ok()
            .flatten()
            .filter(|profile| profile.get(16..20) == Some(b"RGB "));
        Ok(Self { dimensions: decoder.dimensions(), orientation, colour_profile })
    }

    fn upright_dimensions(&self) -> (u32, u32) {
        let (width, height) = self.dimensions;
        if self.orientation.to_exif() >= 5 { (height, width) } else { (width, height) }
    }
}

struct Picture {
    pixels: RgbaImage,
    header: Header,
    is_opaque: bool,
    /// Photographs become JPEG; drawings and screenshots stay sharp as PNG.
    is_photograph: bool,
    is_animated: bool,
}

impl Picture {
    fn decode(bytes: &[u8], format: ImageFormat, header: Header) -> ImageResult<Self> {
        let mut image = DynamicImage::from_decoder(decoder(bytes, format)?)?;
        image.apply_orientation(header.orientation);
        let has_alpha = image.color().has_alpha();
        let pixels = image.into_rgba8();
        let is_opaque = !has_alpha
            || pixels.as_raw().as_chunks::<4>().0.iter().all(|pixel| pixel[3] == u8::MAX);
        let compresses_badly = bytes.len() > pixels.as_raw().len() / 4;
        let is_photograph = is_opaque && (format != ImageFormat::Png || compresses_badly);
        Ok(Self {
            pixels,
            header,
            is_opaque,
            is_photograph,
            is_animated: is_animated(bytes, format),
        })
    }

    fn add_to(
        mut self,
        prepared: &mut Prepared,
        library: &Library,
        treatment: Treatment,
    ) -> Result<(), String> {
        let (width, height) = self.pixels.dimensions();
        if self.header.orientation != Orientation::NoTransforms && !self.is_animated {
            prepared.full =
                self.store(library, &self.encode(&self.pixels, FULL_SIZE_QUALITY)?, &self.pixels)?;
        }
        if treatment != Treatment::Shown {
            return Ok(());
        }
        let scaler = Scaler::new(std::mem::take(&mut self.pixels), self.is_opaque);
        let thumbnail = scaler.scaled(BLURHASH_SIDE, BLURHASH_SIDE)?;
        prepared.blurhash =
            blurhash::encode(4, 4, BLURHASH_SIDE, BLURHASH_SIDE, thumbnail.as_raw()).ok();
        for narrower in VARIANT_WIDTHS
            .into_iter()
            .filter(|narrower| !self.is_animated && narrower * 5 / 4 <= width)
        {
            let lower =
                (f64::from(height) * f64::from(narrower) / f64::from(width)).round().max(1.0);
            let pixels = scaler.scaled(narrower, lower as u32)?;
            let bytes = self.encode(&pixels, VARIANT_QUALITY)?;
            // Scaling blurs a screenshot's flat colours, which can make it heavier than the original.
            if bytes.len() as u64 >= prepared.full.size {
                break;
            }
            prepared.variants.push(self.store(library, &bytes, &pixels)?);
        }
        // With no variant near its size, a wide image would look blurred.
        if width > MAX_SHOWN_WIDTH && prepared.variants.len() < VARIANT_WIDTHS.len() {
            prepared.variants.clear();
        }
        Ok(())
    }

    fn store(
        &self,
        library: &Library,
        bytes: &[u8],
        pixels: &RgbaImage,
    ) -> Result<Rendition, String> {
        library.put(
            bytes,
            if self.is_photograph { "image/jpeg" } else { "image/png" },
            Some(pixels.dimensions()),
        )
    }

    fn encode(&self, pixels: &RgbaImage, quality: u8) -> Result<Vec<u8>, String> {
        let mut bytes = Vec::new();
        let written = match self.is_photograph {
            true => self.write(JpegEncoder::new_with_quality(&mut bytes, quality), pixels),
            false => self.write(
                PngEncoder::new_with_quality(
                    &mut bytes,
                    png::CompressionType::Default,
                    png::FilterType::Adaptive,
                ),
                pixels,
            ),
        };
        written.map(|()| bytes).map_err(unscalable)
    }

    fn write(&self, mut encoder: impl ImageEncoder, pixels: &RgbaImage) -> ImageResult<()> {
        if let Some(profile) = &self.header.colour_profile {
            encoder.set_icc_profile(profile.clone()).map_err(image::ImageError::Unsupported)?;
        }
        let (width, height) = pixels.dimensions();
        if !self.is_opaque {
            return encoder.write_image(pixels.as_raw(), width, height, ExtendedColorType::Rgba8);
        }
        let colours: Vec<[u8; 3]> = pixels
            .as_raw()
            .as_chunks()
            .0
            .iter()
            .map(|&[red, green, blue, _]| [red, green, blue])
            .collect();
        encoder.write_image(colours.as_flattened(), width, height, ExtendedColorType::Rgb8)
    }
}

struct Scaler {
    /// Weighted by their alpha, or the colour of transparent pixels would bleed into their neighbours.
    pixels: RgbaImage,
    is_opaque: bool,
}

impl Scaler {
    fn new(mut pixels: RgbaImage, is_opaque: bool) -> Self {
        if !is_opaque {
            premultiply_rgba8(&mut pixels);
        }
        Self { pixels, is_opaque }
    }

    fn scaled(&self, width: u32, height: u32) -> Result<RgbaImage, String> {
        let size = |(width, height)| ImageSize::new(width as usize, height as usize);
        let (from, to) = (size(self.pixels.dimensions()), size((width, height)));
        let mut scaled = resize_rgba8(&self.pixels, from, to, ResamplingFunction::CatmullRom)
            .map_err(unscalable)?;
        if !self.is_opaque {
            unpremultiply_rgba8(&mut scaled);
        }
        RgbaImage::from_raw(width, height, scaled).ok_or_else(|| unscalable("its size is wrong"))
    }
}

fn unscalable(cause: impl std::fmt::Display) -> String {
    format!("cannot be scaled: {cause}; export it again")
}

#[cfg(test)]
mod tests {
    use image::Rgba;

    use super::*;

    #[test]
    fn scaling_keeps_a_flat_colour_at_any_size() {
        let colour = Rgba([255, 128, 3, 255]);
        for (width, height) in [(1, 1), (1, 700), (700, 1), (33, 32), (2500, 3), (12_000, 40)] {
            let source = Scaler::new(RgbaImage::from_pixel(width, height, colour), true);
            for (width, height) in [(32, 32), (480, 1)] {
                let scaled = source.scaled(width, height).unwrap();
                let is_near = |pixel: &&Rgba<u8>| (0..4).all(|c| pixel[c].abs_diff(colour[c]) <= 2);
                let odd = scaled.pixels().find(|pixel| !is_near(pixel));
                assert_eq!(odd, None, "{:?} to {width}x{height}", source.pixels.dimensions());
            }
        }
    }

    #[test]
    fn a_transparent_colour_does_not_tint_the_edge() {
        let stripe = |x, _| Rgba(if x % 2 == 0 { [255, 0, 0, 255] } else { [0, 255, 0, 0] });
        let scaled = Scaler::new(RgbaImage::from_fn(64, 64, stripe), false).scaled(8, 8).unwrap();
        let [red, green, _, alpha] = scaled[(4, 4)].0;
        assert!(red > 250 && green == 0 && alpha.abs_diff(128) < 4, "{:?}", scaled[(4, 4)]);
    }
}
