//! A principal, as output names it.

use serde::Serialize;

use crate::engine::document::Principal;
use crate::engine::text::Text;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize)]
pub struct Who {
    pub kind: &'static str,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub name: Option<Text>,
    /// In words.
    #[serde(skip)]
    pub text: String,
}

impl Who {
    pub fn kind_of(principal: &Principal) -> &'static str {
        match principal {
            Principal::User(_) => "User",
            Principal::Group(_) => "Group",
            Principal::RbacGroup(_) => "RbacGroup",
            Principal::ServiceAccount(_) => "ServiceAccount",
            Principal::AllUsers => "AllUsers",
            Principal::AllServiceAccounts => "AllServiceAccounts",
        }
    }
}

impl From<&Principal> for Who {
    fn from(principal: &Principal) -> Self {
        Self {
            kind: Self::kind_of(principal),
            name: principal.name().cloned(),
            text: principal.to_string(),
        }
    }
}
