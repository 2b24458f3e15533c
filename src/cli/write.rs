//! The commands that write the author's own files: `init`, `new` and `templates`.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context as _, bail};
use jiff::Timestamp;
use serde_json::json;

use super::context::{Context, DEFAULT_DATA_FOLDER};
use super::output::{note, say, warn_of};
use crate::config::{Environment, SETTINGS_FILE, Settings, SiteUrl, Username};
use crate::content::{adopt, new_post};
use crate::site::built_in_templates;

const FIRST_POST: &str =
    "This is your first post. Edit it or delete it, then run `fedipost publish`.\n";

#[derive(clap::Subcommand)]
pub enum Command {
    /// Start a blog, or adopt a Hugo, Jekyll or Zola site or any folder of markdown
    #[command(
        after_help = "Example:\n  fedipost init my-blog --url https://blog.example --username me"
    )]
    Init {
        /// The site's folder, which is made if need be [default: --site]
        #[arg(value_name = "DIR")]
        folder: Option<PathBuf>,
        /// The blog's public address [default: the old generator's, else http://localhost:8080]
        #[arg(long, value_parser = |text: &str| SiteUrl::try_from(text.to_owned()))]
        url: Option<SiteUrl>,
        /// The first part of the handle, as in @me@blog.example
        #[arg(long, value_name = "NAME", value_parser = |text: &str| Username::try_from(text.to_owned()))]
        username: Option<Username>,
    },
    /// Write the file for a new post, and print its path
    #[command(after_help = "Example:\n  fedipost new \"Tea in winter\"")]
    New {
        /// The post's title, which also names the file
        #[arg(required = true)]
        title: Vec<String>,
        /// Keep it from being published until `draft` is removed
        #[arg(long)]
        draft: bool,
    },
    /// Copy the built-in templates into the site, to change them
    #[command(after_help = "Example:\n  fedipost templates post.html")]
    Templates {
        /// Only these [default: all]
        names: Vec<String>,
    },
}

pub fn run(context: &Context, command: Command) -> anyhow::Result<()> {
    match command {
        Command::Init { folder, url, username } => {
            init(context, folder.as_ref().unwrap_or(&context.site), url.as_ref(), username.as_ref())
        }
        Command::New { title, draft } => {
            let path =
                write_post(&context.site, &context.settings()?, &title.join(" "), draft, "")?;
            context.print(&json!({"path": path}), |_| say!("{}", path.display()));
            Ok(())
        }
        Command::Templates { names } => write_templates(context, &names),
    }
}

/// Never replaces a file.
fn create(path: &Path, text: &str) -> anyhow::Result<()> {
    let write = || {
        path.parent().map(fs::create_dir_all).transpose()?;
        File::create_new(path)?.write_all(text.as_bytes())
    };
    match write() {
        Err(_) if path.exists() && fs::read(path).is_ok_and(|bytes| !bytes.is_empty()) => {
            bail!("{} already exists, and was left as it is", path.display())
        }
        written => written.with_context(|| format!("cannot write {}", path.display())),
    }
}

fn tidy(path: PathBuf) -> PathBuf {
    path.components().filter(|part| *part != std::path::Component::CurDir).collect()
}

fn write_post(
    site: &Path,
    settings: &Settings,
    title: &str,
    is_draft: bool,
    body: &str,
) -> anyhow::Result<PathBuf> {
    if title.trim().is_empty() {
        bail!("a new post needs a title");
    }
    let (name, text) = new_post(title.trim(), Timestamp::now(), is_draft, site, settings);
    let path = tidy(site.join(&settings.content.content_dir).join(name));
    create(&path, &(text + body))?;
    Ok(path)
}

fn init(
    context: &Context,
    site: &Path,
    url: Option<&SiteUrl>,
    username: Option<&Username>,
) -> anyhow::Result<()> {
    fs::create_dir_all(site).with_context(|| format!("cannot make {}", site.display()))?;
    let adoption = adopt(site, url, username)?;
    let settings = Settings::parse(&adoption.settings, &Environment::new())?;
    let settings_path = tidy(site.join(SETTINGS_FILE));
    create(&settings_path, &adoption.settings)?;
    ignore_data_folder(site).context("cannot add the data folder to .gitignore")?;
    if !adoption.has_content {
        write_post(site, &settings, "Hello, world", false, FIRST_POST)?;
    }
    warn_of(&adoption.warnings);
    let result = json!({
        "settings": settings_path,
        "generator": adoption.generator,
        "url": settings.url,
        "handle": settings.handle(),
        "warnings": adoption.warnings,
    });
    context.print(&result, |_| {
        let adopted = adoption.generator.map(|name| format!(" for this {name} site")).unwrap_or_default();
        say!("Wrote {}{adopted}. The blog will be @{}.", settings_path.display(), settings.handle());
        note!("Next, in that folder: `fedipost preview` to look at it, or `fedipost serve` to publish and serve it.");
    });
    Ok(())
}

/// The data folder holds the private keys.
fn ignore_data_folder(site: &Path) -> io::Result<()> {
    let mut file = File::options().create(true).append(true).open(site.join(".gitignore"))?;
    let text = String::from_utf8_lossy(&fs::read(site.join(".gitignore"))?).into_owned();
    if text.lines().any(|line| line.trim().trim_matches('/') == DEFAULT_DATA_FOLDER) {
        return Ok(());
    }
    let gap = if text.is_empty() || text.ends_with('\n') { "" } else { "\n" };
    writeln!(file, "{gap}{DEFAULT_DATA_FOLDER}/")
}

fn write_templates(context: &Context, names: &[String]) -> anyhow::Result<()> {
    let templates = built_in_templates();
    if let Some(unknown) =
        names.iter().find(|name| templates.iter().all(|(known, _)| known != name))
    {
        let known: Vec<_> = templates.iter().map(|(name, _)| *name).collect();
        bail!("no built-in template is named {unknown}; choose from {}", known.join(", "));
    }
    let folder = context.site.join(context.settings()?.content.templates_dir);
    let mut written = Vec::new();
    for (name, text) in templates
        .iter()
        .filter(|(name, _)| names.is_empty() || names.iter().any(|wanted| wanted == name))
    {
        let path = tidy(folder.join(name));
        if path.exists() {
            note!("{} is yours already, and was left as it is", path.display());
        } else {
            create(&path, text)?;
            written.push(path);
        }
    }
    context.print(&json!({"written": written}), |_| {
        written.iter().for_each(|path| say!("{}", path.display()))
    });
    Ok(())
}
