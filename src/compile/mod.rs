//! Turns custom resources into a policy document and findings. Pure: no I/O and no clock.
//!
//! 1. `read` turns each manifest into its part of the document, on its own.
//! 2. `tenancy` works out which Kubernetes namespaces count, and for which workspaces.
//! 3. `entries` says what each part amounts to, and `assemble` keeps the document equal to that.
//! 4. `review` says what is wrong with each object, or doubtful.

mod assemble;
pub(crate) mod builtin;
mod comparison;
mod compiled;
mod drafted;
mod edit_lock;
mod entries;
mod fail_closed;
mod first_format;
mod identify;
mod lost;
mod naming;
mod object_id;
mod objects;
mod read;
mod report;
mod review;
mod status;
mod tenancy;
#[cfg(test)]
pub(crate) mod testing;
#[cfg(test)]
mod tests;
mod usage;
mod uses;
mod warnings;

pub(crate) use self::comparison::{ObjectComparison, refused_edits};
pub use self::compiled::{Compiled, compile};
pub(crate) use self::drafted::drafted_binding;
pub use self::identify::ObjectError;
pub(crate) use self::lost::Lost;
pub(crate) use self::object_id::ObjectId;
pub(crate) use self::objects::Object;
pub use self::objects::Objects;
pub use self::report::Finding;
pub(crate) use self::report::Report;
pub(crate) use self::review::Reviewer;
pub(crate) use self::usage::{Limits, Usage};
