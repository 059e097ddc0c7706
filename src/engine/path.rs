//! Request paths, the patterns that match them, and the four endpoint actions.

use serde::{Deserialize, Serialize};

use super::names::{any_byte, checked_text, is_printable};

/// The longest request path, in bytes, without its query.
pub const MAX_PATH: usize = 4096;

checked_text!(
    /// A path pattern of an endpoint rule.
    PathPattern, "a path pattern", is_pattern
);

/// Stands for a pattern that could not be read: it matches every path, at the level of a pattern.
const UNREADABLE: &str = "?";

/// Whether a decoded request path can have this segment, and it cannot be mistaken for a wildcard.
pub fn is_literal(segment: &str) -> bool {
    is_printable(segment)
        && segment != "."
        && segment != ".."
        && !segment.contains(['*', ';', '\\', '#', '?', '%'])
}

fn is_pattern(text: &str) -> bool {
    if matches!(text, "*" | "/" | "/**" | UNREADABLE) {
        return true;
    }
    let fixed = text.strip_suffix("/**").unwrap_or(text);
    fixed.strip_prefix('/').is_some_and(|rest| {
        rest.split('/')
            .all(|segment| segment == "*" || is_literal(segment))
    })
}

impl PathPattern {
    pub fn unreadable() -> Self {
        Self(UNREADABLE.into())
    }

    /// A pattern that the source code spells out.
    pub(crate) fn constant(text: &'static str) -> Self {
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
        !self.0.starts_with('/') || self.0.ends_with("/**")
    }

    /// The segments before a last `**`; each is `*` or a literal.
    pub fn segments(&self) -> impl Iterator<Item = &str> {
        segments(self.0.strip_suffix("/**").unwrap_or(&self.0))
    }

    /// A request path that both patterns match, if there is one.
    pub fn overlap(&self, other: &Self) -> Option<String> {
        let (mut ours, mut theirs, mut path) = (self.segments(), other.segments(), String::new());
        loop {
            let segment = match (ours.next(), theirs.next()) {
                (None, None) if self.is_any() && other.is_any() => return Some("/x".to_owned()),
                (None, None) => {
                    return Some(if path.is_empty() {
                        "/".to_owned()
                    } else {
                        path
                    });
                }
                (Some(one), None) if other.is_open() => one,
                (None, Some(one)) if self.is_open() => one,
                (Some("*"), Some(one)) | (Some(one), Some("*")) => one,
                (Some(one), Some(two)) if one == two => one,
                _ => return None,
            };
            path.push('/');
            path.push_str(if segment == "*" { "x" } else { segment });
        }
    }
}

/// The segments of a path that [`with_clean_path`] produced.
pub fn segments(path: &str) -> impl Iterator<Item = &str> + Clone {
    path.split_terminator('/').skip(1)
}

/// The first segment of such a path, and the path after it.
#[inline]
pub fn first_segment(path: &str) -> (&str, &str) {
    let rest = path.strip_prefix('/').unwrap_or(path);
    rest.split_at(
        rest.bytes()
            .position(|byte| byte == b'/')
            .unwrap_or(rest.len()),
    )
}

/// Calls `then` with the path decoded and without its query, or says why it is malformed.
#[inline]
pub fn with_clean_path<T>(raw: &str, then: impl FnOnce(&str) -> T) -> Result<T, &'static str> {
    if is_plain(raw) {
        Ok(then(raw))
    } else {
        with_decoded_path(raw, then)
    }
}

/// Whether a path is surely well formed and has nothing to decode or drop, as most have not.
fn is_plain(path: &str) -> bool {
    let is_special = |b: u8| {
        !b.is_ascii_graphic() | (b == b'?') | (b == b';') | (b == b'\\') | (b == b'#') | (b == b'%')
    };
    let pairs = path.bytes().zip(path.bytes().skip(1));
    path.starts_with('/')
        && path.len() <= MAX_PATH
        && !any_byte(path, is_special)
        && !pairs.fold(false, |found, (one, next)| {
            found | (one == b'/') & ((next == b'/') | (next == b'.'))
        })
}

#[inline(never)]
fn with_decoded_path<T>(raw: &str, then: impl FnOnce(&str) -> T) -> Result<T, &'static str> {
    let path = raw.split_once('?').map_or(raw, |(path, _)| path);
    if !path.starts_with('/') {
        return Err("it does not start with \"/\"");
    }
    if path.len() > MAX_PATH {
        return Err("it is longer than 4096 bytes");
    }
    let mut escaped = false;
    for byte in path.bytes() {
        match byte {
            b';' | b'\\' | b'#' => return Err("it holds \";\", \"\\\" or \"#\""),
            b'%' => escaped = true,
            _ => {}
        }
    }
    if escaped {
        // An encoded "/" is refused, so decoding the whole path leaves its segments where they were.
        let mut buffer = [0; MAX_PATH];
        check_segments(decode(path, &mut buffer)?).map(then)
    } else {
        check_segments(path).map(then)
    }
}

