//! Who is in which of Kestra's groups.

use std::collections::{BTreeMap, BTreeSet};

use serde::Serialize;

use super::directory::{Admitted, Directory, Wanted};
use super::entity::EntityKind;
use crate::import::collector::Collector;
use crate::import::field::{Field, Read};
use crate::import::names::Name;

/// A subject of a binding, or a member of a group.
#[derive(PartialEq, Eq, PartialOrd, Ord, Serialize)]
pub struct SubjectRef<'a> {
    pub kind: &'static str,
    name: &'a str,
}

impl<'a> SubjectRef<'a> {
    pub fn to(entity: &'a Admitted) -> Self {
        let (kind, name) = match entity.kind {
            EntityKind::User => ("User", &entity.name.original),
            EntityKind::Group => ("RbacGroup", &entity.name.legal),
            _ => ("ServiceAccount", &entity.name.legal),
        };
        Self { kind, name }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Tenure {
    Permanent,
    /// Kestra takes it away when the identity provider does.
    External,
}

/// By the legal name of the group.
#[derive(Default)]
pub struct Members<'a>(BTreeMap<&'a str, BTreeMap<SubjectRef<'a>, Tenure>>);

impl<'a> Members<'a> {
    /// A membership may be stated by the group, by the member, or by an entity of its own.
    pub fn read(
        &mut self,
        entity: &'a Admitted,
        directory: &'a Directory,
        out: &mut Collector,
    ) -> Read {
        let field = &entity.field;
        match entity.kind {
            EntityKind::Membership => {
                let group = directory.find(&field.get("group_id"), Wanted::Group)?;
                let member = directory.find(&field.get("user_id"), Wanted::Member)?;
                self.add(group, member, Tenure::Permanent);
            }
            EntityKind::Group => {
                for id in field.get("membersId").items()? {
                    let member = directory.find(&id, Wanted::Member)?;
                    self.add(Some(entity), member, Tenure::Permanent);
                }
            }
            EntityKind::User | EntityKind::ServiceAccount => {
                for key in ["groups", "group", "groupList"] {
                    for reference in field.get(key).items()? {
                        let group = directory.find(&reference, Wanted::Group)?;
                        self.add(group, Some(entity), tenure(&reference, out)?);
                    }
                }
            }
            EntityKind::Role | EntityKind::Binding => {}
        }
        Ok(())
    }

    /// Either may have been left out.
    fn add(&mut self, group: Option<&'a Admitted>, member: Option<&'a Admitted>, tenure: Tenure) {
        if let Some((group, member)) = group.zip(member) {
            let members = self.0.entry(&group.name.legal).or_default();
            // Not every answer of the API says that a membership is external.
            let known = members.entry(SubjectRef::to(member)).or_insert(tenure);
            *known = tenure.max(*known);
        }
    }

    fn with_tenure(&self, group: &Name, wanted: Tenure) -> BTreeSet<&SubjectRef<'a>> {
        let all = self.0.get(group.legal.as_str()).into_iter().flatten();
        let found = all.filter(|(_, tenure)| **tenure == wanted);
        found.map(|(member, _)| member).collect()
    }

    /// The permanent ones.
    pub fn of(&self, group: &Name) -> BTreeSet<&SubjectRef<'a>> {
        self.with_tenure(group, Tenure::Permanent)
    }

    /// Whether the identity provider's group of the same name fills it.
    pub fn is_synchronised(&self, group: &Name) -> bool {
        !self.with_tenure(group, Tenure::External).is_empty()
    }
}

fn tenure(reference: &Field, out: &mut Collector) -> Read<Tenure> {
    if reference.as_str().is_some() {
        return Ok(Tenure::Permanent);
    }
    reference.allow_only(
        "id group_id groupId name tenantId tenant_id membership external managedExternally",
    )?;
    if reference.get("membership").as_str() == Some("OWNER") {
        let message = "an owner becomes a plain member; who edits a group is a matter of \
                       Kubernetes' own RBAC";
        out.warn(&reference.get("membership"), message);
    }
    let external = reference.first_given(&["external", "managedExternally"]);
    if !external.is_given() || !external.flag(false)? {
        return Ok(Tenure::Permanent);
    }
    let message = "this member is not listed; the group takes in the external group of the same \
                   name instead, so add any groupPrefix of your issuer to its externalGroups";
    out.warn(&external, message);
    Ok(Tenure::External)
}
