//! The `ambit` command: arguments and printing, a file for each subcommand.

mod access;
mod annotations;
mod check;
mod compile;
mod crds;
mod diagnostics;
mod diff;
mod escape;
mod help;
mod import;
mod input;
mod logs;
mod operator;
mod output;
mod plan;
mod remote;
mod request;
mod review;
mod runtime;
mod schema;
mod serve;
mod slips;
mod test;
mod token;
mod unused;
mod validate;
mod values;
mod verdict;
mod who_can;

use std::path::PathBuf;
use std::process::ExitCode;

use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};
use serde_json::json;

use self::output::Format;
use self::verdict::{Failure, Verdict};
use crate::engine::text::is_treacherous;

/// Multi-tenant RBAC for applications and APIs, managed as Kubernetes resources.
#[derive(Parser)]
#[command(name = "ambit", version)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    /// Output format: text or json. Also markdown for diff, csv for review, junit for test, and
    /// github for test and validate
    #[arg(
        short,
        long,
        global = true,
        value_enum,
        default_value_t,
        hide_possible_values = true,
        help_heading = "Output"
    )]
    output: Format,
    #[command(flatten)]
    environment: input::Environment,
}

#[derive(Subcommand)]
enum Command {
    /// Decide one request, and say why
    Check(Box<check::Args>),
    /// Print which resources of a type a subject may act on, as a filter for a database
    Plan(Box<plan::Args>),
    /// List everything that a subject holds
    Access(access::Args),
    /// List who is allowed one request
    WhoCan(Box<who_can::Args>),
    /// Show who gains and who loses what between two policies
    Diff(diff::Args),
    /// List everyone's access, for a periodic review
    Review(review::Args),
    /// List the grants that no logged request needed
    Unused(unused::Args),
    /// Find mistakes in manifests, or in the cluster's objects
    Validate(validate::Args),
    /// Run files of requests with their expected answers
    Test(test::Args),
    /// Print the policy that manifests, or the cluster's objects, amount to
    Compile(compile::Args),
    /// Convert the files of Kong, Kestra, Conduktor or Gravitee into manifests
    Import(import::Args),
    /// Print the CustomResourceDefinitions
    Crds(crds::Args),
    /// Print a JSON Schema, for an editor
    Schema(schema::Args),
    /// Watch the cluster, publish its policy and write status
    Operator(operator::Args),
    /// Answer applications and gateways, and serve the console
    Serve(Box<serve::Args>),
    /// Make tokens for ServiceAccounts
    #[command(subcommand)]
    Token(token::Command),
    /// Print a shell completion script
    #[command(alias = "completion")]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
    /// Print the version
    Version,
}

/// Runs the command line of this process.
pub fn main() -> ExitCode {
    let (name, cli) = arguments();
    let format = cli.output;
    let asks_for_decision = matches!(cli.command, Command::Check(_));
    match require_format(&name, format).and_then(|()| run(cli)) {
        Ok(Verdict::Yes) => ExitCode::SUCCESS,
        Ok(Verdict::No) => ExitCode::from(1),
        Err(failure) => {
            report(&failure, format, asks_for_decision);
            ExitCode::from(2)
        }
    }
}

fn require_format(command: &str, format: Format) -> Result<(), Failure> {
    let Some(commands) = format.only_for().filter(|all| !all.contains(&command)) else {
        return Ok(());
    };
    let verb = if commands.len() == 1 { "has" } else { "have" };
    Err(Failure::new(format!(
        "only {} {verb} {} output; use -o text or -o json",
        commands.join(" and "),
        format.title()
    )))
}

fn run(cli: Cli) -> Result<Verdict, Failure> {
    let Cli {
        command,
        output: format,
        environment,
    } = cli;
    match command {
        Command::Diff(args) => diff::run(&args, &environment, format),
        Command::Review(args) => review::run(&args, &environment, format),
        Command::Unused(args) => unused::run(&args, &environment, format),
        Command::Access(args) => access::run(&args, &environment, format),
        Command::WhoCan(args) => who_can::run(*args, &environment, format),
        Command::Serve(args) => serve::run(*args, &environment, format),
        Command::Token(command) => token::run(command, format),
        Command::Check(args) => check::run(*args, &environment, format),
        Command::Plan(args) => plan::run(*args, &environment),
        Command::Validate(args) => validate::run(&args, &environment, format),
        Command::Test(args) => test::run(&args, &environment, format),
        Command::Compile(args) => compile::run(&args, &environment),
        Command::Import(args) => import::run(args, &environment, format),
        Command::Crds(args) => crds::run(&args, format),
        Command::Schema(args) => schema::run(&args),
        Command::Operator(args) => operator::run(&args, &environment, format),
        Command::Completions { shell } => completions(shell),
        Command::Version => version(format),
    }
}

fn report(Failure(errors): &Failure, format: Format, asks_for_decision: bool) {
    if format == Format::Github {
        _ = annotations::print(errors);
        return;
    }
    diagnostics::print(errors);
    if format != Format::Json || errors.is_empty() {
        return;
    }
    let messages: Vec<_> = errors.iter().map(ToString::to_string).collect();
    let error = messages.join("\n");
    // A script that reads only `allowed` must see a deny.
    let body = if asks_for_decision {
        json!({"allowed": false, "error": error})
    } else {
        json!({"error": error})
    };
    _ = output::json(&body);
}

/// Gives the subcommand's name too.
fn arguments() -> (String, Cli) {
    // Under the name `kubectl-ambit` the binary is a kubectl plugin, and its help says so.
    let program = PathBuf::from(std::env::args_os().next().unwrap_or_default());
    let name = match program.file_stem() {
        Some(stem) if stem == "kubectl-ambit" => "kubectl ambit",
        _ => "ambit",
    };
    let mut command = help::complete(Cli::command().bin_name(name), name);
    let matches = command
        .try_get_matches_from_mut(std::env::args_os())
        .unwrap_or_else(|error| exit_with(&error));
    let cli = Cli::from_arg_matches(&matches)
        .unwrap_or_else(|error| exit_with(&error.format(&mut command)));
    (
        matches.subcommand_name().unwrap_or_default().to_owned(),
        cli,
    )
}

/// The parser repeats a wrong argument as it was given.
fn exit_with(error: &clap::Error) -> ! {
    let mut arguments = std::env::args_os();
    let is_harmful = arguments.any(|one| one.to_string_lossy().contains(is_treacherous));
    if !(is_harmful && error.use_stderr()) {
        error.exit();
    }
    output::note(error.to_string().trim_end());
    std::process::exit(error.exit_code())
}

fn version(format: Format) -> Result<Verdict, Failure> {
    let version = env!("CARGO_PKG_VERSION");
    match format {
        Format::Json => output::json(&json!({"version": version}))?,
        _ => output::line(format!("ambit {version}"))?,
    }
    Ok(Verdict::Yes)
}

fn completions(shell: clap_complete::Shell) -> Result<Verdict, Failure> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "ambit", &mut script);
    output::raw(&String::from_utf8_lossy(&script))?;
    Ok(Verdict::Yes)
}
