//! Finds what a link means, in any of the ways that generators let authors write one.

use percent_encoding::percent_decode_str;
use pulldown_cmark::{Event, LinkType, Tag};

use super::expand::Expanded;
use super::page::{Page, Place};
use crate::config::generated::Generated;
use crate::config::{Generator, Route};
use crate::content::catalog::{Asset, Found, Lookup};
use crate::content::files::{
    CONTENT, STATIC, extension, file_name, folder_of, is_markdown, join, to_nfc,
};
use crate::content::markdown::Events;
use crate::content::media::{Prepared, Treatment};

/// A link into the site, taken apart.
pub struct Reference<'w> {
    pub written: &'w str,
    /// Decoded. It starts with `/` when it is a site path.
    path: String,
    /// The query and the fragment, with their marks.
    pub suffix: &'w str,
    is_absolute: bool,
}

impl<'a> Page<'_, 'a> {
    pub fn resolve_links(&mut self, events: &mut Events, expanded: &Expanded) {
        for (event, at) in events {
            if let Event::Start(Tag::Link { link_type, dest_url, .. }) = event
                && *link_type != LinkType::Email
                && let Some(href) = self.href(dest_url, expanded.place(*at))
            {
                *dest_url = href.into();
            }
        }
    }

    /// `None` for a link that can stay as it is.
    pub fn href(&mut self, written: &str, place: Place) -> Option<String> {
        let reference = self.reference(written)?;
        let found = self.locate(&reference, place);
        let link = self.link_to(&found, place);
        Some(
            link.map(|link| link + reference.suffix)
                .unwrap_or_else(|| self.broken(&reference, &found, place)),
        )
    }

    pub fn link_to(&mut self, found: &Found, place: Place) -> Option<String> {
        let url = &self.settings.url;
        match found {
            Found::Post(post) => Some(url.link(post.path)),
            Found::Section => Some(url.link("/")),
            Found::File(asset) => Some(url.link(&self.serve_file(asset, place)?)),
            Found::Withheld | Found::Ambiguous(..) | Found::Nothing => None,
        }
    }

    /// `None` for a link to another site or within the page.
    pub fn reference<'w>(&self, written: &'w str) -> Option<Reference<'w>> {
        let written = written.trim();
        let url = &self.settings.url;
        let (target, suffix) = written.split_at(written.find(['?', '#']).unwrap_or(written.len()));
        let is_scheme = |start: &str| {
            start.starts_with(|c: char| c.is_ascii_alphabetic())
                && start.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"+-.".contains(&byte))
        };
        let is_absolute = target.starts_with("//")
            || target.split_once(':').is_some_and(|(start, _)| is_scheme(start));
        let path = match url.site_path(target) {
            _ if target.is_empty() || target.contains('\n') || target.starts_with('\\') => {
                return None;
            }
            _ if is_absolute => url.path_of(target)?,
            Some(path) => path,
            None => percent_decode_str(target).decode_utf8().unwrap_or(target.into()),
        };
        Some(Reference { written, path: to_nfc(&path).into(), suffix, is_absolute })
    }

    pub fn locate(&mut self, reference: &Reference, place: Place) -> Found<'a> {
        // Editors on Windows write their own separator.
        let path = &*reference.path.replace('\\', "/");
        let near = folder_of(&self.source_at(place).file).to_owned();
        let in_content =
            |folder, path| join(folder, path).map(|file| Lookup::File([CONTENT, &file].concat()));
        // Editors write paths from the site folder, or climb from the post into `static/`.
        let content_dir = &self.settings.content.content_dir;
        let from_site = join(
            &if path.starts_with('/') { String::new() } else { format!("{content_dir}/{near}") },
            path,
        );
        let from_site = from_site.and_then(|file| {
            let below = |folder: &String| file.strip_prefix(folder.as_str())?.strip_prefix('/');
            let in_static = self
                .settings
                .content
                .static_dirs
                .iter()
                .find_map(below)
                .map(|file| [STATIC, file].concat());
            in_static
                .or_else(|| below(content_dir).map(|file| [CONTENT, file].concat()))
                .map(Lookup::File)
        });
        let finds_by_name =
            matches!(self.settings.content.generator, None | Some(Generator::Obsidian))
                && !path.contains("..");
        let lookups = match path.strip_prefix("@/") {
            Some(file) => vec![in_content("", file)],
            None if path.starts_with('/') => vec![Some(Lookup::Address(path.into())), from_site],
            None => {
                let by_name =
                    finds_by_name.then(|| Lookup::Name { name: path.into(), near: near.clone() });
                vec![
                    in_content(&near, path),
                    Some(Lookup::Address(self.site_path(path))),
                    from_site,
                    by_name,
                ]
            }
        };
        let mut answers = lookups.into_iter().flatten().map(|lookup| self.find(lookup));
        answers.find(|found| !matches!(found, Found::Nothing)).unwrap_or(Found::Nothing)
    }

    /// Where a browser on the post's page would take `path`.
    fn site_path(&self, path: &str) -> String {
        let folder = if path.starts_with(['/', '@']) { "" } else { folder_of(self.path) };
        let path = path.trim_start_matches("@/");
        let joined = join(folder, path)
            .or_else(|| join("", path.trim_start_matches("../")))
            .unwrap_or_default();
        let is_folder = !joined.is_empty() && matches!(file_name(path), "" | "." | "..");
        format!("/{joined}{}", if is_folder { "/" } else { "" })
    }

    /// Warns about a link that leads nowhere, and gives the address that it would have.
    pub fn broken(&mut self, reference: &Reference, found: &Found, place: Place) -> String {
        let Reference { written, path, suffix, is_absolute } = reference;
        let url = &self.settings.url;
        let site_path = self.site_path(path);
        let folder = format!("{}/", site_path.trim_end_matches('/'));
        let is_generated =
            [&site_path, &folder].into_iter().any(|it| Generated::decode(it).is_some())
                && !is_markdown(path)
                || Route::reserves(&site_path);
        // Under a `url` with a path, a page at the host's root may well be another site's.
        let is_beside_site = path.starts_with('/')
            && url.site_path(written).is_none()
            && !url.base_path().is_empty()
            && extension(path).is_empty();
        if !is_generated && !is_absolute && !is_beside_site {
            self.warn_unresolved(written, found, place);
        }
        let is_complete = path.starts_with('/') && url.base_path().is_empty();
        if *is_absolute || is_complete || is_beside_site && !is_generated {
            written.to_string()
        } else {
            url.link(&site_path) + suffix
        }
    }

    pub fn warn_unresolved(&mut self, written: &str, found: &Found, place: Place) {
        let cause = match found {
            Found::Withheld => "is not published, or belongs to a post that is not; publish that or remove the link".into(),
            Found::Ambiguous(one, other) => format!("could be {one} or {other}; add its folder"),
            Found::Post(_) | Found::Section => "is a post, where a file is needed; correct the name".into(),
            Found::File(_) => return,
            Found::Nothing => "was not found in the site; correct the link or add the file".into(),
        };
        self.warn(place, format!("{written:?} {cause}"));
    }

    /// Serves a file with this post and gives its site path. `None` after an error.
    pub fn serve_file(&mut self, asset: &Asset, place: Place) -> Option<String> {
        if asset.name.starts_with(STATIC) {
            return Some(asset.address.clone());
        }
        let prepared = self.prepare(asset, Treatment::Cleaned, place)?;
        Some(self.serve_at_own_address(asset, &prepared))
    }

    pub fn serve_at_own_address(&mut self, asset: &Asset, prepared: &Prepared) -> String {
        let in_static = self.find(Lookup::File(format!("{STATIC}{}", &asset.address[1..])));
        let is_taken = Route::reserves(&asset.address)
            || matches!(in_static, Found::File(other) if other.file.digest != asset.file.digest);
        let path = match self.is_private() || is_taken {
            true => {
                self.renderer.library.folder_for(&prepared.full.blob, self.is_private())
                    + file_name(asset.name)
            }
            false => asset.address.clone(),
        };
        self.serve(prepared.full.served_at(path.clone()));
        path
    }

    /// `None` after an error.
    pub fn prepare(&mut self, asset: &Asset, wanted: Treatment, place: Place) -> Option<Prepared> {
        let name = file_name(asset.name);
        let treatment = self.renderer.treatment(asset.name, wanted);
        let prepared = self.renderer.library.prepare(asset.name, asset.file, treatment);
        let prepared = prepared
            .map_err(|cause| self.errors.push(self.problem(place, format!("{name:?} {cause}"))))
            .ok()?;
        if let Some(warning) = &prepared.warning {
            self.warn(place, format!("{name:?} {warning}"));
        }
        if prepared.had_location && asset.name.starts_with(STATIC) {
            let cause = "records where it was taken, and static files are also served as they are";
            self.warn(place, format!("{name:?} {cause}; move it to the content folder"));
        }
        Some(prepared)
    }
}
