//! For a binding with `failClosed`, a missing role or group counts as unreadable instead of absent.
//!
//! The binding is pointed at a stand-in of its own key, so that other bindings which name the same
//! missing object are not affected.

use std::sync::Arc;

use super::read::{ANYONE, Place, is_dependable_group};
use crate::api::Kind;
use crate::engine::document::{Binding, Group, Principal};
use crate::engine::text::{Text, key};

/// `has` says whether the document has a role or a group.
pub fn with_stand_ins(
    mut shared: Arc<Binding>,
    place: Place,
    has: impl Fn(Kind, &Text) -> bool,
) -> Arc<Binding> {
    let binding = Arc::make_mut(&mut shared);
    if !has(Kind::RbacRole, &binding.role) {
        binding.role = key::missing(&binding.role);
    }
    for subject in &mut binding.subjects {
        if let Principal::RbacGroup(group) = subject
            && is_dependable_group(group, place)
            && !has(Kind::RbacGroup, group)
        {
            *group = key::missing(group);
        }
    }
    shared
}

/// The stand-in for a group.
pub fn anyone() -> Group {
    Group {
        members: ANYONE.to_vec(),
        inert: true,
    }
}

#[cfg(test)]
mod tests {
    use crate::compile::compile;
    use crate::compile::testing::objects;
    use crate::engine::testing::{NOW, resource};
    use crate::engine::{Policy, Reason};

    /// The reason for `u`, who is a super-admin, given this binding and these other objects.
    fn reason(spec: &str, others: &[&str]) -> Reason {
        let admin = "RbacBinding ambit-system/admin {roleRef: {name: super-admin, from: Builtin},
                     subjects: [{kind: User, name: u}], workspaces: [default]}";
        let binding = format!("RbacBinding ambit-system/b {{workspaces: [default], {spec}}}");
        let compiled = compile(&objects(&[&[admin, &binding], others].concat()));
        let decision = Policy::new(compiled.document()).decide(&resource("read", "flow"), NOW);
        decision.unwrap().reason()
    }

    const FREEZE: &str =
        "RbacRole ambit-system/r {resources: [{type: flow, actions: [read], effect: Deny}]}";

    #[test]
    fn a_missing_role_denies_the_bindings_subjects_within_its_scope() {
        let spec = |rest: &str| format!("roleRef: {{name: r}}, {rest}");
        let on_u = "subjects: [{kind: User, name: u}]";
        assert_eq!(reason(&spec(on_u), &[]), Reason::Allowed);
        let closed = spec(&format!("{on_u}, failClosed: true"));
        assert_eq!(reason(&closed, &[]), Reason::Denied);
        assert_eq!(
            reason(&closed, &["RbacRole ambit-system/r {}"]),
            Reason::Allowed
        );
        assert_eq!(
            reason(&format!("{closed}, namespaces: [prod]"), &[]),
            Reason::Allowed
        );
        let on_other = spec("subjects: [{kind: User, name: v}], failClosed: true");
        assert_eq!(reason(&on_other, &[]), Reason::Allowed);
    }

    #[test]
    fn a_missing_group_stands_for_anyone_unless_it_is_another_tenants() {
        let through = |namespace: &str| {
            let group = format!("{{kind: RbacGroup, name: g, namespace: {namespace}}}");
            format!("roleRef: {{name: r}}, subjects: [{group}], failClosed: true")
        };
        assert_eq!(reason(&through("ambit-system"), &[FREEZE]), Reason::Denied);
        let empty_group = "RbacGroup ambit-system/g {}";
        assert_eq!(
            reason(&through("ambit-system"), &[FREEZE, empty_group]),
            Reason::Allowed
        );
        assert_eq!(reason(&through("team"), &[FREEZE]), Reason::Allowed);
    }
}
