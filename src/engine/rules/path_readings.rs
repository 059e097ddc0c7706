//! What a backend may take a path to mean, where an RbacApi lets it hold what is otherwise
//! malformed.
//!
//! An encoded `/` or `%` is part of its segment. But a backend may decode once too often, so the
//! request must also pass the route that it would then reach, if there is one.

use std::borrow::Cow;

use percent_encoding::percent_decode_str;

use super::admission::with_endpoint_path;
use crate::engine::document::PathFeature;
use crate::engine::request::RequestError;
use crate::engine::text::path::segments;

/// No pattern can spell `/` or `%` within a segment, so for routes and endpoint rules each is
/// replaced by a look-alike, which only a wildcard or a variable is likely to match.
const STAND_INS: [(PathFeature, &[&str], &str); 2] = [
    (PathFeature::EncodedSlash, &["%2F", "%2f"], "\u{2215}"),
    (PathFeature::EncodedPercent, &["%25"], PERCENT_STAND_IN),
];
const PERCENT_STAND_IN: &str = "\u{ff05}";

pub struct Reading<'a> {
    /// Well formed, and not yet decoded.
    pub path: Cow<'a, str>,
    pub decoded: String,
    /// The segments as the backend gets them, if `decoded` has stand-ins.
    true_segments: Option<Vec<String>>,
    /// It is what a careless backend would read, so it need not have a route.
    pub is_careless: bool,
}

impl<'a> Reading<'a> {
    fn of(path: Cow<'a, str>) -> Result<Self, RequestError> {
        Ok(Self {
            decoded: with_endpoint_path(&path, str::to_owned)?,
            path,
            true_segments: None,
            is_careless: false,
        })
    }

    /// What the route's variables take their values from.
    pub fn segments(&self) -> Vec<&str> {
        match &self.true_segments {
            Some(segments) => segments.iter().map(String::as_str).collect(),
            None => segments(&self.decoded).collect(),
        }
    }
}

/// `sent` has no query.
pub fn readings<'a>(
    sent: &'a str,
    allowed: &[PathFeature],
) -> Result<Vec<Reading<'a>>, RequestError> {
    let path = match allowed.contains(&PathFeature::Parameters) {
        true => without_parameters(sent)?.into(),
        false => Cow::from(sent),
    };
    let mut masked = path.clone();
    for (_, escapes, stand_in) in STAND_INS.iter().filter(|(one, ..)| allowed.contains(one)) {
        for escape in *escapes {
            masked = masked.replace(escape, stand_in).into();
        }
    }
    if masked == path {
        return Ok(vec![Reading::of(path)?]);
    }

    let mut meant = Reading::of(masked)?;
    let decode = |segment| percent_decode_str(segment).decode_utf8_lossy().into_owned();
    meant.true_segments = Some(segments(&path).map(decode).collect());
    let twice = decoded_twice(&path)?;
    let true_segments = twice.split('/').filter(|segment| !segment.is_empty());
    let careless = Reading {
        is_careless: true,
        true_segments: Some(true_segments.map(str::to_owned).collect()),
        ..Reading::of(encoded_again(&twice).into())?
    };
    Ok(vec![meant, careless])
}

/// As a servlet container reads `/a;jsessionid=1/b`.
fn without_parameters(path: &str) -> Result<String, RequestError> {
    let mut kept = Vec::new();
    for segment in path.split('/') {
        let (name, parameters) = segment.split_once(';').unwrap_or((segment, ""));
        // They are dropped, but may no more hide a separator than any other text.
        let as_segment = format!("/_{}", parameters.replace(';', "_"));
        with_endpoint_path(&as_segment, |_| ())?;
        kept.push(name);
    }
    Ok(kept.join("/"))
}

fn decoded_twice(path: &str) -> Result<String, RequestError> {
    let decode = |text: &str| percent_decode_str(text).decode_utf8_lossy().into_owned();
    let twice = decode(&decode(path));
    if decode(&twice) != twice {
        return Err(RequestError::new(
            "path",
            path,
            "it is encoded three times over",
        ));
    }
    Ok(twice)
}

/// With empty segments merged, and in the form of a path that is yet to be decoded.
fn encoded_again(decoded: &str) -> String {
    let mut merged = String::new();
    for character in decoded.chars() {
        match character {
            '/' if merged.ends_with('/') => {}
            '%' => merged.push_str(PERCENT_STAND_IN),
            '?' => merged.push_str("%3F"),
            '#' => merged.push_str("%23"),
            _ => merged.push(character),
        }
    }
    merged
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(path: &str, allowed: &[PathFeature]) -> Option<Vec<String>> {
        let all = readings(path, allowed).ok()?;
        Some(all.iter().map(|one| one.segments().join("|")).collect())
    }

    #[test]
    fn each_feature_is_refused_unless_it_is_listed() {
        let cases = [
            (
                "/p/a%2Fb/c",
                PathFeature::EncodedSlash,
                &["p|a/b|c", "p|a|b|c"][..],
            ),
            (
                "/go/x:%2f%2fy",
                PathFeature::EncodedSlash,
                &["go|x://y", "go|x:|y"],
            ),
            (
                "/%2561dmin",
                PathFeature::EncodedPercent,
                &["%61dmin", "admin"],
            ),
            ("/100%25", PathFeature::EncodedPercent, &["100%", "100%"]),
            ("/a;v=1;w/b;jsessionid=2", PathFeature::Parameters, &["a|b"]),
        ];
        for (path, feature, expected) in cases {
            assert_eq!(read(path, &[feature]).unwrap(), expected);
            let others = Vec::from_iter(PathFeature::ALL.into_iter().filter(|one| *one != feature));
            assert_eq!(read(path, &others), None, "{path}");
        }
    }

    #[test]
    fn no_feature_lets_a_path_climb_or_hide_a_separator() {
        for path in [
            "/a/..%2Fb",
            "/a/x%2F..%2F..%2Fb",
            "/a/%252e%252e/b",
            "/a/..%252Fb",
            "/a/..%25%32%46b",
            "/a/%25252e%25252e/b",
            "/a/..%255Cb",
            "/a/%2500",
            "/a/..;/b",
            "/a/..%253B/b",
            "/a/;/b",
            "/a;%2F..%2Fb",
            "/a;\\..\\b",
            "/a%5Cb",
            "/a%3Bb",
        ] {
            assert_eq!(read(path, &PathFeature::ALL), None, "{path}");
        }
    }
}
