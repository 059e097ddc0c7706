//! The `when` of a rule or of a binding.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::engine::text::{AddressRange, AttributeKey, Entity, Text, is_number};

/// A list of tests. Cloning one is cheap.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Condition(pub Arc<[Test]>);

impl Condition {
    #[inline]
    pub fn tests(&self) -> &[Test] {
        &self.0
    }

    /// All that it reads, some of it several times.
    pub fn keys(&self) -> impl Iterator<Item = &AttributeKey> {
        self.tests().iter().flat_map(Test::keys)
    }
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(try_from = "WrittenTest", into = "WrittenTest")]
pub struct Test {
    pub key: AttributeKey,
    pub check: Check,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Check {
    In(Others),
    NotIn(Others),
    Exists,
    DoesNotExist,
    /// Each has a JSON number.
    AtMost(Text),
    AtLeast(Text),
    InCidr(Box<[AddressRange]>),
    NotInCidr(Box<[AddressRange]>),
}

/// What an attribute is compared with.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Others {
    Values(Box<[Text]>),
    From(AttributeKey),
}

impl Test {
    pub fn others(&self) -> Option<&Others> {
        match &self.check {
            Check::In(others) | Check::NotIn(others) => Some(others),
            _ => None,
        }
    }

    /// The texts or the bound that it spells out.
    pub fn values(&self) -> &[Text] {
        match (&self.check, self.others()) {
            (Check::AtMost(bound) | Check::AtLeast(bound), _) => std::slice::from_ref(bound),
            (_, Some(Others::Values(values))) => values,
            _ => &[],
        }
    }

    pub fn ranges(&self) -> &[AddressRange] {
        match &self.check {
            Check::InCidr(ranges) | Check::NotInCidr(ranges) => ranges,
            _ => &[],
        }
    }

    pub fn value_from(&self) -> Option<&AttributeKey> {
        match self.others()? {
            Others::From(key) => Some(key),
            Others::Values(_) => None,
        }
    }

    pub fn keys(&self) -> impl Iterator<Item = &AttributeKey> + Clone {
        [&self.key].into_iter().chain(self.value_from())
    }
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
enum Operator {
    In,
    NotIn,
    Exists,
    DoesNotExist,
    AtMost,
    AtLeast,
    InCidr,
    NotInCidr,
}

/// A test as manifests and the document spell it.
#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "camelCase")]
pub struct WrittenTest {
    key: AttributeKey,
    operator: Operator,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    values: Option<Vec<Text>>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    value_from: Option<AttributeKey>,
}

/// The fields of a test do not fit its operator.
#[derive(Debug, thiserror::Error)]
#[error("{message}")]
pub struct TestError {
    pub field: &'static str,
    pub message: String,
}

fn refuse<T>(field: &'static str, message: impl Into<String>) -> Result<T, TestError> {
    let message = message.into();
    Err(TestError { field, message })
}

impl WrittenTest {
    fn others(&self) -> Result<Others, TestError> {
        let operator = self.operator;
        match (self.values.as_deref(), &self.value_from) {
            (Some(values @ [_, ..]), None) => Ok(Others::Values(values.into())),
            (None, Some(key)) if key.entity() == Entity::Subject => Ok(Others::From(key.clone())),
            (None, Some(_)) => refuse("valueFrom", "name a key that starts with \"subject.\""),
            _ => refuse(
                "operator",
                format!("{operator:?} takes either values or valueFrom; give one"),
            ),
        }
    }

    /// For an operator other than `In` and `NotIn`.
    fn own_values(&self) -> Result<&[Text], TestError> {
        if self.value_from.is_some() {
            return refuse("valueFrom", "only In and NotIn take valueFrom; remove it");
        }
        Ok(self.values.as_deref().unwrap_or_default())
    }

    fn require_no_values(&self) -> Result<(), TestError> {
        match self.own_values()? {
            [] => Ok(()),
            _ => refuse(
                "values",
                format!("{:?} takes no values; remove them", self.operator),
            ),
        }
    }

    fn bound(&self) -> Result<Text, TestError> {
        const FIX: &str = "give one JSON number, in quotes, such as [\"5000\"] or [\"0.5\"]";
        match self.own_values()? {
            [bound] if is_number(bound) => Ok(bound.clone()),
            [other] => refuse("values", format!("{other:?} is not a number; {FIX}")),
            _ => refuse(
                "values",
                format!("{:?} takes one value; {FIX}", self.operator),
            ),
        }
    }

    fn ranges(&self) -> Result<Box<[AddressRange]>, TestError> {
        if self.key.entity() == Entity::Resource {
            let message =
                "a plan could not test a resource's address; use a key such as context.ip";
            return refuse("key", message);
        }
        let values = self.own_values()?;
        if values.is_empty() {
            return refuse("values", "give the ranges, such as [192.0.2.0/24]");
        }
        let ranges: Result<_, _> = values
            .iter()
            .map(|text| text.parse::<AddressRange>())
            .collect();
        ranges.or_else(|error| refuse("values", error.to_string()))
    }
}

impl TryFrom<WrittenTest> for Test {
    type Error = TestError;

    fn try_from(written: WrittenTest) -> Result<Self, TestError> {
        let check = match written.operator {
            Operator::In => Check::In(written.others()?),
            Operator::NotIn => Check::NotIn(written.others()?),
            Operator::Exists => written.require_no_values().map(|()| Check::Exists)?,
            Operator::DoesNotExist => written.require_no_values().map(|()| Check::DoesNotExist)?,
            Operator::AtMost => Check::AtMost(written.bound()?),
            Operator::AtLeast => Check::AtLeast(written.bound()?),
            Operator::InCidr => Check::InCidr(written.ranges()?),
            Operator::NotInCidr => Check::NotInCidr(written.ranges()?),
        };
        let key = written.key;
        Ok(Self { key, check })
    }
}

impl From<Test> for WrittenTest {
    fn from(test: Test) -> Self {
        let ranges = test.ranges().iter().map(|range| range.to_string().into());
        let values: Vec<_> = test.values().iter().cloned().chain(ranges).collect();
        Self {
            operator: match test.check {
                Check::In(_) => Operator::In,
                Check::NotIn(_) => Operator::NotIn,
                Check::Exists => Operator::Exists,
                Check::DoesNotExist => Operator::DoesNotExist,
                Check::AtMost(_) => Operator::AtMost,
                Check::AtLeast(_) => Operator::AtLeast,
                Check::InCidr(_) => Operator::InCidr,
                Check::NotInCidr(_) => Operator::NotInCidr,
            },
            values: Some(values).filter(|values| !values.is_empty()),
            value_from: test.value_from().cloned(),
            key: test.key,
        }
    }
}
