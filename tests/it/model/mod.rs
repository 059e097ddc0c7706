//! Properties of the engine and the compiler over seeded random policies.

pub mod conditions;
mod damage;
pub mod generate;
pub mod naive;
pub mod naive_guard;
pub mod shrink;

use std::collections::BTreeSet;

use ambit::{Decision, Document, Objects, Policy, Reason, compile};
use fastrand::Rng;
use serde_json::{Value, json};

use self::generate::{Ask, PLATFORM, What};
use self::shrink::for_policies;

pub fn objects(manifests: &[Value]) -> Objects {
    let mut objects = Objects::default();
    manifests
        .iter()
        .for_each(|manifest| objects.insert(manifest).unwrap());
    objects
}

/// By way of the stored text, as every reader of the ConfigMap gets it.
pub fn policy(manifests: &[Value]) -> Policy {
    Policy::new(
        &Document::from_json(compile(&objects(manifests)).document().to_json().as_bytes()).unwrap(),
    )
}

pub fn listing(manifests: &[Value]) -> String {
    manifests
        .iter()
        .map(|manifest| format!("{manifest}\n"))
        .collect()
}

fn asks(rng: &mut Rng, count: usize) -> Vec<Ask> {
    (0..count).map(|_| generate::ask(rng)).collect()
}

/// The engine's decisions, each of which the naive model shares.
fn agreed(seeds: u64, make: fn(&mut Rng) -> Vec<Value>, aim: fn(Ask) -> Ask) -> Vec<Decision> {
    let mut all = Vec::new();
    for_policies(seeds, make, |seed, manifests, rng| {
        let policy = policy(&manifests);
        for ask in asks(rng, 300).into_iter().map(aim) {
            let decision = ask.decide(&policy);
            let ours = (decision.allowed(), decision.would_allow());
            assert_eq!(
                ours,
                naive::decide(&manifests, &ask),
                "seed {seed}: {ask:?}\n{}",
                listing(&manifests)
            );
            all.push(decision);
        }
    });
    all
}

#[test]
fn the_engine_agrees_with_a_naive_model() {
    let reasons: BTreeSet<_> = agreed(400, generate::manifests, |ask| ask)
        .iter()
        .map(Decision::reason)
        .collect();
    assert_eq!(
        reasons.len(),
        12,
        "every reason but WorkspaceClosed must come up: {reasons:?}"
    );
}

/// Long lists of grants and of rules, and many roles in one Kubernetes namespace, each have an
/// index of their own.
#[test]
fn the_engine_agrees_with_a_naive_model_on_crowded_policies() {
    let all = agreed(40, generate::crowded, |ask| Ask {
        workspace: "a",
        ..ask
    });
    let allowed = all.iter().filter(|decision| decision.allowed()).count();
    assert!(allowed > 2000 && all.len() - allowed > 2000, "{allowed}");
}

#[test]
fn the_engine_agrees_with_a_naive_model_past_the_widths_that_it_packs() {
    let all = agreed(80, generate::padded, |ask| Ask {
        workspace: "a",
        ..ask
    });
    for reason in [Reason::Allowed, Reason::Denied] {
        assert!(
            all.iter()
                .filter(|decision| decision.reason() == reason)
                .count()
                > 500,
            "{reason:?}"
        );
    }
}

#[test]
fn a_stored_policy_cannot_make_a_malformed_request_pass_for_a_known_one() {
    let text = r#"{"ambitPolicy": 1, "roles": {}, "groups": {}, "serviceAccounts": {}, "apis": {},
        "workspaces": {"default": {}, "a\nb": {}},
        "bindings": {"b": {"role": "r", "subjects": [{"user": "a\nb"}], "workspaces": ["*"]}}}"#;
    let policy = Policy::new(&Document::from_json(text.as_bytes()).unwrap());
    for (user, workspace) in [("a\nb", "default"), ("u", "a\nb")] {
        let request = ambit::Request::endpoint(ambit::Subject::user(user, &[]), "read", "/")
            .in_workspace(workspace);
        assert!(
            policy
                .decide(&request, ambit::Timestamp::UNIX_EPOCH)
                .is_err()
        );
    }
}

