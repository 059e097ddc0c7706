//! `ambit operator`

use std::net::SocketAddr;
use std::time::Duration;

use super::input::Environment;
use super::output::Format;
use super::runtime::as_service;
use super::values::listen_address;
use super::verdict::{Failure, Verdict};
use crate::operator::{self, Settings};
use crate::service::process::shutdown_signal;
use crate::store::configmap::StoredFormat;

#[derive(clap::Args)]
pub struct Args {
    /// Publish only while holding a Lease, so that several replicas can run
    #[arg(long)]
    leader_elect: bool,
    /// How long a silent leader keeps the Lease
    #[arg(long, value_name = "SECONDS", default_value_t = 15)]
    #[arg(value_parser = clap::value_parser!(u64).range(3..=600))]
    lease_duration: u64,
    /// Bring older CRDs up to date at start. If false, refuse to run with them
    #[arg(long, value_name = "BOOL", default_value_t = true, action = clap::ArgAction::Set)]
    manage_crds: bool,
    /// The format of the policy ConfigMap. Set 2 once every server and command can read it
    #[arg(long, value_name = "FORMAT", value_enum, default_value_t = PolicyFormat::Auto)]
    policy_format: PolicyFormat,
    /// Serve /healthz, /readyz and /metrics here
    #[arg(long, value_name = "ADDR", value_parser = listen_address)]
    health_listen: Option<SocketAddr>,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum PolicyFormat {
    /// The one that the cluster has, and 2 in a new installation
    Auto,
    /// The one that every release reads
    #[value(name = "1")]
    One,
    /// The one in which a change costs only what it touches
    #[value(name = "2")]
    Two,
}

pub fn run(args: &Args, environment: &Environment, format: Format) -> Result<Verdict, Failure> {
    let lease_duration = Duration::from_secs(args.lease_duration);
    let settings = Settings {
        empty: environment.empty(),
        manage_crds: args.manage_crds,
        policy_format: match args.policy_format {
            PolicyFormat::Auto => None,
            PolicyFormat::One => Some(StoredFormat::One),
            PolicyFormat::Two => Some(StoredFormat::Two),
        },
        lease_duration: args.leader_elect.then_some(lease_duration),
        health_listen: args.health_listen,
    };
    as_service(format, async {
        let shutdown = shutdown_signal()?;
        let client = environment.connect().await?;
        Ok(operator::run(client, settings, shutdown).await?)
    })
}
