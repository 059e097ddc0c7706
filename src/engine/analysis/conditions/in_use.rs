//! What the conditions of one workspace can tell of subjects, besides the bindings that they hold.

use std::collections::{BTreeMap, BTreeSet};

use foldhash::HashSet;

use crate::engine::budget::{Budget, OverBudget};
use crate::engine::document::{Condition, Principal, Selector, Test, Workspace};
use crate::engine::index::Inspector;
use crate::engine::request::Request;
use crate::engine::rules::attributes::{self, Reading};
use crate::engine::rules::conditions::ACCOUNT_PREFIX;
use crate::engine::rules::lookup::Lookup;
use crate::engine::rules::user_names::canonical;
use crate::engine::text::{AttributeKey, Text, is_number, parse_address};

const STEPS_PER_ITEM: usize = 10;
const BYTES_PER_TEXT: usize = 64;

#[derive(Default)]
pub struct ConditionsInUse<'a> {
    tests: BTreeSet<&'a Test>,
    pub has_properties: bool,
    pub distinctions: Distinctions,
}

/// By what conditions can tell subjects apart.
#[derive(Default)]
pub struct Distinctions {
    reads_id: bool,
    reads_groups: bool,
    /// What the subject's name is compared with is also bound by something else, so that any two
    /// subjects may differ.
    is_tangled: bool,
    /// The values of tests and selectors, in lower case. Empty unless a test reads who the subject is.
    spelt: HashSet<String>,
}

impl<'a> ConditionsInUse<'a> {
    pub fn of(
        policies: &[&'a Inspector],
        workspace: &str,
        budget: &Budget,
    ) -> Result<Self, OverBudget> {
        let mut conditions = Vec::<&Condition>::new();
        let mut selectors = Vec::<&Selector>::new();
        for inspector in policies {
            let settings = inspector
                .policy
                .workspace(workspace)
                .map(|found| found.settings);
            let mut role_keys =
                BTreeSet::from_iter(settings.into_iter().flat_map(Workspace::ceilings));
            for (_, binding) in inspector.bindings_in(workspace) {
                budget.spend(STEPS_PER_ITEM)?;
                role_keys.insert(&binding.role);
                conditions.extend(&binding.when);
                selectors.extend(binding.resources.iter().flatten());
            }
            for role in role_keys
                .into_iter()
                .filter_map(|key| inspector.document().role(key))
            {
                budget.spend(role.resources.len())?;
                conditions.extend(role.conditions());
                selectors.extend(role.resources.iter().map(|rule| &rule.on));
                budget.require_room(3 * size_of_val(selectors.as_slice()))?;
            }
        }

        let mut found = Self {
            has_properties: selectors
                .iter()
                .any(|selector| !selector.properties.is_empty()),
            ..Self::default()
        };
        for test in conditions.into_iter().flat_map(Condition::tests) {
            budget.spend(STEPS_PER_ITEM + test.values().len())?;
            found.tests.insert(test);
        }
        found.distinctions.reads_id = found.reads(&AttributeKey::SubjectId);
        found.distinctions.reads_groups = found.reads(&AttributeKey::SubjectGroups);
        if found.distinctions.reads_id || found.distinctions.reads_groups {
            found.distinctions.is_tangled = found.tangles_the_name();
            found.note_spelt_values(&selectors, budget)?;
        }
        Ok(found)
    }

    pub fn is_empty(&self) -> bool {
        self.tests.is_empty()
    }

    fn reads(&self, wanted: &AttributeKey) -> bool {
        self.tests
            .iter()
            .flat_map(|test| test.keys())
            .any(|key| key == wanted)
    }

    fn comparisons(&self) -> impl Iterator<Item = [&'a AttributeKey; 2]> {
        let pairs = self
            .tests
            .iter()
            .filter_map(|test| Some([&test.key, test.value_from()?]));
        pairs.flat_map(|[one, other]| [[one, other], [other, one]])
    }

    fn tangles_the_name(&self) -> bool {
        let mut partners = BTreeMap::<_, BTreeSet<_>>::new();
        for [one, other] in self.comparisons() {
            partners.entry(one).or_default().insert(other);
        }
        let mut of_name = partners.get(&AttributeKey::SubjectId).into_iter().flatten();
        of_name.any(|key| key.is_own_field() || partners.get(key).is_some_and(|all| all.len() > 1))
    }

    fn note_spelt_values(
        &mut self,
        selectors: &[&Selector],
        budget: &Budget,
    ) -> Result<(), OverBudget> {
        let reads_names = self.reads(&AttributeKey::ResourceId);
        let names = selectors
            .iter()
            .filter(|_| reads_names)
            .flat_map(|selector| selector.name_patterns());
        let properties = selectors
            .iter()
            .flat_map(|selector| selector.properties.values().flatten());
        let values = self
            .tests
            .iter()
            .flat_map(|test| test.values())
            .chain(properties);
        for text in values
            .map(Text::as_str)
            .chain(names.map(|name| name.as_str()))
        {
            budget.spend(STEPS_PER_ITEM)?;
            if self.distinctions.spelt.insert(text.to_ascii_lowercase()) {
                budget.keep(BYTES_PER_TEXT + text.len())?;
            }
        }
        Ok(())
    }

    /// Those whom the tests name, themselves or by what this request gives.
    pub fn named_for(&self, request: &Request) -> BTreeSet<Principal> {
        let mut named = BTreeSet::new();
        let mut add = |key: &AttributeKey, text: &str| {
            named.extend(match (key, text.strip_prefix(ACCOUNT_PREFIX)) {
                (AttributeKey::SubjectId, Some(key)) => Some(Principal::ServiceAccount(key.into())),
                (AttributeKey::SubjectId, None) => Some(canonical(&Principal::User(text.into()))),
                (AttributeKey::SubjectGroups, _) => Some(Principal::Group(text.into())),
                _ => None,
            });
        };
        for test in &self.tests {
            test.values().iter().for_each(|text| add(&test.key, text));
        }
        for [one, other] in BTreeSet::from_iter(self.comparisons()) {
            if let Some(Reading::Value(value)) = attributes::read(other, request) {
                value.as_slice().iter().for_each(|text| add(one, text));
            }
        }
        named
    }

    /// Whether a test takes `subject.id` for a number or an address, and so singles out users that
    /// [`Self::named_for`] cannot list.
    pub fn tests_id_without_naming(&self) -> bool {
        let mut of_id = self
            .tests
            .iter()
            .filter(|test| test.key == AttributeKey::SubjectId);
        of_id.any(|test| test.others().is_none())
    }
}

impl Distinctions {
    /// False if conditions treat it as they do any other of its sort.
    pub fn singles_out(&self, principal: &Principal) -> bool {
        let id = match principal {
            Principal::User(name) if self.reads_id => name.to_string(),
            Principal::ServiceAccount(key) if self.reads_id => format!("{ACCOUNT_PREFIX}{key}"),
            Principal::Group(name) if self.reads_groups => name.to_string(),
            _ => return false,
        };
        let is_user_like_an_account =
            matches!(principal, Principal::User(_)) && id.starts_with(ACCOUNT_PREFIX);
        self.is_tangled
            || is_user_like_an_account
            || self.spelt.contains(&id.to_ascii_lowercase())
            || is_number(&id)
            || parse_address(&id).is_some()
    }
}
