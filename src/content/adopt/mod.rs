//! Works out the settings under which an existing folder keeps its posts and their URLs.

mod folder;
mod hugo;
mod jekyll;
mod leftovers;
mod plain;
mod proposal;
mod zola;

use std::path::Path;

use crate::config::{Environment, Generator, Problem, Problems, Settings, SiteUrl, Username};
use folder::Folder;

/// What `init` found in a folder.
#[derive(Clone, Debug)]
pub struct Adoption {
    /// "Hugo", "Jekyll", "Zola", "Obsidian"; `None` for a bare or empty folder.
    pub generator: Option<&'static str>,
    /// The text of a commented `fedipost.toml`.
    pub settings: String,
    /// False for a folder with no markdown yet, which `init` gives a content folder and a first post.
    pub has_content: bool,
    pub warnings: Vec<Problem>,
}

/// Reads a folder and writes nothing. Without `url` it takes the generator's, else `http://localhost:8080`.
pub fn adopt(
    site: &Path,
    url: Option<&SiteUrl>,
    username: Option<&Username>,
) -> Result<Adoption, Problems> {
    let mut folder = Folder::new(site);
    let mut found = None;
    for recognize in [zola::propose, hugo::propose, jekyll::propose] {
        if found.is_none() {
            found = recognize(&mut folder)?;
        }
    }
    let mut proposal = found.unwrap_or_else(|| plain::propose(&folder));
    proposal.keep_own_folders_apart(&folder);
    if proposal.content.generator.is_some_and(|generator| generator != Generator::Obsidian) {
        leftovers::exclude_unpublished(&mut proposal.content, &mut folder);
        proposal.content.math |= leftovers::theme_loads_math(&folder);
    }
    let url = url.cloned().unwrap_or_else(|| proposal.site_url(&mut folder));
    let settings = proposal.to_toml(&url, &username.cloned().unwrap_or_default());
    Settings::parse(&settings, &Environment::new())?;
    let has_content = folder.markdown_below(&proposal.content.content_dir).next().is_some();
    let generator = proposal.content.generator.map(Generator::name);
    Ok(Adoption { generator, settings, has_content, warnings: folder.warnings })
}
