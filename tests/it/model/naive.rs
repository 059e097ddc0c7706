//! The decision rules, applied step by step to valid manifests. It shares no code with the product.

use ambit::Timestamp;
use serde_json::{Value, json};

use super::conditions::truth;
use super::generate::{Ask, PLATFORM, What, Who};

pub fn items(list: &Value) -> impl Iterator<Item = &Value> {
    list.as_array().into_iter().flatten()
}

pub fn texts(list: &Value) -> impl Iterator<Item = &str> {
    items(list).map(|item| item.as_str().unwrap())
}

pub fn has(list: &Value, text: &str) -> bool {
    texts(list).any(|item| item == text)
}

fn of_kind<'a>(all: &'a [Value], kind: &'a str) -> impl Iterator<Item = &'a Value> {
    all.iter().filter(move |object| object["kind"] == kind)
}

pub fn find<'a>(all: &'a [Value], kind: &'a str, namespace: &str, name: &str) -> Option<&'a Value> {
    let delegated = namespace == PLATFORM
        || of_kind(all, "Workspace").any(|w| {
            has(&w["spec"]["managedFrom"], namespace) || delegation(&w["spec"], namespace).is_some()
        });
    let found = of_kind(all, kind)
        .find(|o| o["metadata"]["namespace"] == namespace && o["metadata"]["name"] == name);
    found.filter(|_| delegated).map(|object| &object["spec"])
}

pub fn delegation<'a>(workspace: &'a Value, home: &str) -> Option<&'a Value> {
    items(&workspace["delegations"]).find(|one| one["from"] == home)
}

/// The name and the spec of the workspace that a request means.
pub fn workspace(all: &[Value], asked: &str) -> Option<(String, Value)> {
    let answers = |w: &&Value| w["metadata"]["name"] == asked || has(&w["spec"]["aliases"], asked);
    match of_kind(all, "Workspace")
        .filter(answers)
        .collect::<Vec<_>>()[..]
    {
        [one] => Some((
            one["metadata"]["name"].as_str().unwrap().to_owned(),
            one["spec"].clone(),
        )),
        _ => (asked == "default").then(|| (asked.to_owned(), json!({}))),
    }
}

fn builtin(name: &str) -> Value {
    let iam = "role binding group group_membership user service_account tenant tenant_access invitation impersonate";
    let rules = |key: &str, values: &str, effect: &str| -> Vec<Value> {
        values
            .split(' ')
            .map(|value| json!({key: value, "actions": ["*"], "effect": effect}))
            .collect()
    };
    let (endpoints, resources) = match name {
        "suspended" => (Vec::new(), Vec::new()),
        "super-admin" => (rules("path", "*", "Allow"), rules("type", "*", "Allow")),
        "read-only" => (
            vec![json!({"path": "*", "actions": ["read"]})],
            vec![json!({"type": "*", "actions": ["read"]})],
        ),
        "iam-admin" => (
            rules(
                "path",
                "/rbac/** /groups/** /admins/** /workspaces/**",
                "Allow",
            ),
            rules("type", &format!("{iam} ambit.policy"), "Allow"),
        ),
        _ => {
            let workspaces = json!({"path": "/workspaces/**", "actions": ["create", "delete"], "effect": "Deny"});
            let impersonation =
                json!({"type": "ambit.policy", "actions": ["impersonate"], "effect": "Deny"});
            (
                [
                    rules("path", "*", "Allow"),
                    rules("path", "/rbac/** /groups/** /admins/**", "Deny"),
                    vec![workspaces],
                ]
                .concat(),
                [
                    rules("type", "*", "Allow"),
                    rules("type", iam, "Deny"),
                    vec![impersonation],
                ]
                .concat(),
            )
        }
    };
    json!({"endpoints": endpoints, "resources": resources})
}

pub fn role(all: &[Value], reference: &Value, home: &str) -> Option<Value> {
    let name = reference["name"].as_str().unwrap();
    match reference["from"].as_str() {
        Some("Builtin") => Some(builtin(name)),
        Some("Platform") => find(all, "RbacRole", PLATFORM, name).cloned(),
        _ => find(all, "RbacRole", home, name).cloned(),
    }
}

