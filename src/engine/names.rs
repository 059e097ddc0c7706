//! Namespaces, words and name patterns. A value of one of these types is well formed.

use std::sync::Arc;

/// Shared, immutable text: documents are rebuilt often and reuse it.
pub type Text = Arc<str>;

/// Declares a string type whose only constructor checks `$valid`.
macro_rules! checked_text {
    ($(#[$doc:meta])* $name:ident, $what:literal, $valid:expr) => {
        $(#[$doc])*
        #[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Serialize, serde::Deserialize)]
        #[serde(try_from = "String")]
        pub struct $name($crate::engine::names::Text);

        impl TryFrom<String> for $name {
            type Error = String;

            fn try_from(text: String) -> Result<Self, String> {
                let valid: fn(&str) -> bool = $valid;
                if valid(&text) { Ok(Self(text.into())) } else { Err(format!("{text:?} is not {}", $what)) }
            }
        }

        impl $name {
            pub fn as_str(&self) -> &str {
                &self.0
            }
        }

        impl std::fmt::Display for $name {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.write_str(&self.0)
            }
        }
    };
}
pub(crate) use checked_text;

checked_text!(
    /// An application's dotted namespace, such as `prod.engineering`.
    Namespace, "a namespace", is_namespace
);
checked_text!(
    /// A resource type or action in a rule, or `*` for all.
    Word, "a word or \"*\"", |text| text == "*" || is_word(text)
);
checked_text!(
    /// A resource name, a `prefix*`, or `*`.
    NamePattern, "a name, a prefix* or \"*\"",
    |text| is_printable(text) && !text.strip_suffix('*').unwrap_or(text).contains('*')
);

impl Namespace {
    /// Whether `other` is this namespace or lies below it.
    pub fn covers(&self, other: &str) -> bool {
        other
            .strip_prefix(self.as_str())
            .is_some_and(|rest| rest.is_empty() || rest.starts_with('.'))
    }

    /// An order in which each namespace is followed by its descendants.
    pub fn tree_order(&self, other: &Self) -> std::cmp::Ordering {
        let rank = |byte| if byte == b'.' { 0 } else { byte };
        self.0.bytes().map(rank).cmp(other.0.bytes().map(rank))
    }

    /// Every ancestor from the root down, then the namespace itself.
    pub fn lineage(&self) -> impl Iterator<Item = &str> {
        let text = self.as_str();
        text.match_indices('.')
            .map(|(at, _)| &text[..at])
            .chain([text])
    }
}

impl Word {
    pub fn all() -> Self {
        Self("*".into())
    }

    /// A word that the source code spells out.
    pub(crate) fn constant(text: &'static str) -> Self {
        debug_assert!(text == "*" || is_word(text));
        Self(text.into())
    }

    pub fn is_all(&self) -> bool {
        self.as_str() == "*"
    }

    /// Whether it matches this word of a request.
    pub fn covers(&self, word: &str) -> bool {
        self.is_all() || self.0.eq_ignore_ascii_case(word)
    }
}

impl NamePattern {
    /// What precedes the `*`, if there is one.
    pub fn prefix(&self) -> Option<&str> {
        self.0.strip_suffix('*')
    }
}

pub fn is_namespace(text: &str) -> bool {
    let mut after_dot = true;
    for byte in text.bytes() {
        match byte {
            b'a'..=b'z' | b'0'..=b'9' | b'_' | b'-' => after_dot = false,
            b'.' if !after_dot => after_dot = true,
            _ => return false,
        }
    }
    !after_dot
}

/// A comma is refused because `"read,create"` in a deny would otherwise deny nothing.
pub fn is_word(text: &str) -> bool {
    let suspect = |byte: u8| !byte.is_ascii_graphic() | (byte == b'*') | (byte == b',');
    let is_refused = |c: char| c == '*' || c == ',' || c.is_whitespace() || c.is_control();
    !(text.is_empty() || any_byte(text, suspect) && text.chars().any(is_refused))
}

/// Not empty, and free of control characters.
pub fn is_printable(text: &str) -> bool {
    // Only these bytes can start a control character.
    let suspect = any_byte(text, |byte| (byte < 0x20) | (byte == 0x7f) | (byte == 0xc2));
    !(text.is_empty() || suspect && text.chars().any(char::is_control))
}

/// Whether a user's name must be put in lower case before it is compared.
pub fn folds(name: &str) -> bool {
    has_upper_case(name) && name.contains('@')
}

pub fn has_upper_case(text: &str) -> bool {
    any_byte(text, |byte| byte.is_ascii_uppercase())
}

/// Tests eight bytes at a time without a branch. The last eight may overlap those before them.
#[inline]
pub fn any_byte(text: &str, test: impl Fn(u8) -> bool) -> bool {
    let any = |bytes: &[u8]| bytes.iter().fold(false, |found, byte| found | test(*byte));
    match text.as_bytes().last_chunk::<8>() {
        Some(last) => text
            .as_bytes()
            .as_chunks::<8>()
            .0
            .iter()
            .fold(any(last), |found, chunk| found | any(chunk)),
        None => any(text.as_bytes()),
    }
}

/// The candidate that `given` is most likely a misspelling of.
pub fn closest<'a>(given: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let lower = given.to_lowercase();
    let most = lower.len().div_ceil(4).min(3);
    candidates
        .into_iter()
        .filter(|candidate| *candidate != given && candidate.len().abs_diff(given.len()) <= most)
        .map(|candidate| {
            (
                strsim::osa_distance(&lower, &candidate.to_lowercase()),
                candidate,
            )
        })
        .filter(|(distance, _)| *distance <= most)
        .min()
        .map(|(_, candidate)| candidate)
}

/// `did you mean "x"? `, ready to lead a fix, or nothing.
pub fn suggestion<'a>(given: &str, candidates: impl IntoIterator<Item = &'a str>) -> String {
    closest(given, candidates)
        .map(|name| format!("did you mean {name:?}? "))
        .unwrap_or_default()
}

/// Items joined by commas, with a long tail counted instead of listed.
pub fn listed<T: std::fmt::Display>(items: impl IntoIterator<Item = T>) -> String {
    let mut items = items.into_iter();
    let head = items
        .by_ref()
        .take(12)
        .map(|item| item.to_string())
        .collect::<Vec<_>>()
        .join(", ");
    match items.count() {
        0 => head,
        more => format!("{head} and {more} more"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_namespace_covers_its_descendants_only() {
        let prod = Namespace::try_from("prod".to_owned()).unwrap();
        assert!(prod.covers("prod") && prod.covers("prod.eng"));
        assert!(!prod.covers("production") && !prod.covers("pro"));
    }

    #[test]
    fn malformed_namespaces_are_refused() {
        for text in ["", ".", "a.", ".a", "a..b", "Prod", "a b", "é"] {
            assert!(!is_namespace(text), "{text:?}");
        }
    }

    #[test]
    fn printable_text_excludes_both_control_ranges() {
        assert!(is_printable("Zoë © 李"));
        assert!(!is_printable("a\u{9b}b") && !is_printable("a\nb") && !is_printable(""));
    }

    #[test]
    fn only_near_misses_are_suggested() {
        assert_eq!(closest("efect", ["path", "effect"]), Some("effect"));
        assert_eq!(closest("colour", ["path", "effect"]), None);
    }
}
