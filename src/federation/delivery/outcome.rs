//! What an inbox's answer means for the delivery, the server and its followers.

use hyper::header::RETRY_AFTER;
use hyper::{HeaderMap, StatusCode};
use jiff::{SignedDuration, Timestamp};

use crate::federation::net::{FetchError, is_passing};
use crate::store::deliveries::{self, DeliveryState, Due};
use crate::store::servers::{self, Scheme};
use crate::store::{self, Db, actors, followers};

/// The wait after each failure in a row. Together they make three days.
const RETRY_DELAY_SECONDS: [i64; 12] =
    [5, 30, 120, 600, 1800, 3600, 7200, 14_400, 28_800, 43_200, 73_045, 86_400];
const GIVE_UP_AFTER: SignedDuration = SignedDuration::from_hours(72);
const MAX_RETRY_AFTER: SignedDuration = SignedDuration::from_hours(24);
/// A server that has failed for this long gets no more posts until it calls us or takes a delivery.
const DEAD_AFTER: SignedDuration = SignedDuration::from_hours(90 * 24);

/// The wait after this many earlier failures; `None` once they are used up.
pub fn retry_delay(failures: u32) -> Option<SignedDuration> {
    RETRY_DELAY_SECONDS.get(failures as usize).copied().map(SignedDuration::from_secs)
}

#[derive(Debug, PartialEq, Eq)]
pub enum Outcome {
    Delivered(Scheme),
    /// For good, but only this activity.
    Refused(String),
    /// The inbox is no more.
    Gone,
    Postponed {
        cause: String,
        not_before: Option<Timestamp>,
    },
}

impl Outcome {
    pub fn of_response(
        status: StatusCode,
        headers: &HeaderMap,
        scheme: Scheme,
        now: Timestamp,
    ) -> Self {
        let cause = || FetchError::Status(status).to_string();
        match status {
            _ if status.is_success() => Self::Delivered(scheme),
            StatusCode::GONE => Self::Gone,
            _ if is_passing(status) => {
                Self::Postponed { cause: cause(), not_before: retry_after(headers, now) }
            }
            _ => Self::Refused(cause()),
        }
    }

    pub fn of_error(error: &FetchError) -> Self {
        if error.is_passing() {
            Self::Postponed { cause: error.to_string(), not_before: None }
        } else {
            Self::Refused(error.to_string())
        }
    }

    pub fn record(&self, db: &Db, due: &Due, now: Timestamp) -> store::Result<()> {
        let mut next_try = now;
        let (state, error) = match self {
            Self::Delivered(scheme) => {
                servers::record_answer(db, &due.server, *scheme)?;
                (DeliveryState::Delivered, None)
            }
            Self::Refused(cause) => (DeliveryState::Failed, Some(cause.as_str())),
            Self::Gone => {
                drop_followers_at(db, due)?;
                (DeliveryState::Failed, Some("the inbox is gone (410)"))
            }
            Self::Postponed { cause, not_before } => {
                servers::record_failure(db, &due.server, *not_before, now)?;
                let retry = retry_at(due, now);
                // Nothing may have been tried for months, so this delivery gets all its days first.
                let is_long_failing = |since| now.duration_since(since) >= DEAD_AFTER;
                if retry.is_none() && due.failing_since.is_some_and(is_long_failing) {
                    servers::give_up(db, &due.server, None)?;
                }
                next_try = retry.unwrap_or(now);
                let state = retry.map_or(DeliveryState::Failed, |_| DeliveryState::Pending);
                (state, Some(cause.as_str()))
            }
        };
        if let Some(error) = error {
            tracing::info!(inbox = due.inbox, error, ?state, "a delivery did not arrive");
        }
        deliveries::record_try(db, due.key, state, error, now)?;
        servers::schedule(db, &due.server, next_try)
    }
}

/// Both the tries and the three days must be used up: our own downtime costs no delivery its chance.
fn retry_at(due: &Due, now: Timestamp) -> Option<Timestamp> {
    let days_left = || Some(GIVE_UP_AFTER - now.duration_since(due.queued));
    let delay =
        retry_delay(due.failures).or_else(|| days_left().map(|left| left.min(MAX_RETRY_AFTER)));
    now.checked_add(delay.filter(SignedDuration::is_positive)?).ok()
}

