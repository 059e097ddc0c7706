//! The kinds of text in a spec: for each, its bound, its pattern, and what to tell someone who
//! breaks it.
//!
//! The patterns run in both Go's and Rust's regular expressions, so they keep to what the two
//! share.

use std::borrow::Cow;

use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::{Deserialize, Serialize};

/// Declares a string type for each `Name(longest, pattern, advice);`, and [`advice`] for them all.
macro_rules! text_fields {
    ($($name:ident($max:literal, $pattern:expr, $advice:literal);)*) => {
        $(
            #[derive(Clone, Debug, Serialize, Deserialize)]
            pub struct $name(String);

            impl JsonSchema for $name {
                fn schema_name() -> Cow<'static, str> {
                    stringify!($name).into()
                }

                fn inline_schema() -> bool {
                    true
                }

                fn json_schema(_: &mut SchemaGenerator) -> Schema {
                    json_schema!({"type": "string", "maxLength": $max, "pattern": $pattern})
                }
            }
        )*

        /// What a value must look like to match `pattern`.
        pub fn advice(pattern: &str) -> Option<&'static str> {
            let mut all = [$(($pattern, $advice)),*].into_iter();
            all.find(|(known, _)| *known == pattern).map(|(_, advice)| advice)
        }
    };
}

/// What Kubernetes accepts as an object's name.
macro_rules! subdomain {
    () => {
        r"[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*"
    };
}

/// A path segment other than `.` and `..`, spelt without look-ahead. `$also` lists further
/// characters to refuse.
macro_rules! segment {
    ($also:literal) => {
        concat!(
            r"(\.?[^./*;\\#?%\p{Cc}",
            $also,
            r"]|\.\.[^/*;\\#?%\p{Cc}",
            $also,
            r"])[^/*;\\#?%\p{Cc}",
            $also,
            "]*"
        )
    };
}

text_fields! {
    ObjectName(
        253,
        concat!("^", subdomain!(), "$"),
        "use a Kubernetes name: a-z, 0-9, \"-\" and \".\", starting and ending with a letter or \
         digit"
    );
    KubernetesNamespace(
        63,
        "^[a-z0-9]([-a-z0-9]*[a-z0-9])?$",
        "use a Kubernetes namespace's name: a-z, 0-9 and \"-\", starting and ending with a letter \
         or digit"
    );
    WorkspaceTarget(
        253,
        concat!(r"^(\*|", subdomain!(), ")$"),
        "use a Workspace's metadata.name (not an alias), or \"*\""
    );
    Alias(253, r"^[^*/\p{Cc}]+$", "use printable text without \"*\" or \"/\"");
    Printable(512, r"^[^\p{Cc}]+$", "use printable text on one line, and not an empty one");
    Namespace(
        253,
        r"^[a-z0-9_-]+(\.[a-z0-9_-]+)*$",
        "use segments of a-z, 0-9, \"_\" and \"-\" joined by dots, such as prod.engineering; \
         descendants need no \"*\""
    );
    Word(
        128,
        r"^(\*|[^*,\p{Z}\p{Cc}]+)$",
        "use \"*\" or one word without spaces, commas or \"*\"; list each on its own"
    );
    ExactWord(128, r"^[^*,\p{Z}\p{Cc}]+$", "use one word without spaces, commas or \"*\"");
    AttributeKey(
        256,
        r"^(subject|resource|action|context)\.[^=\p{Z}\p{Cc}]+$",
        "use subject., resource., action. or context. and a name without spaces or \"=\", such as \
         resource.owner"
    );
    SubjectKey(
        256,
        r"^subject\.[^=\p{Z}\p{Cc}]+$",
        "use subject. and a name, such as subject.id; to compare with a resource's attribute, make \
         that the key"
    );
    HeaderName(64, "^[A-Za-z0-9-]+$", "use letters, digits and hyphens");
    HttpToken(64, "^[A-Za-z0-9._-]+$", "use letters, digits, \".\", \"_\" and \"-\"");
    MethodName(32, "^[A-Z]+([-_][A-Z]+)*$", "use a method's name in upper case, such as PROPFIND");
    WebOrigin(
        253,
        r"^https?://([a-z0-9.-]+|\[[0-9a-f:]+\])(:[0-9]+)?$",
        "write it as a browser does, such as https://app.example.com: in lower case, with no path, \
         wildcard or default port"
    );
    HeaderValue(1024, "^[ -~]*$", "use printable ASCII on one line");
    Sha256(
        64,
        "^[0-9a-f]{64}$",
        "use the 64 hexadecimal digits that `ambit token new` prints, never the token itself"
    );
    PathTemplate(
        512,
        concat!(r"^(/|/\*\*|(/(\*|\{[A-Za-z0-9_]+\}|", segment!("{}"), r"))+(/\*\*)?)$"),
        "use a path such as /flows/{namespace}/{name}/** that starts with \"/\" and does not end \
         with one; a variable or \"*\" is a whole segment, \"**\" comes last, and there are none \
         of ; \\ # ? %"
    );
    NamePattern(
        512,
        r"^(\*|[^*\p{Cc}]+\*?)$",
        "use an exact name, a prefix followed by one \"*\", or \"*\" alone"
    );
    PathPattern(
        512,
        concat!(r"^(\*|/|/\*\*/?|(/(\*|", segment!(""), r"))+(/\*\*)?/?)$"),
        "use \"*\", or a path such as /services/*/plugins/** that starts with \"/\"; \"*\" is a \
         whole segment, \"**\" comes last, and there are no empty, \".\" or \"..\" segments and \
         none of ; \\ # ? %"
    );
    Time(
        35,
        concat!(
            "^[0-9]{4}-[0-9]{2}-[0-9]{2}",
            r"T([01][0-9]|2[0-3]):[0-5][0-9]:[0-5][0-9](\.[0-9]{1,9})?",
            "(Z|[+-]([01][0-9]|2[0-3]):[0-5][0-9])$"
        ),
        "use an RFC 3339 time with seconds and a zone, such as 2027-01-01T00:00:00Z"
    );
}

/// A CEL expression that is true if `self` would do as an object's name.
pub const CEL_IS_OBJECT_NAME: &str = concat!("self.matches(r'^", subdomain!(), "$')");

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::text;

    /// Every string of up to five characters from `alphabet`.
    fn strings(alphabet: &str) -> Vec<String> {
        let mut all = vec![String::new()];
        let mut from = 0;
        for _ in 0..5 {
            let longer: Vec<_> = all[from..]
                .iter()
                .flat_map(|s| alphabet.chars().map(move |c| format!("{s}{c}")))
                .collect();
            from = all.len();
            all.extend(longer);
        }
        all
    }

    fn agrees<Field: JsonSchema, Parsed: TryFrom<String>>(alphabet: &str) {
        let schema = schemars::schema_for!(Field);
        let pattern = regex::Regex::new(schema.get("pattern").unwrap().as_str().unwrap()).unwrap();
        for text in strings(alphabet) {
            assert_eq!(
                pattern.is_match(&text),
                Parsed::try_from(text.clone()).is_ok(),
                "{text:?}"
            );
        }
    }

    #[test]
    fn the_schema_and_the_engine_accept_the_same_text() {
        agrees::<PathPattern, text::WrittenPattern>("/*.a%;\u{85}");
        agrees::<PathTemplate, text::Template>("/*.a{}");
        agrees::<Namespace, text::Namespace>("a.A_*");
        agrees::<Word, text::Word>("a*, \u{a0}\t");
        agrees::<NamePattern, text::NamePattern>("a*\né");
    }
}
