//! Request paths. One that a backend could read differently from ambit is malformed.

use std::borrow::Cow;

use super::characters::{any_byte, is_printable};

/// The longest request path, in bytes, without its query.
pub const MAX_PATH: usize = 4096;

/// Why a path is malformed, in words.
pub type Cause = &'static str;

pub fn without_query(uri: &str) -> &str {
    uri.split_once('?').map_or(uri, |(path, _)| path)
}

/// For a log or a message. A query, a fragment or a segment's parameters may hold a token, so only the
/// mark that starts the last two is kept.
pub fn without_secrets(uri: &str) -> Cow<'_, str> {
    let path = without_query(uri);
    let path = path.split_inclusive('#').next().unwrap_or(path);
    if !path.contains(';') {
        return path.into();
    }
    let kept = path
        .split('/')
        .map(|segment| segment.split_inclusive(';').next().unwrap_or(segment));
    Vec::from_iter(kept).join("/").into()
}

/// The segments of a clean path. One trailing slash makes no segment.
pub fn segments(path: &str) -> impl Iterator<Item = &str> + Clone {
    path.split_terminator('/').skip(1)
}

/// The first segment of a path, and the path after it.
#[inline]
pub fn first_segment(path: &str) -> (&str, &str) {
    let rest = path.strip_prefix('/').unwrap_or(path);
    let end = rest.bytes().position(|byte| byte == b'/');
    rest.split_at(end.unwrap_or(rest.len()))
}

/// Calls `then` with the path decoded and without its query. It lends the path instead of
/// returning it, so that decoding can use the stack and a decision allocates nothing.
#[inline]
pub fn with_clean_path<T>(raw: &str, then: impl FnOnce(&str) -> T) -> Result<T, Cause> {
    if is_already_clean(raw) {
        return Ok(then(raw));
    }
    with_decoded_path(raw, then)
}

/// A short cut for most paths, which are well formed and have nothing to decode or drop. A test
/// holds it to [`with_decoded_path`].
fn is_already_clean(path: &str) -> bool {
    let is_special = |byte: u8| {
        !byte.is_ascii_graphic()
            | (byte == b'?')
            | (byte == b';')
            | (byte == b'\\')
            | (byte == b'#')
            | (byte == b'%')
    };
    let has_suspect_segment = || {
        let pairs = path.bytes().zip(path.bytes().skip(1));
        pairs.fold(false, |found, (byte, next)| {
            found | ((byte == b'/') & ((next == b'/') | (next == b'.')))
        })
    };
    path.starts_with('/')
        && path.len() <= MAX_PATH
        && !any_byte(path, is_special)
        && !has_suspect_segment()
}

// Not inlined, so that only the requests that need the buffer pay for its stack frame.
#[inline(never)]
fn with_decoded_path<T>(raw: &str, then: impl FnOnce(&str) -> T) -> Result<T, Cause> {
    let path = without_query(raw);
    if !path.starts_with('/') {
        return Err("it does not start with \"/\"");
    }
    if path.len() > MAX_PATH {
        return Err("it is longer than 4096 bytes");
    }
    if path.contains([';', '\\', '#']) {
        return Err("it holds \";\", \"\\\" or \"#\"");
    }
    if !path.contains('%') {
        return require_plain_segments(path).map(then);
    }
    // An encoded "/" is refused, so decoding the whole path leaves its segments where they were.
    let mut buffer = [0; MAX_PATH];
    let decoded = decode(path, &mut buffer)?;
    require_plain_segments(decoded).map(then)
}

fn require_plain_segments(path: &str) -> Result<&str, Cause> {
    if !is_printable(path) {
        return Err("it holds a control character");
    }
    if segments(path).any(|segment| matches!(segment, "" | "." | "..")) {
        return Err("it has an empty, \".\" or \"..\" segment");
    }
    Ok(path)
}

fn decode<'a>(path: &str, buffer: &'a mut [u8; MAX_PATH]) -> Result<&'a str, Cause> {
    let mut bytes = path.bytes();
    let mut length = 0;
    for slot in buffer.iter_mut() {
        *slot = match bytes.next() {
            None => break,
            Some(b'%') => decode_escape(&mut bytes)?,
            Some(byte) => byte,
        };
        length += 1;
    }
    let (decoded, _) = buffer.split_at(length);
    str::from_utf8(decoded).map_err(|_| "its % escapes are not UTF-8")
}

/// Reads the two digits that follow a `%`.
fn decode_escape(bytes: &mut impl Iterator<Item = u8>) -> Result<u8, Cause> {
    let mut digit = || {
        let digit = bytes.next().and_then(|byte| char::from(byte).to_digit(16));
        digit.ok_or("it has a bad % escape")
    };
    match (digit()? * 16 + digit()?) as u8 {
        b'/' | b'\\' | b';' | b'%' => Err("it holds an encoded \"/\", \"\\\", \";\" or \"%\""),
        byte => Ok(byte),
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::engine::testing::fuzzed;

    fn clean(raw: &str) -> Result<Vec<String>, Cause> {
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

    const RAW_PATH: &str =
        r"/?(/|/[a-z]{1,9}|\.|%2[eEfF5]|%[0-9a-fA-F]{2}|%c3%a9|[?;#%\\ ]|\PC|\pC){0,6}";

    proptest! {
        #![proptest_config(fuzzed(2000))]

        #[test]
        fn fuzz_the_short_cut_agrees_with_decoding(raw in RAW_PATH) {
            let decoded = with_decoded_path(&raw, str::to_owned);
            prop_assert_eq!(with_clean_path(&raw, str::to_owned), decoded);
        }

        #[test]
        fn fuzz_an_accepted_path_reads_the_same_to_another_decoder(raw in RAW_PATH) {
            if let Ok(ours) = clean(&raw) {
                let decode = |segment| percent_encoding::percent_decode_str(segment).decode_utf8();
                let theirs: Result<Vec<_>, _> = segments(without_query(&raw)).map(decode).collect();
                prop_assert_eq!(theirs.unwrap(), ours.as_slice());
                for segment in ours {
                    prop_assert!(!["", ".", ".."].contains(&segment.as_str()));
                    prop_assert!(!segment.contains(['/', '\\', ';', '%']));
                    prop_assert!(!segment.contains(char::is_control));
                }
            }
        }
    }
}
