//! One line of the decision log, as any release wrote it. It borrows its text where it can.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::hash::{Hash, Hasher};
use std::ops::Deref;

use foldhash::HashMap;
use jiff::Timestamp;
use serde::Deserialize;

use crate::engine::attribute::Attributes;

/// Serde borrows a `Cow` only where that is a field itself.
#[derive(Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Deserialize)]
pub struct Logged<'a>(#[serde(borrow)] Cow<'a, str>);

impl Deref for Logged<'_> {
    type Target = str;

    fn deref(&self) -> &str {
        &self.0
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Search {
    Subject,
    Resource,
    Action,
    Plan,
}

#[derive(Debug, Default, Deserialize)]
#[serde(default, rename_all = "camelCase", bound(deserialize = "'de: 'a"))]
pub struct LogLine<'a> {
    pub time: Option<Timestamp>,
    /// How many lines the server could not write before this one.
    pub dropped: u64,
    pub via: Option<Logged<'a>>,
    pub allowed: Option<bool>,
    pub reason: Option<Logged<'a>>,
    /// Set if the request got no decision.
    pub status: Option<u16>,
    /// The next line is about the same request, and says all that this one does.
    pub continued: bool,

    pub user: Option<Logged<'a>>,
    pub groups: Vec<Logged<'a>>,
    pub service_account: Option<Logged<'a>>,
    pub workspace: Option<Logged<'a>>,
    pub action: Option<Logged<'a>>,
    pub endpoint: Option<Logged<'a>>,
    #[serde(rename = "type")]
    pub kind: Option<Logged<'a>>,
    pub name: Option<Logged<'a>>,
    pub namespace: Option<Logged<'a>>,
    pub properties: BTreeMap<Logged<'a>, Logged<'a>>,
    pub attributes: Attributes,
    pub search: Option<Search>,

    pub api: Option<Logged<'a>>,
    pub method: Option<Logged<'a>>,
    pub path: Option<Logged<'a>>,
    /// Those that a gate requires.
    pub roles: Vec<Logged<'a>>,
    /// By claim.
    pub token_roles: Option<BTreeMap<String, Vec<String>>>,
    /// Those that any line of the request has.
    pub all_attributes: Option<Attributes>,

    pub caller: Option<Logged<'a>>,
    /// `None` in the first release's lines, where they are not known.
    pub caller_groups: Option<Vec<Logged<'a>>>,
    pub caller_attributes: Attributes,
    /// The action on `ambit.policy` that the caller needed.
    pub on_policy: Option<Logged<'a>>,
    pub impersonator: Option<Logged<'a>>,
    pub impersonator_groups: Option<Vec<Logged<'a>>>,
    pub impersonator_attributes: Attributes,
}

impl LogLine<'_> {
    /// Other programs' JSON may stand between ours.
    pub fn is_ours(&self) -> bool {
        let is_answer = self.via.is_some() && self.allowed.is_some();
        self.time.is_some() && (is_answer || self.dropped > 0)
    }

    /// Whether it stands for a request that can be evaluated again.
    pub fn is_request(&self) -> bool {
        self.allowed.is_some() && self.status.is_none() && !self.continued
    }

    /// All that bears on its answer.
    fn spell(&self, key: &mut Key) {
        (&self.user, &self.groups, &self.service_account).hash(key);
        (&self.workspace, &self.action, &self.endpoint, &self.kind).hash(key);
        (
            &self.name,
            &self.namespace,
            &self.properties,
            &self.attributes,
        )
            .hash(key);
        (self.allowed, self.search, &self.api).hash(key);
        if self.api.is_some() {
            (&self.method, &self.path, &self.roles, &self.reason).hash(key);
            (&self.token_roles, &self.all_attributes).hash(key);
        }
        (&self.caller, &self.caller_groups, &self.caller_attributes).hash(key);
        (&self.on_policy, &self.impersonator).hash(key);
        (&self.impersonator_groups, &self.impersonator_attributes).hash(key);
    }
}

/// Keeps what it is fed. `Hash` never feeds the same for two values that differ, so this tells
/// requests apart exactly.
#[derive(Default)]
struct Key(Vec<u8>);

impl Hasher for Key {
    fn write(&mut self, bytes: &[u8]) {
        self.0.extend_from_slice(bytes);
    }

    /// Most lengths and every variant's number are small, and a key is kept for each request.
    fn write_usize(&mut self, number: usize) {
        match u8::try_from(number) {
            Ok(small) if small < u8::MAX => self.0.push(small),
            _ => {
                self.0.push(u8::MAX);
                self.write(&number.to_le_bytes());
            }
        }
    }

    fn finish(&self) -> u64 {
        0
    }
}

/// What has been worked out for recent requests, since most requests are repeats.
pub struct Recent<T> {
    known: HashMap<Box<[u8]>, T>,
    key: Key,
    bytes: usize,
}

impl<T> Default for Recent<T> {
    fn default() -> Self {
        Self {
            known: HashMap::default(),
            key: Key::default(),
            bytes: 0,
        }
    }
}

impl<T> Recent<T> {
    /// It starts afresh past this, so that a log of requests that all differ takes no more.
    const MAX_BYTES: usize = 32 << 20;
    const BYTES_PER_ENTRY: usize = 96;

    pub fn get(&mut self, line: &LogLine) -> Option<&T> {
        self.key.0.clear();
        line.spell(&mut self.key);
        self.known.get(self.key.0.as_slice())
    }

    /// For the line that was last asked about.
    pub fn keep(&mut self, value: T) {
        if self.bytes > Self::MAX_BYTES {
            self.known.clear();
            self.bytes = 0;
        }
        self.bytes += self.key.0.len() + Self::BYTES_PER_ENTRY;
        self.known.insert(self.key.0.as_slice().into(), value);
    }
}
