//! The paths that a flow applies to.

use crate::import::field::{Field, Read};

const ANY_SEGMENT: &str = "*";

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct FlowPath {
    /// Each is `*` or a literal.
    segments: Vec<String>,
    /// Whether more segments may follow.
    is_open: bool,
}

impl FlowPath {
    pub const EVERYTHING: Self = Self {
        segments: Vec::new(),
        is_open: true,
    };

    pub fn read(field: &Field, is_open: bool) -> Read<Self> {
        let written = field.optional_text()?.unwrap_or("/");
        let is_plain = |c: char| c.is_alphanumeric() || "-_.~@,=".contains(c);
        let mut segments = Vec::new();
        for segment in written.split('/').filter(|segment| !segment.is_empty()) {
            let parameter = segment.strip_prefix(':');
            if !parameter.unwrap_or(segment).chars().all(is_plain) {
                return Err(field.error(format!(
                    "{written:?} may be a regular expression; use plain segments and :parameters"
                )));
            }
            segments.push(parameter.map_or(segment, |_| ANY_SEGMENT).to_owned());
        }
        Ok(Self { segments, is_open })
    }

    pub fn below(&self, root: &Self) -> Self {
        Self {
            segments: [root.segments.as_slice(), &self.segments].concat(),
            is_open: self.is_open,
        }
    }

    /// The paths that both match, if there are any.
    pub fn overlap(&self, other: &Self) -> Option<Self> {
        if self.segments.len() > other.segments.len() {
            return other.overlap(self);
        }
        if !self.is_open && self.segments.len() < other.segments.len() {
            return None;
        }
        let mut segments = other.segments.clone();
        for (kept, own) in segments.iter_mut().zip(&self.segments) {
            if kept == ANY_SEGMENT {
                kept.clone_from(own);
            } else if kept != own && own != ANY_SEGMENT {
                return None;
            }
        }
        let is_open = self.is_open && other.is_open;
        Some(Self { segments, is_open })
    }

    pub fn covers(&self, other: &Self) -> bool {
        self.overlap(other).as_ref() == Some(other)
    }

    /// Gravitee's STARTS_WITH compares text, so `/admin` matches `/administrator`. This says
    /// whether `other` has paths that this one matches in that way alone.
    pub fn spills_into(&self, other: &Self) -> bool {
        let Some((last, before)) = self.segments.split_last() else {
            return false;
        };
        if !self.is_open || last == ANY_SEGMENT {
            return false;
        }
        let siblings = Self {
            segments: [before, &[ANY_SEGMENT.to_owned()]].concat(),
            is_open: true,
        };
        let Some(shared) = siblings.overlap(other) else {
            return false;
        };
        shared.segments.get(before.len()).is_some_and(|sibling| {
            sibling == ANY_SEGMENT || (sibling != last && sibling.starts_with(last))
        })
    }

    /// Without what may follow.
    pub fn stem(&self) -> String {
        format!("/{}", self.segments.join("/"))
    }

    /// As a route's `path`.
    pub fn template(&self) -> String {
        let mut segments: Vec<&str> = self.segments.iter().map(String::as_str).collect();
        segments.extend(self.is_open.then_some("**"));
        format!("/{}", segments.join("/"))
    }
}
