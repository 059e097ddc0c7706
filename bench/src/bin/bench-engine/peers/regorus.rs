//! `model.rego` and `mixed.rego` on the bytecode VM.

use std::collections::HashMap;

use ambit_bench::workload::{Ask, Workload, workspace_name};
use anyhow::Result;
use regorus::languages::rego::compiler::Compiler;
use regorus::rvm::RegoVM;
use regorus::{Engine, Value};
use serde_json::{Value as Json, json};

use super::Decide;
use crate::mixed::{DENIED_PREFIX, Mixed, MixedAsk, NOW, has_ceiling};

const RULE: &str = "data.rbac.allow";

/// Equal strings share one allocation, as they would in a careful embedding.
fn shared<'a>(json: &'a Json, strings: &mut HashMap<&'a str, Value>) -> Result<Value> {
    let share = |text: &'a str, strings: &mut HashMap<_, Value>| {
        strings
            .entry(text)
            .or_insert_with(|| Value::from(text))
            .clone()
    };
    match json {
        Json::String(text) => Ok(share(text, strings)),
        Json::Array(items) => {
            let mut list = Vec::with_capacity(items.len());
            for item in items {
                list.push(shared(item, strings)?);
            }
            Ok(list.into())
        }
        Json::Object(fields) => {
            let mut object = Value::new_object();
            for (key, value) in fields {
                let key = share(key, strings);
                object.as_object_mut()?.insert(key, shared(value, strings)?);
            }
            Ok(object)
        }
        scalar => Value::from_json_str(&scalar.to_string()),
    }
}

fn machine(model: &str, data: &Json) -> Result<RegoVM> {
    let mut engine = Engine::new();
    engine.add_policy("model.rego".into(), model.into())?;
    let compiled = engine.compile_with_entrypoint(&RULE.into())?;
    let mut machine = RegoVM::new();
    machine.load_program(Compiler::compile_from_policy(&compiled, &[RULE])?);
    machine.set_data(shared(data, &mut HashMap::new())?)?;
    Ok(machine)
}

fn decide<const N: usize>(
    machine: &mut RegoVM,
    keys: &[Value; N],
    values: [Value; N],
) -> Result<bool> {
    let mut input = Value::new_object();
    input
        .as_object_mut()?
        .extend(keys.iter().cloned().zip(values));
    machine.set_input(input);
    Ok(machine.execute()? == Value::from(true))
}

pub fn build(workload: &Workload) -> Result<Decide<Ask>> {
    let mut machine = machine(
        include_str!("../../../../model.rego"),
        &workload.rego_data(),
    )?;
    let keys = ["user", "workspace", "action", "type", "namespace"].map(Value::from);
    Ok(Box::new(move |ask| {
        let values = [ask.user, ask.workspace, ask.action, ask.kind, ask.namespace];
        decide(&mut machine, &keys, values.map(Value::from))
    }))
}

fn mixed_data(mixed: &Mixed) -> Json {
    let plain = mixed.plain.rego_data();
    let mut data = json!({"roles": plain["roles"], "lineage": plain["lineage"], "denied_prefix": DENIED_PREFIX});
    for (binding, terms) in mixed.bindings() {
        let of_workspace = &mut data["grants"][workspace_name(binding.workspace)];
        let here = &mut of_workspace[binding.holder.name()][&binding.namespace];
        let entry = json!({
            "role": format!("role-{}", binding.role),
            "until": terms.expires_at.unwrap_or(i64::MAX),
            "prefix": terms.prefix.unwrap_or_default(),
        });
        *here = here
            .as_array()
            .into_iter()
            .flatten()
            .cloned()
            .chain([entry])
            .collect();
    }
    for (number, kind) in mixed.denied_types.iter().enumerate() {
        data["denied_types"][format!("role-{number}")] = json!(kind);
    }
    for (kind, action) in &mixed.ceiling {
        data["ceiling"][kind][action] = json!(true);
    }
    for number in (0..mixed.plain.size.workspaces).filter(|number| has_ceiling(*number)) {
        data["has_ceiling"][workspace_name(number)] = json!(true);
    }
    data
}

pub fn build_mixed(mixed: &Mixed) -> Result<Decide<MixedAsk>> {
    let mut machine = machine(include_str!("../../../../mixed.rego"), &mixed_data(mixed))?;
    let keys = [
        "subjects",
        "now",
        "name",
        "workspace",
        "action",
        "type",
        "namespace",
    ]
    .map(Value::from);
    Ok(Box::new(
        move |MixedAsk {
                  plain,
                  name,
                  groups,
              }| {
            let subjects: Vec<_> = groups
                .iter()
                .chain([&plain.user])
                .map(|name| Value::from(*name))
                .collect();
            let [name, workspace, action, kind, namespace] = [
                *name,
                plain.workspace,
                plain.action,
                plain.kind,
                plain.namespace,
            ]
            .map(Value::from);
            let values = [
                subjects.into(),
                NOW.into(),
                name,
                workspace,
                action,
                kind,
                namespace,
            ];
            decide(&mut machine, &keys, values)
        },
    ))
}
