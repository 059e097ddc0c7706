//! Why a question about a policy gets no answer.

use crate::engine::budget::OverBudget;
use crate::engine::request::RequestError;

#[derive(Debug, thiserror::Error)]
pub enum QueryError {
    #[error(transparent)]
    Malformed(#[from] RequestError),
    #[error(transparent)]
    OverBudget(#[from] OverBudget),
}
