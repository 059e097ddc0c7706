//! Declares string types that can hold only well-formed text.

/// Text that is not of the kind asked for.
#[derive(Debug, thiserror::Error)]
#[error("{text:?} is not {expected}")]
pub struct MalformedText {
    pub text: String,
    pub expected: &'static str,
}

/// Declares the type `$name`, whose only public constructor checks the text with `$is_valid`.
macro_rules! checked_text {
    ($(#[$doc:meta])* $name:ident, $expected:literal, $is_valid:path) => {
        $(#[$doc])*
        #[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[derive(serde::Serialize, serde::Deserialize)]
        #[serde(try_from = "String")]
        pub struct $name($crate::engine::text::shared::Text);

        impl TryFrom<String> for $name {
            type Error = $crate::engine::text::checked::MalformedText;

            fn try_from(text: String) -> Result<Self, Self::Error> {
                if $is_valid(&text) {
                    Ok(Self(text.into()))
                } else {
                    Err(Self::Error { text, expected: $expected })
                }
            }
        }

        impl $name {
            #[inline]
            pub fn as_str(&self) -> &str {
                self.0.as_str()
            }
        }

        impl std::fmt::Display for $name {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.write_str(self.as_str())
            }
        }
    };
}

pub(super) use checked_text;
