//! Types an unquoted scalar under YAML 1.1, which is what kubectl reads: `no` is false and `0x10`
//! is a number.

use std::sync::LazyLock;

use regex::Regex;
use serde_json::{Number, Value};

const NULL: [&str; 5] = ["", "~", "null", "Null", "NULL"];
const TRUE: [&str; 11] = [
    "y", "Y", "yes", "Yes", "YES", "on", "On", "ON", "true", "True", "TRUE",
];
const FALSE: [&str; 11] = [
    "n", "N", "no", "No", "NO", "off", "Off", "OFF", "false", "False", "FALSE",
];

/// Tried in this order. A leading zero means octal, unless the digits do not allow that.
const BASES: [(&str, u32); 5] = [("0x", 16), ("0o", 8), ("0b", 2), ("0", 8), ("", 10)];

#[expect(
    clippy::expect_used,
    reason = "a constant pattern, which the tests compile"
)]
static NUMBER: LazyLock<Regex> = LazyLock::new(|| {
    let with_base = "0[xX][0-9a-fA-F]+|0[oO][0-7]+|0[bB][01]+";
    let decimal = r"(\.[0-9]+|[0-9]+(\.[0-9]*)?)([eE][-+]?[0-9]+)?";
    Regex::new(&format!("^[-+]?({with_base}|{decimal})$")).expect("the pattern compiles")
});

pub fn typed(text: &str) -> Value {
    if NULL.contains(&text) {
        Value::Null
    } else if TRUE.contains(&text) {
        Value::Bool(true)
    } else if FALSE.contains(&text) {
        Value::Bool(false)
    } else {
        number(text).map_or_else(|| text.into(), Value::Number)
    }
}

fn number(text: &str) -> Option<Number> {
    // Most scalars are words, and are spared the pattern.
    if !text.starts_with(|c: char| c.is_ascii_digit() || "+-.".contains(c)) {
        return None;
    }
    let text = text.replace('_', "").to_ascii_lowercase();
    if !NUMBER.is_match(&text) {
        return None;
    }
    let sign = if text.starts_with('-') { -1 } else { 1 };
    let digits = text.trim_start_matches(['+', '-']);
    let in_base = |(prefix, base)| i64::from_str_radix(digits.strip_prefix(prefix)?, base).ok();
    match BASES.into_iter().find_map(in_base) {
        Some(whole) => Some((sign * whole).into()),
        None => Number::from_f64(text.parse().ok()?),
    }
}
