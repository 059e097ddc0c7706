//! The manual's commands, run as its readers would run them.

mod guides;
mod page;
mod reader;
mod reference;
