//! Locks an account out from one place after repeated failures. Everyone else keeps using it.

use std::hash::{BuildHasher, RandomState};
use std::net::IpAddr;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use axum::http::StatusCode;

use super::Origin;
use super::cache::Cache;
use crate::server::config::LockoutConfig;
use crate::server::reply::Refusal;

const CAPACITY: usize = 50_000;

pub struct Lockout {
    config: LockoutConfig,
    /// Keyed at random, so that nobody can find a name that collides with another's.
    hasher: RandomState,
    /// When the first failure was, and how many there have been since.
    failures: Cache<u64, (Instant, u32)>,
    /// When each lock ends. Kept apart, so that a flood of single failures cannot push a lock out.
    locks: Cache<u64, Instant>,
    ever_locked: AtomicBool,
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
        let (failures, locks) = (Cache::new(CAPACITY), Cache::new(CAPACITY));
        Self {
            config,
            hasher: RandomState::new(),
            failures,
            locks,
            ever_locked: AtomicBool::new(false),
        }
    }

    /// Without the client's address, a lock would hit everyone behind the same gateway, so there is none.
    fn key(&self, origin: Origin, account: &str) -> Option<u64> {
        Some(
            self.hasher
                .hash_one((network(origin.peer), network(origin.client?), account)),
        )
    }

    pub fn admit(&self, origin: Origin, account: &str) -> Result<(), Refusal> {
        let until = self
            .ever_locked
            .load(Relaxed)
            .then(|| self.locks.get(&self.key(origin, account)?))
            .flatten();
        match until.and_then(|until| until.checked_duration_since(Instant::now())) {
            None => Ok(()),
            retry_after => Err(Refusal {
                retry_after,
                ..Refusal::new(
                    StatusCode::TOO_MANY_REQUESTS,
                    "too many failed attempts from this address",
                )
            }),
        }
    }

    pub fn count_failure(&self, origin: Origin, account: &str) {
        let Some(key) = self
            .key(origin, account)
            .filter(|_| self.config.failures > 0)
        else {
            return;
        };
        let (now, mut failures) = (Instant::now(), self.failures.lock());
        let recent = failures
            .pop(&key)
            .filter(|(first, _)| now - *first < Duration::from_secs(self.config.window_seconds));
        let (first, count) = recent.map_or((now, 1), |(first, count)| (first, count + 1));
        if count < self.config.failures {
            failures.put(key, (first, count));
            return;
        }
        self.locks
            .put(key, now + Duration::from_secs(self.config.lock_seconds));
        self.ever_locked.store(true, Relaxed);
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
