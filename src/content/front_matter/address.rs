//! The keys that say where a post is and where it used to be.

use percent_encoding::percent_decode_str;

use super::fields::one_line;
use super::meta::Reader;
use super::{Entry, Fault, same_key};
use crate::config::{Generator, Settings};
use crate::content::files::{extension, join, to_nfc};
use crate::content::permalink::{objection_to, with_single_slashes};

impl Reader<'_> {
    pub(super) fn address(&mut self) {
        let generator = self.settings.content.generator;
        let site = &self.settings.url;
        let keys: &[&str] = match generator {
            Some(Generator::Hugo) => &["url", "path"],
            Some(Generator::Jekyll) => &["permalink"],
            Some(Generator::Zola) => &["path"],
            _ => &["path", "permalink", "url"],
        };
        // A clipped note or a link post names another site's page under `url`.
        let is_foreign = |entry: &Entry| {
            entry.value.text().is_some_and(|url| url.contains("://") && site.path_of(url).is_none())
        };
        for entry in self
            .fields
            .entries
            .iter_mut()
            .filter(|entry| same_key(&entry.key, "url") && is_foreign(entry))
        {
            entry.key = "external_url".into();
        }
        self.meta.path = self.fields.parsed(keys, |written| {
            let path = site_path(written, self.settings)?;
            let is_file = ["html", "htm", "php"].contains(&extension(&path))
                || generator == Some(Generator::Hugo) && !extension(&path).is_empty();
            let stays = generator == Some(Generator::Jekyll)
                || is_file && generator != Some(Generator::Zola);
            Ok(if stays || path.ends_with('/') { path } else { path + "/" })
        });
        self.meta.slug = self.fields.parsed(&["slug"], |slug| {
            let slug = percent_decode_str(slug.trim_matches('/')).decode_utf8_lossy();
            match objection_to(&format!("/posts/{slug}")) {
                Some(objection) => Err(format!("{objection}; choose another")),
                None => Ok(one_line(&slug)),
            }
        });
        self.meta.slug.take_if(|slug| slug.is_empty());
        let aliases = self
            .fields
            .list(&["aliases", "alias", "redirect_from"], |text| text.split(',').collect());
        for (alias, line) in aliases {
            // To Obsidian an alias is another name to link by.
            if self.is_from(Generator::Obsidian) && !alias.starts_with('/') {
                self.meta.other_names.push(alias);
                continue;
            }
            let is_relative =
                self.is_from(Generator::Hugo) && !alias.starts_with('/') && !alias.contains("://");
            let beside =
                is_relative.then(|| join(&self.name.folders.to_lowercase(), &alias)).flatten();
            let alias = beside
                .map_or(alias, |path| if extension(&path) == "html" { path } else { path + "/" });
            match site_path(&alias, self.settings) {
                Ok(path) if self.meta.aliases.contains(&path) => {}
                Ok(path) => self.meta.aliases.push(path),
                Err(cause) => self
                    .fields
                    .warnings
                    .push(Fault::new(line, format!("this alias is ignored: it {cause}"))),
            }
        }
    }
}

fn site_path(written: &str, settings: &Settings) -> Result<String, String> {
    let path = match settings.url.path_of(written) {
        Some(path) => path,
        None if written.contains("://") => {
            return Err(format!("is {written:?}, on another site; write a path such as /tea/"));
        }
        None => percent_decode_str(written).decode_utf8().unwrap_or(written.into()),
    };
    let path = with_single_slashes(&to_nfc(&path));
    let path =
        path.strip_suffix("index.html").filter(|folder| folder.ends_with('/')).unwrap_or(&path);
    objection_to(path).map_or(Ok(path.into()), |objection| {
        Err(format!("is {written:?}, which {objection}; choose another"))
    })
}
