//! Characters that would drive a terminal, or make a line of a log read as something else.

/// Control characters, and those that reorder or hide text.
pub fn is_treacherous(c: char) -> bool {
    match c {
        '\n' => false,
        // The soft hyphen, the Arabic letter mark, the Mongolian vowel separator and the byte order mark.
        '\u{ad}' | '\u{61c}' | '\u{180e}' | '\u{feff}' => true,
        // Spaces and joiners of no width, and the marks of direction.
        '\u{200b}'..='\u{200f}' | '\u{2060}'..='\u{2064}' => true,
        // The line and paragraph separators, and the overrides and isolates of direction.
        '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{206f}' => true,
        // Fillers that look like nothing, annotations, and tags.
        '\u{115f}' | '\u{1160}' | '\u{3164}' | '\u{ffa0}' => true,
        '\u{fff9}'..='\u{fffb}' | '\u{e0000}'..='\u{e007f}' => true,
        _ => c.is_control(),
    }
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
