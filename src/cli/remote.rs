//! Asks a decision server, for someone who may not read the whole policy.

use std::time::Duration;

use jiff::Timestamp;
use reqwest::{Client, StatusCode, Url, redirect};
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::Value;

use super::output::{self, Format};
use super::runtime::block_on;
use super::verdict::{Failure, Verdict};
use crate::engine::Question;
use crate::server::is_safe_url;
use crate::store::cluster::root_cause;

const TOKEN_VARIABLE: &str = "AMBIT_TOKEN";
const TIMEOUT: Duration = Duration::from_secs(60);
const MAX_ANSWER_BYTES: usize = 64 << 20;

#[derive(clap::Args)]
pub struct ServerArg {
    /// Ask this decision server instead of reading the policy, with the token in AMBIT_TOKEN
    #[arg(long, value_name = "URL", value_parser = server)]
    #[arg(conflicts_with_all = ["paths", "more_paths"])]
    pub server: Option<Server>,
}

#[derive(Clone)]
pub struct Server(Url);

fn server(text: &str) -> Result<Server, &'static str> {
    let url = Url::parse(text)
        .ok()
        .filter(|url| matches!(url.scheme(), "http" | "https"));
    let url = url.ok_or("write a URL, such as https://ambit.example.com")?;
    if url.password().is_some() || !url.username().is_empty() || url.query().is_some() {
        return Err("give the URL without a query or a password, and the token in AMBIT_TOKEN");
    }
    Ok(Server(url))
}

/// What a command prints, in each format, and its verdict.
#[derive(Deserialize)]
struct Printed {
    yes: bool,
    json: Value,
    text: String,
}

impl Server {
    /// Prints the server's answer as that of a command.
    pub fn relay(
        &self,
        command: &str,
        question: &Question,
        at: Option<Timestamp>,
        format: Format,
    ) -> Result<Verdict, Failure> {
        let printed: Printed = self.ask(command, &query_of(question, at)?)?;
        match format {
            Format::Json => output::json(&printed.json)?,
            _ => output::line(printed.text)?,
        }
        Ok(printed.yes.into())
    }

    pub fn ask<T: DeserializeOwned>(
        &self,
        command: &str,
        query: &[(&str, String)],
    ) -> Result<T, Failure> {
        let mut url = self.0.clone();
        // People copy the console's address.
        let base = self.0.path().trim_end_matches('/').trim_end_matches("/ui");
        url.set_path(&format!("{base}/ui/api/commands/{command}"));
        url.query_pairs_mut().extend_pairs(query);

        let (status, body) = block_on(self.fetch(url))?;
        let said = String::from_utf8_lossy(&body);
        let said = said.lines().next().unwrap_or_default();
        let advice = match status {
            StatusCode::OK => match serde_json::from_slice(&body) {
                Ok(answer) => return Ok(answer),
                Err(_) => return Err(self.failure("its answer is not ambit's; check the URL")),
            },
            StatusCode::UNAUTHORIZED => "; set AMBIT_TOKEN to a token that the server accepts",
            StatusCode::NOT_FOUND => {
                "; check the URL, and that the server is as new as this command"
            }
            _ if status.is_redirection() => "; the token is not sent on, so give the final URL",
            _ => "",
        };
        Err(self.failure(&format!("it answers {status}: {said:.500}{advice}")))
    }

    async fn fetch(&self, url: Url) -> Result<(StatusCode, Vec<u8>), Failure> {
        let unreachable = |error: reqwest::Error| self.failure(&root_cause(&error).to_string());
        let client = Client::builder().redirect(redirect::Policy::none());
        let mut request = client.timeout(TIMEOUT).build()?.get(url);
        let token = std::env::var(TOKEN_VARIABLE).unwrap_or_default();
        if !token.trim().is_empty() {
            if !is_safe_url(self.0.as_str()) {
                output::note("warning: the token is sent without TLS; use an https URL");
            }
            request = request.bearer_auth(token.trim());
        }
        let mut response = request.send().await.map_err(unreachable)?;
        let mut body = Vec::new();
        while let Some(chunk) = response.chunk().await.map_err(unreachable)? {
            body.extend_from_slice(&chunk);
            if body.len() > MAX_ANSWER_BYTES {
                return Err(self.failure("its answer is larger than 64 MiB; check the URL"));
            }
        }
        Ok((response.status(), body))
    }

    fn failure(&self, cause: &str) -> Failure {
        Failure::new(format!("cannot ask the server {}: {cause}", self.0))
    }
}

fn query_of(
    question: &Question,
    at: Option<Timestamp>,
) -> Result<Vec<(&'static str, String)>, Failure> {
    let resource = question.resource.as_ref();
    let single = [
        ("user", question.user.clone()),
        ("serviceAccount", question.service_account.clone()),
        ("workspace", question.workspace.clone()),
        (
            "action",
            Some(question.action.clone()).filter(|action| !action.is_empty()),
        ),
        ("endpoint", question.endpoint.clone()),
        ("api", question.api.clone()),
        ("type", resource.map(|resource| resource.kind.clone())),
        ("name", resource.and_then(|resource| resource.name.clone())),
        (
            "namespace",
            resource.and_then(|resource| resource.namespace.clone()),
        ),
        ("anywhere", question.anywhere.then(|| "true".to_owned())),
        ("at", at.map(|at| at.to_string())),
    ];
    let mut query = Vec::from_iter(
        single
            .into_iter()
            .filter_map(|(key, value)| Some((key, value?))),
    );
    query.extend(question.groups.iter().map(|name| ("group", name.clone())));
    query.extend(question.roles.iter().map(|name| ("role", name.clone())));
    let properties = resource.iter().flat_map(|resource| &resource.properties);
    query.extend(properties.map(|(key, value)| ("property", format!("{key}={value}"))));
    let attributes = question.attributes.written().into_iter();
    query.extend(attributes.map(|written| ("attribute", written)));
    // The server takes an empty field for one that was left out, and would answer another question.
    match query.iter().find(|(_, value)| value.is_empty()) {
        Some((key, _)) => Err(Failure::new(format!(
            "the {key} is empty; give one, or leave the flag out"
        ))),
        None => Ok(query),
    }
}
