//! Running programs, and what they cost.

use std::net::{TcpListener, TcpStream};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};

const START_DEADLINE: Duration = Duration::from_secs(60);

pub struct Cost {
    pub seconds: f64,
    pub megabytes: f64,
    pub stdout: String,
}

pub fn output(command: &mut Command) -> Result<String> {
    let output =
        command.stdin(Stdio::null()).output().with_context(|| format!("cannot run {command:?}"))?;
    ensure!(
        output.status.success(),
        "{command:?} failed: {}",
        String::from_utf8_lossy(&output.stderr)
    );
    Ok(String::from_utf8(output.stdout)?)
}

/// Runs a command to its end under GNU time, which knows its peak memory.
pub fn measure(command: &Command) -> Result<Cost> {
    let usage = tempfile::NamedTempFile::new()?;
    let mut timed = Command::new("time");
    timed
        .args(["--format=%M", "--output"])
        .arg(usage.path())
        .arg(command.get_program())
        .args(command.get_args());
    let start = Instant::now();
    let stdout = output(&mut timed)?;
    let seconds = start.elapsed().as_secs_f64();
    let kibibytes: f64 = std::fs::read_to_string(usage.path())?.trim().parse()?;
    Ok(Cost { seconds, megabytes: kibibytes * 1024.0 / 1e6, stdout })
}

/// Writes out what earlier steps left in memory, so that the next one does not pay for it.
pub fn settle_disk() -> Result<()> {
    output(&mut Command::new("sync")).map(drop)
}

pub fn free_address() -> Result<String> {
    Ok(TcpListener::bind("127.0.0.1:0")?.local_addr()?.to_string())
}

/// A server of ours, which ends when this is dropped.
pub struct Daemon(Child);

impl Daemon {
    /// Returns once `address` takes connections.
    pub fn start(command: &mut Command, address: &str) -> Result<Self> {
        let child = command.stdin(Stdio::null()).stdout(Stdio::null()).spawn();
        let mut daemon = Self(child.with_context(|| format!("cannot run {command:?}"))?);
        let start = Instant::now();
        while TcpStream::connect(address).is_err() {
            ensure!(
                daemon.0.try_wait()?.is_none() && start.elapsed() < START_DEADLINE,
                "{command:?} did not start"
            );
            std::thread::sleep(Duration::from_micros(200));
        }
        Ok(daemon)
    }

    /// `VmRSS` for now, or `VmHWM` for the peak.
    pub fn megabytes(&self, field: &str) -> Result<f64> {
        let status = std::fs::read_to_string(format!("/proc/{}/status", self.0.id()))?;
        let line = status.lines().find(|line| line.starts_with(field)).context("no such field")?;
        Ok(line.split_whitespace().nth(1).context("no figure")?.parse::<f64>()? * 1024.0 / 1e6)
    }

    /// Keeps all its threads on these cores.
    pub fn pin(&self, cores: &str) -> Result<()> {
        output(Command::new("taskset").args([
            "--all-tasks",
            "--cpu-list",
            "--pid",
            cores,
            &self.0.id().to_string(),
        ]))
        .map(drop)
    }
}

impl Drop for Daemon {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}
