//! Settings under which the server works, but less safely than its owner may think. Each is logged
//! once, and shown in the console for as long as it holds.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::config::IssuerConfig;
use super::state::Server;
use crate::engine::Document;
use crate::engine::document::{Binding, Principal};
use crate::engine::text::{AttributeKey, Text};
use crate::service::background::Worker;

/// The search reads the whole policy, so it gets no more than this share of the time.
const REST_FACTOR: u32 = 100;
const LEAST_REST: Duration = Duration::from_millis(250);

pub async fn keep_current(server: Arc<Server>) {
    let issuers = Vec::from_iter(server.auth.issuers.providers().map(|one| &one.config));
    let is_any_lax = issuers.iter().any(|issuer| !issuer.require_groups);
    let worker = Worker::new("cautions", || ());
    let mut searched = String::new();
    loop {
        let began = Instant::now();
        if let Some(snapshot) = server
            .current
            .load_full()
            .filter(|now| now.revision != searched)
        {
            searched.clone_from(&snapshot.revision);
            let search = move |(): &mut ()| is_any_lax.then(|| deny_on_group(snapshot.document()));
            let binding = worker.run(search).await.flatten();
            let all = issuers
                .iter()
                .flat_map(|issuer| of_issuer(issuer, binding.is_some()));
            let all = Arc::new(Vec::from_iter(all));
            let before = server.cautions.swap(all.clone());
            for caution in all.iter().filter(|caution| !before.contains(caution)) {
                tracing::warn!(denyOnGroup = binding.as_deref(), "{caution}");
            }
        }
        tokio::time::sleep(LEAST_REST.max(began.elapsed() * REST_FACTOR)).await;
    }
}

/// They name no binding, since one tenant may read them and the binding may be another's.
fn of_issuer(issuer: &IssuerConfig, policy_denies_groups: bool) -> Vec<String> {
    let url = &issuer.url;
    let mut all = Vec::new();
    if policy_denies_groups && !issuer.require_groups {
        all.push(format!(
            "the policy denies external groups, but a token of {url} is accepted without the claim \
             {:?}, and then escapes those denies; set requireGroups: true for that issuer",
            issuer.groups_claim
        ));
    }
    if let Some(claim) = issuer.claim_that_strangers_lack() {
        all.push(format!(
            "anyone can get a token from {url}, and then counts among AllUsers; give that issuer \
             requiredClaims, such as {claim}"
        ));
    }
    all
}

/// The key of some binding that takes access away by a subject's external groups.
fn deny_on_group(document: &Document) -> Option<Text> {
    let is_external = |principal: &Principal| matches!(principal, Principal::Group(_));
    let groups = document.groups.iter();
    let with_external = groups.filter(|(_, group)| group.members.iter().any(is_external));
    let with_external: foldhash::HashSet<_> = with_external.map(|(key, _)| key).collect();
    let reaches_by_group = |binding: &Binding| {
        binding.subjects.iter().any(|subject| match subject {
            Principal::RbacGroup(key) => with_external.contains(key),
            other => is_external(other),
        })
    };
    let mut roles = foldhash::HashMap::default();
    let (key, _) = document.bindings.iter().find(|(_, binding)| {
        let (denies, tests_groups) = *roles.entry(&binding.role).or_insert_with(|| {
            let role = document.role(&binding.role);
            let conditions = role.iter().flat_map(|role| role.conditions());
            let tests_groups = conditions.flat_map(|when| when.keys()).any(is_groups);
            (role.is_some_and(|role| role.has_deny()), tests_groups)
        });
        let mut own_keys = binding.when.iter().flat_map(|when| when.keys());
        (denies && reaches_by_group(binding)) || tests_groups || own_keys.any(is_groups)
    })?;
    Some(key.clone())
}

fn is_groups(key: &AttributeKey) -> bool {
    *key == AttributeKey::SubjectGroups
}
