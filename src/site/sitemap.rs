//! `sitemap.xml`: the public pages, or on a large site an index of files that list them.

use jiff::Timestamp;

use super::entry::last_change;
use super::pager::{Pager, page_count};
use super::xml::Xml;
use super::{Page, Result, Site};
use crate::config::generated::{Generated, List};
use crate::store::posts::{self, Post};
use crate::store::{Db, listing};
use crate::vocab;

/// The protocol allows 50,000 addresses in a file. This many take about 500 KB.
const POSTS_PER_PART: usize = 5000;
const NAMESPACE: [(&str, &str); 1] = [("xmlns", "http://www.sitemaps.org/schemas/sitemap/0.9")];
const MEDIA_TYPE: &str = "application/xml; charset=utf-8";

impl Site {
    /// 0 when the sitemap is one file.
    pub(super) fn sitemap_part_count(&self, db: &Db) -> Result<u32> {
        let count = page_count(self.catalog.timeline(db)?.len(), POSTS_PER_PART);
        Ok(if count == 1 { 0 } else { count })
    }

    pub(super) fn sitemap(&self, db: &Db) -> Result<Page> {
        let count = self.sitemap_part_count(db)?;
        if count == 0 {
            return self.addresses(db, Pager::first(0, POSTS_PER_PART));
        }
        let index = Xml::document("sitemapindex", &NAMESPACE, |xml| {
            for number in 1..=count {
                let url = self.url().page(&Generated::SitemapPart(number).path());
                xml.parent("sitemap", &[], |xml| xml.text("loc", &[], &url));
            }
        });
        Ok(Page::new(index, MEDIA_TYPE))
    }

    pub(super) fn sitemap_part(&self, db: &Db, number: u32) -> Result<Option<Page>> {
        let is_split = self.sitemap_part_count(db)? > 0;
        let pager = Pager::new(self.catalog.timeline(db)?.len(), POSTS_PER_PART, number);
        pager.filter(|_| is_split).map(|pager| self.addresses(db, pager)).transpose()
    }

    /// One part's posts. The first part also has the lists and the standing pages.
    fn addresses(&self, db: &Db, pager: Pager) -> Result<Page> {
        let mut paths: Vec<(String, Option<Timestamp>)> = Vec::new();
        if pager.number == 1 {
            let tags = self.catalog.tags(db)?;
            let lists = [List::Home, List::Archive].into_iter();
            let lists = lists.chain(tags.keys().map(|slug| List::Tag(slug)));
            let generated = lists.map(|list| Generated::List(list, 1)).chain([Generated::Tags]);
            paths.extend(generated.map(|page| (page.path(), None)));
            paths
                .extend(listing::pages(db)?.into_iter().map(|page| (page.path, page.meta.updated)));
        }
        // One at a time, so that a part's posts are never all in memory.
        for &key in pager.items(&self.catalog.timeline(db)?) {
            let post = posts::by_key(db, key)?.filter(Post::is_listed);
            paths.extend(post.map(|post| (post.path.clone(), Some(last_change(&post)))));
        }
        let document = Xml::document("urlset", &NAMESPACE, |xml| {
            for (path, changed) in paths {
                xml.parent("url", &[], |xml| {
                    xml.text("loc", &[], &self.url().page(&path));
                    if let Some(changed) = changed {
                        xml.text("lastmod", &[], &vocab::time(changed));
                    }
                });
            }
        });
        Ok(Page::new(document, MEDIA_TYPE))
    }
}
