//! Keeps users' text from driving a terminal, a shell or a Markdown renderer.

/// Control characters, and those that reorder or hide text.
pub fn is_treacherous(c: char) -> bool {
    match c {
        '\n' => false,
        // The zero-width space, and the marks of direction.
        '\u{200b}' | '\u{200e}' | '\u{200f}' => true,
        // The line and paragraph separators, and the overrides and isolates of direction.
        '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}' => true,
        _ => c.is_control(),
    }
}

fn escaped(text: &str, escape: impl Fn(char) -> String) -> String {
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

pub fn for_terminal(text: &str) -> String {
    escaped(text, |c| c.escape_default().to_string())
}

/// The same JSON, with the characters escaped that JSON itself lets stand.
pub fn json_for_terminal(json: &str) -> String {
    escaped(json, |c| format!("\\u{:04x}", u32::from(c)))
}

/// For a name that must not start a line of its own.
pub fn one_line(text: &str) -> String {
    text.replace('\n', "\\n")
}

pub fn shell_word(text: &str) -> String {
    let is_plain = |c: char| c.is_ascii_alphanumeric() || "@%+=:,./_-".contains(c);
    if text.chars().all(is_plain) {
        text.to_owned()
    } else {
        format!("'{}'", text.replace('\'', r"'\''"))
    }
}

/// Inside a code span, Markdown and HTML mean nothing.
pub fn markdown_code(text: &str) -> String {
    let backtick_runs = text.split(|c| c != '`').map(str::len);
    let fence = "`".repeat(backtick_runs.max().unwrap_or(0) + 1);
    format!("{fence} {text} {fence}")
}
