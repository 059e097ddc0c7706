//! Names that are legal, but that look like a slip of the keyboard or the clipboard. Names match
//! exactly, so a rule on such a name matches nobody.

use std::fmt;

use super::treacherous::is_invisible;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Suspicion {
    Padding,
    Invisible(char),
    Quotes,
    List,
}

impl Suspicion {
    pub fn of(name: &str) -> Option<Self> {
        let is_unseen = |c: &char| is_invisible(*c) || *c == char::REPLACEMENT_CHARACTER;
        if let Some(found) = name.chars().find(is_unseen) {
            return Some(Self::Invisible(found));
        }
        if name.trim() != name {
            return Some(Self::Padding);
        }
        let quotes = ['"', '\'', '“', '”', '‘', '’'];
        if name.len() > 1 && name.starts_with(quotes) && name.ends_with(quotes) {
            return Some(Self::Quotes);
        }
        is_list(name).then_some(Self::List)
    }
}

fn is_list(name: &str) -> bool {
    let addresses = name.split([' ', ';']).filter(|part| part.contains('@'));
    // An LDAP name, such as `cn=admins,ou=groups`, has commas of its own. One inside a part is
    // escaped.
    let is_ldap_name = || {
        name.replace("\\,", "")
            .split(',')
            .all(|part| part.contains('='))
    };
    addresses.count() > 1 || (name.contains(',') && !is_ldap_name())
}

impl fmt::Display for Suspicion {
    /// The cause and the fix, to follow the name.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let exact = "and matches only that very text";
        match self {
            Self::Padding => write!(f, "starts or ends with a space, {exact}; remove the space"),
            Self::Invisible(c) => {
                let code = u32::from(*c);
                write!(
                    f,
                    "has the invisible character U+{code:04X}, {exact}; type it afresh"
                )
            }
            Self::Quotes => write!(f, "has quotes inside it, {exact}; remove them"),
            Self::List => write!(f, "looks like a list, {exact}; give each name on its own"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn slips_are_suspect() {
        for (name, expected) in [
            (" a", Suspicion::Padding),
            ("a@x ", Suspicion::Padding),
            ("a\u{a0}b", Suspicion::Invisible('\u{a0}')),
            ("\u{feff}a", Suspicion::Invisible('\u{feff}')),
            ("a\u{200b}", Suspicion::Invisible('\u{200b}')),
            ("a\u{ad}b", Suspicion::Invisible('\u{ad}')),
            ("a\u{3164}", Suspicion::Invisible('\u{3164}')),
            ("“a”", Suspicion::Quotes),
            ("a,b", Suspicion::List),
            ("a@x; b@x", Suspicion::List),
            ("a@x b@x", Suspicion::List),
        ] {
            assert_eq!(Suspicion::of(name), Some(expected), "{name:?}");
        }
    }

    #[test]
    fn names_that_providers_really_give_are_not() {
        for name in [
            "Domain Admins",
            "okta:eng",
            "o'brien@example.com",
            "运维",
            "José",
            "auth0|123",
            "CN=Admins,OU=Groups,DC=example,DC=com",
            r"CN=Doe\, Jane, OU=People",
        ] {
            assert_eq!(Suspicion::of(name), None, "{name:?}");
        }
    }
}
