//! Dates as people write them. What could mean two days is refused, never guessed.

use jiff::Timestamp;
use jiff::civil::{Date, Time};
use jiff::tz::TimeZone;

use crate::config::ContentSettings;

const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];
const WEEKDAYS: [&str; 7] =
    ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];

/// Abbreviations with one common meaning. CST, IST and BST each have several, and are refused.
const ZONES: [(&str, &str); 19] = [
    ("Z", "UTC"),
    ("UT", "UTC"),
    ("UTC", "UTC"),
    ("GMT", "UTC"),
    ("EST", "-5"),
    ("EDT", "-4"),
    ("CDT", "-5"),
    ("MST", "-7"),
    ("MDT", "-6"),
    ("PST", "-8"),
    ("PDT", "-7"),
    ("CET", "+1"),
    ("CEST", "+2"),
    ("EET", "+2"),
    ("EEST", "+3"),
    ("JST", "+9"),
    ("KST", "+9"),
    ("AEST", "+10"),
    ("AEDT", "+11"),
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct WrittenDate {
    pub instant: Timestamp,
    /// The calendar day as it was written, whatever day that is in another zone.
    pub day: Date,
}

/// Reads a day with an optional time and offset. `zone` stands in for a missing offset.
pub fn parse_date(written: &str, zone: &TimeZone) -> Result<WrittenDate, String> {
    let not_a_date =
        || format!("{written:?} is not a date; write it as 2026-02-28 or 2026-02-28 14:30");
    let text = plain_characters(written);
    if let Some(instant) = unix_time(&text) {
        return Ok(WrittenDate { instant, day: zone.to_datetime(instant).date() });
    }
    let (day, clock) = split_at_time(&text);
    let day = match read_day(day).ok_or_else(not_a_date)? {
        (day, Some(other)) if other != day => {
            return Err(format!(
                "{written:?} could be {day} or {other}; write the one that you mean"
            ));
        }
        (day, _) => day,
    };
    let (time, offset) = read_time(clock).ok_or_else(not_a_date)?;
    let own_zone = (!offset.is_empty()).then(|| {
        let fix = "write an offset such as +02:00";
        read_zone(offset)
            .ok_or_else(|| format!("{offset:?} in {written:?} names no one time zone; {fix}"))
    });
    let instant =
        own_zone.transpose()?.as_ref().unwrap_or(zone).to_timestamp(day.to_datetime(time));
    Ok(WrittenDate { instant: instant.map_err(|_| not_a_date())?, day })
}

/// Undoes what word processors and East Asian keyboards do to digits, dashes and spaces.
fn plain_characters(written: &str) -> String {
    let plain = |c: char| match c {
        '\u{2010}'..='\u{2015}' | '\u{2212}' => '-',
        '\u{ff01}'..='\u{ff5e}' => char::from_u32(u32::from(c) - 0xfee0).unwrap_or(c),
        '年' | '月' | '日' | '년' | '월' | '일' | '“' | '”' | '‘' | '’' => ' ',
        _ if c.is_whitespace() => ' ',
        _ => c,
    };
    written.chars().map(plain).collect::<String>().trim().to_owned()
}

fn unix_time(text: &str) -> Option<Timestamp> {
    // From 2001 to 2033. Ten digits that start with 20 are more likely a day and an hour.
    let number = text.parse().ok().filter(|_| text.starts_with('1'))?;
    match text.len() {
        10 => Timestamp::from_second(number).ok(),
        13 => Timestamp::from_millisecond(number).ok(),
        _ => None,
    }
}

/// The time starts at the digits before the first colon or before `am` or `pm`, or after a `T`.
fn split_at_time(text: &str) -> (&str, &str) {
    let is_digit = |c: char| c.is_ascii_digit();
    let after_t = text.match_indices(['T', 't']).find_map(|(at, _)| {
        let (day, clock) = (&text[..at], &text[at + 1..]);
        (day.ends_with(is_digit) && clock.starts_with(is_digit)).then_some((day, clock))
    });
    let lower = text.to_ascii_lowercase();
    let after_hour = text.find(':').or_else(|| lower.find("am")).or_else(|| lower.find("pm"));
    let at_hour = after_hour
        .map(|end| text.split_at(text[..end].trim_end().trim_end_matches(is_digit).len()));
    let at_zulu =
        || text.strip_suffix('Z').filter(|day| day.ends_with(is_digit)).map(|day| (day, "0:00Z"));
    after_t.or(at_hour).or_else(at_zulu).unwrap_or((text, ""))
}

/// The day, and a second reading of it when day and month could change places.
fn read_day(text: &str) -> Option<(Date, Option<Date>)> {
    let (mut numbers, mut month) = (Vec::new(), None);
    let lower = text.to_ascii_lowercase();
    for word in lower.split([' ', '-', '/', '.', ',', '_']).filter(|word| !word.is_empty()) {
        let digits = word.trim_end_matches(|c: char| c.is_ascii_alphabetic());
        let abbreviates = |name: &&str| word.len() >= 3 && name.starts_with(word);
        if !digits.is_empty() && ["", "st", "nd", "rd", "th"].contains(&&word[digits.len()..]) {
            numbers.push(digits);
        } else if let Some(index) = MONTHS.iter().position(abbreviates).filter(|_| month.is_none())
        {
            month = Some((index + 1).to_string());
        } else if !WEEKDAYS.iter().any(abbreviates) && !["at", "of", "the"].contains(&word) {
            return None;
        }
    }
    let day_of = |year: &str, month: &str, day: &str| {
        let year = year.parse().ok().filter(|_| year.len() == 4)?;
        Date::new(year, month.parse().ok()?, day.parse().ok()?).ok()
    };
    let (first, second) = match (&numbers[..], month) {
        (&[one, other], Some(month)) => (day_of(one, &month, other), day_of(other, &month, one)),
        (&[year, month, day], None) if year.len() == 4 => (day_of(year, month, day), None),
        (&[one, other, year], None) => (day_of(year, one, other), day_of(year, other, one)),
        (&[packed], None) if packed.len() == 8 => {
            (day_of(packed.get(..4)?, packed.get(4..6)?, packed.get(6..)?), None)
        }
        _ => return None,
    };
    Some((first.or(second)?, second))
}

/// The time of day, and what follows it.
fn read_time(clock: &str) -> Option<(Time, &str)> {
    if clock.is_empty() {
        return Some((Time::midnight(), ""));
    }
    let rest = clock.trim_start_matches(|c: char| c.is_ascii_digit() || ":.,".contains(c));
    let digits = &clock[..clock.len() - rest.len()];
    let rest = rest.trim_start();
    let half_day =
        [("am", 0), ("a.m.", 0), ("pm", 12), ("p.m.", 12)].into_iter().find_map(|(mark, hours)| {
            let (found, rest) = rest.split_at_checked(mark.len())?;
            let is_whole = !rest.starts_with(char::is_alphabetic);
            (found.eq_ignore_ascii_case(mark) && is_whole).then_some((hours, rest.trim_start()))
        });
    let padding = if digits.find(':').unwrap_or(digits.len()) == 1 { "0" } else { "" };
    let time: Time = ["T", padding, digits].concat().parse().ok()?;
    match half_day {
        None => Some((time, rest)),
        Some((0, _)) if time.hour() > 12 => None,
        Some((hours, rest)) => {
            Some((time.with().hour(time.hour() % 12 + hours).build().ok()?, rest))
        }
    }
}

fn read_zone(text: &str) -> Option<TimeZone> {
    // Go prints `+0100 CET` and RFC 9557 `+01:00[Europe/Berlin]`: the offset decides.
    let mut words = text.split([' ', '[', ']', '(', ')']).filter(|word| !word.is_empty());
    let offset = words.clone().find(|word| word.contains(['+', '-']) && !word.contains('/'));
    let name = offset.or_else(|| words.next().filter(|_| words.next().is_none()))?;
    let abbreviated = ZONES.iter().find(|(short, _)| short.eq_ignore_ascii_case(name));
    ContentSettings::zone_named(abbreviated.map_or(name, |(_, offset)| offset))
}

/// The day in a path such as `/2026/02/28/tea/`.
pub fn day_in_path(path: &str) -> Option<Date> {
    let parts: Vec<&str> = path.split(['/', '-']).collect();
    parts.windows(3).find_map(|parts| {
        let has_shape = parts.iter().map(|part| part.len()).eq([4, 2, 2]);
        has_shape.then(|| parts.join("-").parse().ok())?
    })
}
