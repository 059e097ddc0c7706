//! A reader that polls the policy throughout a test. It follows the documented format, and shares
//! no code with ours.

use std::io::Read;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::SeqCst};
use std::thread::JoinHandle;
use std::time::Duration;

use k8s_openapi::api::core::v1::ConfigMap;
use kube::Api;
use sha2::{Digest, Sha256};

use crate::support::cluster::{Cluster, client};
use crate::support::{await_eq, object};

/// Sets a counter in the policy, by which the reader tells an older policy from a newer one.
pub fn tick(cluster: &Cluster, number: u64) {
    cluster.apply(&object(
        "RbacGroup",
        "ambit-system/clock",
        &format!("{{externalGroups: [tick-{number}]}}"),
    ));
}

pub struct Reader {
    stop: Arc<AtomicBool>,
    newest: Arc<AtomicU64>,
    thread: Option<JoinHandle<()>>,
}

fn digest(bytes: &[u8]) -> String {
    let digest = Sha256::digest(bytes);
    digest.iter().map(|byte| format!("{byte:02x}")).collect()
}

/// The counter, or an error if the API server is away. A partial policy fails the test.
async fn read(api: &Api<ConfigMap>) -> kube::Result<u64> {
    let data = api.get("ambit-policy").await?.data.unwrap();
    let mut text = data
        .get("policy.json")
        .cloned()
        .unwrap_or_default()
        .into_bytes();
    for name in data
        .get("parts")
        .into_iter()
        .flat_map(|parts| parts.lines())
    {
        let part = api
            .get_opt(name)
            .await?
            .unwrap_or_else(|| panic!("the list names {name}, which does not exist"));
        let start = text.len();
        flate2::read::GzDecoder::new(&*part.binary_data.unwrap()["part.gz"].0)
            .read_to_end(&mut text)
            .unwrap();
        assert_eq!(name, format!("ambit-policy-{:.40}", digest(&text[start..])));
    }
    let digested = match data.get("pieces") {
        Some(pieces) => digest(format!("{}{pieces}", data["parts"]).as_bytes()),
        None => digest(&text),
    };
    assert_eq!(data["revision"], format!("sha256:{digested}"));
    let text = String::from_utf8(text).unwrap();
    Ok(text.split_once("\"tick-").map_or(0, |(_, rest)| {
        rest.split('"').next().unwrap().parse().unwrap()
    }))
}

impl Reader {
    pub fn start(cluster: &Cluster) -> Self {
        let (stop, newest) = (Arc::<AtomicBool>::default(), Arc::<AtomicU64>::default());
        let (stopped, seen, file) = (stop.clone(), newest.clone(), cluster.kubeconfig());
        let poll = async move {
            let api = Api::namespaced(client(file).await, "ambit-system");
            while !stopped.load(SeqCst) {
                if let Ok(number) = read(&api).await {
                    assert!(
                        seen.swap(number, SeqCst) <= number,
                        "the policy went back to tick {number}"
                    );
                }
                tokio::time::sleep(Duration::from_millis(25)).await;
            }
        };
        Self {
            stop,
            newest,
            thread: Some(std::thread::spawn(|| {
                tokio::runtime::Runtime::new().unwrap().block_on(poll)
            })),
        }
    }

    pub fn newest(&self) -> u64 {
        assert!(
            !self.thread.as_ref().unwrap().is_finished(),
            "the reader saw a partial or an older policy"
        );
        self.newest.load(SeqCst)
    }

    #[track_caller]
    pub fn reaches(&self, number: u64) {
        await_eq(number, || self.newest());
    }
}

impl Drop for Reader {
    fn drop(&mut self) {
        self.stop.store(true, SeqCst);
        let outcome = self.thread.take().unwrap().join();
        assert!(
            outcome.is_ok() || std::thread::panicking(),
            "the reader saw a partial or an older policy"
        );
    }
}