fn retry_after(headers: &HeaderMap, now: Timestamp) -> Option<Timestamp> {
    let value = headers.get(RETRY_AFTER)?.to_str().ok()?.trim();
    let date = || Timestamp::try_from(httpdate::parse_http_date(value).ok()?).ok();
    let wait = (value.parse().ok().map(SignedDuration::from_secs))
        .or_else(|| Some(date().or_else(|| value.parse().ok())?.duration_since(now)))?;
    now.checked_add(wait.clamp(SignedDuration::ZERO, MAX_RETRY_AFTER)).ok()
}

/// One person's 410 is their account's end. A whole server's may be a mistake, so its followers are only set aside.
fn drop_followers_at(db: &Db, due: &Due) -> store::Result<()> {
    for id in actors::served_by(db, &due.inbox)? {
        if actors::get(db, &id)?.is_some_and(|person| person.actor.inbox == due.inbox) {
            followers::remove(db, &id)?;
        }
    }
    servers::give_up(db, &due.server, Some(&due.inbox))
}

#[cfg(test)]
mod tests {
    use super::*;

    const START: Timestamp = Timestamp::UNIX_EPOCH;

    fn due(failures: u32) -> Due {
        Due {
            key: 1,
            activity: 1,
            server: "a.example".into(),
            inbox: "https://a.example/inbox".into(),
            queued: START,
            scheme: Scheme::Cavage,
            failures,
            failing_since: None,
        }
    }

    #[test]
    fn retries_span_three_days() {
        let (mut now, mut failures) = (START, 0);
        while let Some(next) = retry_at(&due(failures), now) {
            (now, failures) = (next, failures + 1);
        }
        assert_eq!((now.duration_since(START), failures), (GIVE_UP_AFTER, 12));
    }

    #[test]
    fn our_own_downtime_uses_up_no_tries() {
        let a_month_later = START + SignedDuration::from_hours(720);
        assert!(retry_at(&due(0), a_month_later).is_some());
    }

    #[test]
    fn a_new_delivery_to_a_long_failing_server_still_gets_its_days() {
        assert_eq!(retry_at(&due(50), START), Some(START + MAX_RETRY_AFTER));
    }

    #[test]
    fn retry_after_is_seconds_or_a_date_and_is_bounded() {
        let wait = |value: &'static str| {
            let headers = HeaderMap::from_iter([(RETRY_AFTER, value.try_into().unwrap())]);
            retry_after(&headers, START).map(Timestamp::as_second)
        };
        assert_eq!(wait("120"), Some(120));
        assert_eq!(wait("Thu, 01 Jan 1970 00:10:00 GMT"), Some(600));
        assert_eq!(wait("9223372036854775807"), Some(86_400));
        assert_eq!(wait("soon"), None);
    }

    #[test]
    fn a_server_dead_for_months_is_dropped_until_it_calls_or_takes_a_delivery() {
        let (store, _folder) = store::Store::temporary();
        let actor = crate::vocab::RemoteActor {
            id: "https://a.example/u".into(),
            inbox: due(0).inbox,
            ..Default::default()
        };
        let check = |db: &Db| {
            actors::save(db, &actor, START)?;
            followers::save(db, &actor.id, "f", followers::FollowState::Accepted, START)?;
            let failure = Outcome::Postponed { cause: "down".into(), not_before: None };
            let failing = Due { failing_since: Some(START), ..due(20) };
            failure.record(db, &failing, START + DEAD_AFTER / 2)?;
            assert_eq!(followers::count(db)?, 1);
            let fresh = Due { queued: START + DEAD_AFTER, ..failing.clone() };
            failure.record(db, &fresh, START + DEAD_AFTER)?;
            assert_eq!(followers::count(db)?, 1, "one failure after quiet months");
            failure.record(db, &fresh, START + DEAD_AFTER + GIVE_UP_AFTER)?;
            assert_eq!(followers::count(db)?, 0);
            Outcome::Delivered(Scheme::Cavage).record(db, &fresh, START + DEAD_AFTER)?;
            assert_eq!(followers::count(db)?, 1, "it took a delivery");
            failure.record(db, &failing, START + DEAD_AFTER)?;
            assert_eq!(followers::count(db)?, 0);
            servers::revive(db, "a.example")?;
            followers::count(db)
        };
        assert_eq!(store.write(check).unwrap(), 1);
    }
}
