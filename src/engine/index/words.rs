//! Resource types and actions, numbered.

use super::name_map::NameMap;
use crate::engine::text::Word;

/// A word keeps its number also once no rule has it, so there is a limit to how many get one.
const MAX_WORDS: u32 = 256;

/// The number of a resource type or of an action.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct WordId(u32);

impl WordId {
    /// `*` in a rule.
    pub const ALL: Self = Self(u32::MAX);
    /// Any word that has no number of its own.
    pub const OTHER: Self = Self(u32::MAX - 1);

    #[inline]
    pub fn number(self) -> u32 {
        self.0
    }
}

/// A request's type and action, or a rule's type and one of its actions.
#[derive(Clone, Copy, Debug)]
pub struct NumberedWords {
    pub kind: WordId,
    pub action: WordId,
}

impl NumberedWords {
    pub const OTHER: Self = Self {
        kind: WordId::OTHER,
        action: WordId::OTHER,
    };
}

/// Some types or some actions, ASCII case ignored.
#[derive(Clone, Debug, Default)]
pub struct Words {
    /// In lower case, and also as the policy first spelt them, which is how most requests do.
    ids: NameMap<WordId>,
    count: u32,
}

impl Words {
    pub fn intern(&mut self, word: &Word) -> WordId {
        if word.is_all() {
            return WordId::ALL;
        }
        let known = self.find(word.as_str());
        if known != WordId::OTHER || self.count == MAX_WORDS {
            return known;
        }
        let id = WordId(self.count);
        self.count += 1;
        self.ids.insert(&word.as_str().to_ascii_lowercase(), id);
        self.ids.insert(word.as_str(), id)
    }

    #[inline(always)]
    fn find(&self, word: &str) -> WordId {
        let found = self.ids.get_in_any_case(word);
        found.copied().unwrap_or(WordId::OTHER)
    }
}

/// The words of one Kubernetes namespace's roles.
#[derive(Clone, Debug, Default)]
pub struct Vocabulary {
    pub kinds: Words,
    pub actions: Words,
}

impl Vocabulary {
    #[inline(always)]
    pub fn number(&self, kind: &str, action: &str) -> NumberedWords {
        NumberedWords {
            kind: self.kinds.find(kind),
            action: self.actions.find(action),
        }
    }
}
