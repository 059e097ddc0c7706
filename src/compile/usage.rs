//! What Kubernetes namespaces hold, and how much they may.

use crate::api::Kind;

/// What one workspace's Kubernetes namespaces may hold in all.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Limits {
    pub objects: usize,
    pub bytes: usize,
}

impl Limits {
    pub const DEFAULT: Self = Self {
        objects: 100_000,
        bytes: 32 << 20,
    };
}

/// What some Kubernetes namespaces hold.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Usage {
    pub objects: usize,
    pub bytes: usize,
    pub roles: usize,
    pub groups: usize,
    pub service_accounts: usize,
    /// How many of the objects are known by their size alone.
    pub set_aside: usize,
}

impl Usage {
    pub fn of_one(kind: Kind, bytes: usize, is_set_aside: bool) -> Self {
        Self {
            objects: 1,
            bytes,
            roles: (kind == Kind::RbacRole).into(),
            groups: (kind == Kind::RbacGroup).into(),
            service_accounts: (kind == Kind::ServiceAccount).into(),
            set_aside: is_set_aside.into(),
        }
    }

    pub fn plus(self, other: Self) -> Self {
        self.combined(other, usize::saturating_add)
    }

    pub fn minus(self, other: Self) -> Self {
        self.combined(other, usize::saturating_sub)
    }

    fn combined(self, other: Self, combine: fn(usize, usize) -> usize) -> Self {
        Self {
            objects: combine(self.objects, other.objects),
            bytes: combine(self.bytes, other.bytes),
            roles: combine(self.roles, other.roles),
            groups: combine(self.groups, other.groups),
            service_accounts: combine(self.service_accounts, other.service_accounts),
            set_aside: combine(self.set_aside, other.set_aside),
        }
    }

    /// Whether it is past `percent` of either limit.
    pub fn exceeds(&self, limits: Limits, percent: usize) -> bool {
        self.objects * 100 > limits.objects.saturating_mul(percent)
            || self.bytes * 100 > limits.bytes.saturating_mul(percent)
    }

    /// An object that is set aside may have denies, so nothing counts until all are read again.
    pub fn is_over(&self, limits: Limits) -> bool {
        self.exceeds(limits, 100) || self.set_aside > 0
    }
}
