//! What a replay adds to a comparison, as text and as Markdown.

use crate::cli::escape::{markdown_code, one_line};
use crate::engine::analysis::{Replayed, Use};
use crate::engine::text::{counted, listed};

/// A heading, and lines of users' text.
fn parts(used: &Use) -> (String, Vec<String>) {
    let Some(last) = used.last else {
        return ("not used in the logs".to_owned(), Vec::new());
    };
    let subjects = used.subjects.iter();
    let subjects = listed(subjects.map(|one| format!("{} ({})", one.who.text, one.count)));
    let mut details = Vec::from_iter((!subjects.is_empty()).then(|| format!("by {subjects}")));
    let requests = used.requests.iter();
    details.extend(requests.map(|one| format!("{} × {}", one.count, one_line(&one.what))));
    let heading = format!("used {}, last at {last:.0}", counted(used.count, "time"));
    (heading, details)
}

pub fn text(used: &Use) -> String {
    let (heading, details) = parts(used);
    let details = details.iter().map(|detail| format!("\n        {detail}"));
    format!("\n    {heading}{}", String::from_iter(details))
}

pub fn markdown(used: &Use) -> String {
    let (heading, details) = parts(used);
    let item = |detail: &String| format!("\n    - {}", markdown_code(detail));
    let emphasis = if used.count > 0 { "**" } else { "" };
    let details = String::from_iter(details.iter().map(item));
    format!("\n  - {emphasis}{heading}{emphasis}{details}")
}

pub fn summary(replayed: &Replayed) -> String {
    format!(
        "Of {}, {} would now be refused, and {} would now be allowed.",
        replayed.span, replayed.refused, replayed.newly_allowed
    )
}
