//! Images, video and emoji.

use std::io::Cursor;

use image::codecs::jpeg::JpegEncoder;
use image::codecs::png::PngEncoder;
use image::codecs::webp::WebPEncoder;
use image::{ExtendedColorType, ImageEncoder, ImageFormat, Rgb, RgbImage};

use super::*;

const PLACE: &[u8] = b"GPSLatitude 52.5";

fn gradient(width: u32, height: u32) -> RgbImage {
    RgbImage::from_fn(width, height, |x, y| {
        Rgb([(x * 255 / width) as u8, (y * 255 / height) as u8, (x * y) as u8])
    })
}

/// An image whose Exif block has an orientation and a place.
fn photo(format: ImageFormat, (width, height): (u32, u32), orientation: u8) -> Vec<u8> {
    fn write(mut encoder: impl ImageEncoder, pixels: &RgbImage, exif: Vec<u8>) {
        encoder.set_exif_metadata(exif).unwrap();
        encoder
            .write_image(pixels, pixels.width(), pixels.height(), ExtendedColorType::Rgb8)
            .unwrap();
    }
    let exif =
        [b"MM\0\x2a\0\0\0\x08\0\x01\x01\x12\0\x03\0\0\0\x01\0", &[orientation][..], &[0; 6], PLACE]
            .concat();
    let (pixels, mut bytes) = (gradient(width, height), Vec::new());
    match format {
        ImageFormat::Jpeg => write(JpegEncoder::new(&mut bytes), &pixels, exif),
        ImageFormat::Png => write(PngEncoder::new(&mut bytes), &pixels, exif),
        _ => write(WebPEncoder::new_lossless(&mut bytes), &pixels, exif),
    }
    assert!(holds(&bytes, PLACE));
    bytes
}

fn holds(bytes: &[u8], part: &[u8]) -> bool {
    memchr::memmem::find(bytes, part).is_some()
}

impl Site {
    fn served_bytes(&self, post: &Post, path: &str) -> Vec<u8> {
        let file = post.rendered.files.iter().find(|file| file.path == path).unwrap();
        fs::read(self.blobs().path(&file.blob)).unwrap()
    }
}

#[test]
fn metadata_goes_and_the_pixels_stay() {
    for format in [ImageFormat::Jpeg, ImageFormat::Png, ImageFormat::WebP] {
        let (site, name) = (
            Site::new("", &[("content/a/index.md", "x")]),
            format!("p.{}", format.extensions_str()[0]),
        );
        let original = [photo(format, (40, 30), 1), PLACE.to_vec()].concat();
        site.write(&format!("content/a/{name}"), &original);
        let served = site.served_bytes(&site.post("a/index.md"), &format!("/posts/a/{name}"));
        assert!(!holds(&served, PLACE), "{name}");
        assert_eq!(
            image::load_from_memory(&served).unwrap(),
            image::load_from_memory(&original).unwrap()
        );
    }
}

#[test]
fn a_photo_is_turned_upright_and_gets_variants() {
    let site = Site::new("", &[("content/a.md", "![A hill](p.jpg#focus=0.5,-1 \"Caption\")")]);
    site.write("content/p.jpg", photo(ImageFormat::Jpeg, (100, 640), 6));
    let post = site.post("a.md");
    let [attachment] = &post.rendered.details.attachments[..] else { panic!("one attachment") };
    assert_eq!(
        (attachment.width, attachment.height, attachment.focal_point),
        (Some(640), Some(100), Some([0.5, -1.0]))
    );
    assert_eq!(
        (attachment.alt.as_str(), attachment.blurhash.as_ref().map(String::len)),
        ("A hill", Some(36))
    );
    for part in [
        "<figure><img src=\"/media/by-hash/",
        " 480w, ",
        "width=\"640\" height=\"100\" loading=\"lazy\"",
        "<figcaption>Caption",
    ] {
        post.assert_has(part);
    }
    assert_eq!(post.served().len(), 3);
    for path in post.served() {
        let bytes = site.served_bytes(&post, path);
        let image = image::load_from_memory(&bytes).unwrap();
        assert!(image.width() > image.height() && !holds(&bytes, PLACE), "{path}");
    }
}