#[test]
fn an_explanation_agrees_with_its_decision_and_names_the_deciding_rule() {
    use Reason::*;
    for_policies(200, generate::manifests, |seed, manifests, rng| {
        let policy = policy(&manifests);
        for ask in asks(rng, 100) {
            let (decision, why) = (
                ask.decide(&policy),
                ask.with(|request| policy.explain(request, ask.at).unwrap()),
            );
            assert_eq!(
                (why.allowed, why.reason),
                (decision.allowed(), decision.reason())
            );
            let by_rule = matches!(
                why.reason,
                Allowed
                    | PlatformAuditor
                    | Denied
                    | DeniedByPlatform
                    | AboveCeiling
                    | Shadowed
                    | Suspended
            );
            assert_eq!(why.decided_by.is_some(), by_rule, "seed {seed}: {why}");
            assert!(why.allowed || why.fix.is_some(), "seed {seed}: {why}");
        }
    });
}

/// Also while some other object is damaged, or is missing.
#[test]
fn a_suspended_subject_gets_nothing() {
    for_policies(200, generate::manifests, |seed, mut manifests, rng| {
        if !manifests.is_empty() {
            let victim = rng.usize(..manifests.len());
            damage::spoil(&mut manifests[victim], rng);
        }
        let subjects = json!([
            {"kind": "AllUsers"},
            {"kind": "ServiceAccount", "name": "one"},
            {"kind": "ServiceAccount", "name": "one", "namespace": "team-a"},
            {"kind": "ServiceAccount", "name": "one", "namespace": "team-b"},
            {"kind": "ServiceAccount", "name": "one", "namespace": "stray"},
        ]);
        manifests.push(generate::suspension_of(subjects));
        let policy = policy(&manifests);
        for ask in asks(rng, 200) {
            assert!(!ask.decide(&policy).allowed(), "seed {seed}: {ask:?}");
        }
    });
}

/// `Exists` and `DoesNotExist` are never unknown, so they are the exceptions.
#[test]
fn taking_an_attribute_away_never_turns_a_deny_into_an_allow() {
    let mut mattered = 0;
    for_policies(600, generate::manifests, |seed, manifests, rng| {
        if !conditions::are_in(&manifests) || listing(&manifests).contains("Exist") {
            return;
        }
        let policy = policy(&manifests);
        for ask in asks(rng, 200) {
            let was_allowed = ask.decide(&policy).allowed();
            for taken in 0..ask.attributes.len() {
                let mut rest = ask.attributes.to_vec();
                rest.remove(taken);
                let attributes = rest.leak();
                let is_allowed = Ask { attributes, ..ask }.decide(&policy).allowed();
                assert!(
                    was_allowed || !is_allowed,
                    "seed {seed}: {ask:?} without {taken}"
                );
                mattered += usize::from(was_allowed != is_allowed);
            }
        }
    });
    assert!(mattered > 100, "{mattered}");
}

#[test]
fn input_order_changes_no_byte() {
    for_policies(200, generate::manifests, |seed, mut manifests, rng| {
        let output = |manifests: &[Value]| {
            let compiled = compile(&objects(manifests));
            (compiled.document().to_json(), compiled.findings())
        };
        let before = output(&manifests);
        rng.shuffle(&mut manifests);
        assert_eq!(before, output(&manifests), "seed {seed}");
    });
}

