//! `ambit schema`

use clap::ValueEnum;
use serde_json::{Value, json};

use super::output;
use super::verdict::{Failure, Verdict};
use crate::api::json_schema::json_schema;
use crate::api::manifest_schema::manifest_schema;
use crate::api::schema::Schema;
use crate::server::config;
use crate::store::cases;

#[derive(clap::Args)]
pub struct Args {
    /// The kind of file
    of: FileKind,
}

#[derive(Clone, Copy, ValueEnum)]
enum FileKind {
    /// Workspaces, roles, bindings and the other custom resources
    Manifests,
    /// The files of `ambit test`
    Cases,
    /// The server's configuration
    Config,
}

pub fn run(args: &Args) -> Result<Verdict, Failure> {
    let mut schema = match args.of {
        FileKind::Manifests => manifest_schema(),
        FileKind::Cases => json_schema(&cases::schema()),
        FileKind::Config => json_schema(&Schema::constant(&config::schema())),
    };
    if let Value::Object(keywords) = &mut schema {
        keywords.insert(
            "$schema".into(),
            json!("http://json-schema.org/draft-07/schema#"),
        );
    }
    output::json(&schema)?;
    Ok(Verdict::Yes)
}
