//! Compiles and lays out one version of the objects after another. No I/O.

use super::losses;
use crate::compile::{Compiled, Lost, Objects, compile};
use crate::engine::Document;
use crate::engine::text::listed;
use crate::store::configmap::{FormatError, Layout, Planner, StoredFormat};

pub struct Drafter {
    planner: Planner,
    pub lost: Option<Lost>,
    /// The last version, from which the next is worked out.
    compiled: Option<Compiled>,
}

impl Drafter {
    pub fn new(planner: Planner, lost: Option<Lost>) -> Self {
        Self {
            planner,
            lost,
            compiled: None,
        }
    }

    /// If the policy is more than its format can hold, the largest workspaces count as over their
    /// limit, so that the rest is published.
    pub fn draft(&mut self, objects: &Objects) -> Result<(Compiled, Layout), FormatError> {
        let mut objects = objects.clone();
        objects.is_for_first_format = self.planner.format() == StoredFormat::One;
        loop {
            let compiled = match &self.compiled {
                Some(before) => before.followed_by(&objects),
                None => compile(&objects),
            };
            self.compiled = Some(compiled.clone());
            let document = self.with_lost_objects(&compiled);
            let error = match self.planner.lay_out(&document) {
                Ok(layout) => return Ok((compiled, layout)),
                Err(error) => error,
            };
            let Some(largest) = objects.largest_workspace_within_limit() else {
                return Err(error);
            };
            objects.limits.bytes = largest - 1;
            tracing::error!(%error, limit = objects.limits.bytes, "lowering the limit on a workspace's bytes");
        }
    }

    fn with_lost_objects(&mut self, compiled: &Compiled) -> Document {
        let mut document = compiled.document().clone();
        if let Some(lost) = &mut self.lost {
            lost.carry_into(&mut document, compiled.objects());
        }
        self.lost.take_if(|lost| lost.ids().is_empty());
        if let Some(lost) = &self.lost {
            tracing::warn!(
                objects = listed(lost.ids()),
                fix = losses::advice(&compiled.objects().platform),
                "objects were lost with a CRD; they grant nothing, and go on denying"
            );
        }
        document
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::compile::testing::objects;
    use crate::engine::document::Closed;
    use crate::store::configmap::{Sizes, StoredFormat};

    #[test]
    fn tenants_that_together_overfill_the_first_format_close_only_the_largest() {
        let group = |name: &str, members: usize| {
            let names: Vec<_> = (0..members).map(|number| format!("g{number}")).collect();
            format!(
                "RbacGroup {name}/all {{externalGroups: [{}]}}",
                names.join(", ")
            )
        };
        let objects = objects(&[
            "Workspace large {managedFrom: [large]}",
            "Workspace medium {managedFrom: [medium]}",
            "Workspace small {managedFrom: [small]}",
            &group("large", 200),
            &group("medium", 100),
            &group("small", 1),
        ]);
        let closed_in = |format| {
            let planner = Planner::new(
                format,
                Sizes {
                    whole: 4000,
                    ..Sizes::default()
                },
            );
            let (compiled, _) = Drafter::new(planner, None).draft(&objects).unwrap();
            ["large", "medium", "small"]
                .map(|name| compiled.document().workspace(name).unwrap().closed)
        };
        assert_eq!(
            closed_in(StoredFormat::One),
            [Some(Closed::LimitExceeded), None, None]
        );
        assert_eq!(closed_in(StoredFormat::Two), [None; 3]);
    }
}
