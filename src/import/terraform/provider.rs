//! A Terraform provider, and one of its resources.

use hcl_edit::structure::Body;

use crate::import::field::Kept;

pub const USE_THE_STATE: &str = "import the output of `terraform show -json` instead";

/// What the import must know of a Terraform provider.
pub struct Provider {
    /// Its types begin with this and `_`.
    pub name: &'static str,
    /// Whether resources of this type bear on access.
    pub is_read: fn(&str) -> bool,
    pub why_left_out: &'static str,
    /// Settings of the provider that its resources take on, unless they have their own.
    pub inherited_settings: &'static [&'static str],
    /// The arguments that give a resource's or a data source's `id`, by its type.
    pub id_arguments: &'static [(&'static str, &'static str)],
    /// The data sources that can find something by its name instead.
    pub lookups: &'static [&'static str],
}

impl Provider {
    pub(super) fn owns(&self, type_name: &str) -> bool {
        let rest = type_name.strip_prefix(self.name);
        rest.is_some_and(|rest| rest.starts_with('_'))
    }

    pub(super) fn id_argument(&self, type_name: &str) -> Option<&'static str> {
        let mut known = self.id_arguments.iter();
        Some(known.find(|(kind, _)| *kind == type_name)?.1)
    }

    pub(super) fn looks_up_by_name(&self, type_name: &str, body: &Body) -> bool {
        let has_id = self
            .id_argument(type_name)
            .is_some_and(|argument| body.has_attribute(argument));
        self.lookups.contains(&type_name) && !has_id
    }
}

pub struct Resource {
    pub type_name: String,
    /// A data source in a file, which has a name and no more.
    pub is_lookup: bool,
    /// As the state has them. In a file, the server has not yet picked an `id`, so it is the address.
    pub fields: Kept,
}
