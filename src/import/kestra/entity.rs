//! One of Kestra's things, from any of the formats.

use std::sync::Arc;

use serde_json::Value;

use crate::import::field::Field;
use crate::store::source::Source;
use crate::store::yaml::Marks;

pub const NOT_ABOUT_ACCESS: &str =
    "left out, because it is not a role, a binding, a group, a user or a service account";

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum EntityKind {
    Role,
    Group,
    User,
    ServiceAccount,
    Membership,
    Binding,
}

impl EntityKind {
    pub fn of_terraform_type(name: &str) -> Option<Self> {
        Some(match name {
            "kestra_role" => Self::Role,
            "kestra_group" => Self::Group,
            "kestra_user" => Self::User,
            "kestra_service_account" => Self::ServiceAccount,
            "kestra_user_group_membership" => Self::Membership,
            "kestra_binding" => Self::Binding,
            _ => return None,
        })
    }

    /// Its own fields, in the spellings of every format.
    pub fn fields(self) -> &'static str {
        match self {
            Self::Role => {
                "name namespace namespaceId permissions resources is_default isDefault isManaged \
                 role_id"
            }
            Self::Group => "name namespace namespaceId membersId group_id provider isManaged",
            Self::User => {
                "email username groups namespace first_name last_name firstName lastName \
                 displayName type superAdmin super_admin is_superadmin auths tenants user_id"
            }
            Self::ServiceAccount => {
                "name username groups group type superAdmin super_admin tenants"
            }
            Self::Membership => "user_id group_id",
            Self::Binding => {
                "type external_id externalId role_id roleId role user group namespace namespaceId \
                 binding_id"
            }
        }
    }

    /// The fields that may hold its name, the preferred one first.
    pub fn name_fields(self) -> &'static [&'static str] {
        match self {
            Self::Role | Self::Group => &["name"],
            Self::User => &["email", "username"],
            Self::ServiceAccount => &["name", "username"],
            Self::Membership | Self::Binding => &[],
        }
    }
}

/// Its fields keep their format's spelling.
pub struct Entity {
    pub kind: EntityKind,
    pub value: Value,
    pub marks: Marks,
    pub source: Arc<Source>,
}

impl Entity {
    pub fn field(&self) -> Field<'_> {
        Field::new(&self.value, &self.marks, &self.source)
    }
}
