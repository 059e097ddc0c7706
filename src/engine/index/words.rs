//! Resource types and actions, numbered.

use super::name_map::NameMap;
use crate::engine::text::Word;

/// The number of a resource type or of an action.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct WordId(u32);

impl WordId {
    /// `*` in a rule.
    pub const ALL: Self = Self(u32::MAX);
    /// In a request: a word that no rule spells out, which only `*` matches.
    pub const OTHER: Self = Self(u32::MAX - 1);

    #[inline]
    pub fn number(self) -> u32 {
        self.0
    }
}

/// The types or the actions of a policy, ASCII case ignored.
#[derive(Debug, Default)]
pub struct Words {
    /// In lower case, and also as the policy spells them, which is how most requests do.
    ids: NameMap<WordId>,
    count: u32,
}

impl Words {
    pub fn intern(&mut self, word: &Word) -> WordId {
        if word.is_all() {
            return WordId::ALL;
        }
        let unused = WordId(self.count);
        let id = self.ids.insert(&word.as_str().to_ascii_lowercase(), unused);
        if id == unused {
            self.count += 1;
        }
        self.ids.insert(word.as_str(), id)
    }

    #[inline(always)]
    pub fn find(&self, word: &str) -> Option<WordId> {
        self.ids.get_in_any_case(word).copied()
    }
}

#[derive(Debug, Default)]
pub struct Vocabulary {
    pub kinds: Words,
    pub actions: Words,
}
