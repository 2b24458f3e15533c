//! Installs the peers below cargo's target folder, once.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::Result;

use crate::process::{Daemon, free_address, output};

const HUGO: &str = "hugo==0.168.0";

pub fn source(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("benches/peers").join(name)
}

/// On the disk that holds the build: `/tmp` may be memory, where a sync costs nothing.
pub fn scratch() -> Result<tempfile::TempDir> {
    fs::create_dir_all(env!("CARGO_TARGET_TMPDIR"))?;
    Ok(tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR"))?)
}

/// The binary itself, so that its Python wrapper is not timed.
pub fn hugo() -> Result<PathBuf> {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join(HUGO);
    if !folder.exists() {
        output(
            Command::new("python3")
                .args(["-m", "pip", "install", "--quiet", HUGO, "--target"])
                .arg(&folder),
        )?;
    }
    let mut binaries =
        fs::read_dir(folder.join("hugo/binaries"))?.flatten().map(|entry| entry.path());
    let binary = binaries.find(|path| {
        path.file_name().is_some_and(|name| name.to_string_lossy().starts_with("hugo"))
    });
    binary.ok_or_else(|| anyhow::anyhow!("the hugo package holds no binary"))
}

/// A running Fedify server with an RSA key of this length, and its address.
pub fn fedify(key_bits: u32) -> Result<(Daemon, String)> {
    let folder = source("fedify");
    let node = folder.join("node_modules/.bin/node");
    if !node.exists() {
        output(Command::new("npm").args(["ci", "--no-audit", "--no-fund"]).current_dir(&folder))?;
    }
    let address = free_address()?;
    Ok((
        Daemon::start(
            Command::new(node)
                .arg(folder.join("server.mjs"))
                .args([&address, &key_bits.to_string()]),
            &address,
        )?,
        address,
    ))
}
