//! Conduktor Console: each group and user with permissions becomes a role and a binding of its own.

mod applications;
mod holders;
mod permissions;
mod resource;

use std::sync::Arc;

use self::applications::Instances;
use self::resource::{PROVIDER, Resource, ResourceKind};
use super::collector::Collector;
use super::terraform;
use crate::store::source::Source;

pub fn read(sources: &[Arc<Source>], out: &mut Collector) {
    let mut resources = Vec::new();
    let from_terraform = terraform::read(sources, &PROVIDER, out, |document, out| {
        resources.extend(Resource::of_manifest(document, out)?);
        Ok(())
    });
    resources.extend(
        from_terraform
            .into_iter()
            .filter_map(Resource::of_terraform),
    );

    let instances = Instances::of(&resources, out);
    for resource in &resources {
        out.attempt(|out| match resource.kind {
            ResourceKind::Group => holders::add_group(resource, out),
            ResourceKind::User => holders::add_user(resource, out),
            ResourceKind::ApplicationGroup => {
                holders::add_application_group(resource, &instances, out)
            }
            ResourceKind::Instance | ResourceKind::Subscription => Ok(()),
        });
    }
}
