//! Times, as specs and flags write them.

use jiff::Timestamp;

/// Reads an RFC 3339 time.
pub fn parse_time(text: &str) -> Option<Timestamp> {
    // The last day of 9999, a common way to say "never", is past what `Timestamp` holds.
    let is_end_of_time = text.starts_with("9999-12-30T") || text.starts_with("9999-12-31T");
    text.parse()
        .ok()
        .or(is_end_of_time.then_some(Timestamp::MAX))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_end_of_time_is_a_time() {
        assert_eq!(parse_time("9999-12-31T23:59:59Z"), Some(Timestamp::MAX));
        assert_eq!(parse_time("2027-02-30T00:00:00Z"), None);
    }
}
