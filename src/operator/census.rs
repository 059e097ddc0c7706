//! Counts the objects that have each condition, for the metric `ambit_objects`.

use std::collections::HashMap;
use std::sync::Arc;

use super::metrics::ConditionLabels;
use crate::api::Kind;
use crate::api::status::Status;
use crate::compile::ObjectId;

/// The conditions of one object. Most objects have the same, and share them.
pub type Conditions = Arc<[ConditionLabels]>;

pub fn conditions_of(kind: Kind, status: &Status) -> Conditions {
    let labels = status.conditions.iter().map(|condition| ConditionLabels {
        kind: kind.name(),
        condition: condition.kind.clone(),
        status: condition.status.clone(),
        reason: condition.reason.clone(),
    });
    labels.collect()
}

#[derive(Default)]
pub struct Census {
    of_objects: HashMap<ObjectId, Conditions>,
    counts: HashMap<Conditions, i64>,
}

impl Census {
    /// `None` is for an object that is gone.
    pub fn note(&mut self, id: &ObjectId, conditions: Option<Conditions>) {
        if let Some(before) = self.of_objects.remove(id) {
            self.counts.entry(before).and_modify(|count| *count -= 1);
        }
        if let Some(conditions) = conditions {
            let entry = self.counts.entry(conditions);
            self.of_objects.insert(id.clone(), entry.key().clone());
            *entry.or_default() += 1;
        }
    }

    pub fn totals(&self) -> HashMap<ConditionLabels, i64> {
        let mut totals = HashMap::new();
        for (conditions, count) in self.counts.iter().filter(|(_, count)| **count > 0) {
            for labels in conditions.iter() {
                *totals.entry(labels.clone()).or_default() += count;
            }
        }
        totals
    }
}
