//! Quick tests on the characters of a text. Every request passes through these.

/// Whether the text is not empty, and is free of control characters.
pub fn is_printable(text: &str) -> bool {
    // In UTF-8, only these bytes can start a control character.
    let may_have_control = any_byte(text, |byte| (byte < 0x20) | (byte == 0x7f) | (byte == 0xc2));
    if may_have_control {
        return !text.chars().any(char::is_control);
    }
    !text.is_empty()
}

pub fn has_upper_case(text: &str) -> bool {
    any_byte(text, |byte| byte.is_ascii_uppercase())
}

/// The same as `text.bytes().any(test)`, but eight bytes at a time and without a branch, which the
/// compiler turns into vector instructions. For that, `test` must use `|` and not `||`.
#[inline]
pub fn any_byte(text: &str, test: impl Fn(u8) -> bool) -> bool {
    let any_of = |bytes: &[u8]| bytes.iter().fold(false, |found, byte| found | test(*byte));
    let bytes = text.as_bytes();
    // The last eight may overlap the chunk before them, which saves a loop over the remainder.
    let Some(last_eight) = bytes.last_chunk::<8>() else {
        return any_of(bytes);
    };
    let (chunks, _) = bytes.as_chunks::<8>();
    chunks
        .iter()
        .fold(any_of(last_eight), |found, chunk| found | any_of(chunk))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn printable_text_excludes_both_control_ranges() {
        assert!(is_printable("Zoë © 李"));
        assert!(!is_printable("a\u{9b}b") && !is_printable("a\nb") && !is_printable(""));
    }

    #[test]
    fn a_byte_is_found_at_every_position_of_every_length() {
        for length in 0..30 {
            let lower = "a".repeat(length);
            assert!(!has_upper_case(&lower));
            for position in 0..length {
                let mut text = lower.clone();
                text.replace_range(position..=position, "A");
                assert!(has_upper_case(&text), "{text}");
            }
        }
    }
}
