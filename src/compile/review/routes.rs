//! What is wrong with an RbacApi's routes, and with a ServiceAccount's claim on a pod identity.

use foldhash::HashMap;

use super::{Report, Review};
use crate::api::fault::Path;
use crate::compile::builtin;
use crate::engine::DEFAULT_WORKSPACE;
use crate::engine::document::ServiceAccount;
use crate::engine::protected::{Api, Route};

impl Review<'_> {
    pub(super) fn api_problems(&self, api: &Api, report: &mut Report) {
        let always_has_one = |route: &Route| route.public || route.takes_workspace();
        if api.workspace.is_some() || !api.routes.iter().all(always_has_one) {
            let name = api
                .workspace
                .clone()
                .unwrap_or_else(|| DEFAULT_WORKSPACE.into());
            self.delegated_workspace(&name, api.platform, Path::spec().key("workspace"), report);
        }
        let mut shapes = HashMap::<_, Vec<(usize, &Route)>>::default();
        for (position, route) in api.routes.iter().enumerate() {
            let at = || Path::spec().key("routes").index(position);
            let alike = shapes
                .entry((route.path.shape(), route.optional_workspace.is_some()))
                .or_default();
            let clashes = |(_, other): &&(usize, &Route)| match (&route.methods, &other.methods) {
                (Some(ours), Some(theirs)) => ours.iter().any(|method| theirs.contains(method)),
                (ours, theirs) => ours == theirs,
            };
            if let Some((earlier, _)) = alike.iter().find(clashes) {
                let text = format!(
                    "it matches the same requests as routes[{earlier}], so they are denied; merge the two"
                );
                report.stalled("AmbiguousRoute", at(), text);
            }
            alike.push((position, route));
            let Some(gate) = &route.require.roles else {
                continue;
            };
            let required = || at().key("require").key("roles").key("required");
            if gate.required.is_empty() {
                report.warn(
                    "NoRequiredRole",
                    required(),
                    "it is empty, so any role will do; list the roles".to_owned(),
                );
            }
            for (number, key) in gate
                .required
                .iter()
                .enumerate()
                .filter(|_| gate.claim.is_none())
            {
                if builtin::role(key).is_none() {
                    self.role_reference(key, required().index(number), "nobody holds it", report);
                }
            }
        }
    }

    pub(super) fn account_problems(&self, written: &ServiceAccount, report: &mut Report) {
        let kept = self.document.service_accounts.get(&report.id.key);
        if let Some(name) = &written.kubernetes_service_account
            && kept.is_some_and(|kept| kept.kubernetes_service_account.is_none())
        {
            let text = format!(
                "another ServiceAccount here also names {name:?}, so its pods are neither; remove it from one"
            );
            report.stalled(
                "IdentityConflict",
                Path::spec().key("kubernetesServiceAccount"),
                text,
            );
        }
    }
}
