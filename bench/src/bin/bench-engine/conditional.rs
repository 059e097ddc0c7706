//! The workload with two tests on each rule: the subject owns the resource, and its amount is
//! within a bound.

use ambit::{Request, Resource, Subject};
use ambit_bench::workload::{Ask, Workload, packed};
use fastrand::Rng;
use serde_json::{Value, json};

pub const MAX_AMOUNT: u32 = 5000;

pub struct ConditionalAsk {
    pub plain: Ask,
    /// The owner and the amount.
    pub properties: [(&'static str, &'static str); 2],
}

impl ConditionalAsk {
    #[inline]
    pub fn request(&self) -> Request<'_> {
        let ask = &self.plain;
        let resource = Resource::of_type(ask.kind)
            .in_namespace(ask.namespace)
            .with_properties(&self.properties);
        Request::resource(Subject::user(ask.user, &[]), ask.action, resource)
            .in_workspace(ask.workspace)
    }

    /// For a plan, which is about every resource of the type.
    pub fn request_for_type(&self) -> Request<'_> {
        let ask = &self.plain;
        let resource = Resource::of_type(ask.kind);
        Request::resource(Subject::user(ask.user, &[]), ask.action, resource)
            .in_workspace(ask.workspace)
    }
}

pub fn manifests(workload: &Workload) -> Vec<Value> {
    let when = json!([
        {"key": "resource.owner", "operator": "In", "valueFrom": "subject.id"},
        {"key": "resource.amount", "operator": "AtMost", "values": [MAX_AMOUNT.to_string()]},
    ]);
    let mut all = workload.manifests();
    for role in all.iter_mut().filter(|one| one["kind"] == "RbacRole") {
        let rules = role["spec"]["resources"].as_array_mut();
        for rule in rules.into_iter().flatten() {
            rule["when"] = when.clone();
        }
    }
    all
}

/// The plain workload's requests. Each test is true for four in five.
pub fn asks(workload: &Workload) -> Vec<ConditionalAsk> {
    let rng = &mut Rng::with_seed(5);
    let plain = workload.asks();
    let mut texts = Vec::new();
    for ask in &plain {
        let is_owner = rng.u8(..5) > 0;
        let owner = if is_owner {
            ask.user
        } else {
            "other@example.com"
        };
        let amount = rng.u32(..MAX_AMOUNT * 5 / 4);
        let allowed = ask.allowed && is_owner && amount <= MAX_AMOUNT;
        texts.push(([owner.to_owned(), amount.to_string()], allowed));
    }
    let both = plain.into_iter().zip(packed(&texts));
    both.map(|(ask, ([owner, amount], allowed))| ConditionalAsk {
        plain: Ask { allowed, ..ask },
        properties: [("owner", owner), ("amount", amount)],
    })
    .collect()
}
