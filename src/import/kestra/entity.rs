//! One of Kestra's things, from any of the formats.

use crate::import::field::Kept;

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
                 permissionCount role_id"
            }
            Self::Group => {
                "name namespace namespaceId membersId group_id provider isManaged \
                 securityIntegrationName"
            }
            // The API lists both sorts together, in one form.
            Self::User | Self::ServiceAccount => {
                "name email username groups group groupList namespace first_name last_name firstName \
                 lastName displayName type superAdmin super_admin is_superadmin auths providers \
                 tenants user_id userId restricted roles"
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

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Origin {
    /// The file says what it is.
    Stated,
    /// Its fields suggest what it is.
    Guessed,
    /// A data source finds it by its name, and says no more about it.
    Lookup,
}

pub struct Entity {
    pub kind: EntityKind,
    pub origin: Origin,
    /// They keep their format's spelling.
    pub fields: Kept,
}
