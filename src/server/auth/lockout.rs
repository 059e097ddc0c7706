//! Counts an account's failures from one place, and locks it there after too many.
//!
//! A lock turns a bad token's 401 into a 429. It refuses good tokens too only if the configuration
//! says so, since anyone who knows an account's name can cause one.

use std::hash::{BuildHasher, RandomState};
use std::net::IpAddr;
use std::sync::Arc;
use std::time::{Duration, Instant};

use axum::http::StatusCode;
use jiff::Timestamp;

use super::cache::Cache;
use crate::engine::document::Token;
use crate::server::config::LockoutConfig;
use crate::server::proxies::TrustedProxies;
use crate::server::reply::Refusal;

const CAPACITY: usize = 50_000;

/// Where a request comes from.
#[derive(Clone, Copy, Debug)]
pub struct Origin {
    pub peer: IpAddr,
    /// The peer or, for a gateway, whom it says that it got the request from. That may be a load
    /// balancer.
    pub client: Option<IpAddr>,
    /// The client's own address, if trusted proxies vouch for it.
    pub address: Option<IpAddr>,
}

/// The hash of an account and an origin.
type Key = u64;

#[derive(Clone, Copy)]
struct Failures {
    first_at: Instant,
    count: u32,
}

#[derive(Clone)]
pub struct Lock {
    ends_at: Instant,
    pub began: Timestamp,
    /// Those that a service account had then.
    pub tokens: Arc<[Token]>,
}

impl Lock {
    fn refusal(&self) -> Refusal {
        let why = "too many failed attempts from this address";
        Refusal {
            retry_after: Some(self.ends_at.saturating_duration_since(Instant::now())),
            ..Refusal::new(StatusCode::TOO_MANY_REQUESTS, why)
        }
    }
}

pub struct Lockout {
    config: LockoutConfig,
    proxies: TrustedProxies,
    /// Keyed at random, so that nobody can find a name that collides with another's.
    hasher: RandomState,
    failures: Cache<Key, Failures>,
    /// Kept apart, so that a flood of single failures cannot push a lock out.
    locks: Cache<Key, Lock>,
}

/// One IPv6 client has a whole /64 to choose from.
fn network(address: IpAddr) -> u128 {
    match address.to_canonical() {
        IpAddr::V4(address) => address.to_bits().into(),
        IpAddr::V6(address) => address.to_bits() | u128::from(u64::MAX),
    }
}

impl Lockout {
    pub fn new(config: LockoutConfig, proxies: TrustedProxies) -> Self {
        Self {
            config,
            proxies,
            hasher: RandomState::new(),
            failures: Cache::new(CAPACITY),
            locks: Cache::new(CAPACITY),
        }
    }

    /// Without the client's address, a lock would hit everyone behind the same gateway, so there is
    /// none.
    fn key(&self, origin: Origin, account: &str) -> Option<Key> {
        let own_address = origin
            .address
            .filter(|address| !self.proxies.trusts(*address));
        let place = match own_address {
            _ if self.config.failures == 0 => return None,
            Some(address) => (None, network(address)),
            None if self.config.refuse_valid_tokens => return None,
            None => (Some(network(origin.peer)), network(origin.client?)),
        };
        Some(self.hasher.hash_one((place, account)))
    }

    fn lock_on(&self, key: Key) -> Option<Lock> {
        self.locks
            .get(&key)
            .filter(|lock| Instant::now() < lock.ends_at)
    }

    /// For a good token. One that is newer than the lock ends it.
    pub fn admit(
        &self,
        origin: Origin,
        account: &str,
        is_newer_than: impl FnOnce(&Lock) -> bool,
    ) -> Result<(), Refusal> {
        if self.config.refuse_valid_tokens
            && let Some(key) = self.key(origin, account)
            && let Some(lock) = self.lock_on(key)
        {
            if !is_newer_than(&lock) {
                return Err(lock.refusal());
            }
            self.locks.lock().pop(&key);
        }
        Ok(())
    }

    /// For a token that may be a guess. It gives the refusal, if the account is locked already.
    pub fn count_failure(
        &self,
        origin: Origin,
        account: &str,
        tokens: &[Token],
    ) -> Option<Refusal> {
        let key = self.key(origin, account)?;
        if let Some(lock) = self.lock_on(key) {
            return Some(lock.refusal());
        }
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
            let lock = Lock {
                ends_at: now + Duration::from_secs(self.config.lock_seconds),
                began: Timestamp::now(),
                tokens: tokens.into(),
            };
            self.locks.put(key, lock);
        }
        None
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn lockout(refuse_valid_tokens: bool) -> Lockout {
        let config = LockoutConfig {
            failures: 2,
            refuse_valid_tokens,
            ..LockoutConfig::default()
        };
        Lockout::new(config, TrustedProxies(vec!["10.0.0.0/8".parse().unwrap()]))
    }

    fn from(address: &str) -> Origin {
        let address = address.parse().ok();
        Origin {
            peer: [10, 0, 0, 1].into(),
            client: address,
            address,
        }
    }

    fn fail_twice(lockout: &Lockout, origin: Origin) {
        for _ in 0..2 {
            assert!(lockout.count_failure(origin, "a", &[]).is_none());
        }
    }

    #[test]
    fn a_lock_covers_an_ipv6_network_and_no_other_account() {
        let lockout = lockout(true);
        fail_twice(&lockout, from("2001:db8::1"));
        let admits = |address, account| lockout.admit(from(address), account, |_| false).is_ok();
        assert!(!admits("2001:db8::2", "a"));
        assert!(admits("2001:db8:0:1::1", "a"));
        assert!(admits("2001:db8::1", "b"));
    }

    #[test]
    fn a_proxys_own_address_never_locks_a_good_token_out() {
        let lockout = lockout(true);
        for origin in [from("10.1.2.3"), from("unknown")] {
            fail_twice(&lockout, origin);
            assert!(lockout.admit(origin, "a", |_| false).is_ok());
        }
    }

    #[test]
    fn a_flood_of_single_failures_does_not_push_a_lock_out() {
        let (lockout, origin) = (lockout(false), from("192.0.2.1"));
        fail_twice(&lockout, origin);
        for number in 0..2 * CAPACITY {
            lockout.count_failure(origin, &number.to_string(), &[]);
        }
        assert!(lockout.count_failure(origin, "a", &[]).is_some());
        assert_eq!(lockout.failures.lock().len(), CAPACITY);
    }
}
