//! Real gateways in front of `ambit serve`.

mod browser;
mod controllers;
mod paces;
mod recipes;
mod stage;
mod wrong_hooks;
