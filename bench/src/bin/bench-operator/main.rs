//! Measures the operator beside what the API server can do without it. Arguments: fleets, as
//! [`Fleet::parse`] reads them.

mod fleet;

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use ambit_bench::connection::Connection;
use ambit_bench::process::{Cluster, Running, await_answer, free_address, metric, sibling};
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

use self::fleet::{Fleet, Key, request_under, suspension_of};

const SAMPLES: usize = 200;
const PAUSE: Duration = Duration::from_millis(50);

/// How often the server is asked while a refusal is awaited.
const POLL_EVERY: Duration = Duration::from_millis(1);

#[derive(Clone, Copy)]
enum Revoking {
    Deletion,
    Suspension,
}

struct Bench {
    cluster: Cluster,
    client: Client,
    maps: Api<ConfigMap>,
    objects: Vec<(Key, Value)>,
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
    async fn new(fleet: Fleet) -> Result<Self> {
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
        for tenant in 0..fleet.tenants {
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
            bench.create(&key, &spec).await?;
            anyhow::Ok((key, spec))
        };
        bench.objects = stream::iter(fleet.objects())
            .map(create)
            .buffered(8)
            .try_collect()
            .await?;
        Ok(bench)
    }

    async fn create(&self, (kind, namespace, name): &Key, spec: &Value) -> Result<()> {
        let object = json!({"apiVersion": "rbac.ambit.dev/v1", "kind": kind, "metadata": {"name": name}, "spec": spec});
        let api = self.api(kind, namespace.as_deref());
        api.create(&Default::default(), &serde_json::from_value(object)?)
            .await?;
        Ok(())
    }

    /// Starts a decision server, and returns once it is ready.
    fn server(&self) -> Result<(Running, String)> {
        let address = free_address()?;
        let mut command = sibling("ambit")?;
        command
            .env("KUBECONFIG", &self.cluster.kubeconfig)
            .env("AMBIT_LOG", "warn");
        command.args([
            "serve",
            "--no-auth",
            "--decision-log",
            "off",
            "--listen",
            &address,
        ]);
        let running = Running(command.spawn()?);
        await_answer(&address, "/readyz")?;
        Ok((running, address))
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
                // One workspace may hold them all, and its role besides.
                .args([
                    "operator",
                    "--health-listen",
                    &address,
                    "--max-workspace-objects",
                    "200000",
                ])
                .spawn()?,
        );
        until(|| {
            metric(&address, "ambit_publish_lag_seconds_count").is_ok_and(|count| count > 0.0)
        })
        .await?;
        Ok((running, address))
    }

    async fn delete_a_binding(&mut self) -> Result<()> {
        let ((kind, namespace, name), _) = self.objects.pop().context("out of bindings")?;
        self.api(kind, namespace.as_deref())
            .delete(&name, &Default::default())
            .await?;
        Ok(())
    }

    /// From sending a change to the server's first refusal, for as long as `go_on` holds.
    async fn revocations(
        &mut self,
        server: &str,
        by: Revoking,
        go_on: impl Fn() -> bool,
    ) -> Result<Samples> {
        let mut connection = Connection::to(server)?;
        let mut samples = Vec::new();
        while samples.len() < SAMPLES && go_on() {
            // Deletions take the last bindings, so suspensions take those at the other end.
            let first_binding = self
                .objects
                .partition_point(|((kind, ..), _)| *kind != "RbacBinding");
            let (_, binding) = match by {
                Revoking::Deletion => &self.objects[self.objects.len() - 1],
                Revoking::Suspension => &self.objects[first_binding + samples.len()],
            };
            let request = request_under(binding)?;
            let suspension = suspension_of(binding);
            ensure!(
                connection.is_allowed(&request)?,
                "it was refused before the change"
            );

            let began = Instant::now();
            match by {
                Revoking::Deletion => self.delete_a_binding().await?,
                Revoking::Suspension => {
                    let name = format!("suspension-{}", samples.len());
                    self.create(
                        &("RbacBinding", Some("ambit-system".into()), name),
                        &suspension,
                    )
                    .await?;
                }
            }
            while connection.is_allowed(&request)? {
                ensure!(
                    began.elapsed() < Duration::from_secs(60),
                    "it was never refused"
                );
                std::thread::sleep(POLL_EVERY);
            }
            samples.push(began.elapsed());
            sleep(PAUSE).await;
        }
        Ok(Samples::new(samples))
    }

    /// A revocation with no work in between: delete, see the event, write a 64 KiB part and a list, see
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
        let write = async |((kind, namespace, name), _): &(Key, Value)| {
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

/// How long the operator has compiled in all, and how often.
fn compiling(address: &str) -> Result<[f64; 2]> {
    Ok([
        metric(address, "ambit_compile_seconds_sum")?,
        metric(address, "ambit_compile_seconds_count")?,
    ])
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

async fn run(bindings: &str) -> Result<Vec<(&'static str, String)>> {
    eprintln!("{bindings} bindings: creating");
    let mut bench = Bench::new(Fleet::parse(bindings)?).await?;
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
    let [first_seconds, first_count] = compiling(&address)?;
    let (server, served_at) = bench.server()?;
    let quiet = bench
        .revocations(&served_at, Revoking::Deletion, || true)
        .await?;
    let rewritten = bench.rewritten().await?;
    let [seconds, count_of_changes] = compiling(&address)?;
    let compile = (seconds - first_seconds) / (count_of_changes - first_count);
    let size = metric(&address, "ambit_policy_bytes")?;
    let suspensions = bench
        .revocations(&served_at, Revoking::Suspension, || true)
        .await?;
    let peak = operator.peak_mib()?.max(cold_peak);
    let server_peak = server.peak_mib()?;
    drop((operator, server));

    eprintln!("{bindings} bindings: the floor, bare patches, and revocations beside a backlog");
    let floor = bench.floor().await?;
    let bare = bench.bare_patches().await? * count;
    let (_operator, address) = bench.operator().await?;
    let backlog = || metric(&address, "ambit_status_backlog").is_ok_and(|waiting| waiting > 0.0);
    until(backlog).await?;
    let (_server, served_at) = bench.server()?;
    let busy = bench
        .revocations(&served_at, Revoking::Deletion, backlog)
        .await?;

    let ratio = |samples: &Samples| {
        format!(
            "{samples}, **{:.1}×**",
            samples.percentile(99) / floor.percentile(99)
        )
    };
    Ok(vec![
        ("bindings", bindings.to_string()),
        ("revocation floor, p50 / p99", floor.to_string()),
        ("deletion, and its p99 over the floor's", ratio(&quiet)),
        ("suspension on `\"*\"`", ratio(&suspensions)),
        ("deletion while a status backlog drains", ratio(&busy)),
        (
            "compiling and laying out, mean",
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
        (
            "the operator's peak resident memory",
            format!("{peak:.0} MiB"),
        ),
        ("the server's", format!("{server_peak:.0} MiB")),
    ])
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<()> {
    let mut runs = Vec::new();
    for size in std::env::args().skip(1) {
        runs.push(run(&size).await?);
    }
    ensure!(
        !runs.is_empty(),
        "give one or more numbers of bindings, each 1000 or more"
    );
    print_table(&runs);
    Ok(())
}