fn names(all: &[Value], subject: &Value, home: &str, who: Who) -> bool {
    let name = subject["name"].as_str().unwrap_or_default();
    let namespace = subject["namespace"].as_str().unwrap_or(home);
    match (subject["kind"].as_str().unwrap(), who) {
        ("AllUsers", Who::User(..)) => true,
        ("User", Who::User(user, _)) => name == user || name.contains('@') && name.eq_ignore_ascii_case(user),
        ("Group", Who::User(_, groups)) => groups.contains(&name),
        ("ServiceAccount", Who::ServiceAccount(key)) => key == format!("{namespace}/{name}"),
        ("RbacGroup", _) => find(all, "RbacGroup", namespace, name).is_some_and(|group| {
            items(&group["members"]).any(|member| names(all, member, namespace, who))
                || matches!(who, Who::User(_, groups) if groups.iter().any(|g| has(&group["externalGroups"], g)))
        }),
        _ => false,
    }
}

fn path_matches(pattern: &str, path: &str) -> bool {
    fn go(pattern: &[&str], path: &[&str]) -> bool {
        match (pattern, path) {
            (["**"], _) | ([], []) => true,
            ([p, pattern @ ..], [s, path @ ..]) => (*p == "*" || p == s) && go(pattern, path),
            _ => false,
        }
    }
    let split = |text| {
        str::split(text, '/')
            .filter(|segment| !segment.is_empty())
            .collect::<Vec<_>>()
    };
    pattern == "*" || go(&split(pattern), &split(path))
}

fn selects(selector: &Value, what: What, deny: bool) -> bool {
    let What::Resource {
        kind,
        name,
        properties,
        ..
    } = what
    else {
        return false;
    };
    let is_named = |pattern: &str| match pattern.strip_suffix('*') {
        Some("") => true,
        Some(prefix) => name.is_some_and(|name| name.starts_with(prefix)),
        None => name == Some(pattern),
    };
    (selector["type"] == "*"
        || selector["type"]
            .as_str()
            .unwrap()
            .eq_ignore_ascii_case(kind))
        && (selector["names"].is_null() || texts(&selector["names"]).any(is_named))
        && selector["properties"]
            .as_object()
            .into_iter()
            .flatten()
            .all(|(key, values)| {
                properties
                    .iter()
                    .find(|(given, _)| given == key)
                    .map_or(deny, |(_, value)| has(values, value))
            })
}

pub fn below(namespace: &str, ancestor: &str) -> bool {
    format!("{namespace}.").starts_with(&format!("{ancestor}."))
}

#[derive(Clone, Copy)]
struct Rule {
    platform: bool,
    deny: bool,
    lists: bool,
    level: u8,
}

/// The rules of one binding that match the request.
fn matching(
    role: &Value,
    binding: &Value,
    platform: bool,
    (name, workspace): &(String, Value),
    ask: &Ask,
) -> Vec<Rule> {
    let mut found = Vec::new();
    let lists = |rule: &Value| {
        texts(&rule["actions"])
            .any(|action| action == "*" || action.eq_ignore_ascii_case(ask.action))
    };
    match ask.what {
        What::Endpoint(_)
            if !binding["namespaces"].is_null() || !binding["resources"].is_null() => {}
        What::Endpoint(path) => {
            for rule in items(&role["endpoints"])
                .filter(|rule| rule["workspace"].is_null() || rule["workspace"] == **name)
            {
                let (pattern, deny) = (rule["path"].as_str().unwrap(), rule["effect"] == "Deny");
                let here = has(&binding["workspaces"], name) || !rule["workspace"].is_null();
                let level = match (pattern == "*" || pattern == "/**", here) {
                    (false, true) => 1,
                    (false, false) => 2,
                    (true, true) => 3,
                    (true, false) => 4,
                };
                if path_matches(&pattern.to_lowercase(), &path.to_lowercase()) {
                    found.push(Rule {
                        platform,
                        deny,
                        lists: lists(rule) && (deny || path_matches(pattern, path)),
                        level,
                    });
                }
            }
        }
        What::Resource { namespace, .. } => {
            for rule in items(&role["resources"]) {
                let deny = rule["effect"] == "Deny";
                let declared = |entry| {
                    workspace["namespaces"].is_null()
                        || texts(&workspace["namespaces"]).any(|d| below(d, entry))
                };
                let reaches = |entry| {
                    namespace.is_some_and(|asked| below(asked, entry)) && (deny || declared(entry))
                };
                if selects(rule, ask.what, deny)
                    && truth(&rule["when"], ask).unwrap_or(deny)
                    && (binding["namespaces"].is_null()
                        || texts(&binding["namespaces"]).any(reaches))
                    && (binding["resources"].is_null()
                        || items(&binding["resources"]).any(|one| selects(one, ask.what, deny)))
                {
                    found.push(Rule {
                        platform,
                        deny,
                        lists: lists(rule),
                        level: 0,
                    });
                }
            }
        }
    }
    found
}

