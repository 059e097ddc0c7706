//! The shape of the source tree: imports go one way, and the library without `cli` stays lean.

#![allow(
    clippy::unwrap_used,
    clippy::panic,
    clippy::indexing_slicing,
    reason = "test code"
)]

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::process::Command;
use std::sync::LazyLock;

use regex::Regex;

/// Each may import those in later rows, and none in its own row.
const LAYERS: [&[&str]; 16] = [
    &["cli"],
    &["operator", "server", "import"],
    &["service"],
    &["store"],
    &["compile"],
    &["api"],
    &["engine::analysis"],
    &["engine::explain"],
    &["engine::index"],
    &["engine::rules"],
    &["engine::question"],
    &["engine::request"],
    &["engine::attribute"],
    &["engine::document"],
    &["engine::text"],
    &["engine::budget"],
];

/// For each file, by its module's path, the files that its code outside tests imports.
type Imports = BTreeMap<String, BTreeSet<String>>;

fn read_sources(folder: &Path, module: &str, sources: &mut BTreeMap<String, String>) {
    for entry in folder.read_dir().unwrap() {
        let path = entry.unwrap().path();
        let name = path.file_stem().unwrap().to_str().unwrap();
        let inner = format!("{module}::{name}");
        if [
            "testing",
            "tests",
            "agreement",
            "every_field",
            "plain",
            "main",
        ]
        .contains(&name)
        {
            continue;
        }
        if path.is_dir() {
            read_sources(&path, &inner, sources);
        } else if path.extension().is_some_and(|extension| extension == "rs") {
            let text = std::fs::read_to_string(&path).unwrap();
            let without_tests = text.split("#[cfg(test)]\nmod tests {").next().unwrap();
            let own = if ["mod", "lib"].contains(&name) {
                module
            } else {
                &inner
            };
            sources.insert(own.to_owned(), without_tests.to_owned());
        }
    }
}

/// `a::{b, c::{d, e}}` gives `a::b`, `a::c::d` and `a::c::e`.
fn expanded(tree: &str) -> Vec<String> {
    static INNERMOST: LazyLock<Regex> =
        LazyLock::new(|| Regex::new(r"([\w:]*)\{([^{}]*)\}").unwrap());
    let mut tree: String = tree.split_whitespace().collect();
    while let Some(group) = INNERMOST.captures(&tree) {
        let items = group[2].split(',').filter(|item| !item.is_empty());
        let paths: Vec<_> = items.map(|item| format!("{}{item}", &group[1])).collect();
        tree = tree.replacen(&group[0], &paths.join(","), 1);
    }
    tree.split(',').map(str::to_owned).collect()
}

/// The deepest module on the path, or `None` for a path into another crate.
fn module_of(path: &str, from: &str, sources: &BTreeMap<String, String>) -> Option<String> {
    let mut module = from.to_owned();
    for (position, step) in path.split("::").enumerate() {
        let inner = format!("{module}::{step}");
        match step {
            "crate" => module = step.to_owned(),
            "super" => module.truncate(module.rfind("::")?),
            "self" => {}
            _ if position == 0 => return None,
            _ if sources.contains_key(&inner) => module = inner,
            _ => break,
        }
    }
    Some(module)
}

fn imports() -> Imports {
    let mut sources = BTreeMap::new();
    read_sources(
        &Path::new(env!("CARGO_MANIFEST_DIR")).join("src"),
        "crate",
        &mut sources,
    );
    let statement =
        Regex::new(r"(?m)^(#\[cfg\(test\)\]\n)?(?:pub(?:\(\w+\))? )?use ([^;]+);").unwrap();
    let mut imports = Imports::new();
    for (module, text) in &sources {
        let statements = statement.captures_iter(text);
        let outside_tests = statements.filter(|found| found.get(1).is_none());
        let paths = outside_tests.flat_map(|found| expanded(&found[2]));
        let targets = paths.filter_map(|path| module_of(&path, module, &sources));
        imports.insert(
            module.clone(),
            targets.filter(|target| target != module).collect(),
        );
    }
    assert!(
        imports.values().flatten().count() > 500,
        "the imports were not found"
    );
    imports
}

/// The files that are on a cycle of imports, or that import one which is.
fn tangled(mut imports: Imports) -> Vec<String> {
    loop {
        let remaining: BTreeSet<_> = imports.keys().cloned().collect();
        imports.retain(|_, targets| !targets.is_disjoint(&remaining));
        if imports.len() == remaining.len() {
            return imports.into_keys().collect();
        }
    }
}

#[test]
fn no_files_import_each_other() {
    let mut imports = imports();
    assert_eq!(tangled(imports.clone()), [""; 0]);

    let upwards = "crate::engine::index".to_owned();
    imports
        .get_mut("crate::engine::text::key")
        .unwrap()
        .insert(upwards);
    assert!(tangled(imports).contains(&"crate::engine::text::key".to_owned()));
}

#[test]
fn modules_import_only_downwards() {
    let layer_of = |module: &str| {
        let mut layers = LAYERS.iter().enumerate();
        layers.find_map(|(row, names)| {
            let is_within =
                |name: &&&str| format!("{module}::").starts_with(&format!("crate::{name}::"));
            Some((row, *names.iter().find(is_within)?))
        })
    };
    for (module, targets) in imports() {
        let Some((own_row, own_name)) = layer_of(&module) else {
            assert!(
                ["crate", "crate::engine"].contains(&module.as_str()),
                "{module} is in no layer"
            );
            continue;
        };
        for target in targets {
            // The engine's root only passes on names, for the modules above the engine.
            let stands_for = if target == "crate::engine" {
                "crate::engine::analysis"
            } else {
                &target
            };
            let (row, name) = layer_of(stands_for).unwrap();
            assert!(
                row > own_row || name == own_name,
                "{module} imports {target}"
            );
        }
    }
}

#[test]
fn without_the_cli_feature_there_is_no_runtime_http_or_tls() {
    let crates = |features: &str| {
        let args = format!("tree --locked --edges normal --prefix none {features}");
        let mut cargo = Command::new(env!("CARGO"));
        cargo.current_dir(env!("CARGO_MANIFEST_DIR"));
        let output = cargo.args(args.split_whitespace()).output().unwrap();
        assert!(output.status.success(), "{output:?}");
        let text = String::from_utf8(output.stdout).unwrap();
        let names = text.lines().filter_map(|line| line.split(' ').next());
        names.map(str::to_owned).collect::<BTreeSet<_>>()
    };
    let full = crates("");
    let lean = crates("--no-default-features");
    for name in [
        "tokio",
        "mio",
        "http",
        "hyper",
        "rustls",
        "aws-lc-rs",
        "kube",
        "clap",
    ] {
        assert!(full.contains(name) && !lean.contains(name), "{name}");
    }
}
