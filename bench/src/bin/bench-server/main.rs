//! Measures `ambit serve` on the medium workload, beside an empty handler and OPA. The load shares
//! the machine.

mod empty;
mod grpc;
mod wrk;

use std::path::Path;
use std::process::{Command, Stdio};

use ambit::compile;
use ambit_bench::process::{Running, await_answer, free_address, output, repository, sibling};
use ambit_bench::workload::{Ask, M, Workload, manifest, objects};
use ambit_bench::{ROUNDS, print_table};
use anyhow::{Context, Result};
use serde_json::{Value, json};

use self::wrk::Call;

#[derive(Clone, Copy)]
struct Load {
    per_second: f64,
    /// p50 and p99, in milliseconds.
    latency: [f64; 2],
}

fn start(command: &mut Command, address: &str, probe: &str) -> Result<Running> {
    let running = Running(
        command
            .stdout(Stdio::null())
            .stderr(Stdio::null())
            .spawn()?,
    );
    await_answer(address, probe).map(|()| running)
}

fn serve(dir: &Path, log: &str) -> Result<(Running, String)> {
    let (address, mut command) = (free_address()?, sibling("ambit")?);
    command.current_dir(dir).args([
        "serve",
        "-f",
        "policy.json",
        "--config",
        "config.json",
        "--decision-log",
        log,
    ]);
    Ok((
        start(command.args(["--listen", &address]), &address, "/readyz")?,
        address,
    ))
}

/// Adds a service account that may ask about anyone, and an API. Gives the account's token.
fn write_policy(workload: &Workload, dir: &Path) -> Result<String> {
    let made: Value = serde_json::from_str(&output(sibling("ambit")?.args([
        "token",
        "new",
        "ambit-system/app",
        "-ojson",
    ]))?)?;
    let route = |kind| json!({"path": format!("/{{workspace}}/{kind}/{{namespace}}"), "require": {"resources": [{"type": kind}]}});
    let binding = json!({"roleRef": {"name": "asker"}, "subjects": [{"kind": "ServiceAccount", "name": "app"}], "workspaces": ["*"]});
    let mut manifests = workload.manifests();
    manifests.extend([
        manifest(
            "ServiceAccount",
            None,
            "app",
            json!({"tokens": [{"sha256": made["sha256"], "expiresAt": made["expiresAt"]}]}),
        ),
        manifest(
            "RbacRole",
            None,
            "asker",
            json!({"resources": [{"type": "ambit.policy", "actions": ["evaluate"]}]}),
        ),
        manifest("RbacBinding", None, "asker", binding),
        manifest(
            "RbacApi",
            None,
            "api",
            json!({"routes": ambit_bench::workload::TYPES.map(route)}),
        ),
    ]);
    std::fs::write(
        dir.join("policy.json"),
        compile(&objects(&manifests)).document().to_json(),
    )?;
    Ok(made["token"].as_str().context("no token")?.to_owned())
}

fn authzen(ask: &Ask) -> Call {
    let resource = json!({"type": ask.kind, "id": "*", "properties": {"namespace": ask.namespace}});
    let body = json!({"subject": {"type": "user", "id": ask.user}, "action": {"name": ask.action}, "resource": resource});
    Call {
        path: format!("/{}/access/v1/evaluation", ask.workspace),
        body,
        answer: format!("\"decision\":{}", ask.allowed),
    }
}

fn rego(ask: &Ask) -> Call {
    let input = json!({"user": ask.user, "workspace": ask.workspace, "action": ask.action, "type": ask.kind, "namespace": ask.namespace});
    Call {
        path: "/v1/data/rbac/allow".into(),
        body: json!({"input": input}),
        answer: format!("\"result\":{}", ask.allowed),
    }
}

