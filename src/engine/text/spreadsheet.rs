//! CSV that a spreadsheet reads as plain text.

use super::treacherous::escape_treacherous;

/// Without a byte order mark, Excel does not take a file for UTF-8.
pub const START: &str = "\u{feff}";

/// Excel's cells hold 32,767 units of UTF-16, and it spills the rest into other rows.
const MAX_CELL_BYTES: usize = 32_000;

/// A cell that begins with one of these is a formula. Some locales accept the wide forms too.
const FORMULA_STARTS: [char; 8] = ['=', '+', '-', '@', '＝', '＋', '－', '＠'];

pub fn line<T: AsRef<str>>(cells: impl IntoIterator<Item = T>) -> String {
    let cells = Vec::from_iter(cells.into_iter().map(|text| cell(text.as_ref())));
    cells.join(",") + "\r\n"
}

fn cell(text: &str) -> String {
    let text = escape_treacherous(text, |c| c.escape_default().to_string()).replace('\n', " ");
    // Where the list separator is `;`, a cell begins after each of those, quotes or not.
    let parts = Vec::from_iter(text.split(';').map(defused));
    let mut text = parts.join(";");
    if text.len() > MAX_CELL_BYTES {
        text.truncate(text.floor_char_boundary(MAX_CELL_BYTES));
        text += "… (cut short; the JSON has all of it)";
    }
    format!("\"{}\"", text.replace('"', "\"\""))
}

fn defused(text: &str) -> String {
    let start = text.trim_start_matches(|c: char| c.is_whitespace() || c == '"');
    match start.starts_with(FORMULA_STARTS) {
        true => format!("'{text}"),
        false => text.to_owned(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_text_becomes_a_formula_or_another_row() {
        for (text, written) in [
            ("zoë@example.com", "\"zoë@example.com\""),
            ("=1+1", "\"'=1+1\""),
            (" @SUM(A1)", "\"' @SUM(A1)\""),
            ("a;-2", "\"a;'-2\""),
            ("\t=1", "\"\\t=1\""),
            ("a\n=1,\"b\"", "\"a =1,\"\"b\"\"\""),
        ] {
            assert_eq!(cell(text), written);
        }
        assert!(cell(&"é".repeat(40_000)).encode_utf16().count() < 32_767);
    }
}
