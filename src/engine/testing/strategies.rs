//! Random documents and requests, drawn from few names so that they meet often.
//!
//! The documents include what `compile` makes of invalid objects, and some that only a person
//! could have written.

use std::collections::BTreeMap;
use std::fmt::Debug;
use std::ops::Range;
use std::sync::Arc;

use jiff::{SignedDuration, Timestamp};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::{bool::weighted, option};

use super::fixture::NOW;
use crate::engine::attribute::{Attributes, HeldValue};
use crate::engine::document::*;
use crate::engine::request::{Request, Resource, Subject};
use crate::engine::rules::suspension::SUSPENDED_ROLE;
use crate::engine::text::{Actions, Text};

const WORKSPACES: [&str; 3] = ["a", "b", "default"];
const ROLES: [&str; 4] = ["p/one", "p/two", "t/one", "t/two"];
const GROUPS: [&str; 2] = ["p/group", "t/group"];
const ACCOUNTS: [&str; 2] = ["p/bot", "t/bot"];
const NAMESPACES: &[&str] = &["prod", "prod.eng", "prod-x", "dev"];

/// One of the texts, as any type that is made from a string.
pub fn one_of<T>(texts: &'static [&'static str]) -> impl Strategy<Value = T> + Clone
where
    T: TryFrom<String, Error: Debug> + Debug,
{
    select(texts).prop_map(|text| T::try_from(text.to_owned()).unwrap())
}

/// `Some` once in so many times.
pub fn rarely<S: Strategy>(one_in: u8, inner: S) -> impl Strategy<Value = Option<S::Value>> {
    option::weighted(1.0 / f64::from(one_in), inner)
}

fn moment(hours: Range<i64>) -> impl Strategy<Value = Timestamp> {
    hours.prop_map(|hours| NOW + SignedDuration::from_hours(hours))
}

fn effect() -> impl Strategy<Value = RuleEffect> {
    select(&[RuleEffect::Allow, RuleEffect::Allow, RuleEffect::Deny][..])
}

prop_compose! {
    pub fn endpoint_rule()(
        path in one_of(&["*", "/**", "?", "/", "/a", "/A", "/*", "/a/*", "/a/**", "/*/b", "/*/**"]),
        actions in vec(select(&Actions::EACH[..]), 0..4),
        effect in effect(),
        workspace in rarely(5, one_of(&WORKSPACES)),
        pinned in weighted(0.1),
    ) -> EndpointRule {
        let actions = actions.into_iter().fold(Actions::NONE, Actions::with);
        EndpointRule { path, actions, effect, workspace, pinned }
    }
}

prop_compose! {
    fn selector()(
        kind in one_of(&["*", "flow", "FLOW", "role", "ambit.policy"]),
        names in rarely(3, vec(one_of(&["n", "n*", "no*", "*", "user:V@x", "user:V*", "user:v*"]), 1..3)),
        property in rarely(5, vec(one_of::<Text>(&["1", "2"]), 1..3)),
    ) -> Selector {
        let properties = property.map(|values| ("c".into(), values)).into_iter().collect();
        Selector { kind, names: names.map(Into::into), properties }
    }
}

const VALUES: &[&str] = &[
    "1",
    "3",
    "3.0",
    "n",
    "note",
    "prod",
    "u",
    "v@x",
    "V@x",
    "ext",
    "10.0.0.1",
    "serviceaccount:t/bot",
];
const GIVEN_KEYS: &[&str] = &["subject.s", "subject.t", "resource.d", "context.ip"];

