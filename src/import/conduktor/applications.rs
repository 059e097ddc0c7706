//! An ApplicationGroup's permission names an instance, and reaches only what that instance owns or
//! has been granted. So `name: "*"` there is far from every topic.

use std::collections::BTreeMap;

use serde_json::{Value, json};

use super::permissions::Names;
use super::resource::{Resource, ResourceKind};
use crate::import::collector::Collector;
use crate::import::field::{Field, Read};

const INSTANCE_FIELDS: &str = "cluster resources serviceAccount applicationManagedServiceAccount \
                               topicPolicyRef policyRef defaultCatalogVisibility";
const SUBSCRIPTION_FIELDS: &str =
    "resource permission userPermission serviceAccountPermission grantedTo";
const PERMISSION_FIELDS: &str =
    "appInstance resourceType name patternType connectCluster permissions";

/// An action with one of these in its name creates, changes or deletes the resource itself.
const MANAGING_WORDS: [&str; 5] = ["Create", "Edit", "Delete", "AddPartition", "Empty"];

/// The most that an instance may do with some resources.
#[derive(Clone, Copy)]
enum Limit {
    None,
    /// `ownershipMode: LIMITED`.
    NoManaging,
    Read,
    Write,
}

impl Limit {
    fn admits(self, action: &str) -> bool {
        match self {
            Self::None => true,
            Self::NoManaging => !MANAGING_WORDS.iter().any(|word| action.contains(word)),
            Self::Read => matches!(action, "topicViewConfig" | "topicConsume"),
            Self::Write => Self::Read.admits(action) || action == "topicProduce",
        }
    }
}

/// Resources that an instance owns, or has been granted.
struct Share<'a> {
    kind: &'a str,
    names: Names<'a>,
    connect_cluster: Option<&'a str>,
    limit: Limit,
}

impl<'a> Share<'a> {
    /// `None` if it is left out.
    fn read(resource: &Field<'a>, limit: Limit, out: &mut Collector) -> Read<Option<Self>> {
        resource.allow_only("type name patternType connectCluster ownershipMode")?;
        let mode = resource.get("ownershipMode");
        let limit = match mode.optional_text()? {
            None | Some("ALL") => limit,
            Some("LIMITED") if matches!(limit, Limit::None) => Limit::NoManaging,
            Some(other) => return Err(mode.error(format!("it is {other:?}; write ALL or LIMITED"))),
        };
        let kind = resource.get("type").word()?;
        let connect_cluster = connect_cluster(kind, resource)?;
        let names = Names::read(&resource.get("name"), &resource.get("patternType"), out)?;
        Ok(names.map(|names| Self {
            kind,
            names,
            connect_cluster,
            limit,
        }))
    }
}

fn connect_cluster<'a>(kind: &str, resource: &Field<'a>) -> Read<Option<&'a str>> {
    match kind {
        "CONNECTOR" => resource.get("connectCluster").text().map(Some),
        _ => Ok(None),
    }
}

struct Instance<'a> {
    resource: &'a Resource,
    application: &'a str,
    cluster: &'a str,
    shares: Vec<Share<'a>>,
}

/// By name.
#[derive(Default)]
pub struct Instances<'a>(BTreeMap<&'a str, Instance<'a>>);

impl<'a> Instances<'a> {
    pub fn of(resources: &'a [Resource], out: &mut Collector) -> Self {
        let mut instances = Self::default();
        let of_kind = |kind| resources.iter().filter(move |one| one.kind == kind);
        for resource in of_kind(ResourceKind::Instance) {
            out.attempt(|out| instances.add(resource, out));
        }
        for resource in of_kind(ResourceKind::Subscription) {
            out.attempt(|out| instances.subscribe(resource, out));
        }
        instances
    }

