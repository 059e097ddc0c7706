//! Follows every revision of the published policy, and notes those that allow the leaver something.

use std::sync::{Arc, Mutex};

use ambit::{Document, Policy, Request, Resource, Subject, Timestamp};
use futures::StreamExt;
use k8s_openapi::api::core::v1::ConfigMap;
use kube::Api;
use kube::runtime::{WatchStreamExt, watcher};
use tokio::runtime::Runtime;

use super::POLICY;
use crate::support::cluster::{Cluster, client};
use crate::support::{await_eq, object};

/// Everyone may do everything, so only a deny stops the leaver.
pub fn open_to_all() -> String {
    let spec = "{roleRef: {name: super-admin, from: Builtin}, subjects: [{kind: AllUsers}], \
                workspaces: [default]}";
    object("RbacBinding", "ambit-system/all", spec)
}

pub fn no_secrets(name: &str) -> String {
    let spec = "{resources: [{type: secret, actions: ['*'], effect: Deny}]}";
    object("RbacRole", &format!("ambit-system/{name}"), spec)
}

/// From the published policy.
pub fn reads_secrets(cluster: &Cluster, user: &str) -> bool {
    let ran = cluster.ambit(&format!("check --user {user} --action read --type secret"));
    assert!(ran.code < 2, "{ran:?}");
    ran.code == 0
}

#[derive(Default)]
struct Seen {
    last_revision: String,
    lapses: usize,
}

pub struct Witness {
    seen: Arc<Mutex<Seen>>,
    _runtime: Runtime,
}

fn allows_leaver(json: &str) -> bool {
    let policy = Policy::new(&Document::from_json(json.as_bytes()).unwrap());
    let request = Request::resource(
        Subject::user("leaver", &[]),
        "read",
        Resource::of_type("secret"),
    );
    policy.decide(&request, Timestamp::now()).unwrap().allowed()
}

impl Witness {
    /// Returns once it has seen the current revision.
    pub fn start(cluster: &Cluster) -> Self {
        cluster.converges();
        let kubeconfig = cluster.kubeconfig();
        let seen = Arc::<Mutex<Seen>>::default();
        let notes = seen.clone();
        let runtime = Runtime::new().unwrap();
        runtime.spawn(async move {
            let client = client(kubeconfig).await;
            let api = Api::<ConfigMap>::namespaced(client, "ambit-system");
            let by_name = watcher::Config::default().fields("metadata.name=ambit-policy");
            let mut revisions = watcher(api, by_name).applied_objects().boxed();
            while let Some(map) = revisions.next().await {
                let data = map.unwrap().data.unwrap();
                let mut notes = notes.lock().unwrap();
                notes.lapses += usize::from(allows_leaver(&data["policy.json"]));
                notes.last_revision.clone_from(&data["revision"]);
            }
        });
        let witness = Self {
            seen,
            _runtime: runtime,
        };
        assert_eq!(witness.lapses(cluster), 0);
        witness
    }

    /// How many revisions allowed the leaver a secret, up to the current one.
    pub fn lapses(&self, cluster: &Cluster) -> usize {
        await_eq(true, || {
            cluster.get(POLICY)["data"]["revision"] == self.seen.lock().unwrap().last_revision
        });
        self.seen.lock().unwrap().lapses
    }
}
