//! Tests of the whole product, through its public API and its binary. One program, so that it is
//! linked once.

#![allow(
    clippy::unwrap_used,
    clippy::expect_used,
    clippy::panic,
    clippy::indexing_slicing,
    reason = "test code"
)]

mod cli;
mod cluster;
mod gateways;
mod import;
mod manual;
mod model;
mod plans;
mod review;
mod server;
#[path = "../shapes/mod.rs"]
mod shapes;
mod support;
