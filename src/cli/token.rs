//! `ambit token`

use std::fs::File;
use std::io::Write;
use std::path::{Path, PathBuf};

use jiff::{Span, Timestamp};
use serde_json::json;

use super::output::{self, Format};
use super::values::after;
use super::verdict::{Failure, Verdict};
use crate::api::{API_VERSION, Kind, token};
use crate::engine::text::digest::sha256_hex;
use crate::engine::text::key;
use crate::store::yaml;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Make a token for a ServiceAccount, and print it once with the entry for the resource
    New {
        /// The ServiceAccount
        #[arg(value_name = "NS/NAME")]
        service_account: String,
        /// How long it lasts, such as 12h, 90d or 1y
        #[arg(long, value_name = "SPAN", default_value = "90d")]
        expires_in: Span,
        /// Write a new ServiceAccount with the token's hash to this file, which must not exist
        #[arg(long, value_name = "FILE")]
        manifest: Option<PathBuf>,
    },
}

fn expiry(lifetime: Span) -> Result<Timestamp, Failure> {
    let now = Timestamp::now();
    match after(now, lifetime) {
        Some(end) if end > now => Ok(end),
        _ => Err(Failure::new(
            "--expires-in must end in the future, before the year 9999",
        )),
    }
}

/// An existing file may hold tokens that are in use, so it is never replaced.
fn write_manifest(
    path: &Path,
    account: &str,
    sha256: &str,
    expires_at: &str,
) -> Result<(), Failure> {
    let text = yaml::to_text(&json!({
        "apiVersion": API_VERSION,
        "kind": Kind::ServiceAccount,
        "metadata": {"name": key::name(account), "namespace": key::home(account)},
        "spec": {"tokens": [{"sha256": sha256, "expiresAt": expires_at}]},
    }));
    let written = File::create_new(path).and_then(|mut file| file.write_all(text.as_bytes()));
    written.map_err(|error| {
        Failure::new(format!(
            "cannot create {}: {error}; name a new file in a folder that exists, or leave out \
             --manifest to add a token to an account that you have",
            path.display()
        ))
    })
}

pub fn run(command: Command, format: Format) -> Result<Verdict, Failure> {
    let Command::New {
        service_account,
        expires_in,
        manifest,
    } = command;
    let expires_at = format!("{:.0}", expiry(expires_in)?);
    let mut secret = [0; 32];
    getrandom::fill(&mut secret)
        .map_err(|error| Failure::new(format!("the system gave no random bytes: {error}")))?;
    let token = token::compose(&service_account, &secret).ok_or_else(|| {
        Failure::new(format!(
            "{service_account:?} is malformed; write it as KUBERNETES_NAMESPACE/NAME"
        ))
    })?;
    let sha256 = sha256_hex(token.as_bytes());
    if let Some(path) = &manifest {
        write_manifest(path, &service_account, &sha256, &expires_at)?;
    }
    if format == Format::Json {
        output::json(&json!({
            "serviceAccount": service_account,
            "token": token,
            "sha256": sha256,
            "expiresAt": expires_at,
        }))?;
        return Ok(Verdict::Yes);
    }
    // Only the token goes to standard output, so that it can be piped into a secret store.
    output::line(&token)?;
    if let Some(path) = &manifest {
        output::note(format!(
            "The token is stored nowhere and cannot be shown again. {} has only its hash, so it is \
             safe in Git.",
            path.display()
        ));
        return Ok(Verdict::Yes);
    }
    output::note(format!(
        "\nThat is the token. It is stored nowhere and cannot be shown again.\n\
         Add this, which is safe in Git, to the spec of ServiceAccount {service_account}:\n\n  \
         tokens:\n    - sha256: \"{sha256}\"\n      expiresAt: {expires_at}"
    ));
    Ok(Verdict::Yes)
}