fn test() -> impl Strategy<Value = Test> {
    let own_keys = one_of(&[
        "subject.id",
        "subject.groups",
        "resource.id",
        "resource.namespace",
        "resource.c",
    ]);
    let others = prop_oneof![
        vec(one_of::<Text>(VALUES), 1..3).prop_map(|values| Others::Values(values.into())),
        one_of(&["subject.id", "subject.groups", "subject.s", "subject.t"]).prop_map(Others::From),
    ];
    let ranges = select(&["10.0.0.0/8", "10.0.0.1", "::/0"][..])
        .prop_map(|text| Box::from([text.parse().unwrap()]));
    let check = prop_oneof![
        4 => others.clone().prop_map(Check::In),
        3 => others.prop_map(Check::NotIn),
        1 => select(vec![Check::Exists, Check::DoesNotExist]),
        1 => one_of(&["1", "3"]).prop_map(Check::AtMost),
        1 => one_of(&["1", "3"]).prop_map(Check::AtLeast),
        1 => ranges.clone().prop_map(Check::InCidr),
        1 => ranges.prop_map(Check::NotInCidr),
    ];
    let test = (prop_oneof![own_keys, one_of(GIVEN_KEYS)], check)
        .prop_map(|(key, check)| Test { key, check });
    test.prop_filter("it must be valid", |test| {
        Test::try_from(WrittenTest::from(test.clone())).is_ok()
    })
    .boxed()
}

pub fn condition() -> impl Strategy<Value = Condition> {
    vec(test(), 1..3).prop_map(|tests| Condition(tests.into()))
}

fn attributes() -> impl Strategy<Value = Attributes> {
    let value = prop_oneof![
        2 => one_of(VALUES).prop_map(HeldValue::One),
        1 => vec(one_of(VALUES), 0..4).prop_map(HeldValue::List),
    ];
    vec((one_of(GIVEN_KEYS), value), 0..6).prop_map(|pairs| Attributes(pairs.into_iter().collect()))
}

prop_compose! {
    fn resource_rule()(
        when in rarely(5, condition()),
        on in selector(),
        actions in vec(one_of(&["*", "read", "READ", "edit", "impersonate"]), 1..3),
        effect in effect(),
    ) -> ResourceRule {
        ResourceRule { on, actions, effect, when }
    }
}

prop_compose! {
    pub fn role()(
        endpoints in vec(endpoint_rule(), 0..4),
        resources in vec(resource_rule(), 0..4),
        inert in weighted(0.08),
    ) -> Role {
        Role { endpoints, resources, inert }
    }
}

fn member() -> impl Strategy<Value = Principal> {
    prop_oneof![
        4 => one_of(&["u", "U", "v@x", "V@X"]).prop_map(Principal::User),
        2 => one_of(&["ext", "Ext"]).prop_map(Principal::Group),
        2 => one_of(&ACCOUNTS).prop_map(Principal::ServiceAccount),
        2 => Just(Principal::AllUsers),
        1 => Just(Principal::AllServiceAccounts),
    ]
}

prop_compose! {
    pub fn binding()(
        role in prop_oneof![30 => one_of(&ROLES), 1 => one_of(&[SUSPENDED_ROLE])],
        subjects in vec(
            prop_oneof![3 => member(), 1 => one_of(&GROUPS).prop_map(Principal::RbacGroup)],
            1..4,
        ),
        workspaces in vec(one_of(&["a", "a", "a", "b", "*", "*", "default", "X"]), 1..3),
        namespaces in rarely(4, vec(one_of(NAMESPACES), 1..3)),
        resources in rarely(6, vec(selector(), 1..3)),
        when in rarely(8, condition()),
        not_before in rarely(8, moment(1..2)),
        expires_at in rarely(8, moment(2..3)),
        (platform, delegate) in (any::<bool>(), rarely(3, one_of(&["t", "part"]))),
        inert in weighted(0.08),
        pinned in weighted(0.08),
    ) -> Binding {
        let delegate = delegate.filter(|_| !platform);
        Binding {
description: None,
            role, subjects, workspaces, namespaces, resources, not_before, expires_at, platform,
            inert, pinned, when, delegate,
        }
    }
}

prop_compose! {
    pub fn workspace()(
        aliases in vec(one_of(&["X", "Y"]), 0..2),
        managed_from in vec(one_of(&["t", "other"]), 0..3),
        delegation in rarely(2, (vec(one_of(NAMESPACES), 1..3), rarely(2, one_of(&ROLES)))),
        namespaces in rarely(2, vec(one_of(NAMESPACES), 1..3)),
        ceiling in rarely(3, one_of(&ROLES)),
        enforcement in rarely(6, select(&[Enforcement::Audit, Enforcement::Disabled][..])),
        closed in rarely(10, select(&[Closed::LimitExceeded, Closed::InvalidSpec][..])),
    ) -> Workspace {
        let namespaces = namespaces.map(Into::into);
        let enforcement = enforcement.unwrap_or_default();
        let to_part = |(namespaces, ceiling)| Delegation { from: "part".into(), namespaces, ceiling };
        let delegations = Vec::from_iter(delegation.map(to_part));
        Workspace { aliases, managed_from, delegations, namespaces, ceiling, enforcement, closed }
    }
}

