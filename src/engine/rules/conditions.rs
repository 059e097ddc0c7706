//! A `when` is false if any of its tests is false, else unknown if any is unknown, else true.
//!
//! An allow, or a role at a gate, needs true. A deny or a shadow holds unless it is false. So leaving
//! an attribute out gains nothing.

use std::cmp::Ordering;

use super::attributes::{self, Reading};
use super::effects::Effect;
use super::user_names::{ignores_case, same_user};
use crate::engine::document::{Check, Condition, Others, Test};
use crate::engine::request::{Request, Subject};
use crate::engine::text::{
    AttributeKey, Text, compare_numbers, is_same_number_among, parse_address,
};

/// A service account's `subject.id` is this and its key. No user's is.
pub const ACCOUNT_PREFIX: &str = "serviceaccount:";

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Truth {
    False,
    Unknown,
    True,
}

impl Truth {
    /// The least with which a rule of this effect counts.
    #[inline]
    pub fn needed_for(effect: Effect) -> Self {
        match effect {
            Effect::Allow => Self::True,
            Effect::Deny | Effect::Shadow => Self::Unknown,
        }
    }
}

#[inline]
pub fn counts(when: Option<&Condition>, effect: Effect, request: &Request) -> bool {
    let needed = Truth::needed_for(effect);
    when.is_none_or(|when| {
        when.tests()
            .iter()
            .all(|test| truth_of(test, request) >= needed)
    })
}

/// A list is as true as its least true test.
pub fn truth(when: &Condition, request: &Request) -> Truth {
    let truths = when.tests().iter().map(|test| truth_of(test, request));
    truths.min().unwrap_or(Truth::True)
}

#[inline]
pub fn truth_of(test: &Test, request: &Request) -> Truth {
    truth_with(test, |key| attributes::read(key, request))
}

/// `read` gives `None` for what is missing.
#[inline]
pub fn truth_with<'a>(test: &Test, read: impl Fn(&AttributeKey) -> Option<Reading<'a>>) -> Truth {
    match outcome(test, read) {
        Some(true) => Truth::True,
        Some(false) => Truth::False,
        None => Truth::Unknown,
    }
}

#[inline]
fn outcome<'a>(test: &Test, read: impl Fn(&AttributeKey) -> Option<Reading<'a>>) -> Option<bool> {
    let ours = read(&test.key);
    let beside = |bound: &str| compare_numbers(ours?.one()?, bound);
    let is_in_a_range = || {
        let address = parse_address(ours?.one()?)?;
        Some(test.ranges().iter().any(|range| range.contains(address)))
    };
    Some(match &test.check {
        Check::In(others) | Check::NotIn(others) => {
            is_among(&test.key, ours?, others, &read)? == matches!(test.check, Check::In(_))
        }
        Check::Exists => ours.is_some(),
        Check::DoesNotExist => ours.is_none(),
        Check::AtMost(bound) => beside(bound)? != Ordering::Greater,
        Check::AtLeast(bound) => beside(bound)? != Ordering::Less,
        Check::InCidr(_) => is_in_a_range()?,
        Check::NotInCidr(_) => !is_in_a_range()?,
    })
}

#[inline]
fn is_among<'a>(
    key: &AttributeKey,
    ours: Reading,
    others: &Others,
    read: impl Fn(&AttributeKey) -> Option<Reading<'a>>,
) -> Option<bool> {
    let (other_key, theirs) = match others {
        Others::Values(values) => {
            return Some(has_any(
                ours,
                values.iter().map(Text::as_str),
                key.is_own_field(),
            ));
        }
        Others::From(other_key) => (other_key, read(other_key)?),
    };
    let are_names = key.is_own_field() || other_key.is_own_field();
    Some(match (ours, theirs) {
        (Reading::Identity(_), Reading::Identity(_)) => true,
        (Reading::Value(value), one) | (one @ Reading::Identity(_), Reading::Value(value)) => {
            has_any(one, value.as_slice().iter().copied(), are_names)
        }
    })
}

