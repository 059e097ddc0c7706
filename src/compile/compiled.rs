//! The entry point, and its result.

use super::assemble::Assembly;
use super::object_id::ObjectId;
use super::objects::Objects;
use super::report::{Finding, Report};
use super::review::Reviewer;
use crate::api::Kind;
use crate::engine::{Document, Inspector};

/// Evaluates a set of objects. The result does not depend on the order in which they were added.
pub fn compile(objects: &Objects) -> Compiled {
    Compiled(Assembly::new(objects))
}

/// The result of [`compile`].
#[derive(Clone, Debug)]
pub struct Compiled(Assembly);

impl Compiled {
    /// The policy. Mistakes in the objects have already been resolved towards denying.
    pub fn document(&self) -> &Document {
        &self.0.document
    }

    /// The problems and warnings, in the order of the objects. An object that has very many has
    /// only its first, and the last of those counts the rest.
    pub fn findings(&self) -> Vec<Finding> {
        self.reports()
            .flat_map(|report| report.problems.into_iter().chain(report.warnings))
            .collect()
    }

    /// The same as compiling the objects afresh. It takes time in proportion to what has changed.
    pub(crate) fn followed_by(&self, objects: &Objects) -> Self {
        Self(self.0.followed_by(objects))
    }

    pub(crate) fn objects(&self) -> &Objects {
        &self.0.objects
    }

    /// What there is to say about each object. It is worked out on request, so that a publication
    /// does not wait for it.
    pub(crate) fn reports(&self) -> impl Iterator<Item = Report> {
        self.reports_with(&Inspector::default())
    }

    /// [`Self::reports`], sharing what it can with an index that is at hand.
    pub(crate) fn reports_with(&self, index: &Inspector) -> impl Iterator<Item = Report> + use<'_> {
        let reviewer = Reviewer::new(self.0.clone(), index);
        let ids = self.objects().iter().map(|(id, _)| id);
        ids.filter_map(move |id| reviewer.report(id))
    }

    pub(crate) fn reviewer(&self) -> Reviewer {
        Reviewer::new(self.0.clone(), &Inspector::default())
    }

    /// Moves a reviewer on to this version, and gives the objects whose reports may now differ.
    pub(crate) fn update(&self, reviewer: &mut Reviewer) -> Vec<ObjectId> {
        reviewer.advance(self.0.clone())
    }

    /// The groups that are set aside, although the document should keep their denies.
    pub(crate) fn groups_wanted(&self) -> Vec<ObjectId> {
        let Assembly {
            objects,
            tenancy,
            uses,
            ..
        } = &self.0;
        let mut wanted = Vec::new();
        for namespace in objects.namespaces_with_objects_set_aside() {
            let groups = objects.of_kind_in(Kind::RbacGroup, namespace);
            let named = groups.filter(|(id, group)| group.is_set_aside() && uses.has_any(id));
            if tenancy.is_left_out_by_mistake(Some(namespace)) {
                wanted.extend(named.map(|(id, _)| id.clone()));
            }
        }
        wanted
    }
}
