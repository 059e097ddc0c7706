//! Who gains and who loses what between two policies.

mod change;
mod combinations;
mod company;
mod comparison;
mod credentials;
mod gate_facts;
mod gates;
mod permissions;
mod report;
mod routes;
mod sides;

pub use self::change::{Change, Direction, Example, GatewayChange};
pub use self::report::{Diff, diff, diff_within};
pub use self::routes::requirements_in_words;
