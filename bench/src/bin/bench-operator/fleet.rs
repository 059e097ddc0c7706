//! The objects of the benchmark.

use ambit_bench::connection::Request;
use anyhow::{Context, Result};
use serde_json::{Value, json};

const PER_TENANT: usize = 100;

/// A kind, a Kubernetes namespace and a name.
pub type Key = (&'static str, Option<String>, String);

#[derive(Clone, Copy)]
pub struct Fleet {
    pub bindings: usize,
    pub tenants: usize,
    users_per_binding: usize,
}

impl Fleet {
    /// `10000` is so many bindings, 100 to a workspace. `10000/1` has them in one workspace, and
    /// `10000x20` gives each 20 users.
    pub fn parse(text: &str) -> Result<Self> {
        let (text, users) = text.split_once('x').unwrap_or((text, "1"));
        let (bindings, tenants) = text
            .split_once('/')
            .map_or((text, None), |(all, of)| (all, Some(of)));
        let bindings: usize = bindings.parse()?;
        Ok(Self {
            bindings,
            tenants: tenants.map_or(Ok(bindings / PER_TENANT), str::parse)?,
            users_per_binding: users.parse()?,
        })
    }

    pub fn objects(self) -> Vec<(Key, Value)> {
        let mut all = Vec::new();
        for tenant in 0..self.tenants {
            let home = format!("team-{tenant}");
            let workspace =
                json!({"managedFrom": [home], "namespaces": ["prod.a", "prod.b", "dev"]});
            all.push((("Workspace", None, format!("tenant-{tenant}")), workspace));
            let rules = json!([
                {"type": "FLOW", "actions": ["READ", "UPDATE"]},
                {"type": "TOPIC", "actions": ["consume"]},
            ]);
            all.push((
                ("RbacRole", Some(home), "developer".into()),
                json!({"resources": rules}),
            ));
        }
        let mut rng = fastrand::Rng::with_seed(1);
        for number in 0..self.bindings {
            let tenant = number % self.tenants;
            let user = |_| json!({"kind": "User", "name": format!("user-{:012x}@example.com", rng.u64(..1 << 48))});
            let subjects: Value = (0..self.users_per_binding).map(user).collect();
            let spec = json!({
                "roleRef": {"name": "developer"},
                "subjects": subjects,
                "workspaces": [format!("tenant-{tenant}")],
                "namespaces": [rng.choice(["prod", "prod.a", "dev"])],
            });
            let key = (
                "RbacBinding",
                Some(format!("team-{tenant}")),
                format!("binding-{number}"),
            );
            all.push((key, spec));
        }
        all
    }
}

/// A request that only this binding allows.
pub fn request_under(binding: &Value) -> Result<Request> {
    let workspace = binding["workspaces"][0].as_str().context("not a binding")?;
    let body = json!({
        "subject": {"type": "user", "id": binding["subjects"][0]["name"]},
        "action": {"name": "READ"},
        "resource": {"type": "FLOW", "id": "*", "properties": {"namespace": binding["namespaces"][0]}},
    });
    let body = body.to_string();
    let head = format!(
        "POST /{workspace}/access/v1/evaluation HTTP/1.1\r\nContent-Type: application/json\r\n\
         Content-Length: {}\r\n",
        body.len()
    );
    Ok((head, body))
}

/// Of the binding's first user, in every workspace.
pub fn suspension_of(binding: &Value) -> Value {
    json!({
        "roleRef": {"name": "suspended", "from": "Builtin"},
        "subjects": [binding["subjects"][0]],
        "workspaces": ["*"],
    })
}
