//! The command line, without a cluster.

mod commands;
mod conditions;
mod delegations;
mod deploy;
mod diff;
pub mod files;
mod folders;
pub mod invalid;
mod mistakes;
mod slips;
mod warnings;
