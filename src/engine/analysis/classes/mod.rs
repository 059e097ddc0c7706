//! Splits all possible requests into classes that some rules cannot tell apart, and judges one
//! request of each. That is how `access` and `diff` are exact without trying every request.
//!
//! Take two rules, of which the first is in focus:
//!
//! ```text
//! allow read on topic
//! deny  *    on topic named "secret-*"
//! ```
//!
//! The types fall into `topic` and "any other". No rule in focus matches the latter, so that branch
//! ends. Under `topic`, the actions fall into `read` and "any other", which ends likewise. Under
//! `read`, the names fall into "any other", "none" and `secret-*`. So three requests are judged:
//! for the topic "other", for no topic in particular, and for "secret-other".
//!
//! Where the rules that match have conditions, the judge splits that class further, with `conditions`.
//!
//! On the way back, classes with the same outcome merge into regions. Here the outcome "denied" has
//! the region `read on topic; name "secret-*"`.

mod allowance;
mod candidates;
mod confine;
mod dimensions;
mod explore;
mod membership;
mod names;
mod path_labels;
mod paths;
mod point;
mod region;
mod sample;
mod scoped_rule;
mod split;

pub use self::allowance::{Allowance, TooComplex};
pub use self::confine::Confine;
pub use self::explore::{explore, explore_unknowns, gather};
pub use self::region::{Facet, Region};
pub use self::sample::Sample;
pub use self::scoped_rule::{
    EVERY_REQUEST, EVERY_RESOURCE, Origin, RuleRef, ScopedRule, Sides, edges_of_delegation,
    rules_of, scoped_rule, scoped_rules, scoped_rules_where,
};
pub use self::split::{Class, Examples, bytes_of, examples_of, hold_only};
