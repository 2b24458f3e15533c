//! The Fedipost under test.

use std::fs;
use std::path::PathBuf;
use std::process::Command;
use std::time::Duration;

use anyhow::{Context, Result};
use serde_json::Value;

use crate::process::{self, Cost, Daemon};
use crate::{corpus, peers};

pub const BINARY: &str = env!("CARGO_BIN_EXE_fedipost");

pub struct Blog {
    server: Option<Daemon>,
    folder: tempfile::TempDir,
    pub address: String,
    pub posts: usize,
}

impl Blog {
    pub fn with_posts(posts: usize) -> Result<Self> {
        let blog = Self {
            server: None,
            folder: peers::scratch()?,
            address: process::free_address()?,
            posts,
        };
        // All load comes from one address, and every reply is to be shown.
        let settings = "[comments]\nshow = \"all\"\n[server]\nrate_limit = 0";
        fs::write(
            blog.path("fedipost.toml"),
            format!("url = \"http://{}\"\n{settings}\n", blog.address),
        )?;
        fs::create_dir_all(blog.path("content/posts"))?;
        (0..posts).try_for_each(|number| {
            blog.write_post(&format!("post-{number}"), &corpus::post(number))
        })?;
        Ok(blog)
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn write_post(&self, name: &str, text: &str) -> Result<()> {
        Ok(fs::write(self.path(&format!("content/posts/{name}.md")), text)?)
    }

    fn command(&self, args: &[&str]) -> Command {
        let mut command = Command::new(BINARY);
        command.arg("--site").arg(self.folder.path()).args(args);
        command
    }

    pub fn run(&self, args: &[&str]) -> Result<Cost> {
        process::measure(&self.command(args))
    }

    pub fn status(&self, key: &str) -> Result<usize> {
        let status: Value = serde_json::from_str(&self.run(&["status", "--json"])?.stdout)?;
        Ok(status[key].as_u64().context("no such count")? as usize)
    }

    /// Waits until the server has nothing left to send.
    pub async fn settle(&self) -> Result<()> {
        for _ in 0..1200 {
            if self.status("queued")? == 0 {
                return Ok(());
            }
            tokio::time::sleep(Duration::from_millis(250)).await;
        }
        anyhow::bail!("the queue did not empty")
    }

    pub fn start(&mut self) -> Result<()> {
        self.server = None;
        let mut serve = self.command(&["serve", "--listen", &self.address]);
        self.server = Some(Daemon::start(serve.env("FEDIPOST_LOG", "warn"), &self.address)?);
        Ok(())
    }

    pub fn server(&self) -> Result<&Daemon> {
        self.server.as_ref().context("the server is not running")
    }
}