#[test]
fn image_work_is_remembered_until_its_blobs_are_gone() {
    let site = Site::new("", &[("content/a.md", "![[p.png|20]]")]);
    site.write("content/deep/p.png", photo(ImageFormat::Png, (40, 30), 1));
    let first = site.post("a.md");
    first.assert_has("width=\"20\" height=\"15\"");
    let record = fs::read_dir(site.folder.path().join(".data/cache"))
        .unwrap()
        .next()
        .unwrap()
        .unwrap()
        .path();
    fs::write(&record, fs::read_to_string(&record).unwrap().replace("[40,30]", "[40,40]")).unwrap();
    site.post("a.md").assert_has("width=\"20\" height=\"20\"");
    fs::remove_dir_all(site.blobs().folder()).unwrap();
    assert_eq!(site.post("a.md").rendered.html, first.rendered.html);
}

#[test]
fn too_many_pixels_is_an_error_and_damage_a_warning() {
    let site = Site::new("", &[("content/a.md", "\n![](p.gif)")]);
    let mut gif = Cursor::new(Vec::new());
    gradient(2, 2).write_to(&mut gif, ImageFormat::Gif).unwrap();
    let mut gif = gif.into_inner();
    site.write("content/p.gif", &gif[..12]);
    assert!(site.post("a.md").warnings()[0].contains("is damaged"));
    gif[6..10].copy_from_slice(&[0x11, 0x27, 0x11, 0x27]);
    site.write("content/p.gif", gif);
    assert_eq!(
        site.try_posts().unwrap_err().to_string(),
        "content/a.md:2: \"p.gif\" has more than 100 megapixels; scale it down"
    );
}

#[test]
fn a_video_attaches_without_its_location() {
    let boxed = |name: &[u8], content: &[u8]| {
        [&(content.len() as u32 + 8).to_be_bytes(), name, content].concat()
    };
    let header = [&[0; 40][..], &[0, 1, 0, 0], &[0; 32], &[2, 128, 0, 0, 1, 104, 0, 0]].concat();
    let movie =
        [boxed(b"trak", &boxed(b"tkhd", &header)), boxed(b"udta", &boxed(b"\xa9xyz", PLACE))]
            .concat();
    let video =
        [boxed(b"ftyp", b"isom\0\0\0\0"), boxed(b"mdat", b"the frames"), boxed(b"moov", &movie)]
            .concat();
    let site =
        Site::new("", &[("content/a.md", "![Waves](v.mp4) ![](s.mp3)"), ("content/s.mp3", "ID3")]);
    site.write("content/v.mp4", &video);
    let post = site.post("a.md");
    let kinds: Vec<_> = post
        .rendered
        .details
        .attachments
        .iter()
        .map(|found| (found.media_type.as_str(), found.width))
        .collect();
    assert_eq!(kinds, [("video/mp4", Some(640)), ("audio/mpeg", None)]);
    post.assert_has("controls preload=\"metadata\" aria-label=\"Waves\"");
    let served = site.served_bytes(&post, "/v.mp4");
    assert!(served.len() == video.len() && holds(&served, b"the frames") && !holds(&served, PLACE));
}

#[test]
fn emoji_and_the_profile_come_from_files() {
    let settings = "[author]\navatar = \"me.png\"\nheader = \"gone.png\"\nbio = \"Hi :wave: #tea\"";
    let site = Site::new(settings, &[("content/a.md", ":wave: `:wave:` :nope: 10:wave:")]);
    ["emoji/wave.png", "static/me.png"]
        .iter()
        .for_each(|name| site.write(name, photo(ImageFormat::Png, (8, 8), 1)));
    let post = site.post("a.md");
    assert_eq!(
        (post.rendered.html.matches("<img class=\"emoji\"").count(), post.served().len()),
        (1, 1)
    );
    assert!(
        portable_html(&post.rendered.html, "https://blog.example/", EmojiStyle::Shortcode)
            .starts_with("<p>:wave: <code>")
    );
    let files = site.with_renderer(|renderer, _| renderer.site_files().unwrap()).unwrap();
    let (profile, warnings) = (files.profile, files.warnings);
    assert_eq!(
        (profile.avatar.unwrap().width, profile.header, profile.emoji.len()),
        (Some(8), None, 1)
    );
    assert!(profile.bio_html.contains("href=\"https://blog.example/tags/tea/\""));
    assert!(warnings.iter().any(|warning| {
        warning.to_string().starts_with("fedipost.toml:1: \"gone.png\" was not found")
    }));
}

#[test]
fn an_upload_is_judged_by_its_content() {
    let site = Site::new("", &[("page.png", "<script></script>")]);
    site.write("blob", photo(ImageFormat::Jpeg, (8, 8), 1));
    let upload =
        |name| store_upload(&site.folder.path().join(name), &site.settings.url, MediaMode::Inspect);
    assert_eq!(upload("blob").unwrap().0.media_type, "image/jpeg");
    assert!(upload("page.png").unwrap_err().contains("is not a JPEG"));
}
