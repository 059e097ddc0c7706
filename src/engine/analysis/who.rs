//! A principal, as output names it.

use serde::Serialize;

use crate::engine::document::Principal;
use crate::engine::text::Text;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
pub struct Who {
    pub kind: &'static str,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub name: Option<Text>,
    /// In words.
    #[serde(skip)]
    pub text: String,
}

impl From<&Principal> for Who {
    fn from(principal: &Principal) -> Self {
        let kind = match principal {
            Principal::User(_) => "User",
            Principal::Group(_) => "Group",
            Principal::RbacGroup(_) => "RbacGroup",
            Principal::ServiceAccount(_) => "ServiceAccount",
            Principal::AllUsers => "AllUsers",
            Principal::AllServiceAccounts => "AllServiceAccounts",
        };
        Self {
            kind,
            name: principal.name().cloned(),
            text: principal.to_string(),
        }
    }
}