fn settle(rules: &[Rule], ask: &Ask) -> bool {
    if let What::Resource { .. } = ask.what {
        return !rules.iter().any(|rule| rule.deny && rule.lists)
            && rules.iter().any(|rule| !rule.deny && rule.lists);
    }
    for level in 1..=4 {
        let any = |wanted: fn(&Rule) -> bool| {
            rules.iter().any(|rule| rule.level == level && wanted(rule))
        };
        if any(|rule| rule.deny && rule.lists) {
            return false;
        }
        if any(|rule| !rule.deny) {
            return any(|rule| !rule.deny && rule.lists);
        }
    }
    false
}

/// The active bindings that name the subject and cover the workspace, each with its Kubernetes
/// namespace.
pub fn bindings_in_play<'a>(
    all: &'a [Value],
    (name, spec): &(String, Value),
    ask: &Ask,
) -> Vec<(&'a str, Value)> {
    let owners = json!({
        "roleRef": {"name": "super-admin", "from": "Builtin"},
        "subjects": spec["owners"],
        "workspaces": [name],
    });
    let bindings = of_kind(all, "RbacBinding")
        .map(|b| (b["metadata"]["namespace"].as_str().unwrap(), &b["spec"]));
    let mut in_play = Vec::new();
    for (home, binding) in bindings.chain([(PLATFORM, &owners)]) {
        let time = |key: &str| {
            binding[key]
                .as_str()
                .map(|text| text.parse::<Timestamp>().unwrap())
        };
        let covers = match home == PLATFORM {
            true => has(&binding["workspaces"], name) || has(&binding["workspaces"], "*"),
            false => {
                has(&binding["workspaces"], name)
                    && (has(&spec["managedFrom"], home) || delegation(spec, home).is_some())
            }
        };
        let is_active = time("notBefore").is_none_or(|start| start <= ask.at)
            && time("expiresAt").is_none_or(|end| ask.at < end);
        let condition = truth(&binding["when"], ask);
        if !covers || !is_active || condition == Some(false) {
            continue;
        }
        let is_missing_group = |subject: &Value| {
            let namespace = subject["namespace"].as_str().unwrap_or(home);
            let name = subject["name"].as_str().unwrap_or_default();
            subject["kind"] == "RbacGroup" && find(all, "RbacGroup", namespace, name).is_none()
        };
        let mut binding = binding.clone();
        binding[GRANTS_NOTHING] = condition.is_none().into();
        if items(&binding["subjects"]).any(|subject| names(all, subject, home, ask.who)) {
            in_play.push((home, binding));
        } else if binding["failClosed"] == true && items(&binding["subjects"]).any(is_missing_group)
        {
            binding[GRANTS_NOTHING] = true.into();
            in_play.push((home, binding));
        }
    }
    in_play
}

/// Marks a binding that is in play only because the subject may be in a missing group, or because
/// its condition is unknown.
pub const GRANTS_NOTHING: &str = "(grants nothing)";

pub fn is_suspended(all: &[Value], here: &(String, Value), ask: &Ask) -> bool {
    let in_play = bindings_in_play(all, here, ask);
    let mut roles = in_play.iter().map(|(_, binding)| &binding["roleRef"]);
    roles.any(|role| role["name"] == "suspended")
}

