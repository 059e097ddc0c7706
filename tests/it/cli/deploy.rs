//! The Argo CD health check under Lua, and the chart's alerts under promtool.

use std::process::Command;

use serde_json::{Value, json};

use crate::cluster::chart::render;
use crate::support::{ambit, grant, object, repository, run, tool};

fn lua(value: &Value) -> String {
    match value {
        Value::Array(items) => format!(
            "{{{}}}",
            items.iter().map(lua).collect::<Vec<_>>().join(",")
        ),
        Value::Object(fields) => {
            format!(
                "{{{}}}",
                fields
                    .iter()
                    .map(|(k, v)| format!("{k}={},", lua(v)))
                    .collect::<String>()
            )
        }
        scalar => scalar.to_string(),
    }
}

#[test]
fn argo_cd_tells_healthy_progressing_and_degraded_apart() {
    let health = |status: &Value| {
        let object = lua(&json!({"metadata": {"generation": 1}, "status": status}));
        let script = format!(
            "obj = {object}; print(dofile({:?}).status)",
            repository("deploy/gitops/argocd/health.lua")
        );
        run(
            Command::new(tool("scripts/tools.sh", "lua5.1")).arg("-"),
            script,
        )
        .exits(0)
        .out
    };
    let status = |manifest: String| {
        ambit("validate -o json -f -", manifest).json()["objects"][0]["status"].clone()
    };
    assert_eq!(health(&json!({"observedGeneration": -1})), "Progressing\n");
    assert_eq!(health(&status(object("Workspace", "w", "{}"))), "Healthy\n");
    assert_eq!(
        health(&status(grant(
            "b",
            "admin",
            "u",
            "workspaces: [default], expiresAt: 2020-01-01T00:00:00Z"
        ))),
        "Healthy\n"
    );
    assert_eq!(
        health(&status(grant("b", "admin", "u", "workspaces: [later]"))),
        "Progressing\n"
    );
    assert_eq!(
        health(&status(grant("b", "admin", "u", "workspaces: []"))),
        "Degraded\n"
    );
}

#[test]
fn the_alerts_fire_when_they_should_and_only_then() {
    let rendered: Vec<Value> =
        serde_saphyr::from_multiple(&render("--set monitoring.enabled=true").exits(0).out).unwrap();
    let rules = &rendered
        .iter()
        .find(|object| object["kind"] == "PrometheusRule")
        .unwrap()["spec"];
    let scenario = |series: &[(&str, &str, &str)], firing: usize| {
        let input = series.iter().map(|(name, labels, values)| {
            json!({"series": format!("ambit_{name}{{namespace=\"ambit-system\",{labels}}}"), "values": values})
        });
        let count = "count(ALERTS{alertstate=\"firing\"}) or vector(0)";
        json!({
            "interval": "1m", "input_series": input.collect::<Vec<_>>(),
            "promql_expr_test": [{"expr": count, "eval_time": "40m", "exp_samples": [{"labels": "{}", "value": firing}]}],
        })
    };
    let leader = ("leader", "", "1+0x40");
    let closed = r#"kind="Workspace",condition="Ready",status="False",reason="LimitExceeded""#;
    let tests = [
        scenario(
            &[
                leader,
                ("unpublished_seconds", "", "0+0x40"),
                ("errors_total", "task=\"watch\"", "3+0x40"),
            ],
            0,
        ),
        scenario(&[("leader", "", "0+0x40")], 1),
        scenario(&[leader, ("unpublished_seconds", "", "0+60x40")], 1),
        scenario(&[leader, ("errors_total", "task=\"watch\"", "0+30x40")], 1),
        scenario(&[leader, ("policy_staleness_seconds", "", "0+60x40")], 1),
        scenario(&[leader, ("decision_log_dropped_total", "", "0+1x40")], 1),
        scenario(&[leader, ("lost_objects", "", "2+0x40")], 1),
        scenario(&[leader, ("objects", closed, "1+0x40")], 2),
    ];
    let dir = tempfile::tempdir().unwrap();
    std::fs::write(dir.path().join("rules.yaml"), rules.to_string()).unwrap();
    std::fs::write(
        dir.path().join("tests.yaml"),
        json!({"rule_files": ["rules.yaml"], "tests": tests}).to_string(),
    )
    .unwrap();
    run(
        Command::new(tool("scripts/tools.sh", "promtool"))
            .args(["test", "rules"])
            .arg(dir.path().join("tests.yaml")),
        "",
    )
    .exits(0);
}
