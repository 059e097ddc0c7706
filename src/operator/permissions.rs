//! The permissions that the operator needs, and which of them it lacks.

use std::fmt;

use futures::future::try_join_all;
use k8s_openapi::api::authorization::v1::{
    ResourceAttributes, SelfSubjectAccessReview, SelfSubjectAccessReviewSpec,
};
use kube::api::PostParams;
use kube::{Api, Client};

use super::lease;
use super::settings::Settings;
use crate::api::{GROUP, Kind};
use crate::store::cluster::{ClusterError, while_trying};

/// What a verb is needed on.
#[derive(Clone, Default)]
struct Target {
    group: &'static str,
    resource: String,
    subresource: Option<String>,
    name: Option<String>,
    namespace: Option<String>,
}

impl Target {
    fn all(group: &'static str, resource: &str) -> Self {
        Self {
            group,
            resource: resource.to_owned(),
            ..Self::default()
        }
    }

    fn status(mut self) -> Self {
        self.subresource = Some("status".to_owned());
        self
    }

    fn named(mut self, name: &str) -> Self {
        self.name = Some(name.to_owned());
        self
    }

    fn within(mut self, namespace: &str) -> Self {
        self.namespace = Some(namespace.to_owned());
        self
    }
}

struct Need {
    verb: &'static str,
    target: Target,
}

impl fmt::Display for Need {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let target = &self.target;
        write!(f, "{} {}", self.verb, target.resource)?;
        if !target.group.is_empty() {
            write!(f, ".{}", target.group)?;
        }
        if let Some(subresource) = &target.subresource {
            write!(f, "/{subresource}")?;
        }
        if let Some(name) = &target.name {
            write!(f, " named {name}")?;
        }
        if let Some(namespace) = &target.namespace {
            write!(f, " in {namespace}")?;
        }
        Ok(())
    }
}

fn needs(settings: &Settings) -> Vec<Need> {
    let mut needs = Vec::new();
    let mut need = |verbs: &[&'static str], target: Target| {
        for verb in verbs {
            let target = target.clone();
            needs.push(Need { verb, target });
        }
    };
    for kind in Kind::ALL {
        let objects = Target::all(GROUP, &kind.plural());
        need(&["list", "watch"], objects.clone());
        need(&["patch"], objects.status());
        let crd = Target::all("apiextensions.k8s.io", "customresourcedefinitions");
        let crd = crd.named(&kind.crd_name());
        need(&["get"], crd.clone());
        if settings.manage_crds {
            need(&["patch"], crd);
        }
    }
    let namespace = settings.platform_namespace();
    let config_maps = Target::all("", "configmaps").within(namespace);
    need(
        &["get", "list", "watch", "create", "update", "delete"],
        config_maps,
    );
    need(&["create"], Target::all("events.k8s.io", "events"));
    if settings.lease_duration.is_some() {
        let leases = Target::all("coordination.k8s.io", "leases").within(namespace);
        need(&["create"], leases.clone());
        need(&["get", "update"], leases.named(lease::NAME));
    }
    needs
}

/// Each in words, such as `create configmaps in ambit-system`.
pub async fn lacking(client: &Client, settings: &Settings) -> Result<Vec<String>, ClusterError> {
    let api = Api::all(client.clone());
    let needs = needs(settings);
    let answers = try_join_all(needs.iter().map(|need| is_granted(&api, need))).await;
    let answers = answers.map_err(while_trying("check permissions"))?;
    let lacking = needs.iter().zip(answers).filter(|(_, granted)| !granted);
    Ok(lacking.map(|(need, _)| need.to_string()).collect())
}

/// The operator can work without this.
pub async fn may_watch_namespaces(client: &Client) -> kube::Result<bool> {
    let api = Api::all(client.clone());
    let needs = ["list", "watch"].map(|verb| Need {
        verb,
        target: Target::all("", "namespaces"),
    });
    let answers = try_join_all(needs.iter().map(|need| is_granted(&api, need))).await?;
    Ok(!answers.contains(&false))
}

async fn is_granted(api: &Api<SelfSubjectAccessReview>, need: &Need) -> kube::Result<bool> {
    let target = need.target.clone();
    let attributes = ResourceAttributes {
        verb: Some(need.verb.to_owned()),
        group: Some(target.group.to_owned()),
        resource: Some(target.resource),
        subresource: target.subresource,
        name: target.name,
        namespace: target.namespace,
        ..ResourceAttributes::default()
    };
    let review = SelfSubjectAccessReview {
        spec: SelfSubjectAccessReviewSpec {
            resource_attributes: Some(attributes),
            non_resource_attributes: None,
        },
        ..SelfSubjectAccessReview::default()
    };
    let answer = api.create(&PostParams::default(), &review).await?;
    Ok(answer.status.is_some_and(|status| status.allowed))
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;
    use crate::compile::Objects;

    fn in_words(manage_crds: bool, lease_duration: Option<Duration>) -> String {
        let settings = Settings {
            empty: Objects::new("home"),
            policy_format: None,
            manage_crds,
            lease_duration,
            health_listen: None,
        };
        needs(&settings)
            .iter()
            .map(|need| format!("{need}\n"))
            .collect()
    }

    #[test]
    fn only_what_is_switched_on_is_asked_for() {
        let least = in_words(false, None);
        assert!(least.contains("patch rbacroles.rbac.ambit.dev/status\n"));
        assert!(least.contains("delete configmaps in home\n"));
        assert!(!least.contains("leases") && !least.contains("patch customresource"));

        let most = in_words(true, Some(Duration::from_secs(15)));
        assert!(most.contains("update leases.coordination.k8s.io named ambit-operator in home\n"));
        assert!(most.contains("patch customresourcedefinitions"));
    }
}