    fn add(&mut self, resource: &'a Resource, out: &mut Collector) -> Read {
        let (name, spec) = (resource.name()?, resource.spec());
        spec.allow_only(INSTANCE_FIELDS)?;
        if let Some(earlier) = self.0.get(name)
            && earlier.resource.whole().value != resource.whole().value
        {
            let place = earlier.resource.whole().file_and_line();
            let message = format!("{name:?} is already defined at {place}; remove one");
            return Err(resource.whole().error(message));
        }
        let mut shares = Vec::new();
        for owned in spec.get("resources").items()? {
            shares.extend(Share::read(&owned, Limit::None, out)?);
        }
        let instance = Instance {
            resource,
            application: resource.metadata().get("application").text()?,
            cluster: spec.get("cluster").text()?,
            shares,
        };
        self.0.insert(name, instance);
        Ok(())
    }

    fn subscribe(&mut self, resource: &'a Resource, out: &mut Collector) -> Read {
        let spec = resource.spec();
        spec.allow_only(SUBSCRIPTION_FIELDS)?;
        let level = spec.first_given(&["userPermission", "permission"]);
        let limit = match level.optional_text()? {
            None | Some("NONE") => return Ok(()),
            Some("READ") => Limit::Read,
            Some("WRITE") => Limit::Write,
            Some(other) => {
                return Err(level.error(format!("it is {other:?}; write READ, WRITE or NONE")));
            }
        };
        let share = Share::read(&resource.only_block(spec.get("resource")), limit, out)?;
        // It can matter only to the groups of an instance that is in the files.
        if let Some(instance) = self.0.get_mut(spec.get("grantedTo").text()?) {
            instance.shares.extend(share);
        }
        Ok(())
    }

    /// The rules for one permission of a group of this application.
    pub fn rules(
        &self,
        application: &str,
        permission: &Field,
        out: &mut Collector,
    ) -> Read<Vec<Value>> {
        permission.allow_only(PERMISSION_FIELDS)?;
        let instance = self.named_by(&permission.get("appInstance"), application)?;
        let kind = permission.get("resourceType").word()?;
        let connect_cluster = connect_cluster(kind, permission)?;
        let actions = permission.get("permissions").words()?;
        let pattern = permission.get("patternType");
        let Some(wanted) = Names::read(&permission.get("name"), &pattern, out)? else {
            return Ok(Vec::new());
        };

        let mut rules = Vec::new();
        let mut unused = actions.clone();
        for share in &instance.shares {
            let is_alike = share.kind == kind && share.connect_cluster == connect_cluster;
            let Some(names) = wanted.shared_with(share.names).filter(|_| is_alike) else {
                continue;
            };
            let mut admitted = actions.clone();
            admitted.retain(|action| share.limit.admits(action));
            unused.retain(|action| !admitted.contains(action));
            let rule = json!({
                "type": if kind == "CONNECTOR" { "KAFKA_CONNECT" } else { kind },
                "names": names.for_rule(),
                "properties": {
                    "cluster": [instance.cluster],
                    "kafkaConnect": connect_cluster.map(|name| [name]),
                },
                "actions": admitted,
            });
            if !admitted.is_empty() {
                rules.push(rule);
            }
        }
        if !unused.is_empty() {
            let message = format!(
                "{} is left out, because the instance may do that to no such resource; if it is \
                 subscribed to one, give that ApplicationInstancePermission too",
                unused.join(", ")
            );
            out.warn(&permission.get("permissions"), message);
        }
        // The order of the files, and a subscription that is in two, must make no difference.
        rules.sort_by_cached_key(Value::to_string);
        rules.dedup();
        Ok(rules)
    }

    fn named_by(&self, field: &Field, application: &str) -> Read<&Instance<'a>> {
        let name = field.text()?;
        match self.0.get(name) {
            Some(instance) if instance.application == application => Ok(instance),
            Some(other) => Err(field.error(format!(
                "{name:?} belongs to the application {:?}; name one of this group's own",
                other.application
            ))),
            None => Err(field.error(format!(
                "the ApplicationInstance {name:?} says which cluster and which resources this \
                 reaches; give the file that defines it"
            ))),
        }
    }
}
