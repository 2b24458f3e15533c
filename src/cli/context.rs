//! What every command has: the site's place, a way to call operations here or afar, and the form of its output.

use std::cell::{Cell, OnceCell};
use std::io::Write;
use std::path::PathBuf;

use anyhow::{Context as _, bail};
use serde::Serialize;
use tokio::runtime::Runtime;

use super::Globals;
use super::output::warn_of;
use super::remote::Remote;
use crate::config::{Environment, SETTINGS_FILE, Settings};
use crate::owner::{Operation, Owner};
use crate::publish::{place_without_site, read_settings};
use crate::store::{DataDir, Store};

pub const DEFAULT_DATA_FOLDER: &str = ".fedipost";
/// Name look-ups, signing, reads and the owner's operations each have a lower bound of their own.
const MAX_BLOCKING_THREADS: usize = 96;

pub struct Context {
    pub site: PathBuf,
    pub data: DataDir,
    pub environment: Environment,
    pub wants_json: bool,
    remote_url: Option<String>,
    runtime: OnceCell<Runtime>,
    owner: OnceCell<Owner>,
    has_printed: Cell<bool>,
}

impl Context {
    pub fn new(globals: Globals) -> Self {
        let variables = std::env::vars_os()
            .filter_map(|(name, value)| name.into_string().ok().zip(value.into_string().ok()));
        Self {
            data: DataDir::new(
                globals.data.unwrap_or_else(|| globals.site.join(DEFAULT_DATA_FOLDER)),
            ),
            site: globals.site,
            environment: variables
                .filter(|(name, value)| name.starts_with("FEDIPOST_") && !value.is_empty())
                .collect(),
            wants_json: globals.json,
            remote_url: globals.remote.filter(|url| !url.is_empty()),
            runtime: OnceCell::new(),
            owner: OnceCell::new(),
            has_printed: Cell::new(false),
        }
    }

    pub fn runtime(&self) -> anyhow::Result<&Runtime> {
        if let Some(runtime) = self.runtime.get() {
            return Ok(runtime);
        }
        let mut builder = tokio::runtime::Builder::new_multi_thread();
        let runtime = builder.enable_all().max_blocking_threads(MAX_BLOCKING_THREADS).build();
        let runtime = runtime.context("cannot start threads")?;
        Ok(self.runtime.get_or_init(|| runtime))
    }

    pub fn has_settings(&self) -> bool {
        self.site.join(SETTINGS_FILE).exists()
    }

    /// The settings in the working files.
    pub fn settings(&self) -> anyhow::Result<Settings> {
        let mut warnings = Vec::new();
        let text = read_settings(&self.site, &mut warnings)?.ok_or_else(|| self.no_site())?;
        warn_of(&warnings);
        Ok(Settings::parse(&text, &self.environment)?)
    }

    pub fn no_site(&self) -> anyhow::Error {
        anyhow::anyhow!("there is no {SETTINGS_FILE} in {}", place_without_site(&self.site))
    }

    /// The state on this machine, made if there is a site and none yet.
    pub fn owner(&self) -> anyhow::Result<&Owner> {
        if let Some(owner) = self.owner.get() {
            return Ok(owner);
        }
        // A mistyped folder must not be left with a database.
        if !self.data.has_database()
            && !self.has_settings()
            && !self.environment.contains_key("FEDIPOST_URL")
        {
            return Err(self.no_site());
        }
        let owner = Owner::new(Store::open(&self.data)?, self.runtime()?.handle().clone());
        Ok(self.owner.get_or_init(|| owner))
    }

    pub fn is_remote(&self) -> bool {
        self.remote_url.is_some()
    }

    /// The server named by `--remote`.
    pub fn remote(&self) -> anyhow::Result<Option<Remote>> {
        let Some(url) = &self.remote_url else { return Ok(None) };
        let Some(token) = self.environment.get("FEDIPOST_TOKEN") else {
            bail!("--remote needs the server's token in FEDIPOST_TOKEN");
        };
        Remote::new(url, token, self.runtime()?.handle().clone()).map(Some)
    }

    pub fn call<T: Operation>(&self, operation: T) -> anyhow::Result<T::Output> {
        match self.remote()? {
            Some(remote) => remote.call(&operation),
            None => Ok(operation.run(self.owner()?)?),
        }
    }

    /// Prints the command's one result: as JSON with `--json`, else through `for_people`.
    pub fn print<T: Serialize>(&self, result: &T, for_people: impl FnOnce(&T)) {
        self.has_printed.set(true);
        if !self.wants_json {
            return for_people(result);
        }
        let json = serde_json::to_string(result).unwrap_or_default();
        // JSON leaves these control characters as they are, and a terminal obeys them.
        let escaped = json.split_inclusive(super::output::is_harmful).map(|part| {
            match part.char_indices().last() {
                Some((at, c)) if super::output::is_harmful(c) => {
                    format!("{}\\u{:04x}", &part[..at], u32::from(c))
                }
                _ => part.to_owned(),
            }
        });
        let _ = writeln!(std::io::stdout(), "{}", escaped.collect::<String>());
    }

    pub fn has_printed(&self) -> bool {
        self.has_printed.get()
    }
}

impl Drop for Context {
    /// A name look-up that hangs must not keep the process alive.
    fn drop(&mut self) {
        self.owner.take();
        if let Some(runtime) = self.runtime.take() {
            runtime.shutdown_background();
        }
    }
}
