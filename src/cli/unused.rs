//! `ambit unused`

use std::path::PathBuf;

use jiff::Timestamp;

use super::input::{Environment, Files, policy_of};
use super::logs;
use super::output::{self, Format};
use super::verdict::{Failure, Verdict};
use crate::api::Kind;
use crate::compile::ObjectId;
use crate::engine::Inspector;
use crate::engine::analysis::Marks;
use crate::engine::document::SectionName;
use crate::engine::text::key;

#[derive(clap::Args)]
pub struct Args {
    /// Decision logs: files, folders, or - for standard input; plain or gzip
    #[arg(long = "log", value_name = "FILE", required = true, num_args = 1..)]
    logs: Vec<PathBuf>,
    #[command(flatten)]
    files: Files,
}

pub fn run(args: &Args, environment: &Environment, format: Format) -> Result<Verdict, Failure> {
    logs::require_one_stdin(args.logs.iter().chain(&args.files.paths()))?;
    // The objects say how old they are, and the published policy does not.
    let manifests = environment.manifests(&args.files.paths())?;
    let inspector = Inspector::new(policy_of(&manifests)?);
    let mut marks = Marks::new(&inspector, Timestamp::now());
    logs::read(&args.logs, &mut |line| marks.add(line))?;

    let changed = |section, key: &str| {
        let kind = match section {
            SectionName::Workspaces => Kind::Workspace,
            SectionName::Roles => Kind::RbacRole,
            SectionName::Groups => Kind::RbacGroup,
            SectionName::ServiceAccounts => Kind::ServiceAccount,
            SectionName::Bindings => Kind::RbacBinding,
            SectionName::Apis => Kind::RbacApi,
        };
        let id = ObjectId::new(kind, key::home(key), key::name(key));
        manifests.objects.get(&id)?.changed_at
    };
    let mut unused = marks.finish(&changed);
    let knows_ages = manifests
        .objects
        .iter()
        .any(|(_, one)| one.changed_at.is_some());
    if !knows_ages && !unused.unused.is_empty() {
        let note = "these files do not say when each grant was made, so some may be younger than \
                    the log; the cluster's objects do";
        unused.notes.push(note.to_owned());
    }
    output::answer(&unused, format)?;
    Ok(Verdict::Yes)
}
