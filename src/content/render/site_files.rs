//! What belongs to the site and to no post: its static files and the author's profile.

use rayon::prelude::*;

use super::page::{Page, Place};
use super::{Rendered, Renderer};
use crate::config::{Problem, Problems, Route, SETTINGS_FILE};
use crate::content::files::STATIC;
use crate::content::markdown::render_text_with;
use crate::content::media::Treatment;
use crate::content::{EmojiStyle, Profile, ServedFile, Source, SourceFile, portable_html};

/// What belongs to the site and to no post.
#[derive(Clone, Debug, Default)]
pub struct SiteFiles {
    pub profile: Profile,
    /// The static folders and the profile's images.
    pub files: Vec<ServedFile>,
    pub warnings: Vec<Problem>,
}

impl Renderer<'_> {
    pub fn site_files(&self) -> Result<SiteFiles, Problems> {
        let (profile, Rendered { mut files, mut warnings, .. }) = self.profile()?;
        let (hidden, statics): (Vec<_>, Vec<_>) =
            self.tree.below(STATIC).partition(|(name, _)| Route::reserves(&format!("/{name}")));
        let message = "is not served, because Fedipost itself answers at its address; remove it";
        warnings.extend(
            hidden.into_iter().map(|(name, _)| Problem::new([STATIC, name].concat(), 1, message)),
        );
        let mut errors = Problems::default();
        for served in statics
            .into_par_iter()
            .map(|(name, file)| self.static_file(name, file))
            .collect::<Vec<_>>()
        {
            match served {
                Ok(served) => files.extend(self.as_folder(&served).into_iter().chain([served])),
                Err(problem) => errors.push(problem),
            }
        }
        files.sort_by(|one, other| one.path.cmp(&other.path));
        files.dedup_by(|one, other| one.path == other.path);
        errors.or(SiteFiles { profile, files, warnings })
    }

    fn static_file(&self, name: &str, file: &SourceFile) -> Result<ServedFile, Problem> {
        let prepared = self.library.prepare(name, file, Treatment::Verbatim);
        let prepared = prepared.map_err(|cause| Problem::new([STATIC, name].concat(), 1, cause))?;
        Ok(prepared.full.served_at(format!("/{name}")))
    }

    /// An `index.html` also answers for its folder, unless a post or the home page is there.
    fn as_folder(&self, file: &ServedFile) -> Option<ServedFile> {
        let folder = file.path.strip_suffix("/index.html").filter(|folder| !folder.is_empty())?;
        self.catalog
            .post_at(folder)
            .is_none()
            .then(|| ServedFile { path: format!("{folder}/"), ..file.clone() })
    }

    /// Renders the profile as if it were a post at the top of the content folder.
    fn profile(&self) -> Result<(Profile, Rendered), Problems> {
        let author = &self.settings.author;
        let source = Source::default();
        let mut page = Page::new(self, &source, "/");
        let mut image =
            |written: &Option<String>| page.named_image(written.as_ref()?, "", Place::default());
        let (avatar, header) = (image(&author.avatar), image(&author.header));
        let mut bio_html = String::new();
        page.with_prose(|prose| {
            bio_html = render_text_with(&author.bio, &self.settings.url, prose);
            let fields = author.fields.iter().flat_map(|field| [&*field.name, &*field.value]);
            fields.chain([self.settings.display_name()]).for_each(|text| prose.note_emoji(text));
        });
        // Other servers show the bio too.
        let bio_html = portable_html(&bio_html, &self.settings.url.page("/"), EmojiStyle::Image);
        let in_settings = |problems: Vec<Problem>| {
            problems
                .into_iter()
                .map(|problem| Problem { file: SETTINGS_FILE.into(), ..problem })
                .collect()
        };
        let mut rendered =
            page.finish(String::new()).map_err(|errors| Problems(in_settings(errors.0)))?;
        rendered.warnings = in_settings(rendered.warnings);
        let emoji = std::mem::take(&mut rendered.details.emoji);
        Ok((Profile { bio_html, avatar, header, emoji }, rendered))
    }
}
