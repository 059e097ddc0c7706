//! Names that Kubernetes accepts, and names that ambit reserves.

pub const DEFAULT_PLATFORM_NAMESPACE: &str = "ambit-system";

/// The built-in role that switches its subjects off. Only a platform binding can give it.
pub const SUSPENDED: &str = "suspended";

/// The names of the other built-in roles.
pub const BUILTIN_ROLES: [&str; 7] = [
    "super-admin",
    "admin",
    "read-only",
    "iam-admin",
    "workspace-super-admin",
    "workspace-admin",
    "workspace-read-only",
];

fn is_label_text(text: &str) -> bool {
    let is_alphanumeric = |c: char| c.is_ascii_lowercase() || c.is_ascii_digit();
    text.starts_with(is_alphanumeric)
        && text.ends_with(is_alphanumeric)
        && text.chars().all(|c| is_alphanumeric(c) || c == '-')
}

/// Whether Kubernetes accepts this as a namespace's name.
pub fn is_dns_label(text: &str) -> bool {
    text.len() <= 63 && is_label_text(text)
}

/// Whether Kubernetes accepts this as a custom resource's name.
pub fn is_object_name(text: &str) -> bool {
    text.len() <= 253 && text.split('.').all(is_label_text)
}
