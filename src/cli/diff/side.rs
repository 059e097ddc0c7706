//! One side of a comparison, and what the objects of two sides show that their policies do not.

use std::path::Path;

use crate::api::Kind;
use crate::cli::input::{Environment, policy_of};
use crate::cli::output;
use crate::cli::runtime::block_on;
use crate::cli::verdict::Failure;
use crate::compile::{ObjectComparison, Objects, refused_edits};
use crate::engine::Inspector;
use crate::store::cluster::list_kind;
use crate::store::files::Inputs;
use crate::store::manifests::Manifests;

pub struct Side {
    pub inspector: Inspector,
    /// `None` for the cluster.
    files: Option<Manifests>,
}

impl Side {
    /// The cluster's policy is whole, so the shared files are not added to it.
    pub fn load(path: &Path, shared: &Inputs, environment: &Environment) -> Result<Self, Failure> {
        if path.as_os_str() == "cluster" {
            return Ok(Self {
                inspector: Inspector::new(environment.published_document()?),
                files: None,
            });
        }
        let inputs = Inputs::new(&[path.to_owned()]).followed_by(shared);
        let manifests = environment.loader().load(&inputs);
        Ok(Self {
            inspector: Inspector::new(policy_of(&manifests)?),
            files: Some(manifests),
        })
    }

    /// `None` unless it was given as manifests.
    fn manifests(&self) -> Option<&Manifests> {
        self.files.as_ref().filter(|files| files.compiled.is_none())
    }
}

/// Fails if "same" could be the answer only because some file was not given. Otherwise gives notes
/// on changes that files which were not given may depend on.
pub fn require_whole(old: &Side, new: &Side) -> Result<Vec<String>, Failure> {
    let (Some(old), Some(new)) = (old.manifests(), new.manifests()) else {
        return Ok(Vec::new());
    };
    if old.is_empty() && new.is_empty() {
        return Err(Failure::new(
            "neither side has any of ambit's objects; check the paths, or add --whole if there are \
             none",
        ));
    }
    let comparison = ObjectComparison::new(&old.objects, &new.objects);
    let mut errors = Vec::new();
    for (id, want) in comparison.wants() {
        let message = format!(
            "cannot tell what the change does to {id}, since neither side has {want}; give the \
             files that both sides share with -f, or add --whole if there are none"
        );
        let side = if new.has(id) { new } else { old };
        errors.push(side.about(id, message));
    }
    if !errors.is_empty() {
        return Err(Failure(errors));
    }
    let note = |id| {
        format!("{id} differs, and nothing here names it; if other files do, give them with -f")
    };
    Ok(comparison.unused_changes().into_iter().map(note).collect())
}

pub fn refused_edit_notes(old: &Side, new: &Side, environment: &Environment) -> Vec<String> {
    let Some(new) = new.manifests() else {
        return Vec::new();
    };
    let old_objects = match &old.files {
        Some(files) => files.objects.clone(),
        None => stored_bindings(environment),
    };
    let note = |id| {
        format!(
            "the cluster would refuse the edit of {id}, whose spec is immutable; add \
             `editable: true` to it"
        )
    };
    let refused = refused_edits(&old_objects, &new.objects);
    refused.into_iter().map(note).collect()
}

/// Someone who may read the policy need not be allowed to list bindings.
fn stored_bindings(environment: &Environment) -> Objects {
    let listed = block_on(async {
        let mut objects = environment.empty();
        list_kind(
            &environment.connect().await?,
            Kind::RbacBinding,
            &mut objects,
        )
        .await?;
        Ok(objects)
    });
    listed.unwrap_or_else(|_| {
        output::note("note: RbacBindings cannot be listed, so refused edits are not shown");
        environment.empty()
    })
}