fn opa(workload: &Workload, dir: &Path) -> Result<(Running, String)> {
    let program = output(
        Command::new("go")
            .args(["tool", "-n", "opa"])
            .current_dir(repository("bench/opa")),
    )?;
    let (address, mut command) = (free_address()?, Command::new(program.trim()));
    std::fs::write(dir.join("data.json"), workload.rego_data().to_string())?;
    command.current_dir(dir).args([
        "run",
        "--server",
        "--skip-version-check",
        "--optimize-store-for-read-speed",
    ]);
    command
        .args(["--log-level", "error", "--addr", &address, "data.json"])
        .arg(repository("bench/model.rego"));
    Ok((start(&mut command, &address, "/health")?, address))
}

fn main() -> Result<()> {
    if let Some(address) = std::env::args().nth(1) {
        return empty::serve(&address);
    }
    let (workload, scratch, issuer) = (
        Workload::new(M),
        tempfile::tempdir()?,
        grpc::Issuer::start()?,
    );
    let (asks, dir) = (workload.asks(), scratch.path());
    let token = write_policy(&workload, dir)?;
    std::fs::write(
        dir.join("config.json"),
        json!({"issuers": [{"url": issuer.url, "audiences": ["ambit"]}]}).to_string(),
    )?;
    let address = free_address()?;
    let servers = [
        (
            start(
                Command::new(std::env::current_exe()?).arg(&address),
                &address,
                "/readyz",
            )?,
            address,
        ),
        serve(dir, "off")?,
        serve(dir, "decisions.log")?,
        opa(&workload, dir)?,
    ];
    let [ours, theirs] = [authzen, rego].map(|call| asks.iter().map(call).collect::<Vec<_>>());
    let calls = [&ours, &ours, &ours, &theirs];
    for ((_, address), calls) in servers.iter().zip(calls).skip(1) {
        wrk::verify(address, &token, calls)?;
    }
    let all_allowed: Vec<_> = asks
        .iter()
        .map(|ask| Ask {
            allowed: true,
            ..*ask
        })
        .collect();
    // They take turns, so that a slow spell of the machine falls on all.
    let mut loads = [const { Vec::new() }; 7];
    for _ in 0..ROUNDS {
        for (((_, address), calls), loads) in servers.iter().zip(calls).zip(&mut loads) {
            loads.push(wrk::load(address, &token, calls, dir)?);
        }
        loads[4].push(issuer.load(&servers[0].1, &all_allowed, false)?);
        loads[5].push(issuer.load(&servers[1].1, &asks, false)?);
        loads[6].push(issuer.load(&servers[1].1, &asks, true)?);
    }
    let medians = loads.map(|mut all| {
        all.sort_by(|one, other| one.per_second.total_cmp(&other.per_second));
        all[ROUNDS / 2]
    });
    let names = [
        "an empty handler on the same stack",
        "AuthZEN, decision log off",
        "AuthZEN, decision log to a file",
        "`opa run --server`, without authentication",
        "an empty gRPC handler on the same stack",
        "Envoy gRPC hook, a token that was seen before",
        "Envoy gRPC hook, a new RS256 token each time",
    ];
    let column = |title: &str, cell: &dyn Fn(&Load) -> String| {
        [("server at M", title.to_owned())]
            .into_iter()
            .chain(names.into_iter().zip(medians.iter().map(cell)))
            .collect()
    };
    print_table(&[
        column("requests a second", &|load| {
            format!("{:.0}", load.per_second)
        }),
        column("of empty", &|load| {
            format!("{:.0}%", load.per_second * 100.0 / medians[0].per_second)
        }),
        column("of empty gRPC", &|load| {
            format!("{:.0}%", load.per_second * 100.0 / medians[4].per_second)
        }),
        column("times OPA", &|load| {
            format!("{:.1}", load.per_second / medians[3].per_second)
        }),
        column("p50 / p99", &|load| {
            format!("{:.2} / {:.2} ms", load.latency[0], load.latency[1])
        }),
    ]);
    Ok(())
}
