//! Reads the commands of a page of the manual, with what they should print.

use regex::Regex;

/// Stands before a block that these machines cannot run, with the reason.
const NOT_RUN: &str = "<!-- not run by the tests: ";

pub enum Step {
    /// A block of YAML whose first line is a comment with its file's name.
    Save {
        path: String,
        text: String,
    },
    /// A block of `sh`, which must succeed.
    Run(String),
    /// One command of a `console` block. In what it prints, `...` stands for any text.
    Show {
        command: String,
        prints: String,
    },
    NotRun,
}

pub fn steps_of(page: &str) -> Vec<Step> {
    let block = Regex::new(r"(?ms)^(<!--[^\n]*\n)?```(\w+)\n(.*?)^```$").unwrap();
    let file_name = Regex::new(r"\A# ([\w/.-]+\.yaml)\n").unwrap();
    let mut steps = Vec::new();
    for found in block.captures_iter(page) {
        let text = found[3].to_owned();
        let is_left_out = found
            .get(1)
            .is_some_and(|one| one.as_str().starts_with(NOT_RUN));
        match &found[2] {
            _ if is_left_out => steps.push(Step::NotRun),
            "sh" => steps.push(Step::Run(text)),
            "console" => steps.extend(dialogue(&text)),
            "yaml" => steps.extend(file_name.captures(&text).map(|name| Step::Save {
                path: name[1].to_owned(),
                text: text.clone(),
            })),
            _ => {}
        }
    }
    steps
}

fn dialogue(block: &str) -> Vec<Step> {
    let mut steps = Vec::new();
    for line in block.lines() {
        match (line.strip_prefix("$ "), steps.last_mut()) {
            (Some(command), _) => steps.push(Step::Show {
                command: command.to_owned(),
                prints: String::new(),
            }),
            (None, Some(Step::Show { command, .. })) if is_unfinished(command) => {
                *command += &format!("\n{line}");
            }
            (None, Some(Step::Show { prints, .. })) => *prints += &format!("{line}\n"),
            _ => panic!("a console block must begin with a command: {block}"),
        }
    }
    steps
}

fn is_unfinished(command: &str) -> bool {
    command.ends_with('\\') || command.matches('\'').count() % 2 == 1
}

pub fn is_as_shown(shown: &str, printed: &str) -> bool {
    let mut pattern = String::new();
    for line in shown.lines() {
        pattern += &match line {
            "..." => "(?s:.*)".to_owned(),
            _ => Vec::from_iter(line.split("...").map(regex::escape)).join(".*") + "\n",
        };
    }
    let printed = match printed.trim_end() {
        "" => String::new(),
        text => format!("{text}\n"),
    };
    Regex::new(&format!(r"\A{pattern}\z"))
        .unwrap()
        .is_match(&printed)
}

#[test]
fn only_dots_stand_for_other_text() {
    assert!(is_as_shown("a\n...\nat ... (1)\n", "a\nb\nc\nat noon (1)"));
    assert!(!is_as_shown("a\nc\n", "a\nb\nc\n"));
    assert!(!is_as_shown("a...c\n", "a\nc\n"));
    assert!(!is_as_shown("", "error"));
}
