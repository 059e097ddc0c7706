//! `ambit token`

use jiff::tz::TimeZone;
use jiff::{Span, Timestamp};
use serde_json::json;

use super::output::{self, Format};
use super::verdict::{Failure, Verdict};
use crate::api::token;
use crate::engine::text::digest::sha256_hex;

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
    },
}

fn expiry(lifetime: Span) -> Result<Timestamp, Failure> {
    // Days and years have a length only in a time zone.
    let now = Timestamp::now().to_zoned(TimeZone::UTC);
    match now.checked_add(lifetime) {
        Ok(end) if end > now => Ok(end.timestamp()),
        _ => Err(Failure::new(
            "--expires-in must end in the future, before the year 9999",
        )),
    }
}

pub fn run(command: Command, format: Format) -> Result<Verdict, Failure> {
    let Command::New {
        service_account,
        expires_in,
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
    output::note(format!(
        "\nThat is the token. It is stored nowhere and cannot be shown again.\n\
         Add this, which is safe in Git, to the spec of ServiceAccount {service_account}:\n\n  \
         tokens:\n    - sha256: \"{sha256}\"\n      expiresAt: {expires_at}"
    ));
    Ok(Verdict::Yes)
}
