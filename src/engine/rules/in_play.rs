//! Rule 3. The rules in play are those of every active binding that names the subject, itself or
//! through a group, and covers the workspace. A binding with `namespaces` or `resources` counts
//! only for resource requests that fall within them. One with `when` counts as its condition says.
//!
//! A mistake never widens access. So where a binding is doubtful, its allows do not count, while
//! its denies and shadows do.

use jiff::Timestamp;

use super::delegation::Delegated;
use super::effects::Effect;
use super::{conditions, resources};
use crate::engine::document::{
    Binding, Condition, EVERY_WORKSPACE, Role, Selector, Window, Workspace,
};
use crate::engine::request::{Operation, Request, ResourceOperation};
use crate::engine::text::Namespace;
#[cfg(test)]
use crate::engine::{document::Principal, request::Subject, rules::user_names::same_user};

/// Whether a binding's subject, or a group's member, is this subject.
///
/// The index finds these by name in hash tables. A test holds it to this plain form.
#[cfg(test)]
pub fn names_subject(principal: &Principal, subject: Subject) -> bool {
    match (principal, subject) {
        (Principal::User(listed), Subject::User { name, .. }) => same_user(listed, name),
        (Principal::Group(listed), Subject::User { groups, .. }) => {
            groups.contains(&listed.as_str())
        }
        (Principal::AllUsers, Subject::User { .. }) => true,
        (Principal::ServiceAccount(listed), Subject::ServiceAccount(key)) => listed == key,
        (Principal::AllServiceAccounts, Subject::ServiceAccount(_)) => true,
        _ => false,
    }
}

/// How a binding covers a workspace.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Coverage {
    Named,
    /// It stands for `*`, but only because its `workspaces` could not be read.
    PerhapsNamed,
    Everywhere,
}

impl Coverage {
    /// By one entry of the binding's `workspaces`. Only requests may use an alias, so the workspace
    /// is given by its own name.
    pub fn by_entry(binding: &Binding, entry: &str, workspace: &str) -> Option<Self> {
        match entry {
            EVERY_WORKSPACE if binding.pinned => Some(Self::PerhapsNamed),
            EVERY_WORKSPACE => Some(Self::Everywhere),
            _ => (entry == workspace).then_some(Self::Named),
        }
    }

    /// By the most specific of its entries. The index has a faster form, which a test holds to this.
    #[cfg(test)]
    pub fn of(binding: &Binding, workspace: &str) -> Option<Self> {
        let entries = binding.workspaces.iter();
        entries
            .filter_map(|entry| Self::by_entry(binding, entry, workspace))
            .min()
    }

    /// Whether its endpoint rules rank as those of a binding that names the workspace.
    #[inline]
    pub fn ranks_as_named(self) -> bool {
        self != Self::Everywhere
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Activity {
    /// It starts at this moment.
    NotYetActive(Timestamp),
    Active,
    /// It ended at this moment.
    Expired(Timestamp),
}

impl Activity {
    /// A binding is active from `notBefore`, and up to but not at `expiresAt`.
    #[inline]
    pub fn of(window: Window, now: Timestamp) -> Self {
        match (window.not_before, window.expires_at) {
            (Some(start), _) if now < start => Self::NotYetActive(start),
            (_, Some(end)) if now >= end => Self::Expired(end),
            _ => Self::Active,
        }
    }
}

/// What a binding is asked to count for.
#[derive(Clone, Copy, Debug)]
pub enum Extent<'a> {
    Endpoint(&'a Request<'a>),
    Resource(ResourceOperation<'a>),
    /// All that is in the request's namespace or, without one, in the workspace. A role gate asks
    /// this.
    Whole(&'a Request<'a>),
}

impl<'a> From<&Operation<'a>> for Extent<'a> {
    #[inline]
    fn from(operation: &Operation<'a>) -> Self {
        match operation {
            Operation::Endpoint(operation) => Self::Endpoint(operation.request),
            Operation::Resource(operation) => Self::Resource(*operation),
        }
    }
}

impl<'a> Extent<'a> {
    #[inline]
    fn request(self) -> &'a Request<'a> {
        match self {
            Self::Endpoint(request) | Self::Whole(request) => request,
            Self::Resource(operation) => operation.request,
        }
    }
}

/// Why a binding's rule does not count.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Miss {
    NotYetActive,
    Expired,
    /// It has `namespaces` or `resources`, and the request is for an endpoint.
    ResourcesOnly,
    OutsideResources,
    OutsideNamespaces,
    UndeclaredNamespace,
    /// The request is not for a resource in the namespaces that are delegated to the binding's own.
    OutsideDelegation,
    /// All else is met, but the ceiling of that delegation does not allow the request.
    AboveDelegation,
    InertRole,
    /// The binding is inert, or the group through which it is held.
    InertBinding,
    /// Its own `when`, or the rule's.
    Condition,
}

