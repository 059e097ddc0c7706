//! Denies that match nobody, or less than they seem to, and the annotation that accepts a warning.

use crate::support::{Ran, ambit, bind, grant, object};

fn strict(manifests: &str) -> Ran {
    ambit("validate --strict -f -", manifests)
}

fn denying(subject: &str) -> String {
    let spec = format!("{{roleRef: {{name: deny}}, subjects: [{subject}], workspaces: [default]}}");
    let role = "{resources: [{type: secret, actions: ['*'], effect: Deny}]}";
    object("RbacRole", "deny", role) + &object("RbacBinding", "deny", &spec)
}

#[test]
fn a_name_with_a_slip_is_warned_of_wherever_it_stands() {
    let slips = [
        ("tim ", "remove the space"),
        ("ti\\u200bm", "U+200B"),
        ("tim\\u00a0", "U+00A0"),
        ("tim,tom", "give each name on its own"),
        ("*@temp.test", "no wildcard here"),
    ];
    for (name, fix) in slips {
        let user = format!("{{kind: User, name: \"{name}\"}}");
        let places = [
            denying(&user),
            denying(&user.replace("User", "Group")),
            object("Workspace", "w", &format!("{{owners: [{user}]}}")),
            object("RbacGroup", "g", &format!("{{members: [{user}]}}")),
            object(
                "RbacGroup",
                "g",
                &format!("{{externalGroups: [\"{name}\"]}}"),
            ),
        ];
        for manifests in places {
            strict(&manifests).exits(1).says("0 errors").says(fix);
        }
    }
    for name in ["tim", "Tim O'Neil", "cn=temps,ou=groups", "李"] {
        strict(&denying(&format!("{{kind: Group, name: \"{name}\"}}"))).exits(0);
    }
}

#[test]
fn a_group_that_was_meant_as_an_rbac_group_is_warned_of() {
    let deny = denying("{kind: Group, name: temps}");
    let group = |key| object("RbacGroup", key, "{members: [{kind: User, name: tim}]}");
    strict(&(deny.clone() + &group("temps")))
        .exits(1)
        .says("WrongSubjectKind")
        .says("RbacGroup");
    strict(&(deny + &group("others"))).exits(0);
}

#[test]
fn a_routers_variable_in_a_roles_path_is_warned_of() {
    let role = |segment: &str| {
        let rule = format!("{{path: '/staff/{segment}/**', actions: [read], effect: Deny}}");
        object("RbacRole", "r", &format!("{{endpoints: [{rule}]}}"))
    };
    for segment in ["{id}", ":id", "<id>", "${id}"] {
        strict(&role(segment))
            .exits(1)
            .says("LiteralVariable")
            .says("write \"*\"");
    }
    strict(&role("*")).exits(0);
    strict(&role("books:list")).exits(0);
}

#[test]
fn check_and_access_warn_of_a_list_in_one_flag() {
    let policy = denying("{kind: Group, name: a}");
    for command in ["check --action read --type secret", "access"] {
        ambit(&format!("{command} -f - --user u --group a,b"), &policy).says("--group a --group b");
        assert_eq!(
            ambit(&format!("{command} -f - --user u --group a"), &policy).err,
            ""
        );
    }
}

#[test]
fn a_platform_deny_on_any_endpoint_that_is_outranked_is_warned_of() {
    let nothing = object(
        "RbacRole",
        "nothing",
        "{endpoints: [{path: '*', actions: ['*'], effect: Deny}]}",
    );
    let owned = nothing + &object("Workspace", "shop", "{owners: [{kind: User, name: lena}]}");
    let with = |binding: String| strict(&(owned.clone() + &binding));
    with(bind("leavers", "nothing", "lena", "workspaces: ['*']"))
        .exits(1)
        .says("OutrankedDeny")
        .says("in workspace shop, by owners:shop")
        .says("suspended");
    with(bind("leavers", "nothing", "tom", "workspaces: ['*']")).exits(0);
    with(grant("leavers", "suspended", "lena", "workspaces: ['*']")).exits(0);
}

#[test]
fn an_annotation_accepts_the_warnings_that_it_names_for_its_own_object() {
    let accepting = |reasons: &str| {
        let annotated =
            format!("name: g, annotations: {{rbac.ambit.dev/accept-warnings: '{reasons}'}}");
        object("RbacGroup", "g", "{externalGroups: ['a,b']}").replace("name: g", &annotated)
    };
    strict(&accepting("Shadowing, SuspectName")).exits(0);
    strict(&accepting("Shadowing")).exits(1).says("SuspectName");
    strict(&accepting("SuspectNames"))
        .exits(1)
        .says("UnknownWarning")
        .says("did you mean");
    let other = object("RbacGroup", "other", "{externalGroups: ['a,b']}");
    strict(&(accepting("SuspectName") + &other))
        .exits(1)
        .says("1 warning");
    let invalid = accepting("InvalidSpec").replace("externalGroups", "externalGroup");
    strict(&invalid).exits(1).says("1 error");
}

#[test]
fn only_a_plain_platform_binding_may_suspend() {
    let shop = object("Workspace", "shop", "{managedFrom: [team]}")
        + &grant("all", "admin", "u", "workspaces: [shop]");
    let check = |manifests: &str| {
        ambit(
            "check -f - --user u --workspace shop --action read --endpoint /",
            manifests,
        )
    };
    let role = "{name: suspended, from: Builtin}";
    let gate = format!("{{routes: [{{path: /, require: {{roles: {{required: [{role}]}}}}}}]}}");
    let suspends_nobody = [
        grant("team/b", "suspended", "u", "workspaces: [shop]"),
        object("Workspace", "other", &format!("{{ceiling: {role}}}")),
        object("RbacApi", "api", &gate),
    ];
    for manifest in suspends_nobody {
        strict(&manifest).exits(1).says("InvalidSpec");
        check(&(shop.clone() + &manifest)).exits(0);
    }
    for rest in [
        "namespaces: [prod]",
        "resources: [{type: t}]",
        "expiresAt: soon",
    ] {
        let manifests = shop.clone()
            + &grant(
                "b",
                "suspended",
                "u",
                &format!("workspaces: [shop], {rest}"),
            );
        check(&manifests)
            .exits(1)
            .says("InvalidSpec")
            .says("is suspended");
    }
}

#[test]
fn a_binding_that_fails_closed_cannot_depend_on_another_tenants_group() {
    let naming = |namespace: &str, rest: &str| {
        let subjects = format!("[{{kind: RbacGroup, name: g, namespace: {namespace}}}]");
        object(
            "RbacBinding",
            "b",
            &format!("{{subjects: {subjects}, workspaces: [default], {rest}}}"),
        ) + &grant("all", "admin", "u", "workspaces: [default]")
    };
    let check = |manifests| ambit("check -f - --user u --action read --type t", manifests);
    let fails_closed = "roleRef: {name: suspended, from: Builtin}, failClosed: true";
    check(naming("ambit-system", fails_closed)).exits(1);
    check(naming("team", fails_closed))
        .exits(0)
        .says("InvalidSpec");
    check(naming(
        "ambit-system",
        "roleRef: {name: suspended, from: Builtin}",
    ))
    .exits(0);
}
