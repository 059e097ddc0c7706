//! Locks an account out from one place after repeated failures. Everyone else keeps using it.

use std::hash::{BuildHasher, RandomState};
use std::net::IpAddr;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use axum::http::StatusCode;

use super::cache::Cache;
use crate::server::config::LockoutConfig;
use crate::server::reply::Refusal;

const CAPACITY: usize = 50_000;

/// Where a request comes from: its connection, and the client behind that if it is a gateway's.
#[derive(Clone, Copy, Debug)]
pub struct Origin {
    pub peer: IpAddr,
    /// `None` if a gateway did not say.
    pub client: Option<IpAddr>,
}

/// The hash of an account and an origin.
type Key = u64;

#[derive(Clone, Copy)]
struct Failures {
    first_at: Instant,
    count: u32,
}

pub struct Lockout {
    config: LockoutConfig,
    /// Keyed at random, so that nobody can find a name that collides with another's.
    hasher: RandomState,
    failures: Cache<Key, Failures>,
    /// When each lock ends. Kept apart, so that a flood of single failures cannot push a lock out.
    locks: Cache<Key, Instant>,
    /// Until there has been a lock, requests need not take the mutex of `locks`.
    has_ever_locked: AtomicBool,
}

/// One IPv6 client has a whole /64 to choose from.
fn network(address: IpAddr) -> u128 {
    match address.to_canonical() {
        IpAddr::V4(address) => address.to_bits().into(),
        IpAddr::V6(address) => address.to_bits() | u128::from(u64::MAX),
    }
}

impl Lockout {
    pub fn new(config: LockoutConfig) -> Self {
        Self {
            config,
            hasher: RandomState::new(),
            failures: Cache::new(CAPACITY),
            locks: Cache::new(CAPACITY),
            has_ever_locked: AtomicBool::new(false),
        }
    }

    /// Without the client's address, a lock would hit everyone behind the same gateway, so there is
    /// none.
    fn key(&self, origin: Origin, account: &str) -> Option<Key> {
        let place = (network(origin.peer), network(origin.client?));
        Some(self.hasher.hash_one((place, account)))
    }

    pub fn admit(&self, origin: Origin, account: &str) -> Result<(), Refusal> {
        let Some(time_left) = self.time_left(origin, account) else {
            return Ok(());
        };
        let why = "too many failed attempts from this address";
        Err(Refusal {
            retry_after: Some(time_left),
            ..Refusal::new(StatusCode::TOO_MANY_REQUESTS, why)
        })
    }

    fn time_left(&self, origin: Origin, account: &str) -> Option<Duration> {
        if !self.has_ever_locked.load(Relaxed) {
            return None;
        }
        let ends_at = self.locks.get(&self.key(origin, account)?)?;
        ends_at.checked_duration_since(Instant::now())
    }

    pub fn count_failure(&self, origin: Origin, account: &str) {
        let is_on = self.config.failures > 0;
        let Some(key) = self.key(origin, account).filter(|_| is_on) else {
            return;
        };
        let now = Instant::now();
        let window = Duration::from_secs(self.config.window_seconds);
        let mut all_failures = self.failures.lock();
        let mut failures = match all_failures.pop(&key) {
            Some(recent) if now - recent.first_at < window => recent,
            _ => Failures {
                first_at: now,
                count: 0,
            },
        };
        failures.count += 1;
        if failures.count < self.config.failures {
            all_failures.put(key, failures);
        } else {
            let ends_at = now + Duration::from_secs(self.config.lock_seconds);
            self.locks.put(key, ends_at);
            self.has_ever_locked.store(true, Relaxed);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn from(client: &str) -> Origin {
        Origin {
            peer: [127, 0, 0, 1].into(),
            client: client.parse().ok(),
        }
    }

    #[test]
    fn a_lock_holds_for_one_account_and_one_network_and_survives_a_flood() {
        let lockout = Lockout::new(LockoutConfig::default());
        for attempt in 0..10 {
            assert!(lockout.admit(from("2001:db8::1"), "a").is_ok());
            lockout.count_failure(from(&format!("2001:db8::{attempt}")), "a");
            lockout.count_failure(from("unknown"), "a");
        }
        (0..3 * CAPACITY).for_each(|n| lockout.count_failure(from("192.0.2.1"), &n.to_string()));
        assert_eq!(lockout.failures.lock().len(), CAPACITY);
        assert!(
            lockout
                .admit(from("2001:db8::ffff"), "a")
                .unwrap_err()
                .retry_after
                .unwrap()
                .as_secs()
                > 1700
        );
        for (client, account) in [
            ("2001:db8::1", "b"),
            ("2001:db8:0:1::1", "a"),
            ("unknown", "a"),
        ] {
            assert!(lockout.admit(from(client), account).is_ok());
        }
    }
}