/// All that decides whether a binding counts, once it names the subject and covers the workspace.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Scope<'a> {
    pub namespaces: Option<&'a [Namespace]>,
    pub resources: Option<&'a [Selector]>,
    pub when: Option<&'a Condition>,
    pub window: Window,
    pub delegation: Option<Delegated<'a>>,
    /// The role is missing, invalid or being deleted.
    pub inert_role: bool,
    /// The binding is invalid or being deleted, or the group through which it is held.
    pub inert_binding: bool,
}

impl<'a> Scope<'a> {
    /// A delegated binding counts for nothing until [`Self::in_workspace`] says for what.
    #[inline]
    pub fn of(binding: &'a Binding, role: Option<&Role>) -> Self {
        // No `..` here: a new field of a binding must be given a part in this rule, or be named as
        // having none.
        let Binding {
            description: _,
            namespaces,
            resources,
            when,
            not_before: _,
            expires_at: _,
            delegate,
            inert,
            role: _,
            subjects: _,
            workspaces: _,
            pinned: _,
            platform: _,
        } = binding;
        Self {
            namespaces: namespaces.as_deref(),
            resources: resources.as_deref(),
            when: when.as_ref(),
            window: binding.window(),
            delegation: delegate.as_ref().map(|_| Delegated::NOTHING),
            inert_role: role.is_none_or(|role| role.inert),
            inert_binding: *inert,
        }
    }

    #[inline]
    pub fn in_workspace(
        mut self,
        binding: &Binding,
        workspace: &'a Workspace,
        find_role: impl FnOnce(&str) -> Option<&'a Role>,
    ) -> Self {
        self.delegation = Delegated::of(binding, workspace, find_role);
        self
    }

    /// The most that the binding counts for in any of its workspaces.
    pub fn at_its_widest(mut self) -> Self {
        self.delegation = None;
        self
    }

    /// The scope for those who hold the binding through a group, which may be inert.
    #[inline]
    pub fn through_group(mut self, is_inert: bool) -> Self {
        self.inert_binding |= is_inert;
        self
    }

    #[inline]
    pub fn counts_for_endpoints(&self) -> bool {
        self.namespaces.is_none() && self.resources.is_none() && self.delegation.is_none()
    }

    /// Whether a rule with this effect counts, here and now.
    #[inline]
    pub fn counts(
        &self,
        effect: Effect,
        extent: Extent,
        workspace: &Workspace,
        now: Timestamp,
    ) -> Result<(), Miss> {
        self.require_active(now)?;
        self.narrowing_entry(effect, extent, workspace)?;
        if effect == Effect::Allow {
            self.require_sound()?;
        }
        if !conditions::counts(self.when, effect, extent.request()) {
            return Err(Miss::Condition);
        }
        match (self.delegation, extent, effect) {
            (Some(delegated), Extent::Resource(operation), Effect::Allow)
                if !delegated.ceiling_allows(&operation) =>
            {
                Err(Miss::AboveDelegation)
            }
            _ => Ok(()),
        }
    }