prop_compose! {
    pub fn group()(members in vec(member(), 0..4), inert in weighted(0.15)) -> Group {
        Group { members, inert }
    }
}

prop_compose! {
    pub fn service_account()(disabled in weighted(0.15)) -> ServiceAccount {
        ServiceAccount { disabled, ..ServiceAccount::default() }
    }
}

/// An object for most of the keys.
pub fn section<S: Strategy>(
    keys: &'static [&'static str],
    object: S,
) -> impl Strategy<Value = Section<S::Value>> {
    vec(option::weighted(0.9, object), keys.len()).prop_map(move |objects| {
        let pairs = keys.iter().zip(objects);
        pairs
            .filter_map(|(key, object)| Some((Text::from(*key), Arc::new(object?))))
            .collect()
    })
}

fn joined<T>(one: &Section<T>, other: &Section<T>) -> Section<T> {
    let entries = one.iter().chain(other.iter());
    entries
        .map(|(key, value)| (key.clone(), value.clone()))
        .collect()
}

fn numbered<T>(prefix: &str, objects: impl IntoIterator<Item = T>) -> Section<T> {
    let keyed = |(number, object)| (format!("{prefix}{number}").into(), Arc::new(object));
    objects.into_iter().enumerate().map(keyed).collect()
}

prop_compose! {
    pub fn document()(
        workspaces in section(&WORKSPACES, workspace()),
        roles in section(&ROLES, role()),
        groups in section(&GROUPS, group()),
        service_accounts in section(&ACCOUNTS, service_account()),
        bindings in vec(binding(), 0..10),
    ) -> Document {
        let bindings = numbered("t/binding-", bindings);
        Document { workspaces, roles, groups, service_accounts, bindings, ..Document::default() }
    }
}

prop_compose! {
    /// Everyone holds some 60 bindings in workspace `a`, to 40 roles of one Kubernetes namespace,
    /// after a role that takes up the matrix's types and actions. Few rules are for what is asked,
    /// so that each of those matters.
    pub fn crowded_document()(
        mut document in document(),
        roles in vec((role(), weighted(0.15)), 1..41),
        named_rules in vec((resource_rule(), weighted(0.1)), 0..70),
        bindings in vec((binding(), 0..40usize), 50..70),
        filler in 0..40usize,
    ) -> Document {
        let unused = || ResourceRule::constant(RuleEffect::Allow, "unused", "unused");
        let mut roles: Vec<_> = roles.into_iter().map(|(role, is_kept)| match is_kept {
            true => role,
            false => Role {
                endpoints: vec![EndpointRule::constant(RuleEffect::Allow, Actions::ALL, "/unused")],
                resources: vec![unused()],
                inert: false,
            },
        }).collect();
        for (mut rule, is_kept) in named_rules {
            if !is_kept {
                rule.on.names = Some(vec!["unused".to_owned().try_into().unwrap()].into());
            }
            roles[0].resources.push(rule);
        }
        let filler_rules = (0..filler).map(|number| {
            let mut rule = unused();
            rule.on.kind = format!("type{number}").try_into().unwrap();
            rule.actions = vec![format!("action{number}").try_into().unwrap()];
            rule
        });
        let filler = Role { resources: filler_rules.collect(), ..Role::default() };
        document.roles.insert("p/filler".into(), Arc::new(filler));
        let first = Binding { role: "p/filler".into(), workspaces: vec!["*".into()], ..Binding::default() };
        let bindings = bindings.into_iter().map(|(binding, role)| Binding {
            role: format!("p/role-{}", role % roles.len()).into(),
            subjects: vec![Principal::AllUsers],
            workspaces: vec!["a".into()],
            ..binding
        });
        document.bindings = numbered("p/binding-", [first].into_iter().chain(bindings));
        document.roles = joined(&document.roles, &numbered("p/role-", roles));
        document
    }
}

