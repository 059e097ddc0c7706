//! The command line, without a cluster.

mod commands;
mod conditions;
mod delegations;
mod deploy;
mod diff;
pub mod files;
mod folders;
mod hints;
pub mod invalid;
mod mistakes;
mod reports;
mod schemas;
mod slips;
mod typing;
mod warnings;
