//! The paths of an RbacApi's routes.

use super::checked::checked_text;
use super::path::segments;
use super::path_pattern::{fixed_part, is_literal, is_path_of};

checked_text!(
    /// A route's path: literal segments, `*`, `{variable}`, and a last `**`.
    Template,
    "a path template",
    is_template
);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TemplateSegment<'a> {
    Literal(&'a str),
    /// The name between the braces.
    Variable(&'a str),
    /// `*`.
    Any,
}

impl<'a> TemplateSegment<'a> {
    fn parse(text: &'a str) -> Self {
        let variable = text
            .strip_prefix('{')
            .and_then(|rest| rest.strip_suffix('}'));
        match variable {
            Some(name) => Self::Variable(name),
            None if text == "*" => Self::Any,
            None => Self::Literal(text),
        }
    }
}

fn is_template(text: &str) -> bool {
    let is_name_byte = |byte: u8| byte.is_ascii_alphanumeric() || byte == b'_';
    is_path_of(text, |segment| match TemplateSegment::parse(segment) {
        TemplateSegment::Literal(text) => is_literal(text) && !text.contains(['{', '}']),
        TemplateSegment::Variable(name) => !name.is_empty() && name.bytes().all(is_name_byte),
        TemplateSegment::Any => true,
    })
}

impl Template {
    /// Whether any number of segments may follow [`Self::segments`].
    pub fn is_open(&self) -> bool {
        self.as_str().ends_with("/**")
    }

    /// The segments before a last `**`.
    pub fn segments(&self) -> impl Iterator<Item = TemplateSegment<'_>> {
        segments(fixed_part(self.as_str())).map(TemplateSegment::parse)
    }

    pub fn has_variable(&self, name: &str) -> bool {
        self.segments()
            .any(|segment| segment == TemplateSegment::Variable(name))
    }

    /// The same for two templates that match the same paths, letter case apart.
    pub fn shape(&self) -> String {
        let shape_of = |segment| match segment {
            TemplateSegment::Literal(text) => format!("/{}", text.to_lowercase()),
            TemplateSegment::Variable(_) | TemplateSegment::Any => "/*".to_owned(),
        };
        let mut shape: String = self.segments().map(shape_of).collect();
        if self.is_open() {
            shape.push_str("/**");
        }
        shape
    }
}
