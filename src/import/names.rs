//! Kubernetes names for things that were named elsewhere.

use crate::api::is_object_name;
use crate::engine::document::sha256_hex;

/// A legal name that no other list of parts gets, and that depends on nothing else.
///
/// Legal parts are kept and joined by `--`. Anything else becomes a readable stem, `---` and a digest. A part that
/// itself has `--` counts as illegal, so neither form can be mistaken for the other.
pub fn legal(parts: &[&str]) -> String {
    let joined = parts.join("--");
    if is_object_name(&joined)
        && parts
            .iter()
            .all(|part| is_object_name(part) && !part.contains("--"))
    {
        return joined;
    }
    let lower = joined.to_ascii_lowercase();
    let words: Vec<_> = lower
        .split(|c: char| !c.is_ascii_alphanumeric())
        .filter(|word| !word.is_empty())
        .collect();
    let stem: String = words.join("-").chars().take(44).collect();
    let stem = if stem.is_empty() {
        "x"
    } else {
        stem.trim_end_matches('-')
    };
    let digest = sha256_hex(serde_json::json!(parts).to_string().as_bytes());
    format!("{stem}---{}", &digest[..16])
}

/// A workspace keeps any legal name, since an alias may not be one.
pub fn workspace(name: &str) -> String {
    if is_object_name(name) {
        name.to_owned()
    } else {
        legal(&[name])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn different_names_stay_different_and_become_legal() {
        let (long, hashed) = ("a".repeat(254), legal(&["Ops Team"]));
        let singles = [
            "ops-team", "Ops Team", "ops_team", "OPS-TEAM", "a--b", "运维", "运", "-", "a.", &long,
            &hashed,
        ];
        let mut names: Vec<_> = singles.iter().map(|name| legal(&[name])).collect();
        names.extend([legal(&["a", "b"]), legal(&["a-", "b"]), legal(&["a", "-b"])]);
        assert!(names.iter().all(|name| is_object_name(name)), "{names:?}");
        assert_eq!(
            names.iter().collect::<std::collections::HashSet<_>>().len(),
            names.len()
        );
    }

    /// Applied objects carry these names, so a later release must give the same.
    #[test]
    fn names_are_stable() {
        assert_eq!(legal(&["ops.team"]), "ops.team");
        assert_eq!(legal(&["payments", "admin"]), "payments--admin");
        assert_eq!(legal(&["Ops Team"]), "ops-team---e960fa9ee6bf3507");
    }
}