/// A number is the same in any spelling. A name is not a number, even if it looks like one.
#[inline]
fn has_any<'t>(
    reading: Reading,
    mut others: impl Iterator<Item = &'t str> + Clone,
    are_names: bool,
) -> bool {
    match reading {
        Reading::Identity(subject) => others.any(|text| is_id_of(subject, text)),
        Reading::Value(value) => value.as_slice().iter().any(|own| {
            others.clone().any(|other| other == *own)
                || (!are_names && is_same_number_among(own, others.clone()))
        }),
    }
}

/// The text that [`is_id_of`] the subject, with an e-mail address in lower case.
pub fn id_of(subject: Subject) -> Option<String> {
    match subject {
        Subject::ServiceAccount(key) => Some([ACCOUNT_PREFIX, key].concat()),
        Subject::User { name, .. } if ignores_case(name) => Some(name.to_ascii_lowercase()),
        Subject::User { name, .. } => Some(name.to_owned()),
    }
    .filter(|id| is_id_of(subject, id))
}

#[inline]
fn is_id_of(subject: Subject, text: &str) -> bool {
    match (subject, text.strip_prefix(ACCOUNT_PREFIX)) {
        (Subject::ServiceAccount(key), account) => account == Some(key),
        (Subject::User { name, .. }, account) => account.is_none() && same_user(name, text),
    }
}

#[cfg(test)]
mod tests {
    use super::Truth::{False, True, Unknown};
    use super::*;
    use crate::engine::attribute::{Attribute, Attributes};
    use crate::engine::request::Resource;
    use crate::engine::rules::decision::Reason;
    use crate::engine::testing::{Fixture, endpoint, parse, resource};

    /// `given` is a mapping of attributes.
    fn truth(subject: Subject, test: &str, given: &str) -> Truth {
        let note = Resource::of_type("note").named("7").in_namespace("prod");
        let request = Request::resource(subject, "edit", note);
        let test = parse(&format!("{{{test}}}"));
        parse::<Attributes>(given).lend(|given| truth_of(&test, &request.with_attributes(given)))
    }

    #[test]
    fn each_operator_is_true_false_or_unknown_as_the_manual_says() {
        let cases = [
            (
                "In, values: [a, b]",
                ["b", "[c, a]"],
                ["A", "[]"],
                ["''", "[a, '']"],
            ),
            (
                "NotIn, values: [a]",
                ["b", "[]"],
                ["a", "[b, a]"],
                ["\"b\\n\"", "[b, \"\\t\"]"],
            ),
            (
                "In, values: ['3']",
                ["'3.0'", "'30e-1'"],
                ["'03'", "'3.01'"],
                ["''", "['']"],
            ),
            (
                "AtMost, values: ['5000']",
                ["'5e3'", "'-1e99'"],
                ["'5000.000000000000000001'", "'1e4'"],
                ["'nan'", "['1']"],
            ),
            (
                "AtLeast, values: ['-0.5']",
                ["'-0'", "'-0.50'"],
                ["'-0.51'", "'-1'"],
                ["'+1'", "'1,5'"],
            ),
            (
                "InCidr, values: [192.0.2.0/24]",
                ["192.0.2.1", "'::ffff:192.0.2.1'"],
                ["192.0.3.1", "'::1'"],
                ["'192.0.2.1:80'", "[192.0.2.1]"],
            ),
            (
                "NotInCidr, values: [192.0.2.0/24]",
                ["192.0.3.1", "'::1'"],
                ["192.0.2.1", "192.0.2.0"],
                ["host", "[]"],
            ),
        ];
        let user = Subject::user("u", &[]);
        for (rest, yes, no, unknown) in cases {
            let test = format!("key: context.k, operator: {rest}");
            assert_eq!(truth(user, &test, "{}"), Unknown, "{test}");
            for (values, expected) in [(yes, True), (no, False), (unknown, Unknown)] {
                for value in values {
                    let found = truth(user, &test, &format!("{{context.k: {value}}}"));
                    assert_eq!(found, expected, "{test} on {value}");
                }
            }
        }
        for (given, exists) in [
            ("{}", false),
            ("{context.k: ''}", false),
            ("{context.k: []}", true),
        ] {
            let of = |operator| {
                truth(
                    user,
                    &format!("key: context.k, operator: {operator}"),
                    given,
                )
            };
            let expected = if exists { [True, False] } else { [False, True] };
            assert_eq!([of("Exists"), of("DoesNotExist")], expected, "{given}");
        }
    }

