//! Pieces that many messages share.

use std::fmt::Display;

/// The most items that [`listed`] spells out.
const MAX_LISTED: usize = 12;

/// The candidate that `given` is most likely a misspelling of.
pub fn closest<'a>(given: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let lower = given.to_lowercase();
    let most_edits = lower.len().div_ceil(4).min(3);
    candidates
        .into_iter()
        .filter(|candidate| *candidate != given)
        .filter(|candidate| candidate.len().abs_diff(given.len()) <= most_edits)
        .map(|candidate| {
            let edits = strsim::osa_distance(&lower, &candidate.to_lowercase());
            (edits, candidate)
        })
        .filter(|(edits, _)| *edits <= most_edits)
        .min()
        .map(|(_, candidate)| candidate)
}

/// `did you mean "x"? `, ready to lead a fix, or nothing.
pub fn suggestion<'a>(given: &str, candidates: impl IntoIterator<Item = &'a str>) -> String {
    closest(given, candidates)
        .map(|name| format!("did you mean {name:?}? "))
        .unwrap_or_default()
}

/// Items joined by commas, for a review, where the last one matters as much as the first.
pub fn listed_in_full<T: Display>(items: impl IntoIterator<Item = T>) -> String {
    let texts: Vec<_> = items.into_iter().map(|item| item.to_string()).collect();
    texts.join(", ")
}

/// Items joined by commas, with a long tail counted instead of listed.
pub fn listed<T: Display>(items: impl IntoIterator<Item = T>) -> String {
    let mut items = items.into_iter();
    let head = listed_in_full(items.by_ref().take(MAX_LISTED));
    match items.count() {
        0 => head,
        more => format!("{head} and {more} more"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_near_misses_are_suggested() {
        assert_eq!(closest("efect", ["path", "effect"]), Some("effect"));
        assert_eq!(closest("colour", ["path", "effect"]), None);
    }
}
