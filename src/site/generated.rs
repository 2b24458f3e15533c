//! The pages that exist without a file of the author's.

use minijinja::context;

use super::{Page, Result, Site};
use crate::config::generated::{Format, Generated, List};
use crate::store::Db;

impl Site {
    /// Home, its further pages, archive, tags, feeds, sitemap, robots.txt, the icon and the
    /// stylesheet; `None` for any other site path. It depends on `Topic::Site` and `Topic::Account` only.
    pub fn generated(&self, db: &Db, path: &str) -> Result<Option<Page>> {
        let Some(generated) = Generated::decode(path) else { return Ok(None) };
        let from_template = |name, media_type| {
            Ok(Some(Page::new(self.theme.render(name, context! {})? + "\n", media_type)))
        };
        match generated {
            Generated::List(list, number) => self.list(db, list, number),
            Generated::Tags => self.tag_index(db).map(Some),
            Generated::Feed { tag, format } => self.feed(db, tag, format),
            Generated::Sitemap => self.sitemap(db).map(Some),
            Generated::SitemapPart(number) => self.sitemap_part(db, number),
            Generated::Robots => from_template("robots.txt", "text/plain; charset=utf-8"),
            Generated::Icon => from_template("icon.svg", "image/svg+xml; charset=utf-8"),
            // A page that a cache kept may ask for an earlier version, and should not go unstyled.
            Generated::Stylesheet(version) => Ok(Some(Page {
                is_immutable: version == self.theme.stylesheet_version,
                ..Page::new(self.theme.stylesheet.clone(), "text/css; charset=utf-8")
            })),
        }
    }

    /// Every path that [`generated`](Self::generated) answers.
    pub fn generated_paths(&self, db: &Db) -> Result<Vec<String>> {
        let (post_count, tags) = (self.catalog.timeline(db)?.len(), self.catalog.tags(db)?);
        let tag_lists = tags.iter().map(|(slug, tag)| (List::Tag(slug), tag.posts.len()));
        let lists = [(List::Home, post_count), (List::Archive, post_count)].into_iter();

        let mut all = Generated::FIXED.to_vec();
        all.push(Generated::Stylesheet(&self.theme.stylesheet_version));
        all.extend((1..=self.sitemap_part_count(db)?).map(Generated::SitemapPart));
        for (list, length) in lists.chain(tag_lists) {
            let count = super::pager::page_count(length, self.page_size(list));
            all.extend((1..=count).map(|number| Generated::List(list, number)));
        }
        for tag in [None].into_iter().chain(tags.keys().map(|slug| Some(slug.as_str()))) {
            all.extend(Format::ALL.map(|format| Generated::Feed { tag, format }));
        }
        Ok(all.into_iter().map(Generated::path).collect())
    }
}
