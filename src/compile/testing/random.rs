//! Seeded sequences of changes to a few objects, which name each other in every way.

use fastrand::Rng;

use super::manifest;
use crate::compile::Objects;

const NAMESPACES: [&str; 4] = ["ambit-system", "one", "two", "stray"];
const WORKSPACES: [&str; 4] = ["a", "b", "c", "default"];

pub struct RandomChanges {
    rng: Rng,
    pub objects: Objects,
}

impl RandomChanges {
    pub fn new(seed: u64) -> Self {
        let mut changes = Self {
            rng: Rng::with_seed(seed),
            objects: Objects::default(),
        };
        // Some tenants then cross their limit, both ways.
        if seed.is_multiple_of(3) {
            changes.objects.limits.objects = 12;
        }
        for line in [
            "Workspace a {managedFrom: [one]}",
            "Workspace b {managedFrom: [one, two]}",
        ] {
            changes.objects.insert(&manifest(line)).unwrap();
        }
        for _ in 0..seed % 4 * 20 {
            changes.change_one();
        }
        changes
    }

    /// Usually one object is added, edited or deleted, and now and then several.
    pub fn step(&mut self) {
        self.change_one();
        while self.rng.u8(..4) == 0 {
            self.change_one();
        }
    }

    fn pick(&mut self, choices: &[&'static str]) -> &'static str {
        choices[self.rng.usize(..choices.len())]
    }

    fn list(&mut self, most: usize, item: fn(&mut Self) -> String) -> String {
        let items: Vec<_> = (0..self.rng.usize(1..=most)).map(|_| item(self)).collect();
        format!("[{}]", items.join(", "))
    }

    fn change_one(&mut self) {
        let namespace = self.pick(&NAMESPACES);
        let name = self.pick(&["x", "y"]);
        let line = match self.rng.u8(..20) {
            0 => format!("Workspace {} {}", self.pick(&WORKSPACES), self.workspace()),
            1..=3 => format!("RbacRole {namespace}/{name} {}", self.role()),
            4..=6 => format!(
                "RbacGroup {namespace}/{name} {{members: {}}}",
                self.list(3, Self::member)
            ),
            7..=8 => {
                let spec = ["{}", "{disabled: true}", "{kubernetesServiceAccount: pod}"];
                format!("ServiceAccount {namespace}/{name} {}", self.pick(&spec))
            }
            9 => format!("RbacApi {namespace}/{name} {}", self.api()),
            _ => format!(
                "RbacBinding {namespace}/b{} {}",
                self.rng.u8(..8),
                self.binding()
            ),
        };
        let mut manifest = manifest(&line);
        if self.rng.u8(..15) == 0 {
            manifest["spec"]["misspelt"] = true.into();
        }
        if self.rng.u8(..4) > 0 {
            return self.objects.insert(&manifest).unwrap();
        }
        let (id, _) = self.objects.read(&manifest, namespace).unwrap().unwrap();
        self.objects.remove(&id);
    }

    fn workspace(&mut self) -> String {
        format!(
            "{{managedFrom: {}, {}{}{}owners: {}}}",
            self.pick(&[
                "[one]",
                "[two]",
                "[one, two]",
                "[one, two]",
                "7",
                "[one], delegations: [{from: two, namespaces: [prod]}]",
                "[], delegations: [{from: one, namespaces: [dev], ceiling: {name: x}}]",
            ]),
            self.pick(&["", "aliases: [Same], "]),
            self.pick(&["", "namespaces: [prod.a, dev], "]),
            self.pick(&[
                "",
                "",
                "ceiling: {name: x}, ",
                "ceiling: {name: admin, from: Builtin}, "
            ]),
            self.list(1, Self::subject),
        )
    }

    fn role(&mut self) -> String {
        let endpoint = |this: &mut Self| {
            format!(
                "{{path: '{}', actions: [{}], effect: {}}}",
                this.pick(&["*", "/a", "/a/**"]),
                this.pick(&["read", "'*'"]),
                this.pick(&["Allow", "Allow", "Deny"]),
            )
        };
        let resource = format!(
            "{{type: {}, actions: [read], effect: {}}}",
            self.pick(&["topic", "topik"]),
            self.pick(&["Allow", "Deny"]),
        );
        match self.rng.u8(..4) {
            0 => "{endpoints: [{path: '*', actions: ['*'], effect: Deny}]}".to_owned(),
            1 => format!("{{resources: [{resource}]}}"),
            _ => format!(
                "{{resources: [{resource}], endpoints: {}}}",
                self.list(2, endpoint)
            ),
        }
    }

    fn api(&mut self) -> String {
        format!(
            "{{workspace: {}, resourceTypes: [{{name: topic, actions: [{}]}}],
              routes: [{{path: /, require: {{roles: {{required: [{{name: x, from: {}}}]}}}}}}]}}",
            self.pick(&WORKSPACES),
            self.pick(&["read", "write"]),
            self.pick(&["Local", "Platform"]),
        )
    }

    fn object(&mut self, kind: &str) -> String {
        let name = self.pick(&["x", "y"]);
        match self.rng.bool() {
            true => format!("{{kind: {kind}, name: {name}}}"),
            false => format!(
                "{{kind: {kind}, name: {name}, namespace: {}}}",
                self.pick(&NAMESPACES)
            ),
        }
    }

    fn member(&mut self) -> String {
        match self.rng.u8(..3) {
            0 => self.object("ServiceAccount"),
            _ => format!("{{kind: User, name: {}}}", self.pick(&["u", "x"])),
        }
    }

    fn subject(&mut self) -> String {
        match self.rng.u8(..8) {
            0 => "{kind: AllUsers}".to_owned(),
            1..=3 => self.object("RbacGroup"),
            _ => self.member(),
        }
    }

    fn binding(&mut self) -> String {
        let roles = [
            "{name: x}",
            "{name: y}",
            "{name: x, from: Platform}",
            "{name: read-only, from: Builtin}",
            "{name: admin, from: Builtin}",
            "{name: suspended, from: Builtin}",
        ];
        format!(
            "{{roleRef: {}, subjects: {}, {}{}workspaces: {}}}",
            self.pick(&roles),
            self.list(2, Self::subject),
            self.pick(&["", "", "", "namespaces: [prod], ", "namespaces: [prod.a], "]),
            self.pick(&["", "", "failClosed: true, "]),
            self.pick(&[
                "[a]",
                "[a]",
                "[b]",
                "[c]",
                "[a, b]",
                "[b, default]",
                "['*']",
                "['*']"
            ]),
        )
    }
}