fn check_segments(path: &str) -> Result<&str, &'static str> {
    if !is_printable(path) {
        return Err("it holds a control character");
    }
    if segments(path).any(|segment| matches!(segment, "" | "." | "..")) {
        return Err("it has an empty, \".\" or \"..\" segment");
    }
    Ok(path)
}

fn decode<'a>(path: &str, buffer: &'a mut [u8; MAX_PATH]) -> Result<&'a str, &'static str> {
    let mut bytes = path.bytes();
    let mut length = 0;
    for slot in buffer.iter_mut() {
        *slot = match bytes.next() {
            None => break,
            Some(b'%') => {
                let mut digit = || {
                    bytes
                        .next()
                        .and_then(|b| char::from(b).to_digit(16))
                        .ok_or("it has a bad % escape")
                };
                match (digit()? * 16 + digit()?) as u8 {
                    b'/' | b'\\' | b';' | b'%' => {
                        return Err("it holds an encoded \"/\", \"\\\", \";\" or \"%\"");
                    }
                    byte => byte,
                }
            }
            Some(byte) => byte,
        };
        length += 1;
    }
    str::from_utf8(buffer.split_at(length).0).map_err(|_| "its % escapes are not UTF-8")
}

/// A set of endpoint actions.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(try_from = "Vec<String>", into = "Vec<&'static str>")]
pub struct Actions(u8);

impl Actions {
    pub const NONE: Self = Self(0);
    pub const READ: Self = Self(1);
    pub const CREATE: Self = Self(2);
    pub const UPDATE: Self = Self(4);
    pub const DELETE: Self = Self(8);
    pub const ALL: Self = Self(15);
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
                .map(|(_, bit)| bit),
        }
    }

    /// Of a single action, in [`Self::EACH`].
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
            .filter(move |(_, bit)| self.contains(*bit))
            .map(|(name, _)| name)
    }
}

impl TryFrom<Vec<String>> for Actions {
    type Error = String;

    fn try_from(names: Vec<String>) -> Result<Self, String> {
        names.iter().try_fold(Self::NONE, |set, name| {
            let found = Self::NAMED
                .into_iter()
                .chain([("*", Self::ALL)])
                .find(|(known, _)| known == name);
            found
                .map(|(_, bit)| set.with(bit))
                .ok_or_else(|| format!("{name:?} is not an endpoint action"))
        })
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

#[cfg(test)]
mod tests {
    use super::*;

    fn clean(raw: &str) -> Result<Vec<String>, &'static str> {
        with_clean_path(raw, |path| segments(path).map(str::to_owned).collect())
    }

    #[test]
    fn paths_are_decoded_once_and_lose_query_and_trailing_slash() {
        assert_eq!(clean("/").unwrap(), [""; 0]);
        assert_eq!(clean("/?a=/../;%").unwrap(), [""; 0]);
        assert_eq!(
            clean("/%72bac/caf%C3%A9/a%20b%3F/?x").unwrap(),
            ["rbac", "café", "a b?"]
        );
    }

    #[test]
    fn paths_that_a_backend_could_read_differently_are_malformed() {
        let long = "/a".repeat(MAX_PATH);
        let paths = [
            "", "a", "?", "//", "/a//", "/a//b", "/.", "/a/..", "/%2e%2E/", "/.%2e", "/a;b",
            "/a\\b", "/a#b", "/%2f", "/%5C", "/%3b", "/%25", "/%", "/%4", "/%+1", "/%zz", "/%00",
            "/%c2%85", "/%c0%af", "/a\n", &long,
        ];
        for path in paths {
            assert!(clean(path).is_err(), "{path:?}");
        }
    }

    #[test]
    fn overlap_gives_a_path_that_both_match() {
        let overlap = |a, b| PathPattern::constant(a).overlap(&PathPattern::constant(b));
        assert_eq!(overlap("/a/*/c", "/*/b/**").as_deref(), Some("/a/b/c"));
        assert_eq!(overlap("/a/*", "*").as_deref(), Some("/a/x"));
        assert_eq!(overlap("/a/*", "/a"), None);
        assert_eq!(overlap("/a", "/b/**"), None);
    }
}
