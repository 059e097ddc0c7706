//! Decides how much of an object the operator keeps.
//!
//! Nothing stops a tenant from creating objects past its limit. They count for nothing, so once a
//! Kubernetes namespace is well past it, further objects are set aside: only their sizes are kept.
//! `restoring` reads them again when they are needed.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use crate::api::Kind;
use crate::compile::{Object, ObjectId, Objects, Usage};
use crate::engine::text::Text;

/// The margin keeps a tenant that hovers at its limit from having objects read again and again.
const KEPT_PERCENT: usize = 125;

#[derive(Default)]
pub struct Intake {
    /// What the lists that are under way will add to each Kubernetes namespace, by their kinds.
    listed: HashMap<Text, HashMap<Kind, Usage>>,
    /// Groups through which other workspaces' denies go. They are never set aside.
    pub needed: HashSet<ObjectId>,
}

impl Intake {
    /// What to keep of an object that is about to join the others.
    pub fn admit(&self, id: &ObjectId, object: Arc<Object>, others: &Objects) -> Arc<Object> {
        let known = others.get_shared(id);
        if let Some(known) = known.filter(|known| **known == object) {
            return known.clone();
        }
        let Some(namespace) = others
            .tenant_namespace(id)
            .filter(|_| !self.needed.contains(id))
        else {
            return object;
        };
        let listed = self
            .listed
            .get(namespace)
            .into_iter()
            .flat_map(HashMap::values);
        let held = listed.fold(others.usage_of_namespace(namespace), |sum, more| {
            sum.plus(*more)
        });
        match held
            .plus(growth(id, &object, others))
            .exceeds(others.limits, KEPT_PERCENT)
        {
            true => Arc::new(object.set_aside()),
            false => object,
        }
    }

    /// For an object that joins the others only when its list is complete.
    pub fn admit_listed(
        &mut self,
        id: &ObjectId,
        object: Arc<Object>,
        others: &Objects,
    ) -> Arc<Object> {
        let kept = self.admit(id, object, others);
        if let Some(namespace) = id.namespace() {
            let listed = self
                .listed
                .entry(namespace.into())
                .or_default()
                .entry(id.kind)
                .or_default();
            *listed = listed.plus(growth(id, &kept, others));
        }
        kept
    }

    pub fn end_list(&mut self, kind: Kind) {
        self.listed
            .values_mut()
            .for_each(|by_kind| _ = by_kind.remove(&kind));
        self.listed.retain(|_, by_kind| !by_kind.is_empty());
    }
}

fn growth(id: &ObjectId, object: &Object, others: &Objects) -> Usage {
    let before = others.get(id).map(|known| known.usage(id.kind));
    object.usage(id.kind).minus(before.unwrap_or_default())
}