#[derive(Clone, Debug)]
pub struct TestSubject {
    /// A service account's key if it has a `/`, and otherwise a user's name.
    pub name: &'static str,
    pub groups: Vec<&'static str>,
}

impl TestSubject {
    pub fn subject(&self) -> Subject<'_> {
        if self.name.contains('/') {
            Subject::ServiceAccount(self.name)
        } else {
            Subject::user(self.name, &self.groups)
        }
    }
}

prop_compose! {
    pub fn subject()(
        name in select(&["u", "U", "v@x", "V@x", "stranger", "p/bot", "t/bot"][..]),
        groups in vec(select(&["ext", "Ext"][..]), 0..3),
    ) -> TestSubject {
        TestSubject { name, groups }
    }
}

pub fn path() -> impl Strategy<Value = String> {
    one_of(&[
        "/", "/a", "/A", "/a/", "/c", "/a/b", "/A/b", "/a/B", "/c/b", "/a/b/c",
    ])
}

#[derive(Clone, Debug)]
pub enum TestTarget {
    Endpoint(String),
    Resource {
        kind: &'static str,
        name: Option<&'static str>,
        namespace: Option<&'static str>,
        properties: BTreeMap<&'static str, &'static str>,
    },
}

#[derive(Clone, Debug)]
pub struct TestRequest {
    pub subject: TestSubject,
    pub workspace: &'static str,
    pub action: &'static str,
    pub target: TestTarget,
    pub attributes: Attributes,
    pub now: Timestamp,
}

impl TestRequest {
    pub fn with_request<T>(&self, then: impl FnOnce(&Request) -> T) -> T {
        self.attributes.lend(|attributes| {
            self.with_bare_request(|request| then(&request.with_attributes(attributes)))
        })
    }

    fn with_bare_request<T>(&self, then: impl FnOnce(&Request) -> T) -> T {
        let subject = self.subject.subject();
        match &self.target {
            TestTarget::Endpoint(path) => {
                then(&Request::endpoint(subject, self.action, path).in_workspace(self.workspace))
            }
            TestTarget::Resource {
                kind,
                name,
                namespace,
                properties,
            } => {
                let resource = Resource {
                    kind,
                    name: *name,
                    namespace: *namespace,
                    properties: &properties.clone().into_iter().collect::<Vec<_>>(),
                };
                then(
                    &Request::resource(subject, self.action, resource).in_workspace(self.workspace),
                )
            }
        }
    }
}

fn operation() -> impl Strategy<Value = (&'static str, TestTarget)> {
    let methods = select(&["read", "POST", "update", "DELETE"][..]);
    let names = &[
        "n",
        "note",
        "m",
        "user:v@x",
        "user:V@X",
        "user:V",
        "user:vw@x",
        "user:v",
    ];
    let resource = (
        select(&["flow", "Flow", "role", "other", "ambit.policy"][..]),
        option::of(select(&names[..])),
        option::of(select(
            &["prod", "prod.eng", "prod.eng.x", "prod-x", "dev", "Bad"][..],
        )),
        option::of(select(&["1", "3"][..])),
    );
    let resource = resource.prop_map(|(kind, name, namespace, property)| TestTarget::Resource {
        kind,
        name,
        namespace,
        properties: property.map(|value| ("c", value)).into_iter().collect(),
    });
    prop_oneof![
        (methods, path().prop_map(TestTarget::Endpoint)),
        (
            select(&["read", "Read", "edit", "impersonate"][..]),
            resource
        ),
    ]
}

prop_compose! {
    pub fn request()(
        subject in subject(),
        workspace in select(&["a", "a", "a", "b", "default", "X", "gone"][..]),
        (action, target) in operation(),
        attributes in attributes(),
        now in moment(0..3),
    ) -> TestRequest {
        TestRequest { subject, workspace, action, target, attributes, now }
    }
}
