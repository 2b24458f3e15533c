//! The command line: it reads a command, calls the modules below, and prints.
//!
//! Results go to stdout, and progress and warnings to stderr.

mod checkout;
mod context;
mod deliveries;
mod deploy;
mod moderate;
mod output;
mod preview;
#[cfg(unix)]
mod privileges;
mod publish;
mod remote;
mod remote_publish;
mod serve;
mod status;
mod talk;
mod tokens;
mod write;

use std::path::PathBuf;
use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};
use serde_json::json;

use self::context::Context;
use self::output::{note, say};
use crate::config::Problems;
use crate::owner;

const EXIT_FAILED: u8 = 1;
const EXIT_NEEDS_CONFIRMATION: u8 = 3;

/// A folder of markdown as a fast blog that is also a fediverse account
#[derive(Parser)]
#[command(
    name = "fedipost",
    version,
    after_help = "Example:\n  fedipost init my-blog && cd my-blog && fedipost serve\n\n\
        Exit codes: 0 done, 1 failed, 2 wrong usage, 3 needs confirmation"
)]
struct Cli {
    #[command(flatten)]
    globals: Globals,
    #[command(subcommand)]
    command: Command,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Options for every command")]
struct Globals {
    /// The folder that holds fedipost.toml
    #[arg(long, global = true, value_name = "DIR", env = "FEDIPOST_SITE", default_value = ".")]
    site: PathBuf,
    /// The folder for all state [default: .fedipost in the site]
    #[arg(long, global = true, value_name = "DIR", env = "FEDIPOST_DATA")]
    data: Option<PathBuf>,
    /// Print the result as JSON
    #[arg(long, global = true)]
    json: bool,
    /// Act on a deployed server, with the token in FEDIPOST_TOKEN
    #[arg(long, global = true, value_name = "URL", env = "FEDIPOST_REMOTE")]
    remote: Option<String>,
}

#[derive(Subcommand)]
enum Command {
    #[command(flatten)]
    Write(write::Command),
    #[command(flatten)]
    Preview(preview::Command),
    /// Look for mistakes in every file, and change nothing
    #[command(after_help = "Example:\n  fedipost check")]
    Check,
    Publish(publish::Args),
    Announce(deliveries::AnnounceArgs),
    Serve(serve::Args),
    /// Show the counts of posts, followers and deliveries
    #[command(after_help = "Example:\n  fedipost status --json")]
    Status,
    Deliveries(deliveries::Args),
    #[command(flatten)]
    Deploy(deploy::Command),
    #[command(subcommand)]
    Token(tokens::Command),
    #[command(flatten)]
    Talk(talk::Command),
    #[command(flatten)]
    Moderate(moderate::Command),
    /// Print the completions for a shell
    #[command(
        after_help = "Example:\n  fedipost completions bash > ~/.local/share/bash-completion/completions/fedipost"
    )]
    Completions {
        /// The shell that will read them
        shell: clap_complete::Shell,
    },
    /// Print the licences of the syntax grammars inside this program
    #[command(after_help = "Example:\n  fedipost licenses > NOTICES.md")]
    Licenses,
}

/// Ends a command with exit code 3.
#[derive(Debug, thiserror::Error)]
#[error("nothing was changed{}", Self::advice())]
struct NeedsConfirmation;

impl NeedsConfirmation {
    /// Someone who was asked has said no, and needs none.
    fn advice() -> &'static str {
        if output::can_ask() { "" } else { "; to go ahead, run the command again with --yes" }
    }
}

/// Runs the command in the process's arguments.
pub fn run() -> ExitCode {
    let cli = Cli::parse();
    let context = Context::new(cli.globals);
    let Err(error) = dispatch(&context, cli.command) else { return ExitCode::SUCCESS };
    report(&context, &error);
    ExitCode::from(if error.is::<NeedsConfirmation>() {
        EXIT_NEEDS_CONFIRMATION
    } else {
        EXIT_FAILED
    })
}

fn dispatch(context: &Context, command: Command) -> anyhow::Result<()> {
    #[cfg(unix)]
    privileges::become_owner_of_state(context)?;
    match command {
        Command::Write(command) => write::run(context, command),
        Command::Preview(command) => preview::run(context, command),
        Command::Check => publish::check(context),
        Command::Publish(args) => publish::run(context, &args),
        Command::Announce(args) => deliveries::announce(context, args),
        Command::Serve(args) => serve::run(context, args),
        Command::Status => status::run(context),
        Command::Deliveries(args) => deliveries::run(context, args),
        Command::Deploy(command) => deploy::run(context, command),
        Command::Token(command) => tokens::run(context, command),
        Command::Talk(command) => talk::run(context, command),
        Command::Moderate(command) => moderate::run(context, command),
        Command::Licenses => {
            say!("{}", crate::content::grammar_notices().replace('\r', ""));
            Ok(())
        }
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "fedipost", &mut script);
            say!("{}", String::from_utf8_lossy(&script).trim_end());
            Ok(())
        }
    }
}

fn report(context: &Context, error: &anyhow::Error) {
    let problems = match error.downcast_ref::<owner::Error>() {
        Some(owner::Error::Problems(problems)) => Some(problems),
        _ => error.downcast_ref::<Problems>(),
    };
    let message = match problems {
        Some(Problems(problems)) => {
            problems.iter().for_each(|problem| note!("error: {problem}"));
            format!("{}; nothing was changed", output::count(problems.len(), "error"))
        }
        None if error.is::<NeedsConfirmation>() => error.to_string(),
        None => format!("error: {error:#}"),
    };
    note!("{message}");
    if context.wants_json && !context.has_printed() {
        let errors = problems.map_or(&[][..], |problems| &problems.0);
        context.print(
            &json!({"error": message.trim_start_matches("error: "), "errors": errors}),
            |_| {},
        );
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_command_and_argument_has_a_description() {
        let mut commands = vec![Cli::command()];
        while let Some(command) = commands.pop() {
            let name = command.get_name();
            assert!(command.get_about().is_some(), "{name}");
            for argument in command.get_arguments() {
                assert!(argument.get_help().is_some(), "{name}: {}", argument.get_id());
            }
            commands.extend(command.get_subcommands().cloned());
        }
    }

    #[test]
    fn every_command_has_an_example_that_parses() {
        Cli::command().debug_assert();
        for command in Cli::command().get_subcommands() {
            let help = command.get_after_help().map(ToString::to_string).unwrap_or_default();
            let examples: Vec<_> =
                help.lines().filter_map(|line| line.trim().strip_prefix("fedipost ")).collect();
            assert!(!examples.is_empty(), "{} has no example", command.get_name());
            for example in examples {
                let own = example.split(['>', '<', '|']).next().unwrap();
                let words =
                    crate::vocab::split_outside_quotes(own, ' ').filter(|word| !word.is_empty());
                let parsed = Cli::try_parse_from(["fedipost"].into_iter().chain(words));
                assert!(parsed.is_ok(), "{example}");
            }
        }
    }
}