    #[inline]
    pub fn require_active(&self, now: Timestamp) -> Result<(), Miss> {
        match Activity::of(self.window, now) {
            Activity::NotYetActive(_) => Err(Miss::NotYetActive),
            Activity::Expired(_) => Err(Miss::Expired),
            Activity::Active => Ok(()),
        }
    }

    /// What is invalid or being deleted grants nothing.
    #[inline]
    pub fn require_sound(&self) -> Result<(), Miss> {
        if self.inert_role {
            return Err(Miss::InertRole);
        }
        if self.inert_binding {
            return Err(Miss::InertBinding);
        }
        Ok(())
    }

    /// Requires the extent to fall within the binding's `resources` and `namespaces`, and gives the
    /// entry of `namespaces` that it is in.
    #[inline]
    pub fn narrowing_entry(
        &self,
        effect: Effect,
        extent: Extent,
        workspace: &Workspace,
    ) -> Result<Option<&'a Namespace>, Miss> {
        let delegated = match self.delegation {
            Some(delegated) => Some(delegated_entry(delegated, effect, extent, workspace)?),
            None => None,
        };
        let resource = match extent {
            Extent::Endpoint(_) if self.counts_for_endpoints() => return Ok(None),
            Extent::Endpoint(_) => return Err(Miss::ResourcesOnly),
            Extent::Resource(operation) if self.selects(&operation, effect) => {
                Some(operation.resource)
            }
            Extent::Whole(request) if self.resources.is_none() => request.as_resource(),
            Extent::Resource(_) | Extent::Whole(_) => return Err(Miss::OutsideResources),
        };
        let Some(entries) = self.namespaces else {
            return Ok(delegated);
        };
        let namespace = resource.and_then(|resource| resource.namespace);
        let namespace = namespace.ok_or(Miss::OutsideNamespaces)?;
        entry_covering(namespace, entries, effect, workspace).map(Some)
    }

    #[inline]
    fn selects(&self, operation: &ResourceOperation, effect: Effect) -> bool {
        let selects = |selector| resources::selects(selector, operation, effect);
        self.resources
            .is_none_or(|selectors| selectors.iter().any(selects))
    }
}

#[inline]
fn entry_covering<'a>(
    namespace: &str,
    entries: &'a [Namespace],
    effect: Effect,
    workspace: &Workspace,
) -> Result<&'a Namespace, Miss> {
    let mut miss = Miss::OutsideNamespaces;
    for entry in entries.iter().filter(|entry| entry.covers(namespace)) {
        if effect == Effect::Deny || grants_in(entry, workspace) {
            return Ok(entry);
        }
        miss = Miss::UndeclaredNamespace;
    }
    Err(miss)
}

fn delegated_entry<'a>(
    delegated: Delegated<'a>,
    effect: Effect,
    extent: Extent,
    workspace: &Workspace,
) -> Result<&'a Namespace, Miss> {
    let Extent::Resource(operation) = extent else {
        return Err(Miss::OutsideDelegation);
    };
    let namespace = Delegated::namespace_of(operation.resource).ok_or(Miss::OutsideDelegation)?;
    entry_covering(namespace, delegated.namespaces, effect, workspace).map_err(|miss| match miss {
        Miss::OutsideNamespaces => Miss::OutsideDelegation,
        other => other,
    })
}

