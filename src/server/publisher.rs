//! Runs a remote publish in a process of its own.
//!
//! The memory of rendering then goes back to the system afterwards, and a picture too large for a
//! small machine ends that process and not the server.

use std::io::{self, Write};
use std::path::PathBuf;
use std::process::{Command, Stdio};

use parking_lot::Mutex;
use serde::Deserialize;

use crate::config::Problems;
use crate::owner::{Error, Result};
use crate::store::DataDir;

/// Reads a submission from stdin, and prints the verdict as JSON.
pub const PUBLISHER_COMMAND: &str = "publish-uploads";

/// One at a time, from the comparison with the checkout to the sweep of the uploads.
static TURN: Mutex<()> = Mutex::new(());

/// How a command run with `--json` fails.
#[derive(Deserialize)]
struct Failure {
    error: String,
    errors: Problems,
}

/// On Linux, the running version even after an upgrade has replaced its file.
pub fn own_program() -> io::Result<PathBuf> {
    let running = PathBuf::from("/proc/self/exe");
    if running.exists() { Ok(running) } else { std::env::current_exe() }
}

pub fn publish(data: &DataDir, submission: &[u8]) -> Result<Vec<u8>> {
    let _turn = TURN.lock();
    let mut command = Command::new(own_program()?);
    command.arg("--data").arg(data.path()).args(["--json", PUBLISHER_COMMAND]);
    let mut child =
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn()?;
    // If it ends before it has read everything, its status or its output says why.
    let _ = child.stdin.take().map(|mut stdin| stdin.write_all(submission));
    let output = child.wait_with_output()?;
    if output.status.success() {
        return Ok(output.stdout);
    }
    Err(match serde_json::from_slice(&output.stdout) {
        Ok(Failure { errors, .. }) if !errors.0.is_empty() => errors.into(),
        Ok(Failure { error, .. }) => Error::Conflict(error),
        Err(_) => {
            let (status, said) = (output.status, String::from_utf8_lossy(&output.stderr));
            tracing::warn!(%status, ?said, "a publish ended early");
            Error::Conflict(format!(
                "the publish ended early on the server ({status}), which may have run out of memory; see its log, and publish again"
            ))
        }
    })
}
