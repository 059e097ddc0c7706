//! The rows for which rules count, as a filter. What the request gives holds for every row.

use std::collections::{BTreeMap, BTreeSet};

use jiff::Timestamp;

use super::filter::{Comparison, Filter, Relation};
use crate::engine::budget::Budget;
use crate::engine::document::{Check, Condition, Others, Role, Selector, Test};
use crate::engine::request::ResourceOperation;
use crate::engine::rules::attributes::{self, Reading};
use crate::engine::rules::bound_role::BoundRole;
use crate::engine::rules::conditions::{Truth, id_of, truth_of};
use crate::engine::rules::effects::Effect;
use crate::engine::rules::tenant_allows::is_sound_ceiling;
use crate::engine::rules::user_names::{USER_PREFIX, ignores_case};
use crate::engine::rules::{cost, in_play, resources};
use crate::engine::text::{AttributeKey, Entity, NamePattern, Namespace, Text};

/// What one value takes on its way into the answer, besides its text.
const STEPS_PER_VALUE: usize = 60;
const BYTES_PER_VALUE: usize = 500;

#[derive(Clone, Copy)]
pub struct Selection<'a> {
    pub operation: ResourceOperation<'a>,
    pub effect: Effect,
    pub now: Timestamp,
    /// Past it the filter is wrong, and must not be used.
    pub budget: &'a Budget,
}

