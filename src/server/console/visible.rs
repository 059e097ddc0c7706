//! All that one viewer may see, across its workspaces. The pages that start from people, groups,
//! accounts and APIs read the policy only through this.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::Value;

use super::binding_row::{self, Setting};
use super::viewer::Viewer;
use crate::engine::document::{
    Api, Binding, EVERY_WORKSPACE, Group, Principal, Section, ServiceAccount, in_home,
};
use crate::engine::rules::lookup::Lookup;
use crate::engine::rules::routes::{self, fallback_workspace, takes_workspace};
use crate::engine::text::{Text, key};
use crate::server::privacy;
use crate::server::reply::Refusal;

const STEPS_PER_BINDING: usize = 30;
const BYTES_PER_BINDING: usize = 100;

pub struct SeenBinding<'a> {
    pub binding: &'a Binding,
    /// Those among the viewer's. One that is bound to `*` has none.
    pub workspaces: Vec<&'a Text>,
}

pub struct Visible<'a> {
    pub viewer: &'a Viewer<'a>,
    /// Those that the viewer may read, or the one in the query.
    pub workspaces: BTreeSet<&'a Text>,
    pub bindings: BTreeMap<&'a Text, SeenBinding<'a>>,
    /// The Kubernetes namespaces whose objects the viewer may look into.
    open_homes: BTreeSet<&'a str>,
    /// Those whose objects are listed even if no binding names them.
    listed_homes: BTreeSet<&'a str>,
}

impl<'a> Visible<'a> {
    pub fn to(viewer: &'a Viewer<'a>) -> Result<Self, Refusal> {
        let document = viewer.document();
        let readable = viewer
            .workspace_names()
            .filter(|name| viewer.may_read(name));
        let readable: BTreeSet<&Text> = readable.collect();
        let platform = viewer.server.platform_namespace.as_str();
        let homes_of = |names: &BTreeSet<&Text>| -> BTreeSet<&'a str> {
            let settings = names.iter().filter_map(|name| document.workspace(name));
            settings
                .flat_map(|one| one.tenants())
                .map(Text::as_str)
                .collect()
        };
        let mut open_homes = homes_of(&readable);
        open_homes.insert(platform);
        let may_read = |name: &str| readable.contains(&Text::from(name));
        let hidden = privacy::hidden_homes(&viewer.call(), open_homes.clone(), may_read)?;
        open_homes.retain(|home| !hidden.contains(home) && !readable.is_empty());

        let (workspaces, listed_homes) = match viewer.param("workspace") {
            Some(_) => {
                let only = BTreeSet::from([viewer.readable_workspace()?.name]);
                let homes = &homes_of(&only) & &open_homes;
                (only, homes)
            }
            None => (readable, open_homes.clone()),
        };
        let mut bindings = BTreeMap::<_, SeenBinding>::new();
        for &name in &workspaces {
            for (key, binding) in viewer.snapshot.inspector.bindings_in(name) {
                viewer.work.budget.spend(STEPS_PER_BINDING)?;
                let workspaces = Vec::new();
                let seen = bindings.entry(key).or_insert(SeenBinding {
                    binding,
                    workspaces,
                });
                if !binding.lists_workspace(EVERY_WORKSPACE) {
                    viewer.work.budget.keep(BYTES_PER_BINDING)?;
                    seen.workspaces.reserve_exact(1);
                    seen.workspaces.push(name);
                }
            }
        }
        Ok(Self {
            viewer,
            workspaces,
            bindings,
            open_homes,
            listed_homes,
        })
    }

    /// Whether the object with this key is the viewer's to look into, if it exists.
    pub fn is_open(&self, key: &str) -> bool {
        self.open_homes.contains(key::home(key))
    }

    pub fn group(&self, key: &str) -> Option<&'a Group> {
        self.viewer
            .document()
            .group(key)
            .filter(|_| self.is_open(key))
    }

    pub fn account(&self, key: &str) -> Option<&'a ServiceAccount> {
        let account = self.viewer.document().service_account(key);
        account.filter(|_| self.is_open(key))
    }

    /// The keys of one kind that are listed whether or not anything is bound to them.
    pub fn listed<T>(&self, section: &'a Section<T>) -> impl Iterator<Item = &'a Text> {
        let homes = self.listed_homes.iter();
        homes.flat_map(move |home| in_home(section, home).map(|(key, _)| key))
    }

    /// Those that are listed, and those that a binding names.
    pub fn group_keys(&self) -> BTreeSet<&'a Text> {
        let subjects = self
            .bindings
            .values()
            .flat_map(|seen| &seen.binding.subjects);
        let named = subjects.filter_map(|subject| match subject {
            Principal::RbacGroup(key) => Some(key),
            _ => None,
        });
        named
            .chain(self.listed(&self.viewer.document().groups))
            .collect()
    }

    /// Those that can ask about one of the viewer's workspaces.
    pub fn apis(&self) -> impl Iterator<Item = (&'a Text, &'a Api)> {
        let apis = self.viewer.document().apis.iter();
        let apis = apis.map(|(key, api)| (key, api.as_ref()));
        apis.filter(|(key, api)| self.workspaces_of_api(key, api).next().is_some())
    }

    pub fn workspaces_of_api(&self, key: &str, api: &Api) -> impl Iterator<Item = &'a Text> {
        let viewer = self.viewer;
        let reaches_any = api.routes.iter().any(takes_workspace)
            || (api.routes.is_empty() && api.workspace.is_none());
        let own = viewer.snapshot.policy().workspace(fallback_workspace(api));
        let is_reached = move |name: &&Text| {
            let settings = viewer.document().workspace(name);
            viewer.work.budget.spend(1).is_ok()
                && (reaches_any || own.is_some_and(|own| own.name == *name))
                && settings.is_some_and(|settings| routes::reaches(key, api, settings))
        };
        self.workspaces.iter().copied().filter(is_reached)
    }

    pub fn row(&self, key: &Text, through: Vec<&Text>) -> Value {
        let Some(seen) = self.bindings.get(key) else {
            return Value::Null;
        };
        let setting = Setting {
            workspaces: &seen.workspaces,
            inherited_from: None,
            through,
        };
        binding_row::shown(self.viewer, key, seen.binding, setting)
    }
}