/// Whether allows count through this entry of a binding's `namespaces`. Where the workspace
/// declares its namespaces, an entry that is not among them is taken for a mistake.
#[inline]
pub fn grants_in(entry: &Namespace, workspace: &Workspace) -> bool {
    let declared = workspace.namespaces.as_ref();
    declared.is_none_or(|tree| tree.contains(entry))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::request::Resource;
    use crate::engine::testing::{NOW, USER, parse};

    /// Whether a rule of a binding with these fields counts, where `prod.eng` is declared.
    fn counts(fields: &str, effect: Effect, extent: Extent) -> Result<(), Miss> {
        let binding = parse(&format!(
            "{{role: r, subjects: [], workspaces: [], {fields}}}"
        ));
        let workspace = parse("{namespaces: [prod.eng]}");
        Scope::of(&binding, Some(&Role::default())).counts(effect, extent, &workspace, NOW)
    }

    fn counts_for_endpoint(fields: &str, effect: Effect) -> Result<(), Miss> {
        let request = Request::endpoint(USER, "read", "/");
        counts(fields, effect, Extent::Endpoint(&request))
    }

    fn counts_for(fields: &str, effect: Effect, resource: &Resource) -> Result<(), Miss> {
        let operation = ResourceOperation {
            action: "read",
            resource,
            request: &Request::resource(USER, "read", *resource),
        };
        counts(fields, effect, Extent::Resource(operation))
    }

    #[test]
    fn a_binding_is_active_from_its_start_and_not_at_its_end() {
        let later = NOW + jiff::SignedDuration::from_nanos(1);
        let cases = [
            (format!("notBefore: '{NOW}'"), Ok(())),
            (format!("notBefore: '{later}'"), Err(Miss::NotYetActive)),
            (format!("expiresAt: '{later}'"), Ok(())),
            (format!("expiresAt: '{NOW}'"), Err(Miss::Expired)),
        ];
        for (fields, expected) in cases {
            for effect in Effect::ALL {
                assert_eq!(counts_for_endpoint(&fields, effect), expected, "{fields}");
            }
        }
    }

    #[test]
    fn a_narrowed_binding_does_not_count_for_endpoints_not_even_its_denies() {
        for fields in ["namespaces: [prod]", "resources: [{type: '*'}]"] {
            for effect in Effect::ALL {
                let miss = counts_for_endpoint(fields, effect);
                assert_eq!(miss, Err(Miss::ResourcesOnly), "{fields}");
            }
        }
    }

    #[test]
    fn a_namespace_reaches_its_descendants_and_not_the_workspace_as_a_whole() {
        let flow = Resource::of_type("flow");
        let in_prod = |resource| counts_for("namespaces: [prod]", Effect::Allow, resource);
        let below = flow.in_namespace("prod.sales");
        let beside = flow.in_namespace("production");
        assert_eq!(in_prod(&below), Ok(()));
        assert_eq!(in_prod(&beside), Err(Miss::OutsideNamespaces));
        assert_eq!(in_prod(&flow), Err(Miss::OutsideNamespaces));
    }

    #[test]
    fn a_doubtful_binding_keeps_its_denies_and_loses_its_allows() {
        let flow = Resource::of_type("flow").in_namespace("dev");
        let cases = [
            ("namespaces: [dev]", Miss::UndeclaredNamespace),
            ("inert: true", Miss::InertBinding),
        ];
        for (fields, miss) in cases {
            assert_eq!(counts_for(fields, Effect::Allow, &flow), Err(miss));
            assert_eq!(counts_for(fields, Effect::Deny, &flow), Ok(()));
        }
        assert_eq!(counts_for_endpoint("inert: true", Effect::Shadow), Ok(()));
    }

    #[test]
    fn a_binding_for_some_resources_never_counts_for_a_whole_namespace() {
        let request = Request::resource(USER, "", Resource::of_type("").in_namespace("prod"));
        let prod = Extent::Whole(&request);
        assert_eq!(counts("namespaces: [prod]", Effect::Allow, prod), Ok(()));
        let narrowed = counts("resources: [{type: '*'}]", Effect::Allow, prod);
        assert_eq!(narrowed, Err(Miss::OutsideResources));
    }

    #[test]
    fn a_binding_covers_the_workspaces_that_it_names_or_all() {
        let coverage = |fields: &str| {
            let binding = parse(&format!("{{role: r, subjects: [], {fields}}}"));
            Coverage::of(&binding, "a")
        };
        assert_eq!(coverage("workspaces: [b]"), None);
        assert_eq!(coverage("workspaces: ['*']"), Some(Coverage::Everywhere));
        assert_eq!(coverage("workspaces: ['*', a]"), Some(Coverage::Named));
        let unreadable = coverage("workspaces: ['*'], pinned: true");
        assert!(unreadable.unwrap().ranks_as_named());
    }
}
