//! Other engines, each with the model that suits it best.

#[cfg(feature = "peers")]
mod casbin;
#[cfg(feature = "peers")]
mod cedar;
#[cfg(feature = "peers")]
mod cedar_mixed;
#[cfg(feature = "peers")]
mod regorus;

use ambit_bench::workload::{Ask, Workload};
use anyhow::Result;

use crate::conditional::ConditionalAsk;
use crate::mixed::{Mixed, MixedAsk};

pub type Decide<A> = Box<dyn FnMut(&A) -> Result<bool>>;

/// Its name, and how to build it for a workload.
pub type Peer<W, A> = (&'static str, fn(&W) -> Result<Decide<A>>);

pub const ALL: &[Peer<Workload, Ask>] = &[
    #[cfg(feature = "peers")]
    ("cedar-policy", cedar::build),
    #[cfg(feature = "peers")]
    ("regorus", regorus::build),
    #[cfg(feature = "peers")]
    ("casbin", casbin::build),
];

pub const FOR_CONDITIONS: &[Peer<Workload, ConditionalAsk>] = &[
    #[cfg(feature = "peers")]
    ("cedar-policy", cedar::build_conditional),
];

pub const FOR_MIXED: &[Peer<Mixed, MixedAsk>] = &[
    #[cfg(feature = "peers")]
    ("cedar-policy", cedar_mixed::build),
    #[cfg(feature = "peers")]
    ("regorus", regorus::build_mixed),
];