impl Selection<'_> {
    /// Each role comes once, however many bindings give it.
    pub fn of_bindings<'r>(self, held: impl Iterator<Item = &'r BoundRole<'r>>) -> Filter {
        let mut by_role = BTreeMap::<_, Vec<_>>::new();
        for bound in held {
            by_role.entry(bound.role_key).or_default().push(bound);
        }
        Filter::any(by_role.into_values().filter_map(|bindings| {
            let by_rules = self.of_role(bindings.first()?.role?);
            if by_rules == Filter::Constant(false) {
                return None;
            }
            let by_scopes = Filter::any(bindings.into_iter().map(|bound| self.of_scope(bound)));
            Some(Filter::all([by_rules, by_scopes]))
        }))
    }

    fn of_role(self, role: &Role) -> Filter {
        let rules = role
            .resources
            .iter()
            .take_while(|rule| self.budget.spend(1 + rule.actions.len()).is_ok());
        let bearing = rules.filter(|rule| {
            Effect::from(rule.effect) == self.effect
                && rule.on.kind.covers(self.operation.resource.kind)
                && resources::lists_action(rule, self.operation.action)
        });
        Filter::any(bearing.map(|rule| {
            Filter::all([
                self.of_selector(&rule.on),
                self.of_condition(rule.when.as_ref()),
            ])
        }))
    }

    /// The rows that a ceiling allows. `None` is for one that the policy lacks.
    pub fn under_ceiling(self, role: Option<&Role>) -> Filter {
        let Some(role) = role.filter(|_| is_sound_ceiling(role)) else {
            return Filter::Constant(false);
        };
        let rows = |effect| Self { effect, ..self }.of_role(role);
        Filter::all([rows(Effect::Allow), !rows(Effect::Deny)])
    }

    fn of_scope(self, bound: &BoundRole) -> Filter {
        let scope = bound.scope;
        let is_sound = self.effect == Effect::Deny || scope.require_sound().is_ok();
        if !is_sound || scope.require_active(self.now).is_err() {
            return Filter::Constant(false);
        }
        let by_resources = scope
            .resources
            .map(|all| Filter::any(all.iter().map(|one| self.of_selector(one))));
        let within = |entries: &[Namespace]| {
            let counts = |entry: &&Namespace| {
                self.effect == Effect::Deny || in_play::grants_in(entry, bound.workspace.settings)
            };
            Filter::any(
                entries
                    .iter()
                    .filter(counts)
                    .map(|entry| self.of_namespace(entry)),
            )
        };
        let by_namespaces = scope.namespaces.map(within);
        let by_delegation = scope.delegation.map(|delegated| {
            let is_capped = self.effect == Effect::Allow && delegated.ceiling.is_some();
            let by_ceiling = is_capped.then(|| self.under_ceiling(delegated.ceiling_role));
            let has_a_say = Filter::Constant(!self.operation.resource.is_policy());
            Filter::all(
                [has_a_say, within(delegated.namespaces)]
                    .into_iter()
                    .chain(by_ceiling),
            )
        });
        let by_condition = self.of_condition(scope.when);
        Filter::all(
            by_resources
                .into_iter()
                .chain(by_namespaces)
                .chain(by_delegation)
                .chain([by_condition]),
        )
    }

    fn can_afford(self, text: &str) -> bool {
        self.budget.spend(STEPS_PER_VALUE).is_ok()
            && self.budget.keep(BYTES_PER_VALUE + 3 * text.len()).is_ok()
    }

    fn among(self, values: impl IntoIterator<Item = Text>) -> Relation {
        let affordable = values
            .into_iter()
            .take_while(|value| self.can_afford(value));
        Relation::Among(affordable.collect())
    }

    fn starting_with(self, column: AttributeKey, prefix: Text) -> Filter {
        match self.can_afford(&prefix) {
            true => Comparison::new(column, Relation::StartsWith(prefix)).into(),
            false => Filter::Constant(false),
        }
    }

    fn of_namespace(self, entry: &Namespace) -> Filter {
        if let Some(given) = self.operation.resource.namespace {
            return Filter::Constant(entry.covers(given));
        }
        let itself = Comparison::new(
            AttributeKey::ResourceNamespace,
            self.among([entry.as_str().into()]),
        );
        let below = self.starting_with(AttributeKey::ResourceNamespace, format!("{entry}.").into());
        Filter::any([itself.into(), below])
    }

    fn of_selector(self, selector: &Selector) -> Filter {
        let is_affordable = self
            .budget
            .spend(cost::of_selector(selector, &self.operation))
            .is_ok();
        if !is_affordable || !selector.kind.covers(self.operation.resource.kind) {
            return Filter::Constant(false);
        }
        let by_name = match (&selector.names, self.operation.resource.name) {
            (Some(names), None) => {
                Filter::any(names.as_slice().iter().map(|one| self.of_pattern(one)))
            }
            _ => Filter::Constant(resources::selects_name(selector, self.operation.resource)),
        };
        let by_properties = selector
            .properties
            .iter()
            .map(|(name, values)| self.of_property(name, values));
        Filter::all([by_name].into_iter().chain(by_properties))
    }

    fn of_pattern(self, pattern: &NamePattern) -> Filter {
        let column = AttributeKey::ResourceId;
        let stem = pattern.stem();
        // Such a name stands for a user, and e-mail addresses are taken to be stored in lower case.
        let is_of_user = self.operation.resource.is_policy() && stem.starts_with(USER_PREFIX);
        let lower = Some(stem.to_ascii_lowercase().into()).filter(|_| is_of_user);
        match (pattern.is_prefix(), lower) {
            _ if pattern.is_all() => Filter::Constant(true),
            (false, Some(lower)) if ignores_case(stem) => {
                Comparison::new(column, self.among([lower])).into()
            }
            (false, _) => Comparison::new(column, self.among([stem.into()])).into(),
            (true, Some(lower)) if ignores_case(stem) => self.starting_with(column, lower),
            // A filter cannot ask whether the rest has an `@`, so a deny takes it that it has.
            (true, Some(lower)) if self.effect == Effect::Deny => Filter::any(
                [lower, stem.into()].map(|prefix| self.starting_with(column.clone(), prefix)),
            ),
            (true, _) => self.starting_with(column, stem.into()),
        }
    }

    fn of_property(self, name: &str, values: &[Text]) -> Filter {
        let column = AttributeKey::property(name);
        // In a row, that column is the resource's namespace, which is no property.
        if name == "namespace" || self.is_given(&column) {
            let given = attributes::property(name, self.operation.request);
            return Filter::Constant(resources::selects_value(values, given, self.effect));
        }
        let if_missing = resources::selects_value(values, None, self.effect);
        Comparison {
            if_missing,
            ..Comparison::new(column, self.among(values.iter().cloned()))
        }
        .into()
    }

    fn is_given(self, key: &AttributeKey) -> bool {
        key.entity() != Entity::Resource || attributes::read(key, self.operation.request).is_some()
    }

    fn of_condition(self, when: Option<&Condition>) -> Filter {
        if self
            .budget
            .spend(2 * cost::of_condition(when, self.operation.request))
            .is_err()
        {
            return Filter::Constant(false);
        }
        Filter::all(
            when.into_iter()
                .flat_map(Condition::tests)
                .map(|test| self.of_test(test)),
        )
    }

    fn of_test(self, test: &Test) -> Filter {
        // The request lacks the column, so this is also the answer for a row that lacks it.
        let as_asked = truth_of(test, self.operation.request) >= Truth::needed_for(self.effect);
        if self.is_given(&test.key) {
            return Filter::Constant(as_asked);
        }
        let (relation, is_negated) = match &test.check {
            Check::In(others) | Check::NotIn(others) => match self.values_of(others) {
                Some(values) => (values, matches!(test.check, Check::NotIn(_))),
                None => return Filter::Constant(as_asked),
            },
            Check::Exists => (Relation::Among(BTreeSet::new()), true),
            Check::DoesNotExist => (Relation::Among(BTreeSet::new()), false),
            Check::AtMost(bound) => (Relation::AtMost(bound.clone()), false),
            Check::AtLeast(bound) => (Relation::AtLeast(bound.clone()), false),
            // No test of a resource has these.
            Check::InCidr(_) | Check::NotInCidr(_) => return Filter::Constant(as_asked),
        };
        _ = self.can_afford(test.key.name());
        Comparison {
            column: test.key.clone(),
            relation,
            is_negated,
            if_missing: as_asked,
        }
        .into()
    }

    /// `None` if they come from an attribute that is missing.
    fn values_of(self, others: &Others) -> Option<Relation> {
        Some(match others {
            Others::Values(values) => self.among(values.iter().cloned()),
            Others::From(key) => match attributes::read(key, self.operation.request)? {
                Reading::Identity(subject) => self.among(id_of(subject).map(Text::from)),
                Reading::Value(value) => {
                    self.among(value.as_slice().iter().copied().map(Text::from))
                }
            },
        })
    }
}
