//! Resource types and actions.

use super::characters::any_byte;
use super::checked::checked_text;

checked_text!(
    /// A resource type or action in a rule, or `*` for all.
    Word,
    "a word or \"*\"",
    is_word_or_all
);

fn is_word_or_all(text: &str) -> bool {
    text == "*" || is_word(text)
}

/// A comma is refused because `"read,create"` in a deny would otherwise deny nothing.
pub fn is_word(text: &str) -> bool {
    let needs_a_closer_look = any_byte(text, |byte| {
        !byte.is_ascii_graphic() | (byte == b'*') | (byte == b',')
    });
    if needs_a_closer_look {
        let is_refused = |c: char| c == '*' || c == ',' || c.is_whitespace() || c.is_control();
        return !text.chars().any(is_refused);
    }
    !text.is_empty()
}

impl Word {
    pub fn all() -> Self {
        Self::constant("*")
    }

    /// A word that the source code spells out.
    pub fn constant(text: &'static str) -> Self {
        debug_assert!(is_word_or_all(text));
        Self(text.into())
    }

    #[inline]
    pub fn is_all(&self) -> bool {
        self.as_str() == "*"
    }

    /// Whether it matches this word of a request. ASCII case is ignored.
    #[inline]
    pub fn covers(&self, word: &str) -> bool {
        self.as_str() == word || self.is_all() || self.0.eq_ignore_ascii_case(word)
    }
}