fn ceiling_allows(all: &[Value], owner: &Value, here: &(String, Value), ask: &Ask) -> bool {
    let binding = json!({"workspaces": [here.0]});
    let allows = |role: Value| settle(&matching(&role, &binding, true, here, ask), ask);
    owner["ceiling"].is_null() || role(all, &owner["ceiling"], PLATFORM).is_some_and(allows)
}

/// Whether a matching rule of a delegate's binding counts.
fn is_delegated(
    all: &[Value],
    delegation: &Value,
    deny: bool,
    here: &(String, Value),
    ask: &Ask,
) -> bool {
    let What::Resource {
        kind,
        namespace: Some(asked),
        ..
    } = ask.what
    else {
        return false;
    };
    let tree = &here.1["namespaces"];
    let declared = |entry| tree.is_null() || texts(tree).any(|one| below(one, entry));
    let reaches = |entry| below(asked, entry) && (deny || declared(entry));
    kind != "ambit.policy"
        && texts(&delegation["namespaces"]).any(reaches)
        && (deny || ceiling_allows(all, delegation, here, ask))
}

/// The rules that match the request, of all bindings in play.
fn rules_in_play(all: &[Value], here: &(String, Value), ask: &Ask) -> Vec<Rule> {
    let deny_of_missing_role = json!({
        "endpoints": [{"path": ask.what.path(), "workspace": here.0, "actions": ["*"], "effect": "Deny"}],
        "resources": [{"type": "*", "actions": ["*"], "effect": "Deny"}],
    });
    let mut rules = Vec::new();
    for (home, binding) in bindings_in_play(all, here, ask) {
        let stand_in = (binding["failClosed"] == true).then(|| deny_of_missing_role.clone());
        if let Some(role) = role(all, &binding["roleRef"], home).or(stand_in) {
            let mut found = matching(&role, &binding, home == PLATFORM, here, ask);
            found.retain(|rule| binding[GRANTS_NOTHING] != true || rule.deny || !rule.lists);
            if let Some(delegation) = delegation(&here.1, home) {
                found.retain(|rule| is_delegated(all, delegation, rule.deny, here, ask));
            }
            rules.extend(found);
        }
    }
    rules
}

pub fn has_platform_deny(all: &[Value], here: &(String, Value), ask: &Ask) -> bool {
    let rules = rules_in_play(all, here, ask);
    rules
        .iter()
        .any(|rule| rule.platform && rule.deny && rule.lists)
}

/// Whether a binding to `*` allows the endpoint, and no platform binding denies it.
pub fn is_granted_everywhere(all: &[Value], ask: &Ask) -> bool {
    let here = workspace(all, ask.workspace).unwrap();
    let grants = |rule: &Rule| !rule.deny && rule.lists && [2, 4].contains(&rule.level);
    rules_in_play(all, &here, ask).iter().any(grants) && !has_platform_deny(all, &here, ask)
}

/// The answer and, under `Audit`, what it would have been.
pub fn decide(all: &[Value], ask: &Ask) -> (bool, Option<bool>) {
    let Some(here) = workspace(all, ask.workspace) else {
        return (false, None);
    };
    let (_, spec) = &here;
    if let Who::ServiceAccount(key) = ask.who {
        let (namespace, account) = key.split_once('/').unwrap();
        if find(all, "ServiceAccount", namespace, account)
            .is_none_or(|account| account["disabled"] == true)
        {
            return (false, None);
        }
    }
    if is_suspended(all, &here, ask) {
        return (false, None);
    }
    let mut rules = rules_in_play(all, &here, ask);
    let platform: Vec<Rule> = rules.iter().copied().filter(|rule| rule.platform).collect();
    if !ceiling_allows(all, spec, &here, ask) || platform.iter().any(|rule| rule.deny && rule.lists)
    {
        rules.retain(|rule| rule.platform || rule.deny || !rule.lists);
    }
    let on_policy = matches!(
        ask.what,
        What::Resource {
            kind: "ambit.policy",
            ..
        }
    );
    let allowed = settle(&rules, ask)
        || on_policy && ask.action.eq_ignore_ascii_case("read") && settle(&platform, ask);
    match spec["enforcement"].as_str().filter(|_| !on_policy) {
        Some("Audit") => (true, Some(allowed)),
        Some("Disabled") => (true, None),
        _ => (allowed, None),
    }
}
