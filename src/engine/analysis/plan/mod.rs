//! Which resources of one type a subject may act on, as a filter for the application's own database.
//!
//! `selection` restates each rule as a filter on rows, and a test holds that to the decisions. How the
//! rules combine is not restated: `combine` asks them.

mod cerbos;
mod combine;
mod filter;
mod selection;

pub use self::cerbos::Plan;
