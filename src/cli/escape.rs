//! Keeps users' text from driving a terminal, a shell or a Markdown renderer.

use crate::engine::text::escape_treacherous;

pub fn for_terminal(text: &str) -> String {
    escape_treacherous(text, |c| c.escape_default().to_string())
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
