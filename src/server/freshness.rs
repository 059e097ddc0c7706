//! How long ago the policy was last known to be current.

use std::sync::atomic::{AtomicI64, Ordering::Relaxed};
use std::time::{Duration, Instant};

use jiff::Timestamp;

use super::reply::Refusal;

/// As `current_at`, until the first confirmation.
const NEVER: i64 = i64::MIN;

pub struct Freshness {
    started: Instant,
    /// In milliseconds since `started`. It may be before that.
    current_at: AtomicI64,
    max_staleness: Option<Duration>,
}

impl Freshness {
    pub fn new(max_staleness: Option<Duration>) -> Self {
        Self {
            started: Instant::now(),
            current_at: NEVER.into(),
            max_staleness,
        }
    }

    fn now(&self) -> i64 {
        self.started.elapsed().as_millis() as i64
    }

    /// The policy in use was current so long ago, or later.
    pub fn confirm(&self, ago: Duration) {
        self.current_at
            .fetch_max(self.now() - ago.as_millis() as i64, Relaxed);
    }

    pub fn is_known(&self) -> bool {
        self.current_at.load(Relaxed) != NEVER
    }

    /// If it has never been confirmed, this counts from the server's start.
    pub fn staleness(&self) -> Duration {
        let current_at = if self.is_known() {
            self.current_at.load(Relaxed)
        } else {
            0
        };
        Duration::from_millis((self.now() - current_at).max(0) as u64)
    }

    pub fn require_fresh(&self) -> Result<(), Refusal> {
        match self.max_staleness {
            Some(_) if !self.is_known() => Err(Refusal::unavailable(
                "nothing has confirmed that the policy is current, which --max-staleness needs; \
                 check that an operator of this release runs, and that this server may read the \
                 Lease ambit-policy",
            )),
            Some(most) if self.staleness() > most => Err(Refusal::unavailable(format!(
                "the policy was last known to be current {} s ago, and --max-staleness is {} s; \
                 check the operator, and this server's log",
                self.staleness().as_secs(),
                most.as_secs()
            ))),
            _ => Ok(()),
        }
    }
}

/// Works out how old the operator's heartbeats are. Its clock may differ from this one.
#[derive(Default)]
pub struct BeatClock {
    /// The last beat seen, and when it was last seen.
    seen: Option<(Timestamp, Instant)>,
}

impl BeatClock {
    /// `None` if the beat is no news. `asked` is when it was asked for.
    pub fn age_of(&mut self, beat: Timestamp, asked: Instant, now: Timestamp) -> Option<Duration> {
        let by_clocks = Duration::try_from(now.duration_since(beat));
        match self.seen.replace((beat, asked)) {
            Some((previous, _)) if previous == beat => None,
            // Whatever the clocks say, it came after the last look.
            Some((_, last_look)) => Some(by_clocks.unwrap_or_default().min(last_look.elapsed())),
            // One from a clock that is ahead may be of any age.
            None => by_clocks.ok(),
        }
    }
}

#[cfg(test)]
mod tests {
    use jiff::ToSpan;

    use super::*;
    use crate::engine::testing::NOW;

    #[test]
    fn a_first_beat_is_as_old_as_the_clocks_say_and_a_repeat_is_no_news() {
        let mut clock = BeatClock::default();
        let beat = NOW - 2.hours();
        assert_eq!(
            clock.age_of(beat, Instant::now(), NOW),
            Some(Duration::from_secs(7200))
        );
        assert_eq!(clock.age_of(beat, Instant::now(), NOW), None);
    }

    #[test]
    fn a_new_beat_counts_whichever_way_the_clocks_differ() {
        for skew in [-2.hours(), 2.hours()] {
            let mut clock = BeatClock::default();
            let first = clock.age_of(NOW + skew, Instant::now(), NOW);
            assert!(first.is_none_or(|age| age >= Duration::from_secs(7200)));
            let second = clock.age_of(NOW + skew + 2.seconds(), Instant::now(), NOW);
            assert!(second.unwrap() < Duration::from_secs(3600));
        }
    }

    #[test]
    fn a_bound_refuses_until_the_first_confirmation_and_again_once_that_is_too_old() {
        let freshness = Freshness::new(Some(Duration::from_secs(3600)));
        assert!(freshness.require_fresh().is_err());
        freshness.confirm(Duration::from_secs(7200));
        assert!(freshness.require_fresh().is_err());
        freshness.confirm(Duration::ZERO);
        assert!(freshness.require_fresh().is_ok());
        assert!(Freshness::new(None).require_fresh().is_ok());
    }
}
