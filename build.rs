//! Packs the release binary's relocations, which saves most of a megabyte on disk and in memory.

use std::env;
use std::process::Command;

/// The first glibc that can load packed relocations.
const FIRST_GLIBC: (u32, u32) = (2, 36);

fn glibc_version() -> Option<(u32, u32)> {
    let output = Command::new("getconf").arg("GNU_LIBC_VERSION").output().ok()?;
    let text = String::from_utf8(output.stdout).ok()?;
    let mut parts = text.trim().strip_prefix("glibc ")?.split('.').map(|part| part.parse().ok());
    Some((parts.next()??, parts.next()??))
}

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    // Only a native build tells which glibc will load the binary.
    let is_native = env::var("TARGET") == env::var("HOST");
    if is_native && glibc_version().is_some_and(|version| version >= FIRST_GLIBC) {
        println!("cargo::rustc-link-arg-bins=-Wl,-z,pack-relative-relocs");
    }
}
