//! Kong's RBAC users hold tokens, so each becomes a service account, with a binding for each role.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::json;

use super::answers::{Answers, Sort, USER_FIELDS, role_id};
use super::roles::{Roles, Target};
use crate::api::Kind;
use crate::engine::DEFAULT_WORKSPACE;
use crate::import::collector::Collector;
use crate::import::field::{Field, Read};
use crate::import::names::Name;

/// One user's hold on one role.
struct Link<'a> {
    user_id: Field<'a>,
    role_id: Field<'a>,
    /// `idp`, if Kong takes it away when the identity provider does.
    source: Field<'a>,
}

impl Link<'_> {
    fn is_from_provider(&self) -> bool {
        self.source.says_something() && self.source.as_str() != Some("local")
    }
}

pub fn add_all(answers: &Answers, roles: &Roles, out: &mut Collector) {
    let mut accounts = BTreeMap::new();
    let with_roles = answers.of(Sort::UserWithRoles).map(|one| one.get("user"));
    for user in answers.of(Sort::User).chain(with_roles) {
        accounts.extend(out.attempt(|out| add_account(&user, out)));
    }

    let links = out.attempt(|_| links(answers)).unwrap_or_default();
    let is_imported = |link: &&Link| {
        let target = link.role_id.as_str().and_then(|id| roles.get(id));
        !link.is_from_provider() && !matches!(target, Some(Target::Unused))
    };
    let imported = links.iter().filter(is_imported);
    let with_local_roles: BTreeSet<_> = imported.map(|link| link.user_id.as_str()).collect();
    for link in &links {
        let way_out = "bind the role to the provider's group instead";
        if !link.is_from_provider() {
            out.attempt(|out| add_binding(link, &accounts, roles, out));
        } else if with_local_roles.contains(&link.user_id.as_str()) {
            out.report(link.source.error(format!(
                "this role comes from the identity provider, and may restrict the user's others; \
                 take the user out of the files, and {way_out}"
            )));
        } else {
            let cause = "this role comes from the identity provider";
            out.warn(
                &link.source,
                format!("left out, because {cause}; {way_out}"),
            );
        }
    }
}

fn links(answers: &Answers) -> Read<Vec<Link<'_>>> {
    let mut links = Vec::new();
    for link in answers.of(Sort::Link) {
        link.allow_only("user role role_id role_source id created_at updated_at")?;
        links.push(Link {
            user_id: link.get("user").get("id"),
            role_id: role_id(&link),
            source: link.get("role_source"),
        });
    }
    for user in answers.of(Sort::UserWithRoles) {
        user.allow_only("user roles")?;
        links.extend(user.get("roles").items()?.iter().map(|role| Link {
            user_id: user.get("user").get("id"),
            role_id: role.get("id"),
            source: role.get("role_source"),
        }));
    }
    Ok(links)
}

/// Gives its id and its name.
fn add_account<'a>(user: &Field<'a>, out: &mut Collector) -> Read<(&'a str, Name)> {
    user.allow_only(USER_FIELDS)?;
    let name = Name::new(out.fallback_workspace(), user.get("name").text()?);
    let spec = json!({
        "description": out.prose(&[user.get("comment")]),
        "disabled": (!user.get("enabled").flag(true)?).then_some(true),
    });
    out.add(Kind::ServiceAccount, &name, spec, user)?;
    out.note("Kong keeps only a hash of each token, so make new ones with `ambit token new`");
    Ok((user.get("id").text()?, name))
}

fn add_binding(
    link: &Link,
    accounts: &BTreeMap<&str, Name>,
    roles: &Roles,
    out: &mut Collector,
) -> Read {
    let missing = |field: &Field, noun: &str| {
        field.error(format!(
            "no {noun} in these files has this id; give the answer of /rbac/{noun}s too"
        ))
    };
    let at = &link.role_id;
    let account = accounts.get(link.user_id.text()?);
    let account = account.ok_or_else(|| missing(&link.user_id, "user"))?;
    let (role_name, role_ref) = match roles.get(at.text()?).ok_or_else(|| missing(at, "role"))? {
        Target::Imported(name) => (name.original.as_str(), json!({"name": name.legal})),
        Target::BuiltIn(name) => (*name, json!({"name": name, "from": "Builtin"})),
        Target::Unused => return Ok(()),
    };
    // Only a user of Kong's default workspace reaches the others, as far as its rules name them.
    let workspace = out.fallback_workspace();
    let is_for_one = role_ref.get("from").is_some() && role_name.starts_with("workspace-");
    let reach = match workspace == DEFAULT_WORKSPACE && !out.options.is_for_tenant() {
        true if !is_for_one => "*".to_owned(),
        _ => out.declare_workspace(workspace, at)?,
    };
    let spec = json!({
        "roleRef": role_ref,
        "subjects": [{"kind": "ServiceAccount", "name": account.legal}],
        "workspaces": [reach],
    });
    let name = format!("{role_name:?} to {:?}", account.original);
    out.add(Kind::RbacBinding, &Name::new(workspace, &name), spec, at)
}
