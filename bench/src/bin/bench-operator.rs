//! Measures the operator beside what the API server can do without it. Arguments: numbers of
//! bindings.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use ambit_bench::process::{Cluster, Running, free_address, metric, sibling};
use ambit_bench::{Samples, print_table};
use anyhow::{Context, Result, ensure};
use futures::stream::BoxStream;
use futures::{StreamExt, TryStreamExt, stream};
use k8s_openapi::ByteString;
use k8s_openapi::api::core::v1::{ConfigMap, Namespace};
use kube::api::{
    ApiResource, DynamicObject, GroupVersionKind, ListParams, Patch, WatchEvent, WatchParams,
};
use kube::config::Kubeconfig;
use kube::core::ObjectMeta;
use kube::{Api, Client, Config, Resource, ResourceExt};
use serde_json::{Value, json};
use tokio::time::sleep;

const PER_TENANT: usize = 100;
const SAMPLES: usize = 200;
const PAUSE: Duration = Duration::from_millis(50);

/// A kind, a Kubernetes namespace and a name.
type Key = (&'static str, Option<String>, String);

struct Bench {
    cluster: Cluster,
    client: Client,
    maps: Api<ConfigMap>,
    objects: Vec<Key>,
}

fn objects(bindings: usize) -> Vec<(Key, Value)> {
    let mut all = Vec::new();
    for tenant in 0..bindings / PER_TENANT {
        let home = format!("team-{tenant}");
        let workspace = json!({"managedFrom": [home], "namespaces": ["prod.a", "prod.b", "dev"]});
        all.push((("Workspace", None, format!("tenant-{tenant}")), workspace));
        let rules = json!({"resources": [{"type": "FLOW", "actions": ["READ", "UPDATE"]}, {"type": "TOPIC", "actions": ["consume"]}]});
        all.push((("RbacRole", Some(home), "developer".into()), rules));
    }
    let mut rng = fastrand::Rng::with_seed(1);
    for n in 0..bindings {
        let tenant = n % (bindings / PER_TENANT);
        let spec = json!({
            "roleRef": {"name": "developer"},
            "subjects": [{"kind": "User", "name": format!("user-{:08x}@example.com", rng.u32(..))}],
            "workspaces": [format!("tenant-{tenant}")],
            "namespaces": [rng.choice(["prod", "prod.a", "dev"])],
        });
        all.push((
            (
                "RbacBinding",
                Some(format!("team-{tenant}")),
                format!("binding-{n}"),
            ),
            spec,
        ));
    }
    all
}

/// Watches from now on. The watch lasts longer than any one measurement.
async fn watch<K>(
    api: &Api<K>,
    fields: &str,
) -> Result<BoxStream<'static, kube::Result<WatchEvent<K>>>>
where
    K: Resource
        + Clone
        + std::fmt::Debug
        + Send
        + k8s_openapi::serde::de::DeserializeOwned
        + 'static,
{
    let now = api
        .list(&ListParams::default().limit(1))
        .await?
        .metadata
        .resource_version
        .context("no version")?;
    Ok(api
        .watch(
            &WatchParams::default().fields(fields).disable_bookmarks(),
            &now,
        )
        .await?
        .boxed())
}

impl Bench {
    async fn new(bindings: usize) -> Result<Self> {
        let cluster = Cluster::start()?;
        let config = Config::from_custom_kubeconfig(
            Kubeconfig::read_from(&cluster.kubeconfig)?,
            &Default::default(),
        )
        .await?;
        let client = Client::try_from(config)?;
        let mut bench = Self {
            cluster,
            maps: Api::namespaced(client.clone(), "ambit-system"),
            client,
            objects: Vec::new(),
        };
        for tenant in 0..bindings / PER_TENANT {
            let metadata = ObjectMeta {
                name: Some(format!("team-{tenant}")),
                ..Default::default()
            };
            Api::all(bench.client.clone())
                .create(
                    &Default::default(),
                    &Namespace {
                        metadata,
                        ..Default::default()
                    },
                )
                .await?;
        }
        let create = async |(key, spec): (Key, Value)| {
            let object = json!({"apiVersion": "rbac.ambit.dev/v1", "kind": key.0, "metadata": {"name": key.2}, "spec": spec});
            bench
                .api(key.0, key.1.as_deref())
                .create(&Default::default(), &serde_json::from_value(object)?)
                .await?;
            anyhow::Ok(key)
        };
        bench.objects = stream::iter(objects(bindings))
            .map(create)
            .buffered(8)
            .try_collect()
            .await?;
        Ok(bench)
    }

    fn api(&self, kind: &str, namespace: Option<&str>) -> Api<DynamicObject> {
        let resource = ApiResource::from_gvk(&GroupVersionKind::gvk("rbac.ambit.dev", "v1", kind));
        match namespace {
            Some(namespace) => Api::namespaced_with(self.client.clone(), namespace, &resource),
            None => Api::all_with(self.client.clone(), &resource),
        }
    }

    /// Starts the operator, and returns once it has published.
    async fn operator(&self) -> Result<(Running, String)> {
        let address = free_address()?;
        let mut command = sibling("ambit")?;
        command
            .env("KUBECONFIG", &self.cluster.kubeconfig)
            .env("AMBIT_LOG", "warn");
        let running = Running(
            command
                .args(["operator", "--health-listen", &address])
                .spawn()?,
        );
        until(|| {
            metric(&address, "ambit_publish_lag_seconds_count").is_ok_and(|count| count > 0.0)
        })
        .await?;
        Ok((running, address))
    }

    async fn delete_a_binding(&mut self) -> Result<()> {
        let (kind, namespace, name) = self.objects.pop().context("out of bindings")?;
        self.api(kind, namespace.as_deref())
            .delete(&name, &Default::default())
            .await?;
        Ok(())
    }

    /// From sending a deletion to seeing the new revision, for as long as `go_on` holds.
    async fn revocations(&mut self, go_on: impl Fn() -> bool) -> Result<Samples> {
        let (mut events, mut samples) = (
            watch(&self.maps, "metadata.name=ambit-policy").await?,
            Vec::new(),
        );
        while samples.len() < SAMPLES && go_on() {
            let began = Instant::now();
            self.delete_a_binding().await?;
            events.try_next().await?.context("the watch ended")?;
            samples.push(began.elapsed());
            sleep(PAUSE).await;
        }
        Ok(Samples::new(samples))
    }

    /// The same with no work in between: delete, see the event, write a 64 KiB part and a list, see
    /// that event.
    async fn floor(&mut self) -> Result<Samples> {
        let map = |name: String, bytes: usize| ConfigMap {
            metadata: ObjectMeta {
                name: Some(name),
                ..Default::default()
            },
            binary_data: Some(
                [(
                    "data".into(),
                    ByteString((0..bytes).map(|_| fastrand::u8(..)).collect()),
                )]
                .into(),
            ),
            ..Default::default()
        };
        self.maps
            .create(&Default::default(), &map("floor".into(), 1024))
            .await?;
        let mut deletions = watch(&self.api("RbacBinding", None), "").await?;
        let (mut lists, mut samples) =
            (watch(&self.maps, "metadata.name=floor").await?, Vec::new());
        for n in 0..SAMPLES {
            let (part, list) = (
                map(format!("floor-{n}"), 64 << 10),
                map("floor".into(), 1024),
            );
            let began = Instant::now();
            self.delete_a_binding().await?;
            deletions.try_next().await?.context("the watch ended")?;
            self.maps.create(&Default::default(), &part).await?;
            self.maps
                .replace("floor", &Default::default(), &list)
                .await?;
            lists.try_next().await?.context("the watch ended")?;
            samples.push(began.elapsed());
            sleep(PAUSE).await;
        }
        Ok(Samples::new(samples))
    }

    /// Seconds for each patch, when every object gets a status of the usual size, 8 at once.
    async fn bare_patches(&self) -> Result<f64> {
        let condition = |kind: &str, reason: &str| {
            json!({"type": kind, "status": "True", "reason": reason, "message": "Written by the benchmark.",
                   "observedGeneration": 1, "lastTransitionTime": "2027-01-01T00:00:00Z"})
        };
        let status = json!({"observedGeneration": 1, "conditions": [condition("Ready", "Published"), condition("Active", "Active")]});
        let patch = Patch::<()>::Json(serde_json::from_value(
            json!([{"op": "add", "path": "/status", "value": status}]),
        )?);
        let write = async |(kind, namespace, name): &Key| {
            self.api(kind, namespace.as_deref())
                .patch_status(name, &Default::default(), &patch)
                .await
                .map(drop)
        };
        let began = Instant::now();
        stream::iter(&self.objects)
            .map(write)
            .buffer_unordered(8)
            .try_collect::<()>()
            .await?;
        Ok(began.elapsed().as_secs_f64() / self.objects.len() as f64)
    }

    /// The API server's own count of writes to anything but Leases and access reviews.
    fn writes(&self) -> Result<u64> {
        let metrics = self.cluster.kubectl("get --raw /metrics")?;
        let counters = metrics
            .lines()
            .filter(|line| line.starts_with("apiserver_request_total{"));
        let ours = |line: &&str| {
            ["rbac.ambit.dev", "\"configmaps\"", "\"events\""]
                .iter()
                .any(|text| line.contains(text))
        };
        let writes = |line: &&str| {
            !["\"GET\"", "\"LIST\"", "\"WATCH\""]
                .iter()
                .any(|text| line.contains(text))
        };
        counters
            .filter(ours)
            .filter(writes)
            .map(|line| {
                Ok(line
                    .rsplit(' ')
                    .next()
                    .context("no value")?
                    .parse::<u64>()?)
            })
            .sum()
    }

    /// The size of each ConfigMap of the current policy, by name and version.
    async fn stored_bytes(&self) -> Result<BTreeMap<String, usize>> {
        let list = self.maps.get("ambit-policy").await?;
        let data = list.data.clone().context("no data")?;
        let mut sizes = BTreeMap::from([(
            list.resource_version().context("no version")?,
            data.values().map(String::len).sum(),
        )]);
        for name in data
            .get("parts")
            .into_iter()
            .flat_map(|parts| parts.lines())
        {
            sizes.insert(
                name.to_owned(),
                self.maps.get(name).await?.binary_data.context("no data")?["part.gz"]
                    .0
                    .len(),
            );
        }
        Ok(sizes)
    }

    /// The largest share of the stored bytes that one deletion rewrote, of 20.
    async fn rewritten(&mut self) -> Result<f64> {
        let (mut events, mut worst) = (
            watch(&self.maps, "metadata.name=ambit-policy").await?,
            0.0_f64,
        );
        for _ in 0..20 {
            let before = self.stored_bytes().await?;
            self.delete_a_binding().await?;
            events.try_next().await?;
            let after = self.stored_bytes().await?;
            let new: usize = after
                .iter()
                .filter(|(name, _)| !before.contains_key(*name))
                .map(|(_, size)| size)
                .sum();
            worst = worst.max(new as f64 / after.values().sum::<usize>() as f64);
        }
        Ok(worst)
    }
}

async fn until(done: impl Fn() -> bool) -> Result<()> {
    let began = Instant::now();
    while !done() {
        ensure!(
            began.elapsed() < Duration::from_secs(1800),
            "gave up waiting for the operator"
        );
        sleep(Duration::from_millis(50)).await;
    }
    Ok(())
}

async fn run(bindings: usize) -> Result<Vec<(&'static str, String)>> {
    eprintln!("{bindings} bindings: creating");
    let mut bench = Bench::new(bindings).await?;
    let count = bench.objects.len() as f64;

    eprintln!("{bindings} bindings: cold start");
    let began = Instant::now();
    let (operator, address) = bench.operator().await?;
    until(|| metric(&address, "ambit_status_writes_total").is_ok_and(|written| written >= count))
        .await?;
    let cold = began.elapsed().as_secs_f64();
    let table = bench
        .cluster
        .kubectl("get ambws,ambrole,ambbinding -A --no-headers")?;
    ensure!(
        table.matches(" Published ").count() == bench.objects.len(),
        "not everything is Ready"
    );
    let cold_peak = operator.peak_mib()?;
    drop(operator);

    eprintln!("{bindings} bindings: restart and revocations");
    let before = bench.writes()?;
    let (operator, address) = bench.operator().await?;
    sleep(Duration::from_secs(5)).await;
    let restart_writes = bench.writes()? - before;
    let quiet = bench.revocations(|| true).await?;
    let rewritten = bench.rewritten().await?;
    let compile = metric(&address, "ambit_compile_seconds_sum")?
        / metric(&address, "ambit_compile_seconds_count")?;
    let (peak, size) = (
        operator.peak_mib()?.max(cold_peak),
        metric(&address, "ambit_policy_bytes")?,
    );
    drop(operator);

    eprintln!("{bindings} bindings: the floor, bare patches, and revocations beside a backlog");
    let floor = bench.floor().await?;
    let bare = bench.bare_patches().await? * count;
    let (_operator, address) = bench.operator().await?;
    let backlog = || metric(&address, "ambit_status_backlog").is_ok_and(|waiting| waiting > 0.0);
    until(backlog).await?;
    let busy = bench.revocations(backlog).await?;

    let ratio = |samples: &Samples| {
        format!(
            "{samples}, **{:.1}×**",
            samples.percentile(99) / floor.percentile(99)
        )
    };
    Ok(vec![
        ("bindings", bindings.to_string()),
        ("revocation floor, p50 / p99", floor.to_string()),
        ("revocation, and its p99 over the floor's", ratio(&quiet)),
        ("the same while a status backlog drains", ratio(&busy)),
        (
            "of which compiling and laying out, mean",
            format!("{:.1} ms", compile * 1e3),
        ),
        ("bare status patches", format!("{bare:.1} s")),
        (
            "cold start to all Ready",
            format!("{cold:.1} s, **{:.2}×**", cold / bare),
        ),
        ("writes after a restart", restart_writes.to_string()),
        ("policy size", format!("{:.1} MB", size / 1e6)),
        (
            "stored bytes rewritten by one change, worst of 20",
            format!("{:.1}%", rewritten * 100.0),
        ),
        ("peak resident memory", format!("{peak:.0} MiB")),
    ])
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<()> {
    let mut runs = Vec::new();
    for size in std::env::args().skip(1) {
        runs.push(run(size.parse()?).await?);
    }
    ensure!(
        !runs.is_empty(),
        "give one or more numbers of bindings, each 1000 or more"
    );
    print_table(&runs);
    Ok(())
}
