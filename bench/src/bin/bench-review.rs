//! Measures `access`, `who-can`, `diff` and the console's views on the large workload.

use std::process::Stdio;
use std::time::Instant;

use ambit::compile;
use ambit_bench::process::{Running, await_answer, free_address, get, sibling};
use ambit_bench::workload::{Ask, L, Workload, objects};
use ambit_bench::{Samples, print_table};
use anyhow::{Result, ensure};

fn main() -> Result<()> {
    let (workload, dir) = (Workload::new(L), tempfile::tempdir()?);
    let mut manifests = workload.manifests();
    let mut save = |name: &str, role: &str| {
        manifests
            .last_mut()
            .into_iter()
            .for_each(|binding| binding["spec"]["roleRef"]["name"] = role.into());
        std::fs::write(
            dir.path().join(name),
            compile(&objects(&manifests)).document().to_json(),
        )
    };
    save("old.json", "role-1")?;
    save("new.json", "role-2")?;

    let address = free_address()?;
    let mut serve = sibling("ambit")?;
    serve
        .current_dir(&dir)
        .args(["serve", "-f", "old.json", "--no-auth", "--listen", &address]);
    let server = Running(serve.stdout(Stdio::null()).stderr(Stdio::null()).spawn()?);
    await_answer(&address, "/readyz")?;
    let asks: Vec<_> = workload
        .asks()
        .into_iter()
        .filter(|ask| ask.allowed)
        .take(200)
        .collect();
    let view = |name: &str, expected: fn(&Ask) -> &str| {
        let time = |ask: &Ask| {
            let (
                Ask {
                    user,
                    workspace,
                    action,
                    kind,
                    namespace,
                    ..
                },
                began,
            ) = (ask, Instant::now());
            let query = format!(
                "user={user}&workspace={workspace}&action={action}&type={kind}&namespace={namespace}"
            );
            let answer = get(&address, &format!("/ui/api/{name}?{query}"))?;
            ensure!(
                answer.contains(" 200 OK") && answer.contains(expected(ask)),
                "{answer}"
            );
            Ok(began.elapsed())
        };
        let times = Samples::new(asks.iter().map(time).collect::<Result<_>>()?);
        anyhow::Ok(format!(
            "{:.1} / {:.1} ms",
            times.percentile(50),
            times.percentile(99)
        ))
    };
    let diff = |new: &str, code| {
        let began = Instant::now();
        let status = sibling("ambit")?
            .current_dir(&dir)
            .args(["diff", "old.json", new])
            .stdout(Stdio::null())
            .status()?;
        ensure!(status.code() == Some(code), "diff ended with {status}");
        anyhow::Ok(format!("{:.2} s", began.elapsed().as_secs_f64()))
    };
    print_table(&[vec![
        ("review", "L".to_owned()),
        ("access, p50 / p99", view("access", |ask| ask.workspace)?),
        ("who-can, p50 / p99", view("who-can", |_| "decidedBy")?),
        (
            "the console's list of workspaces",
            view("workspaces", |_| "tenant-0")?,
        ),
        (
            "the console's view of one workspace",
            view("workspace", |ask| ask.namespace)?,
        ),
        (
            "`ambit diff` of one changed binding, with loading both",
            diff("new.json", 1)?,
        ),
        ("`ambit diff` of no change", diff("old.json", 0)?),
        (
            "the server's peak resident memory",
            format!("{:.0} MiB", server.peak_mib()?),
        ),
    ]]);
    Ok(())
}
