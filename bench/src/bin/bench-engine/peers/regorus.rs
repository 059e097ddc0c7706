//! `model.rego` on the bytecode VM.

use ambit_bench::workload::Workload;
use anyhow::Result;
use regorus::languages::rego::compiler::Compiler;
use regorus::rvm::RegoVM;
use regorus::{Engine, Value};

use super::Decide;

const RULE: &str = "data.rbac.allow";

pub fn build(workload: &Workload) -> Result<Decide> {
    let mut engine = Engine::new();
    engine.add_policy(
        "model.rego".into(),
        include_str!("../../../../model.rego").into(),
    )?;
    let mut machine = RegoVM::new();
    machine.load_program(Compiler::compile_from_policy(
        &engine.compile_with_entrypoint(&RULE.into())?,
        &[RULE],
    )?);
    machine.set_data(Value::from_json_str(&workload.rego_data().to_string())?)?;
    let keys = ["user", "workspace", "action", "type", "namespace"].map(Value::from);
    Ok(Box::new(move |ask| {
        let values =
            [ask.user, ask.workspace, ask.action, ask.kind, ask.namespace].map(Value::from);
        let mut input = Value::new_object();
        input
            .as_object_mut()?
            .extend(keys.iter().cloned().zip(values));
        machine.set_input(input);
        Ok(machine.execute()? == Value::from(true))
    }))
}
