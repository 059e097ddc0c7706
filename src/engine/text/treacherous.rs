//! Characters that would drive a terminal, or make a line of a log read as something else.

use std::sync::LazyLock;

use regex::Regex;

/// Spaces other than the plain one, what Unicode says has no shape of its own, the blank Braille
/// pattern, the stand-in for an object, and what is no character at all.
#[expect(
    clippy::expect_used,
    reason = "a constant pattern, which the tests compile"
)]
static INVISIBLE: LazyLock<Regex> = LazyLock::new(|| {
    let shapeless = r"\p{Cf}\p{Default_Ignorable_Code_Point}\p{Noncharacter_Code_Point}";
    Regex::new(&format!(r"[\p{{Z}}{shapeless}\u{{2800}}\u{{fffc}}]")).expect("the pattern compiles")
});

/// It is twice as wide as the plain one, and Japanese names have it.
const IDEOGRAPHIC_SPACE: char = '\u{3000}';

/// Whether it looks like nothing, or like a plain space.
pub fn is_invisible(c: char) -> bool {
    !c.is_ascii() && INVISIBLE.is_match(c.encode_utf8(&mut [0; 4]))
}

/// Control characters, and those that reorder or hide text.
pub fn is_treacherous(c: char) -> bool {
    c != '\n' && c != IDEOGRAPHIC_SPACE && (c.is_control() || is_invisible(c))
}

pub fn escape_treacherous(text: &str, escape: impl Fn(char) -> String) -> String {
    let mut escaped = String::with_capacity(text.len());
    for c in text.chars() {
        if is_treacherous(c) {
            escaped.push_str(&escape(c));
        } else {
            escaped.push(c);
        }
    }
    escaped
}

/// The same JSON, with the characters escaped that JSON itself lets stand.
pub fn harmless_json(json: &str) -> String {
    escape_treacherous(json, |c| {
        let mut units = [0; 2];
        let units = c.encode_utf16(&mut units).iter();
        units.map(|unit| format!("\\u{unit:04x}")).collect()
    })
}
