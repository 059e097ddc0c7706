//! The second workload: the same subjects and bindings, with roles of endpoint rules on all four
//! levels.

use ambit::{Request, Subject, Timestamp};
use ambit_bench::workload::{
    ACTIONS, Binding, Holder, REQUESTS, ROLES, Size, Workload, manifest, packed, pick,
    workspace_name,
};
use ambit_bench::{ROUNDS, median, nanoseconds};
use fastrand::Rng;
use serde_json::{Value, json};

use super::{Column, load, ours, stored};

const ROOTS: [&str; 12] = [
    "services",
    "routes",
    "consumers",
    "plugins",
    "upstreams",
    "certificates",
    "vaults",
    "keys",
    "snis",
    "rbac",
    "tags",
    "files",
];

struct Rule {
    /// Empty for any endpoint.
    segments: Vec<String>,
    open: bool,
    action: &'static str,
    deny: bool,
}

/// The more rules a role has, the more names they spell out, as in real roles.
fn rule(rng: &mut Rng, number: usize, any: bool) -> Rule {
    let mut segments = vec![pick(rng, &ROOTS).to_owned()];
    segments.push(if number < 6 {
        "*".to_owned()
    } else {
        format!("name-{}", rng.usize(..number))
    });
    segments.push(pick(rng, &ROOTS).to_owned());
    segments.truncate(if any {
        0
    } else {
        rng.usize(if number < 6 { 1 } else { 2 }..4)
    });
    Rule {
        segments,
        open: any || rng.u32(..3) == 0,
        action: pick(rng, &ACTIONS),
        deny: !any && rng.u32(..5) == 0,
    }
}

/// One binding in twenty is the platform's, for every workspace.
fn is_everywhere(binding: &Binding) -> bool {
    binding.role == 0 || binding.role == 1 && binding.namespace.is_empty()
}

/// The level that settles it and the answer, by the rules as the manual gives them.
fn expected(
    roles: &[Vec<Rule>],
    held: &[&Binding],
    workspace: usize,
    action: &str,
    path: &[String],
) -> (usize, bool) {
    let mut hits = Vec::new();
    for binding in held
        .iter()
        .filter(|binding| binding.workspace == workspace || is_everywhere(binding))
    {
        for rule in roles[binding.role]
            .iter()
            .filter(|rule| !rule.deny || rule.action == action)
        {
            let fits = if rule.open {
                rule.segments.len() <= path.len()
            } else {
                rule.segments.len() == path.len()
            };
            if fits
                && rule
                    .segments
                    .iter()
                    .zip(path)
                    .all(|(ours, theirs)| ours == "*" || ours == theirs)
            {
                let level = 1
                    + 2 * usize::from(rule.segments.is_empty())
                    + usize::from(is_everywhere(binding));
                hits.push((level, rule, is_everywhere(binding)));
            }
        }
    }
    let platform_denies = hits
        .iter()
        .any(|(_, rule, platform)| *platform && rule.deny);
    hits.retain(|(_, rule, platform)| {
        *platform || !platform_denies || rule.deny || rule.action != action
    });
    let level = hits.iter().map(|(level, ..)| *level).min().unwrap_or(0);
    let settling = || {
        hits.iter()
            .filter(|(at, rule, _)| *at == level && rule.action == action)
    };
    (
        level,
        settling().count() > 0 && settling().all(|(_, rule, _)| !rule.deny),
    )
}

