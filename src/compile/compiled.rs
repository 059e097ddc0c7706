//! The entry point, and its result.

use super::objects::Objects;
use super::report::{Finding, Report};
use super::{assemble, review};
use crate::engine::Document;

/// Evaluates a set of objects. The result does not depend on the order in which they were added.
pub fn compile(objects: &Objects) -> Compiled {
    Compiled {
        document: assemble::document(objects),
        objects: objects.clone(),
    }
}

/// The result of [`compile`].
#[derive(Clone, Debug)]
pub struct Compiled {
    objects: Objects,
    document: Document,
}

impl Compiled {
    /// The policy. Mistakes in the objects have already been resolved towards denying.
    pub fn document(&self) -> &Document {
        &self.document
    }

    /// Every problem and warning, in the order of the objects.
    pub fn findings(&self) -> Vec<Finding> {
        self.reports()
            .into_iter()
            .flat_map(|report| report.problems.into_iter().chain(report.warnings))
            .collect()
    }

    pub(crate) fn objects(&self) -> &Objects {
        &self.objects
    }

    /// What there is to say about each object. It is worked out on request, so that a publication
    /// does not wait for it.
    pub(crate) fn reports(&self) -> Vec<Report> {
        review::reports(&self.objects, &self.document)
    }
}