#[test]
fn damage_never_turns_a_deny_into_an_allow() {
    let (mut tried, mut left_something) = (0, 0);
    for_policies(300, generate::manifests, |seed, manifests, rng| {
        let intact = policy(&manifests);
        let (allowed, denied): (Vec<_>, Vec<_>) = asks(rng, 400)
            .into_iter()
            .partition(|ask| ask.decide(&intact).allowed());
        for victim in 0..manifests.len() {
            let mut damaged = manifests.clone();
            damage::spoil(&mut damaged[victim], rng);
            if !compile(&objects(&damaged[victim..=victim]))
                .findings()
                .iter()
                .any(|f| f.reason() == "InvalidSpec")
            {
                continue;
            }
            let after = policy(&damaged);
            if let Some(ask) = denied.iter().find(|ask| ask.decide(&after).allowed()) {
                panic!(
                    "seed {seed}: {ask:?}\nwas {}\nnow {}\n{}",
                    manifests[victim],
                    damaged[victim],
                    listing(&manifests)
                );
            }
            tried += 1;
            left_something += usize::from(allowed.iter().any(|ask| ask.decide(&after).allowed()));
        }
    });
    assert!(
        tried > 3000 && left_something * 10 > tried * 8,
        "{tried} damaged, {left_something} still allowed something"
    );
}

#[test]
fn a_tenant_changes_nothing_where_it_is_not_delegated() {
    let mut compared = 0;
    for_policies(600, generate::manifests, |seed, mut others, rng| {
        let tenant = ["team-a", "team-b", "stray"][rng.usize(..3)];
        let is_theirs = |manifest: &Value| manifest["metadata"]["namespace"] == tenant;
        others.retain(|manifest| !is_theirs(manifest));
        // Take out every mention of the tenant's groups and service accounts by others.
        for list in others
            .iter_mut()
            .flat_map(|manifest| manifest["spec"].as_object_mut().unwrap().values_mut())
        {
            let named = list
                .as_array_mut()
                .into_iter()
                .flatten()
                .filter(|subject| subject["namespace"] == tenant);
            named.for_each(|subject| subject["namespace"] = PLATFORM.into());
        }
        let mut theirs: Vec<Value> = (0..3)
            .flat_map(|_| generate::manifests(rng))
            .filter(is_theirs)
            .collect();
        theirs
            .iter_mut()
            .step_by(4)
            .for_each(|manifest| damage::spoil(manifest, rng));
        let (without, with) = (
            policy(&others),
            policy(&[&others[..], &theirs[..]].concat()),
        );
        for ask in asks(rng, 100) {
            let spec = naive::workspace(&others, ask.workspace)
                .map(|(_, spec)| spec)
                .unwrap_or_default();
            let enforcing = spec["enforcement"]
                .as_str()
                .is_none_or(|mode| mode == "Enforce");
            let has_a_say = |delegation: &Value| match ask.what {
                What::Resource {
                    kind,
                    namespace: Some(asked),
                    ..
                } if kind != "ambit.policy" => {
                    naive::texts(&delegation["namespaces"]).any(|entry| naive::below(asked, entry))
                }
                _ => false,
            };
            let is_delegated = naive::delegation(&spec, tenant).is_some_and(has_a_say);
            if enforcing && !is_delegated && !naive::has(&spec["managedFrom"], tenant) {
                assert_eq!(
                    ask.decide(&without).allowed(),
                    ask.decide(&with).allowed(),
                    "seed {seed}: {ask:?}"
                );
                compared += 1;
            }
        }
    });
    assert!(compared > 20_000, "{compared}");
}

#[test]
fn a_redundant_binding_can_be_deleted_without_changing_a_decision() {
    let mut found = 0;
    for_policies(400, generate::manifests, |seed, mut manifests, rng| {
        let Some(mut twin) = manifests.last().cloned() else {
            return;
        };
        twin["metadata"]["name"] = "twin".into();
        twin["spec"]["namespaces"] = vec![["prod.eng", "prod", "dev"][rng.usize(..3)]].into();
        let without = policy(&manifests);
        manifests.push(twin);
        let findings = compile(&objects(&manifests)).findings();
        if findings
            .iter()
            .any(|finding| finding.to_string().contains("/twin: RedundantBinding"))
        {
            found += 1;
            let with = policy(&manifests);
            assert!(
                asks(rng, 400)
                    .iter()
                    .all(|ask| ask.decide(&with).allowed() == ask.decide(&without).allowed()),
                "seed {seed}"
            );
        }
    });
    assert!(found > 50, "{found}");
}