fn manifests(workload: &Workload, roles: &[Vec<Rule>]) -> Vec<Value> {
    let written = |rule: &Rule| {
        let path = format!(
            "/{}",
            rule.segments
                .iter()
                .map(String::as_str)
                .chain(rule.open.then_some("**"))
                .collect::<Vec<_>>()
                .join("/")
        );
        json!({"path": path, "actions": [rule.action], "effect": if rule.deny { "Deny" } else { "Allow" }})
    };
    let mut all = workload.directory();
    for (number, rules) in roles.iter().enumerate() {
        let rules: Vec<_> = rules.iter().map(written).collect();
        all.push(manifest(
            "RbacRole",
            None,
            &format!("role-{number}"),
            json!({"endpoints": rules}),
        ));
    }
    for (number, binding) in workload.bindings.iter().enumerate() {
        let (mut spec, mut home) = (binding.spec(), Some(format!("team-{}", binding.workspace)));
        if is_everywhere(binding) {
            (spec["workspaces"], home) = (json!(["*"]), None);
        }
        all.push(manifest(
            "RbacBinding",
            home.as_deref(),
            &format!("binding-{number}"),
            spec,
        ));
    }
    all
}

/// Gives what measures it once.
fn prepare(workload: &Workload, rules: usize) -> impl Fn() -> f64 {
    let (rng, held) = (&mut Rng::with_seed(3), workload.held());
    let role = |role| {
        (0..rules)
            .map(|number| rule(rng, number, number == 0 && role % 5 == 0))
            .collect()
    };
    let roles: Vec<Vec<Rule>> = (0..ROLES).map(role).collect();
    let (mut asks, mut levels, mut counts) = (Vec::new(), [0; 5], [0; 2]);
    while asks.len() < REQUESTS {
        let user = rng.usize(..held.len());
        let Some(near) = rng.choice(&held[user]) else {
            continue;
        };
        let Rule {
            segments,
            open,
            action,
            ..
        } = &roles[near.role][rng.usize(..rules)];
        let tail = (*open || rng.u32(..4) == 0).then_some("*");
        let concrete = |segment: &str| {
            if segment == "*" {
                format!("{:08x}", rng.u32(..))
            } else {
                segment.to_owned()
            }
        };
        let path: Vec<_> = segments
            .iter()
            .map(String::as_str)
            .chain(tail)
            .map(concrete)
            .collect();
        let action = if rng.bool() {
            action
        } else {
            pick(rng, &ACTIONS)
        };
        let (level, allowed) = expected(&roles, &held[user], near.workspace, action, &path);
        if counts[usize::from(allowed)] < REQUESTS / 2 {
            counts[usize::from(allowed)] += 1;
            levels[level] += 1;
            asks.push((
                [
                    Holder::User(user).name(),
                    workspace_name(near.workspace),
                    action.into(),
                    format!("/{}", path.join("/")),
                ],
                allowed,
            ));
        }
    }
    assert!(
        levels[1..].iter().all(|count| *count > 0),
        "every level must settle some request: {levels:?}"
    );
    rng.shuffle(&mut asks);
    let (policy, now) = (
        load(&stored(&manifests(workload, &roles))),
        Timestamp::now(),
    );
    let asks = packed(&asks);
    move || {
        nanoseconds(&asks, |([user, workspace, action, path], allowed)| {
            let request =
                Request::endpoint(Subject::user(user, &[]), action, path).in_workspace(workspace);
            policy
                .decide(&request, now)
                .is_ok_and(|decision| decision.allowed() == *allowed)
        })
    }
}

pub fn measure(size: Size) -> Column {
    let workload = Workload::new(size);
    let (policy, asks) = (load(&stored(&workload.manifests())), workload.asks());
    let prepared = [10, 100, 1000].map(|rules| prepare(&workload, rules));
    let rounds: Vec<_> = (0..ROUNDS)
        .map(|_| (ours(&policy, &asks), prepared.each_ref().map(|time| time())))
        .collect();
    let resource = median(rounds.iter().map(|(resource, _)| *resource));
    let row = |which: usize| {
        let time = median(rounds.iter().map(|(_, times)| times[which]));
        format!("{time:.0} ns ({:.1}×)", time / resource)
    };
    vec![
        ("endpoint decisions", size.name.into()),
        ("a resource decision", format!("{resource:.0} ns")),
        ("10 rules in each role", row(0)),
        ("100 rules", row(1)),
        ("1,000 rules", row(2)),
    ]
}
