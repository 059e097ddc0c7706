//! The path patterns of endpoint rules.

use serde::Deserialize;

use super::characters::is_printable;
use super::checked::checked_text;
use super::path::segments;

/// Stands for a pattern that could not be read: it matches every path, at the level of a pattern.
const UNREADABLE: &str = "?";

checked_text!(
    /// A path pattern of an endpoint rule.
    PathPattern,
    "a path pattern",
    is_pattern
);

/// A pattern as a manifest has it. That may end with a slash, which is dropped as a request's is.
#[derive(Deserialize)]
#[serde(try_from = "String")]
pub struct WrittenPattern(pub PathPattern);

impl TryFrom<String> for WrittenPattern {
    type Error = <PathPattern as TryFrom<String>>::Error;

    fn try_from(mut text: String) -> Result<Self, Self::Error> {
        let is_after_segment = |rest: &str| rest.starts_with('/') && !rest.ends_with('/');
        if text.strip_suffix('/').is_some_and(is_after_segment) {
            text.pop();
        }
        PathPattern::try_from(text).map(Self)
    }
}

/// Whether a decoded request path can have this segment, and it cannot be taken for a wildcard.
pub fn is_literal(segment: &str) -> bool {
    is_printable(segment)
        && segment != "."
        && segment != ".."
        && !segment.contains(['*', ';', '\\', '#', '?', '%'])
}

/// The text before a last `/**`.
pub fn fixed_part(pattern: &str) -> &str {
    pattern.strip_suffix("/**").unwrap_or(pattern)
}

/// Whether the text is a path of such segments, with or without a last `**`.
pub fn is_path_of(text: &str, is_segment: impl Fn(&str) -> bool) -> bool {
    if matches!(text, "/" | "/**") {
        return true;
    }
    fixed_part(text)
        .strip_prefix('/')
        .is_some_and(|rest| rest.split('/').all(is_segment))
}

fn is_pattern(text: &str) -> bool {
    matches!(text, "*" | UNREADABLE)
        || is_path_of(text, |segment| segment == "*" || is_literal(segment))
}

impl PathPattern {
    pub fn unreadable() -> Self {
        Self::constant(UNREADABLE)
    }

    /// A pattern that the source code spells out.
    pub fn constant(text: &'static str) -> Self {
        debug_assert!(is_pattern(text));
        Self(text.into())
    }

    pub fn is_unreadable(&self) -> bool {
        self.as_str() == UNREADABLE
    }

    /// Whether this is "any endpoint", which ranks below every other pattern.
    pub fn is_any(&self) -> bool {
        matches!(self.as_str(), "*" | "/**")
    }

    /// Whether any number of segments may follow [`Self::segments`].
    pub fn is_open(&self) -> bool {
        self.is_any() || self.is_unreadable() || self.as_str().ends_with("/**")
    }

    /// The segments before a last `**`; each is `*` or a literal.
    pub fn segments(&self) -> impl Iterator<Item = &str> {
        segments(fixed_part(self.as_str()))
    }

    /// A request path that both patterns match, if there is one.
    pub fn overlap(&self, other: &Self) -> Option<String> {
        if self.is_any() && other.is_any() {
            // It makes a better example than "/".
            return Some("/x".to_owned());
        }
        let mut ours = self.segments();
        let mut theirs = other.segments();
        let mut path = String::new();
        loop {
            let segment = match (ours.next(), theirs.next()) {
                (None, None) if path.is_empty() => return Some("/".to_owned()),
                (None, None) => return Some(path),
                (Some(segment), None) if other.is_open() => segment,
                (None, Some(segment)) if self.is_open() => segment,
                (Some("*"), Some(segment)) | (Some(segment), Some("*")) => segment,
                (Some(segment), Some(same)) if segment == same => segment,
                _ => return None,
            };
            path.push('/');
            path.push_str(if segment == "*" { "x" } else { segment });
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn overlap_gives_a_path_that_both_match() {
        let overlap = |a, b| PathPattern::constant(a).overlap(&PathPattern::constant(b));
        assert_eq!(overlap("/a/*/c", "/*/b/**").as_deref(), Some("/a/b/c"));
        assert_eq!(overlap("/a/*", "*").as_deref(), Some("/a/x"));
        assert_eq!(overlap("/a/*", "/a"), None);
        assert_eq!(overlap("/a", "/b/**"), None);
    }
}
