//! The rules of `docs/decisions.md` and `docs/gateways.md`, a file for each, in plain code.
//!
//! Everything that needs a rule calls it here: decisions, explanations, reviews, the console and
//! the warnings. [`decide`] applies the six numbered ones in order.
//!
//! | Rule                                             | File              |
//! |--------------------------------------------------|-------------------|
//! | 1. Malformed requests, and unknown names         | [`admission`]     |
//! | 2. `Audit`, `Disabled` and closed workspaces     | [`enforcement`]   |
//! | 3. Which bindings count, here and now            | [`in_play`]       |
//! | 4. Platform denies and the ceiling               | [`tenant_allows`] |
//! | 5. Resource rules                                | [`resources`]     |
//! | 6. Endpoint rules                                | [`endpoints`]     |
//! | The role `suspended`, ahead of them all          | [`suspension`]    |
//! | Bindings that have only some namespaces          | [`delegation`]    |
//! | The `when` of a rule or a binding                | [`conditions`]    |
//! | What a condition reads                           | [`attributes`]    |
//! | Letter case in users' names                      | [`user_names`]    |
//! | Who may read and evaluate                        | [`policy_access`] |
//! | Acting as another subject                        | [`impersonation`] |
//! | The route of a request through a gateway         | [`routes`]        |
//! | The role gate                                    | [`role_gate`]     |
//! | All that a request through a gateway must pass   | [`guard`]         |

pub mod actor;
pub mod admission;
pub mod attributes;
pub mod bound_role;
pub mod conditions;
pub mod cost;
pub mod decide;
pub mod decision;
pub mod delegation;
pub mod effects;
pub mod endpoints;
pub mod enforcement;
pub mod everywhere;
pub mod guard;
pub mod guard_error;
pub mod impersonation;
pub mod in_play;
pub mod lookup;
mod path_readings;
#[cfg(test)]
pub mod plain;
pub mod policy_access;
pub mod policy_type;
pub mod resources;
pub mod role_gate;
pub mod role_rules;
pub mod routes;
pub mod suspension;
pub mod tenant_allows;
pub mod user_names;
