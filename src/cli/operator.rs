//! `ambit operator`

use std::net::SocketAddr;
use std::time::Duration;

use super::input::{Environment, block_on};
use super::output::{Failure, Format, Verdict};
use crate::operator::{self, Settings};
use crate::service;

#[derive(clap::Args)]
pub struct Args {
    /// Publish only while holding a Lease, so that several replicas can run
    #[arg(long)]
    leader_elect: bool,
    /// How long a silent leader keeps the Lease
    #[arg(long, value_name = "SECONDS", default_value_t = 15, value_parser = clap::value_parser!(u64).range(3..=600))]
    lease_duration: u64,
    /// Bring older CRDs up to date at start. If false, refuse to run with them
    #[arg(long, value_name = "BOOL", default_value_t = true, action = clap::ArgAction::Set)]
    manage_crds: bool,
    /// Serve /healthz, /readyz and /metrics here
    #[arg(long, value_name = "ADDR")]
    health_listen: Option<SocketAddr>,
}

pub fn run(args: &Args, environment: &Environment, format: Format) -> Result<Verdict, Failure> {
    let settings = Settings {
        empty: environment.empty(),
        manage_crds: args.manage_crds,
        lease_duration: args
            .leader_elect
            .then(|| Duration::from_secs(args.lease_duration)),
        health_listen: args.health_listen,
    };
    as_service(format, async {
        let shutdown = service::shutdown_signal()?;
        Ok(operator::run(environment.target().connect().await?, settings, shutdown).await?)
    })
}

/// Runs a long-lived command, whose failure belongs in its log like everything else that it says.
pub fn as_service(
    format: Format,
    work: impl Future<Output = Result<(), Failure>>,
) -> Result<Verdict, Failure> {
    service::init_logs(format == Format::Json);
    block_on(work).map(|()| Verdict::Yes).map_err(|failure| {
        failure
            .0
            .iter()
            .for_each(|error| tracing::error!("{error}"));
        Failure(Vec::new())
    })
}
