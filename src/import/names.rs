//! Kubernetes names for things that were named elsewhere.

use crate::api::is_object_name;
use crate::engine::DEFAULT_WORKSPACE;
use crate::engine::text::digest::sha256_hex;
use crate::engine::text::slug;

/// An object's name, and what it was called at its source.
#[derive(Clone)]
pub struct Name {
    pub legal: String,
    pub original: String,
    /// Text for people, where the spec has no place for it.
    pub notes: String,
}

impl Name {
    /// Workspaces may share a Kubernetes namespace, so each but `default` is part of its objects'
    /// names.
    pub fn new(workspace: &str, original: &str) -> Self {
        let legal = match workspace {
            DEFAULT_WORKSPACE => legal(&[original]),
            _ => legal(&[workspace, original]),
        };
        Self {
            legal,
            original: original.to_owned(),
            notes: String::new(),
        }
    }

    pub fn with_notes(&self, notes: &str) -> Self {
        Self {
            notes: notes.to_owned(),
            ..self.clone()
        }
    }
}

/// A workspace keeps any legal name, since an alias may not be one.
pub fn workspace(original: &str) -> Name {
    let mut name = Name::new(DEFAULT_WORKSPACE, original);
    if is_object_name(original) {
        name.legal = original.to_owned();
    }
    name
}

/// A legal name that no other list of parts gets, and that depends on nothing else.
///
/// Legal parts are kept and joined by `--`. Anything else becomes a readable stem, `---` and a
/// digest. A part that itself has `--` counts as illegal, so neither form can be mistaken for the
/// other.
fn legal(parts: &[&str]) -> String {
    let joined = parts.join("--");
    let can_be_kept = |part: &&str| is_object_name(part) && !part.contains("--");
    if is_object_name(&joined) && parts.iter().all(can_be_kept) {
        return joined;
    }
    let digest = sha256_hex(serde_json::json!(parts).to_string().as_bytes());
    format!("{}---{digest:.16}", slug(&joined))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn different_names_stay_different_and_become_legal() {
        let long = "a".repeat(254);
        let hashed = legal(&["Ops Team"]);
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
