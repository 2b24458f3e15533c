//! Writing to the terminal. Much of what is printed comes from strangers, so no control character gets through.

use std::fmt;
use std::io::{IsTerminal, Write};

use jiff::Timestamp;
use jiff::tz::TimeZone;

use crate::config::Problem;

/// Prints a line of the result.
macro_rules! say {
    ($($format:tt)*) => { $crate::cli::output::write_line(std::io::stdout(), format_args!($($format)*)) };
}

/// Prints a line of progress, or a warning.
macro_rules! note {
    ($($format:tt)*) => { $crate::cli::output::write_line(std::io::stderr(), format_args!($($format)*)) };
}

pub(super) use {note, say};

/// Whether a terminal would obey the character, or reorder the line for it.
pub fn is_harmful(c: char) -> bool {
    (c.is_control() && !matches!(c, '\n' | '\t'))
        || matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// A closed pipe, as after `| head`, is no error.
pub fn write_line(mut stream: impl Write, line: fmt::Arguments) {
    let _ = stream.write_all((line.to_string().replace(is_harmful, "\u{fffd}") + "\n").as_bytes());
}

pub fn warn_of(warnings: &[Problem]) {
    warnings.iter().for_each(|warning| note!("warning: {warning}"));
}

/// "1 post", "2 posts", "3 deliveries".
pub fn count(number: impl fmt::Display, noun: &str) -> String {
    match (
        number.to_string().as_str(),
        noun.strip_suffix('y').filter(|stem| !stem.ends_with(['a', 'e'])),
    ) {
        ("1", _) => format!("1 {noun}"),
        (number, Some(stem)) => format!("{number} {stem}ies"),
        (number, None) => format!("{number} {noun}s"),
    }
}

/// In the time zone of this machine.
pub fn local_time(time: Timestamp) -> String {
    TimeZone::system().to_datetime(time).strftime("%Y-%m-%d %H:%M").to_string()
}

pub fn can_ask() -> bool {
    std::io::stdin().is_terminal() && std::io::stderr().is_terminal()
}

/// Asks a yes-or-no question. With no terminal the answer is no.
pub fn confirm(question: &str) -> bool {
    if !can_ask() {
        return false;
    }
    let _ = write!(std::io::stderr(), "{question} [y/N] ");
    let mut answer = String::new();
    std::io::stdin().read_line(&mut answer).is_ok()
        && matches!(answer.trim().to_lowercase().as_str(), "y" | "yes")
}

/// Prints rows with their columns lined up.
pub fn table<const N: usize>(rows: impl IntoIterator<Item = [String; N]>) {
    let rows: Vec<_> = rows.into_iter().collect();
    let widths: [usize; N] =
        std::array::from_fn(|at| rows.iter().map(|row| row[at].chars().count()).max().unwrap_or(0));
    for row in rows {
        let cells = row
            .iter()
            .zip(widths)
            .map(|(cell, width)| format!("{cell:width$}", width = width.min(72)));
        say!("{}", cells.collect::<Vec<_>>().join("  ").trim_end());
    }
}
