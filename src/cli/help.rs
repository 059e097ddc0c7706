//! What `--help` says besides the flags' own words: examples, and which flags to leave out.

use clap::{Arg, Command};

/// Each command's examples: what it is for, and its arguments.
const EXAMPLES: [(&str, &[(&str, &str)]); 17] = [
    (
        "check",
        &[
            (
                "May Alice approve an invoice?",
                "-f policy -w shop --user alice@example.com --action approve --type invoice",
            ),
            (
                "May a service account call an endpoint in three hours, by the cluster's policy?",
                "-w shop --service-account team-shop/ci --action GET --endpoint /orders --at +3h",
            ),
        ],
    ),
    (
        "plan",
        &[(
            "Which invoices may Alice read?",
            "-f policy -w shop --user alice@example.com --action read --type invoice",
        )],
    ),
    (
        "access",
        &[(
            "All that Alice has, with a group from the identity provider",
            "-f policy --user alice@example.com --group finance",
        )],
    ),
    (
        "who-can",
        &[(
            "Who may approve an invoice, in any namespace?",
            "-f policy -w shop --action approve --type invoice --anywhere",
        )],
    ),
    (
        "diff",
        &[
            ("What would applying these files change?", "cluster policy"),
            (
                "A comment for a pull request, with the real traffic that it would refuse",
                "base/policy policy --log decisions.log -o markdown",
            ),
        ],
    ),
    (
        "review",
        &[("One workspace, for a spreadsheet", "-w shop -o csv")],
    ),
    (
        "unused",
        &[("Going by a folder of decision logs", "--log logs")],
    ),
    (
        "validate",
        &[
            ("A folder, failing on warnings too", "--strict policy"),
            ("The cluster's objects", "--context production"),
        ],
    ),
    (
        "test",
        &[
            ("A folder with manifests and their cases", "policy"),
            ("A report for a CI system", "-f policy cases.yaml -o junit"),
        ],
    ),
    ("compile", &[("The policy of a folder", "policy")]),
    (
        "import",
        &[(
            "A decK file, for a tenant's Kubernetes namespace",
            "kong kong.yaml --default-namespace team-shop",
        )],
    ),
    ("crds", &[("One file for each", "--out-dir crds")]),
    ("schema", &[("For manifests", "manifests")]),
    (
        "operator",
        &[("Against one of your clusters", "--context staging")],
    ),
    (
        "serve",
        &[
            (
                "Try a policy, with the console at http://localhost:8080/ui",
                "-f policy --no-auth --listen localhost:8080",
            ),
            (
                "Serve the cluster's policy to people who sign in",
                "--config server.yaml --listen 0.0.0.0:8080",
            ),
        ],
    ),
    (
        "token",
        &[
            (
                "A new service account",
                "new team-shop/ci --manifest ci.yaml",
            ),
            ("Another token for it", "new team-shop/ci --expires-in 30d"),
        ],
    ),
    ("completions", &[("For bash", "bash")]),
];

const TEMPLATE: &str =
    "{about-with-newline}\n{usage-heading} {usage}\n\n{before-help}{all-args}{after-help}";

const EXIT_CODES: &str =
    "Exit codes: 0 allowed, valid or same; 1 denied, invalid or different; 2 error.";

/// Every command takes the global flags, so that a script can pass them to all. They are listed only
/// where they do something that its user is likely to want.
fn is_listed(flag: &Arg, command: &str) -> bool {
    let reads_no_objects = ["crds", "schema", "token", "completions", "version"];
    match flag.get_long().unwrap_or_default() {
        "output" => true,
        "max-workspace-objects" | "max-workspace-bytes" => {
            matches!(command, "operator" | "validate")
        }
        "kubeconfig" | "context" if command == "import" => false,
        _ => !reads_no_objects.contains(&command),
    }
}

/// `program` is the name under which the binary runs.
pub fn complete(root: Command, program: &str) -> Command {
    let globals = Vec::from_iter(root.get_arguments().cloned());
    let with_help = |command: Command| {
        let name = command.get_name().to_owned();
        // A command's own copy of a global flag takes the place of the root's.
        let own_copy = |flag: &Arg| flag.clone().hide(!is_listed(flag, &name));
        let command = command.args(globals.iter().map(own_copy));
        with_examples(command, &name, program)
            .mut_subcommands(|inner| with_examples(inner, &name, program))
    };
    let root = root.mut_args(|flag| {
        let is_shown = is_listed(&flag, "");
        flag.hide(!is_shown)
    });
    root.mut_subcommands(with_help).after_help(format!(
        "Start with `{program} validate FOLDER`. `{program} COMMAND -h` has examples and the usual \
         flags, and --help has the rest.\n\n{EXIT_CODES}"
    ))
}

fn with_examples(command: Command, name: &str, program: &str) -> Command {
    let Some((_, examples)) = EXAMPLES.iter().find(|(known, _)| *known == name) else {
        return command;
    };
    let mut text = "Examples:".to_owned();
    for (purpose, arguments) in *examples {
        text += &format!("\n  # {purpose}\n  {program} {name} {arguments}");
    }
    command.before_help(text).help_template(TEMPLATE)
}
