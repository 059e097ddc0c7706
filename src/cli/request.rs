//! The flags that describe a request.

use jiff::Timestamp;

use super::output;
use super::values::time;
use super::verdict::Failure;
use crate::engine::Inspector;
use crate::engine::attribute::Attributes;
use crate::engine::rules::lookup::Lookup;
use crate::engine::text::{AttributeKey, Suspicion, Text, suggestion};
use crate::engine::{Question, ResourceQuestion};

#[derive(clap::Args, Default)]
#[command(next_help_heading = "Subject")]
#[command(group = clap::ArgGroup::new("subject").required(true).args(["user", "service_account"]))]
pub struct SubjectArgs {
    /// A person
    #[arg(long, value_name = "NAME")]
    pub user: Option<String>,
    /// A group that the identity provider asserts for the user; repeatable
    #[arg(
        long = "group",
        value_name = "NAME",
        conflicts_with = "service_account"
    )]
    pub groups: Vec<String>,
    /// An application
    #[arg(long, value_name = "NS/NAME")]
    pub service_account: Option<String>,
}

impl SubjectArgs {
    /// A name with a slip in it is nobody's, so no deny reaches it.
    pub fn warn_of_slips(&self) {
        let user = self.user.iter().map(|name| ("--user", name));
        let groups = self.groups.iter().map(|name| ("--group", name));
        for (flag, name) in user.chain(groups) {
            let Some(suspicion) = Suspicion::of(name) else {
                continue;
            };
            let is_group_list = flag == "--group" && suspicion == Suspicion::List;
            let example = if is_group_list {
                ", as in --group a --group b"
            } else {
                ""
            };
            output::note(format!("warning: {flag} {name:?} {suspicion}{example}"));
        }
    }
}

#[derive(clap::Args)]
#[command(next_help_heading = "Request")]
#[command(group = clap::ArgGroup::new("target").required(true).args(["endpoint", "kind"]))]
pub struct TargetArgs {
    /// A workspace's name or alias [default: default]
    #[arg(short, long, value_name = "NAME")]
    workspace: Option<String>,
    /// On an endpoint: read, create, update, delete or an HTTP method. On a resource: any word
    #[arg(long)]
    action: String,
    /// Ask about a path
    #[arg(long, value_name = "PATH")]
    endpoint: Option<String>,
    /// Ask about a resource of this type
    #[arg(long = "type", value_name = "TYPE")]
    kind: Option<String>,
    /// The resource's name
    #[arg(long, conflicts_with = "endpoint")]
    name: Option<String>,
    /// The resource's dotted namespace
    #[arg(long, conflicts_with = "endpoint")]
    namespace: Option<String>,
    /// A property of the resource; repeatable
    #[arg(long = "property", value_name = "KEY=VALUE", value_parser = property)]
    #[arg(conflicts_with = "endpoint")]
    properties: Vec<(String, String)>,
    /// Something for conditions to read, such as subject.region=eu. Repeat a key for a list, and write
    /// KEY[] for an empty one
    #[arg(long = "attribute", value_name = "KEY=VALUE")]
    #[arg(hide_short_help = true)]
    attributes: Vec<String>,
    /// Decide as of this time, such as 2027-01-01T00:00:00Z or +3h [default: now]
    #[arg(long, value_name = "TIME", value_parser = time, allow_hyphen_values = true)]
    pub at: Option<Timestamp>,
}

#[derive(clap::Args)]
pub struct ApiArg {
    /// Ask as a gateway would, with this RbacApi's routes and gates. The action is then the HTTP method
    #[arg(long, value_name = "NS/NAME", conflicts_with = "kind")]
    pub api: Option<String>,
}

fn property(text: &str) -> Result<(String, String), &'static str> {
    let (key, value) = text.split_once('=').ok_or("write it as KEY=VALUE")?;
    Ok((key.to_owned(), value.to_owned()))
}

impl TargetArgs {
    pub fn question(self, subject: SubjectArgs) -> Result<Question, Failure> {
        let mut attributes = Attributes::default();
        for written in &self.attributes {
            attributes.add_written(written).map_err(|fix| {
                Failure::new(format!("--attribute {written:?} is malformed; {fix}"))
            })?;
        }
        attributes.0.keys().for_each(|key| warn_if_never_read(key));
        let resource = self.kind.map(|kind| ResourceQuestion {
            kind,
            name: self.name,
            namespace: self.namespace,
            properties: self.properties,
        });
        Ok(Question {
            attributes,
            user: subject.user,
            groups: subject.groups,
            service_account: subject.service_account,
            workspace: self.workspace,
            action: self.action,
            endpoint: self.endpoint,
            resource,
            ..Question::default()
        })
    }
}

fn warn_if_never_read(key: &str) {
    let flag = match AttributeKey::parse(key) {
        Some(AttributeKey::SubjectId) => "--user or --service-account",
        Some(AttributeKey::SubjectGroups) => "--group",
        Some(AttributeKey::ResourceId) => "--name",
        Some(AttributeKey::ResourceNamespace) => "--namespace",
        Some(AttributeKey::Given(..)) | None => return,
    };
    output::note(format!(
        "warning: --attribute {key} is never read; that comes from {flag}"
    ));
}

/// The workspace's own name. A misspelt one must not pass for one where nobody has access.
pub fn known_workspace<'a>(inspector: &'a Inspector, asked: &str) -> Result<&'a str, Failure> {
    if let Some(workspace) = inspector.policy.workspace(asked) {
        return Ok(workspace.name);
    }
    Err(Failure::new(
        unknown_workspace(inspector, asked) + "correct --workspace",
    ))
}

/// The start of a message, which its fix follows.
pub fn unknown_workspace(inspector: &Inspector, asked: &str) -> String {
    let names = inspector.document().workspaces.keys().map(Text::as_str);
    let guess = suggestion(asked, names);
    format!("no workspace has the name or alias {asked:?}; {guess}")
}
