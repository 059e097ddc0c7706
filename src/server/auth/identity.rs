//! Who has authenticated.

use super::claims::Claims;
use crate::engine::Subject;
use crate::engine::attribute::Attributes;
use crate::engine::rules::policy_type::label_of;
use crate::engine::rules::user_names::same_user;
use crate::engine::text::{Text, key};

#[derive(Debug)]
pub struct Identity {
    /// A user's name, or a service account's key.
    pub name: Text,
    pub is_service_account: bool,
    pub groups: Vec<String>,
    /// Those claims of its token that conditions may read.
    pub attributes: Attributes,
    /// Set for a user who presented an OIDC token.
    pub token: Option<IssuedToken>,
    label: String,
}

#[derive(Debug)]
pub struct IssuedToken {
    /// The issuer's position in the configuration.
    pub issuer: usize,
    pub claims: Claims,
}

impl Identity {
    pub fn user(name: Text, groups: Vec<String>) -> Self {
        Self {
            label: label_of(Subject::user(&name, &[])),
            name,
            is_service_account: false,
            groups,
            attributes: Attributes::default(),
            token: None,
        }
    }

    pub fn service_account(key: Text) -> Self {
        Self {
            label: label_of(Subject::ServiceAccount(&key)),
            name: key,
            is_service_account: true,
            groups: Vec::new(),
            attributes: Attributes::default(),
            token: None,
        }
    }

    /// `user:NAME` or `serviceaccount:NAMESPACE/NAME`.
    pub fn label(&self) -> &str {
        &self.label
    }

    /// Whose requests take turns together. A tenant can make any number of service accounts.
    pub fn lane_name(&self) -> Text {
        match self.is_service_account {
            true => key::join(key::home(&self.name), ""),
            false => self.name.clone(),
        }
    }

    /// Lends it as the subject of a request.
    pub fn with_subject<T>(&self, then: impl FnOnce(Subject) -> T) -> T {
        if self.is_service_account {
            return then(Subject::ServiceAccount(&self.name));
        }
        let groups: Vec<&str> = self.groups.iter().map(String::as_str).collect();
        then(Subject::user(&self.name, &groups))
    }

    /// Whether it has the subject's name, whatever the groups.
    pub fn is(&self, subject: Subject) -> bool {
        match subject {
            Subject::User { name, .. } => self.is_user(name),
            Subject::ServiceAccount(key) => self.is_account(key),
        }
    }

    pub fn is_user(&self, name: &str) -> bool {
        !self.is_service_account && same_user(&self.name, name)
    }

    pub fn is_account(&self, key: &str) -> bool {
        self.is_service_account && self.name == key
    }
}
