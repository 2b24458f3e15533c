//! What every HTML page has around its content: the `site`, `author`, `t`, `page` and `menu` variables.

use minijinja::value::Serde;
use minijinja::{Value, context};

use super::entry::image;
use super::remote::with_emoji;
use super::words::direction;
use super::{Host, Page, Result, Site};
use crate::config::Route;
use crate::config::generated::{Format, Generated, List};
use crate::content::{Attachment, escape_html};
use crate::store::{self, Db, files, listing};

/// More would not fit beside the title. A site with more pages chooses among them with `menu`.
const MAX_PAGES_IN_MENU: usize = 4;
const OWN_ICONS: [&str; 3] = ["/favicon.svg", "/favicon.png", "/favicon.ico"];

/// What a page says about itself to browsers, crawlers and link previews.
#[derive(Default)]
pub(super) struct Head<'a> {
    /// `None` for the home page, which goes by the site's title.
    pub title: Option<&'a str>,
    pub description: Option<&'a str>,
    /// The canonical site path. A page without one is kept out of search engines.
    pub path: Option<&'a str>,
    pub is_unlisted: bool,
    pub image: Option<&'a Attachment>,
    /// The ActivityStreams id of what the page shows.
    pub id: Option<&'a str>,
    /// The author's HTML on the page, whose embeds the security policy must allow.
    pub own_html: Vec<&'a str>,
}

impl<'a> Head<'a> {
    pub fn unindexed(title: &'a str) -> Self {
        Self { title: Some(title), ..Self::default() }
    }
}

/// The parts of the layout that depend on what is published.
#[derive(Default)]
pub(super) struct Frame {
    menu: Value,
    icon: Value,
}

impl Site {
    pub(super) fn with_globals(mut self) -> Self {
        let words = self.theme.words.to_value();
        for (name, value) in [("site", self.site()), ("author", self.author()), ("t", words)] {
            self.theme.environment.add_global(name, value);
        }
        self
    }

    pub(super) fn render(&self, db: &Db, template: &str, head: Head, own: Value) -> Result<Page> {
        let frame = self.catalog.frame.get(db, |db| self.frame(db))?;
        let description = head.description.filter(|text| !text.is_empty());
        let picture = head.image.or(self.profile.avatar.as_ref());
        let page = context! {
            title => head.title,
            description => description.unwrap_or(&self.settings.description),
            link => head.path.map(|path| self.url().link(path)),
            url => head.path.map(|path| self.url().page(path)),
            is_indexed => head.path.is_some() && !head.is_unlisted,
            image => picture.map(|picture| image(self.url(), picture)),
            has_own_image => head.image.is_some(),
            icon => &frame.icon,
            id => head.id,
        };
        let body = self.theme.render(template, context! { page, menu => &frame.menu, ..own })?;
        let mut policy = self.theme.policy.clone();
        head.own_html.iter().for_each(|html| policy.allow_embeds_of(html));
        Ok(Page::html(body, policy.to_string()))
    }

    /// The links to a list's feeds, by format.
    pub(super) fn feeds(&self, tag: Option<&str>) -> Value {
        let link = |format| self.url().link(&Generated::Feed { tag, format }.path());
        context! { atom => link(Format::Atom), rss => link(Format::Rss), json => link(Format::Json) }
    }

    fn site(&self) -> Value {
        let (settings, url) = (&self.settings, self.url());
        let served = |route: Route| {
            (self.host == Host::Fedipost).then(|| format!("{}{route}", url.base_path()))
        };
        context! {
            title => &settings.title,
            description => &settings.description,
            language => &settings.language,
            direction => direction(&settings.language),
            link => url.link("/"),
            url => url.page("/"),
            base_path => url.base_path(),
            stylesheet => self.stylesheet_link(),
            feeds => self.feeds(None),
            search => served(Route::Search),
            interact => served(Route::Interact),
            extra => Serde(&settings.extra),
        }
    }

    fn author(&self) -> Value {
        let (settings, profile) = (&self.settings, &self.profile);
        let name = settings.display_name();
        let emoji = |name: &str| {
            profile.emoji.iter().find(|emoji| emoji.name == name).map(|emoji| emoji.url.clone())
        };
        let fields = settings.author.fields.iter().map(|field| {
            let url = field.link().map(String::from);
            let bare = field.value.split_once("://").filter(|_| url.is_some());
            let value = bare.map_or(field.value.as_str(), |(_, rest)| rest.trim_end_matches('/'));
            context! { name => &field.name, value, url }
        });
        context! {
            name,
            name_html => Value::from_safe_string(with_emoji(&escape_html(name), emoji)),
            initial => super::remote::initial(name),
            handle => format!("@{}", settings.handle()),
            id => self.url().actor(),
            url => self.url().link("/"),
            bio => Value::from_safe_string(profile.bio_html.clone()),
            avatar => profile.avatar.as_ref().map(|avatar| image(self.url(), avatar)),
            header => profile.header.as_ref().map(|header| image(self.url(), header)),
            fields => fields.collect::<Value>(),
        }
    }

    fn frame(&self, db: &Db) -> store::Result<Frame> {
        let mut icon = self.profile.avatar.as_ref().map(|avatar| avatar.url.clone());
        for path in OWN_ICONS.iter().rev() {
            if files::at(db, path)?.is_some() {
                icon = Some(self.url().link(path));
            }
        }
        let icon = icon.unwrap_or_else(|| self.url().link(&Generated::Icon.path()));
        let item = |(name, link): (String, String)| context! { name, link };
        Ok(Frame { menu: self.menu(db)?.into_iter().map(item).collect(), icon: icon.into() })
    }

    /// Names with their links: the `menu` setting, else the topmost pages, the archive and the tags.
    fn menu(&self, db: &Db) -> store::Result<Vec<(String, String)>> {
        let (url, words) = (self.url(), &self.theme.words);
        if !self.settings.menu.is_empty() {
            let link = |written: &str| {
                let is_site_path = written.starts_with('/') && !written.starts_with("//");
                format!("{}{written}", if is_site_path { url.base_path() } else { "" })
            };
            let items = self.settings.menu.iter();
            return Ok(items.map(|item| (item.name.clone(), link(&item.url))).collect());
        }
        let mut pages = listing::pages(db)?;
        pages.retain(|page| page.path != "/" && page.meta.translation_of.is_none());
        pages.sort_by_key(|page| page.path.trim_end_matches('/').matches('/').count());
        let titled = pages.into_iter().filter_map(|page| Some((page.meta.title?, page.path)));
        let mut items: Vec<_> = titled.take(MAX_PAGES_IN_MENU).collect();
        for (word, generated) in
            [("archive", Generated::List(List::Archive, 1)), ("tags", Generated::Tags)]
        {
            if !items.iter().any(|(_, path)| *path == generated.path()) {
                items.push((words.get(word).to_owned(), generated.path()));
            }
        }
        Ok(items.into_iter().map(|(name, path)| (name, url.link(&path))).collect())
    }
}
