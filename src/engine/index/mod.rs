//! The policy as it is held in memory. It finds what the rules need to know, quickly.
//!
//! It may skip what cannot count, and it keeps faster forms of some rules, but it has no rule of
//! its own. The tests in `agreement` hold every faster form to the plain one in `rules`.
//!
//! The bindings of each shard make a `layer`, and the roles, groups and service accounts of each
//! Kubernetes namespace make a `home`. A decision reads only its workspace's layers, and the homes
//! that they refer to. A change builds again only those that it touches, in `update`.
//!
//! A decision takes four steps:
//!
//! 1. `resolve` looks up the request's names.
//! 2. `candidates` finds the few of the subject's grants that may count.
//! 3. `evaluate` sums up what their rules do to the request.
//! 4. `rules::decide` settles it.
//!
//! With a large policy, most of that time is spent waiting for memory. So what a decision reads is
//! packed into the subject's entry and the grants, and what only explanations read is kept apart.

#[cfg(test)]
mod agreement;
mod candidates;
mod decide;
mod evaluate;
mod filter;
mod grant;
mod home;
mod inspector;
mod layer;
mod layer_bindings;
mod layer_lists;
mod lookup;
mod memberships;
mod name_map;
mod namespaces;
mod policy;
mod prefix_index;
mod resolve;
mod role;
mod role_book;
mod subject_map;
mod table;
mod trie;
mod update;
mod words;

pub use self::inspector::Inspector;
pub use self::lookup::Metered;
pub use self::policy::Policy;
pub use self::prefix_index::{MAX_SCANNED, Need, PrefixIndex};
