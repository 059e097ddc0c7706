//! The policy document: what `compile` produces, the ConfigMap stores, and the index is built from.
//!
//! Every type refuses unknown fields, so that a reader never ignores a restriction that it does not
//! understand. A reference to something that is not in the document counts for nothing.
//!
//! This is only data. What it means for a request is in `rules`.

mod api;
mod binding;
mod condition;
mod entry;
mod json;
mod role;
mod root;
mod selection;
mod shard;
mod shared_map;
mod subjects;
mod workspace;

pub use self::api::{
    Api, PathFeature, Permission, Requirements, Response, RoleGate, Route, TokenCookie,
};
pub use self::binding::{Binding, EVERY_WORKSPACE, Window};
pub use self::condition::{Check, Condition, Others, Test, WrittenTest};
pub use self::entry::{Entry, SectionName};
pub use self::json::{is_default, write_json};
pub use self::role::{EndpointRule, ResourceRule, Role, RuleEffect, Selector};
pub use self::root::{
    Document, DocumentError, FORMAT_KEY, Section, in_home, line_bytes, revision_of,
};
pub use self::selection::Selection;
pub use self::shard::{Shard, Sharded};
pub use self::shared_map::SharedMap;
pub use self::subjects::{Group, Principal, ServiceAccount, Token};
pub use self::workspace::{Closed, DEFAULT_WORKSPACE, Delegation, Enforcement, Workspace};
