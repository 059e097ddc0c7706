//! The reference's examples print what it says, and its links lead somewhere.

use std::path::Path;

use regex::Regex;

use super::page::Step;
use super::reader::{Reader, steps_in};
use crate::support::repository;

fn pages_in(folder: &str) -> Vec<String> {
    let entries = std::fs::read_dir(repository(folder)).unwrap();
    let names = entries.map(|entry| entry.unwrap().file_name().into_string().unwrap());
    let pages = names.filter(|name| name.ends_with(".md"));
    pages.map(|name| format!("{folder}/{name}")).collect()
}

#[test]
fn each_example_prints_what_its_page_shows() {
    let mut reader = Reader::offline(&["curl"]);
    reader.enter("cargo() { shift 2; ambit \"$@\"; }").exits(0);
    let server = "ambit serve -f examples --no-auth --listen localhost:8080 > server.log 2>&1 &\n";
    reader.take(&Step::Run(server.to_owned()));
    let mut shown = 0;
    for page in pages_in("docs").into_iter().chain(["README.md".to_owned()]) {
        // Its blocks of `sh` are for the reader's own cluster and files.
        for step in steps_in(&page)
            .iter()
            .filter(|step| !matches!(step, Step::Run(_)))
        {
            shown += usize::from(matches!(step, Step::Show { .. }));
            reader.take(step);
        }
    }
    assert!(shown > 15, "only {shown} examples were found");
}

/// As GitHub makes them from headings.
fn anchors_of(page: &Path) -> Vec<String> {
    let text = std::fs::read_to_string(page).unwrap();
    let headings = text.lines().filter(|line| line.starts_with('#'));
    let anchor = |heading: &str| {
        let words = heading.trim_start_matches(['#', ' ']).to_lowercase();
        words
            .replace(' ', "-")
            .replace(|c: char| !c.is_alphanumeric() && c != '-', "")
    };
    headings.map(anchor).collect()
}

#[test]
fn every_link_leads_to_a_file_and_a_heading() {
    let link = Regex::new(r"\]\(([^):#]*)(?:#([^)]*))?\)").unwrap();
    let mut broken = Vec::new();
    for page in [".", "docs", "docs/guides", "docs/products", "examples/app"]
        .map(pages_in)
        .concat()
    {
        let path = repository(&page);
        for found in link.captures_iter(&std::fs::read_to_string(&path).unwrap()) {
            let target = match &found[1] {
                "" => path.clone(),
                file => path.parent().unwrap().join(file),
            };
            let has = |anchor: regex::Match| anchors_of(&target).contains(&anchor.as_str().into());
            if !target.exists() || !found.get(2).is_none_or(has) {
                broken.push(format!("{page}: {}", &found[0]));
            }
        }
    }
    assert_eq!(broken, [""; 0]);
}
