//! `doctor`.

use anyhow::bail;
use jiff::Timestamp;
use serde_json::json;

use super::existing_state;
use crate::cli::context::Context;
use crate::cli::output::{count, say};
use crate::federation::net::FetchError;
use crate::owner::Operation;
use crate::owner::doctor::{self, Examination, Examine, Finding, Outcome, Witness};
use crate::store;

pub fn run(context: &Context) -> anyhow::Result<()> {
    let examined = match context.remote()? {
        Some(remote) => remote.call(&Examine {}),
        None => existing_state(context).and_then(|owner| Ok((Examine {}).run(owner)?)),
    };
    let findings = match examined {
        Ok(examination) => complete(context, examination)?,
        Err(error) => match (error.downcast_ref(), error.downcast_ref()) {
            (Some(store::Error::Sqlite(cause)), _) => vec![doctor::damaged_database(cause)],
            (_, Some(FetchError::Unreachable(cause))) => vec![doctor::unreachable_server(cause)],
            _ => return Err(error),
        },
    };
    let failures = findings.iter().filter(|finding| finding.outcome == Outcome::Failed).count();
    context.print(&json!({"ok": failures == 0, "findings": findings}), |_| {
        findings.iter().for_each(show)
    });
    if failures > 0 {
        bail!("{} failed", count(failures, "check"));
    }
    Ok(())
}

/// Adds what can be seen from this machine.
fn complete(context: &Context, examination: Examination) -> anyhow::Result<Vec<Finding>> {
    let Examination { mut findings, expected, mut witnesses, now } = examination;
    if context.is_remote() {
        let skew_seconds = now.duration_since(Timestamp::now()).as_secs();
        witnesses.push(Witness { name: "this machine".into(), skew_seconds });
    }
    findings.push(doctor::judge_clock(&witnesses));
    if let Some(expected) = expected {
        findings.extend(context.runtime()?.block_on(doctor::visit(&expected)));
    }
    Ok(findings)
}

fn show(finding: &Finding) {
    let mark = match finding.outcome {
        Outcome::Ok => "ok",
        Outcome::Skipped => "skipped",
        Outcome::Warning => "warning",
        Outcome::Failed => "FAILED",
    };
    say!("{mark:8} {:12} {}", finding.check, finding.message);
    finding.fix.iter().for_each(|fix| say!("{:21} fix: {fix}", ""));
}
