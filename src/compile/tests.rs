//! Holds compiling and reviewing change by change to doing so afresh.

use std::collections::{BTreeMap, BTreeSet};

use super::testing::{RandomChanges, objects};
use super::{ObjectId, Report, compile};
use crate::api::Kind;
use crate::engine::testing::NOW;

#[test]
fn after_any_changes_the_document_is_that_of_a_fresh_compilation_byte_for_byte() {
    for seed in 0..60 {
        let mut changes = RandomChanges::new(seed);
        let mut compiled = compile(&changes.objects);
        for step in 0..80 {
            changes.step();
            compiled = compiled.followed_by(&changes.objects);
            let fresh = compile(&changes.objects).document().to_json();
            assert_eq!(
                compiled.document().to_json(),
                fresh,
                "seed {seed}, step {step}"
            );
        }
    }
}

#[test]
fn reviewing_only_the_outdated_objects_keeps_every_status_that_of_a_fresh_review() {
    let keyed = |report: Report| (report.id.clone(), report.status(NOW));
    let mut reasons = BTreeSet::new();
    for seed in 0..60 {
        let mut changes = RandomChanges::new(seed);
        let mut compiled = compile(&changes.objects);
        let mut reviewer = compiled.reviewer();
        let mut statuses: BTreeMap<_, _> = compiled.reports().map(keyed).collect();
        for step in 0..60 {
            changes.step();
            compiled = compiled.followed_by(&changes.objects);
            for id in compiled.update(&mut reviewer) {
                statuses.remove(&id);
                statuses.extend(reviewer.report(&id).map(keyed));
            }

            let fresh: BTreeMap<_, _> = compile(&changes.objects).reports().map(keyed).collect();
            assert!(statuses.keys().eq(fresh.keys()), "seed {seed}, step {step}");
            for (id, status) in fresh {
                assert_eq!(statuses[&id], status, "{id}: seed {seed}, step {step}");
                reasons.extend(status.warnings.into_iter().map(|warning| warning.reason));
            }
        }
    }
    for between_objects in [
        "OutrankedDeny",
        "RedundantBinding",
        "Shadowing",
        "WrongSubjectKind",
    ] {
        assert!(
            reasons.contains(between_objects),
            "no seed has {between_objects}"
        );
    }
}

#[test]
fn a_tenants_change_has_no_other_tenants_objects_reviewed_again() {
    let mut lines = Vec::new();
    for tenant in ["noisy", "quiet"] {
        lines.push(format!("Workspace {tenant} {{managedFrom: [{tenant}]}}"));
        lines.push(format!(
            "RbacRole {tenant}/r {{endpoints: [{{path: /a, actions: [read]}}]}}"
        ));
        lines.push(format!(
            "RbacGroup {tenant}/g {{members: [{{kind: User, name: u}}]}}"
        ));
        lines.push(format!(
            "RbacBinding {tenant}/b {{roleRef: {{name: r}}, subjects: [{{kind: RbacGroup, name: g}}], \
             workspaces: [{tenant}]}}"
        ));
    }
    let mut all = objects(&lines.iter().map(String::as_str).collect::<Vec<_>>());
    let mut compiled = compile(&all);
    let mut reviewer = compiled.reviewer();
    for (kind, name) in [
        (Kind::RbacGroup, "g"),
        (Kind::RbacRole, "r"),
        (Kind::RbacBinding, "b"),
    ] {
        all.remove(&ObjectId::new(kind, "noisy", name));
        compiled = compiled.followed_by(&all);
        let outdated = compiled.update(&mut reviewer);
        assert!(outdated.contains(&ObjectId::new(Kind::RbacBinding, "noisy", "b")));
        assert!(
            outdated.iter().all(|id| id.key.starts_with("noisy")),
            "{outdated:?}"
        );
    }
}
