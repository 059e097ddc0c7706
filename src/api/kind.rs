//! The six kinds.

use std::fmt;

use serde::Serialize;

pub const GROUP: &str = "rbac.ambit.dev";
pub const VERSION: &str = "v1";
pub const API_VERSION: &str = "rbac.ambit.dev/v1";

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize)]
pub enum Kind {
    Workspace,
    RbacRole,
    RbacGroup,
    ServiceAccount,
    RbacBinding,
    RbacApi,
}

impl fmt::Display for Kind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

impl Kind {
    pub const ALL: [Self; 6] = [
        Self::Workspace,
        Self::RbacRole,
        Self::RbacGroup,
        Self::ServiceAccount,
        Self::RbacBinding,
        Self::RbacApi,
    ];

    pub fn from_name(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|kind| kind.name() == name)
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Workspace => "Workspace",
            Self::RbacRole => "RbacRole",
            Self::RbacGroup => "RbacGroup",
            Self::ServiceAccount => "ServiceAccount",
            Self::RbacBinding => "RbacBinding",
            Self::RbacApi => "RbacApi",
        }
    }

    pub fn plural(self) -> String {
        format!("{}s", self.name().to_ascii_lowercase())
    }

    /// The CRD's own name.
    pub fn crd_name(self) -> String {
        format!("{}.{GROUP}", self.plural())
    }

    pub fn is_namespaced(self) -> bool {
        self != Self::Workspace
    }
}
