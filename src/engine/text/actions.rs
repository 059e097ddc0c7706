//! The four endpoint actions, and the HTTP methods that mean them.

use serde::{Deserialize, Serialize};

use super::checked::MalformedText;

/// The methods that a request through a gateway may have.
pub const METHODS: [&str; 7] = ["GET", "HEAD", "OPTIONS", "POST", "PUT", "PATCH", "DELETE"];

/// A set of endpoint actions.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(try_from = "Vec<String>", into = "Vec<&'static str>")]
pub struct Actions(u8);

impl Actions {
    pub const NONE: Self = Self(0);
    pub const READ: Self = Self(0b0001);
    pub const CREATE: Self = Self(0b0010);
    pub const UPDATE: Self = Self(0b0100);
    pub const DELETE: Self = Self(0b1000);
    pub const ALL: Self = Self(0b1111);
    pub const EACH: [Self; 4] = [Self::READ, Self::CREATE, Self::UPDATE, Self::DELETE];
    const NAMED: [(&'static str, Self); 4] = [
        ("read", Self::READ),
        ("create", Self::CREATE),
        ("update", Self::UPDATE),
        ("delete", Self::DELETE),
    ];

    /// The one action that a request's action or HTTP method means.
    pub fn of_request(action: &str) -> Option<Self> {
        match action {
            "read" | "GET" | "HEAD" | "OPTIONS" => Some(Self::READ),
            "create" | "POST" => Some(Self::CREATE),
            "update" | "PUT" | "PATCH" => Some(Self::UPDATE),
            "delete" | "DELETE" => Some(Self::DELETE),
            _ => Self::NAMED
                .into_iter()
                .find(|(name, _)| name.eq_ignore_ascii_case(action))
                .map(|(_, action)| action),
        }
    }

    /// The name of the action that a request's action or HTTP method means.
    pub fn name_for(action: &str) -> Option<&'static str> {
        Self::of_request(action)?.names().next()
    }

    /// The actions that one entry of a rule's `actions` means.
    pub fn of_rule(word: &str) -> Option<Self> {
        let mut known = Self::NAMED.into_iter().chain([("*", Self::ALL)]);
        known
            .find(|(name, _)| *name == word)
            .map(|(_, actions)| actions)
    }

    /// The position of a single action in [`Self::EACH`].
    pub fn position(self) -> usize {
        self.0.trailing_zeros() as usize
    }

    pub fn contains(self, other: Self) -> bool {
        self.0 & other.0 == other.0
    }

    pub fn with(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    pub fn without(self, other: Self) -> Self {
        Self(self.0 & !other.0)
    }

    pub fn names(self) -> impl Iterator<Item = &'static str> {
        Self::NAMED
            .into_iter()
            .filter(move |(_, action)| self.contains(*action))
            .map(|(name, _)| name)
    }
}

impl TryFrom<Vec<String>> for Actions {
    type Error = MalformedText;

    fn try_from(words: Vec<String>) -> Result<Self, MalformedText> {
        let mut all = Self::NONE;
        for text in words {
            let Some(actions) = Self::of_rule(&text) else {
                let expected = "an endpoint action";
                return Err(MalformedText { text, expected });
            };
            all = all.with(actions);
        }
        Ok(all)
    }
}

impl From<Actions> for Vec<&'static str> {
    fn from(actions: Actions) -> Self {
        if actions == Actions::ALL {
            vec!["*"]
        } else {
            actions.names().collect()
        }
    }
}
