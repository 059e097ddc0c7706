//! Pieces that many messages share.

use std::fmt::{self, Display, Write};

/// The most items that [`listed`] spells out.
const MAX_LISTED: usize = 12;

/// The most bytes that [`shortened`] keeps.
const MAX_SHORT_BYTES: usize = 1000;

/// The candidate that `given` is most likely a misspelling of.
pub fn closest<'a>(given: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let lower = given.to_lowercase();
    let most_edits = lower.len().div_ceil(4).min(3);
    candidates
        .into_iter()
        .filter(|candidate| *candidate != given)
        .filter(|candidate| candidate.len().abs_diff(given.len()) <= most_edits)
        .filter_map(|candidate| {
            let edits = edits_between(&lower, &candidate.to_lowercase(), most_edits)?;
            Some((edits, candidate))
        })
        .min()
        .map(|(_, candidate)| candidate)
}

/// The fewest insertions, deletions, replacements and swaps of neighbours that turn one text into
/// the other, unless that is more than `most`. The usual table takes the square of their length.
fn edits_between(one: &str, other: &str, most: usize) -> Option<usize> {
    let same = one
        .bytes()
        .zip(other.bytes())
        .take_while(|(ours, theirs)| ours == theirs);
    let start = one.floor_char_boundary(same.count());
    let (one, other) = (one.get(start..)?, other.get(start..)?);
    if one.is_empty() && other.is_empty() {
        return Some(0);
    }
    let left = most.checked_sub(1)?;

    let (our_first, our_rest) = split_first(one);
    let (their_first, their_rest) = split_first(other);
    let (our_second, after_ours) = split_first(our_rest);
    let (their_second, after_theirs) = split_first(their_rest);
    let is_swap = our_first == their_second && our_second == their_first;
    let ways = [(our_rest, their_rest), (our_rest, other), (one, their_rest)];
    let ways = ways
        .into_iter()
        .chain(is_swap.then_some((after_ours, after_theirs)));
    let fewest = ways
        .filter_map(|(one, other)| edits_between(one, other, left))
        .min()?;
    Some(1 + fewest)
}

fn split_first(text: &str) -> (Option<char>, &str) {
    let mut characters = text.chars();
    (characters.next(), characters.as_str())
}

/// `did you mean "x"? `, ready to lead a fix, or nothing.
pub fn suggestion<'a>(given: &str, candidates: impl IntoIterator<Item = &'a str>) -> String {
    did_you_mean(closest(given, candidates))
}

pub fn did_you_mean(guess: Option<&str>) -> String {
    guess
        .map(|name| format!("did you mean {name:?}? "))
        .unwrap_or_default()
}

/// The text, cut short if it is long. No more of it is ever written.
pub fn shortened(text: impl Display) -> String {
    struct Start(String);

    impl Write for Start {
        fn write_str(&mut self, text: &str) -> fmt::Result {
            let fitting = text.floor_char_boundary(MAX_SHORT_BYTES - self.0.len());
            self.0.push_str(&text[..fitting]);
            if fitting < text.len() {
                Err(fmt::Error)
            } else {
                Ok(())
            }
        }
    }

    let mut start = Start(String::new());
    match write!(start, "{text}") {
        Ok(()) => start.0,
        Err(_) => start.0 + "...",
    }
}

/// The start of a Kubernetes name that recalls the text. With a digest after it, the name still fits the
/// 63 characters of a label's value.
pub fn slug(text: &str) -> String {
    const MAX_CHARS: usize = 44;
    let words = text.split(|c: char| !c.is_ascii_alphanumeric());
    let words: Vec<_> = words.filter(|word| !word.is_empty()).collect();
    if words.is_empty() {
        return "x".to_owned();
    }
    let mut stem = words.join("-").to_ascii_lowercase();
    stem.truncate(MAX_CHARS);
    stem.trim_end_matches('-').to_owned()
}

/// `1 error`, `2 errors`.
pub fn counted(count: usize, noun: &str) -> String {
    let plural = if count == 1 { "" } else { "s" };
    format!("{count} {noun}{plural}")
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
    use proptest::prelude::*;

    use super::*;
    use crate::engine::testing::seeded;

    proptest! {
        #![proptest_config(seeded(3000))]

        #[test]
        fn the_bounded_count_of_edits_is_that_of_the_whole_table(
            one in prop::collection::vec(prop::sample::select(&['a', 'b', 'é', 'è'][..]), 0..7),
            other in prop::collection::vec(prop::sample::select(&['a', 'b', 'é', 'è'][..]), 0..7),
        ) {
            let [one, other] = [one, other].map(String::from_iter);
            let whole = Some(strsim::osa_distance(&one, &other)).filter(|edits| *edits <= 3);
            prop_assert_eq!(edits_between(&one, &other, 3), whole);
        }
    }

    #[test]
    fn only_near_misses_are_suggested() {
        assert_eq!(closest("efect", ["path", "effect"]), Some("effect"));
        assert_eq!(closest("colour", ["path", "effect"]), None);
    }
}