    #[test]
    fn the_subjects_id_is_compared_as_a_users_name_and_no_user_is_an_account() {
        let test = "key: resource.owner, operator: In, valueFrom: subject.id";
        for (subject, owner, expected) in [
            (Subject::user("Ana@x", &[]), "ana@X", True),
            (Subject::user("Ana", &[]), "ana", False),
            (Subject::user("1000", &[]), "1e3", False),
            (Subject::ServiceAccount("t/ci"), "serviceaccount:t/ci", True),
            (Subject::ServiceAccount("t/ci"), "t/ci", False),
            (
                Subject::user("serviceaccount:t/ci", &[]),
                "serviceaccount:t/ci",
                False,
            ),
        ] {
            let given = format!("{{resource.owner: '{owner}'}}");
            assert_eq!(
                truth(subject, test, &given),
                expected,
                "{subject:?} {owner}"
            );
        }
    }

    #[test]
    fn four_keys_come_only_from_the_requests_own_fields() {
        let user = Subject::user("u", &["g"]);
        for (key, own) in [
            ("subject.id", "u"),
            ("subject.groups", "g"),
            ("resource.id", "7"),
            ("resource.namespace", "prod"),
        ] {
            let given = format!("{{{key}: forged}}");
            let of = |value| {
                truth(
                    user,
                    &format!("key: {key}, operator: In, values: ['{value}']"),
                    &given,
                )
            };
            assert_eq!([of(own), of("forged")], [True, False], "{key}");
        }
    }

    const ON_CALL: &str = "when: [{key: subject.shift, operator: In, values: [night]}]";

    /// With the test true, unknown and false.
    fn reasons(fixture: &Fixture, request: Request) -> [Reason; 3] {
        ["night", "", "day"].map(|shift| {
            let given = [Attribute::new("subject.shift", shift)];
            fixture.reason(request.with_attributes(&given))
        })
    }

    #[test]
    fn an_allow_needs_true_and_a_deny_holds_unless_it_is_false() {
        use Reason::{Allowed, Denied, NoGrant};
        let rule =
            |rest: &str| format!("{{resources: [{{on: {{type: t}}, actions: [a], {rest}}}]}}");
        let here = "workspaces: [default]";
        let narrowed = format!("{here}, {ON_CALL}");
        for (in_rule, in_binding) in [(ON_CALL, here), ("", narrowed.as_str())] {
            let allowing = Fixture::new().bound(&rule(in_rule), in_binding);
            assert_eq!(
                reasons(&allowing, resource("a", "t")),
                [Allowed, NoGrant, NoGrant]
            );
            let deny = rule(&format!("effect: Deny, {in_rule}"));
            let denying = Fixture::new()
                .bound(&rule(""), here)
                .bound(&deny, in_binding);
            assert_eq!(
                reasons(&denying, resource("a", "t")),
                [Denied, Denied, Allowed]
            );
        }
    }

    #[test]
    fn while_it_is_unknown_an_endpoint_allow_shadows_only_what_it_does_not_list() {
        use Reason::{Allowed, Shadowed};
        let fixture = Fixture::new()
            .bound(
                "{endpoints: [{path: '*', actions: ['*']}]}",
                "workspaces: [default]",
            )
            .bound(
                "{endpoints: [{path: /a, actions: [read]}]}",
                &format!("workspaces: [default], {ON_CALL}"),
            );
        assert_eq!(reasons(&fixture, endpoint("GET", "/a")), [Allowed; 3]);
        assert_eq!(
            reasons(&fixture, endpoint("POST", "/a")),
            [Shadowed, Shadowed, Allowed]
        );
    }
}
