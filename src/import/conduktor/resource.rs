//! One of Console's resources, from a manifest or from Terraform.

use serde_json::Value;

use crate::api::fault::Step;
use crate::engine::text::suggestion;
use crate::import::collector::Collector;
use crate::import::field::{Field, Kept, Read};
use crate::import::terraform::{self, Provider};
use crate::store::yaml::Marks;

pub const PROVIDER: Provider = Provider {
    name: "conduktor",
    is_read: |type_name| ResourceKind::of_terraform_type(type_name).is_some(),
    why_left_out: "left out, because it is not a group, a user, or an application's group or instance",
    inherited_settings: &[],
    id_arguments: &[],
    lookups: &[],
};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ResourceKind {
    Group,
    User,
    ApplicationGroup,
    Instance,
    /// One instance lets another use some of its topics.
    Subscription,
}

const KINDS: [(&str, ResourceKind); 5] = [
    ("Group", ResourceKind::Group),
    ("User", ResourceKind::User),
    ("ApplicationGroup", ResourceKind::ApplicationGroup),
    ("ApplicationInstance", ResourceKind::Instance),
    ("ApplicationInstancePermission", ResourceKind::Subscription),
];

impl ResourceKind {
    fn of_terraform_type(name: &str) -> Option<Self> {
        let name = name.strip_prefix("conduktor_")?;
        // Older providers have no `console_` in their types.
        Some(match name.strip_prefix("console_").unwrap_or(name) {
            "group_v2" => Self::Group,
            "user_v2" => Self::User,
            "application_group_v1" => Self::ApplicationGroup,
            "application_instance_v1" => Self::Instance,
            "application_instance_permission_v1" => Self::Subscription,
            _ => return None,
        })
    }

    fn versions(self) -> &'static [&'static str] {
        match self {
            Self::Group | Self::User => &["v2", "iam/v2"],
            _ => &["v1", "self-service/v1", "self-serve/v1"],
        }
    }
}

/// Its fields are spelt as in a manifest.
pub struct Resource {
    pub kind: ResourceKind,
    /// Terraform has the metadata beside the spec.
    is_flat: bool,
    fields: Kept,
}

impl Resource {
    /// `None` if it is left out.
    pub fn of_manifest(manifest: &Field, out: &mut Collector) -> Read<Option<Self>> {
        manifest.require_mapping()?;
        let written = manifest.get("kind").text()?;
        let Some((_, kind)) = KINDS.into_iter().find(|(name, _)| *name == written) else {
            let names = KINDS.map(|(name, _)| name);
            let guess = suggestion(written, names);
            let message = match written {
                "Application" => "this is left out, and with it what Console gives to its owner; \
                                  to keep that, give the owners an ApplicationGroup"
                    .to_owned(),
                _ => format!(
                    "this {written:?} is left out; {guess}the kinds that are read are {}",
                    names.join(", ")
                ),
            };
            out.warn(&manifest.get("kind"), message);
            return Ok(None);
        };
        let version = manifest.get("apiVersion");
        if !kind.versions().contains(&version.text()?) {
            let known = kind.versions().join(" and ");
            let message = format!("only {known} are known; export the resource again from Console");
            return Err(version.error(message));
        }
        manifest.allow_only("apiVersion kind metadata spec")?;
        Ok(Some(Self {
            kind,
            is_flat: false,
            fields: manifest.kept(),
        }))
    }

    pub fn of_terraform(resource: terraform::Resource) -> Option<Self> {
        let mut fields = resource.fields;
        respell(&mut fields.value, &mut fields.marks);
        Some(Self {
            kind: ResourceKind::of_terraform_type(&resource.type_name)?,
            is_flat: true,
            fields,
        })
    }

    pub fn whole(&self) -> Field<'_> {
        self.fields.field()
    }

    pub fn metadata(&self) -> Field<'_> {
        match self.is_flat {
            true => self.whole(),
            false => self.whole().get("metadata"),
        }
    }

    pub fn name(&self) -> Read<&str> {
        if self.is_flat {
            let known = "name application appInstance labels spec id";
            self.whole().allow_only(known)?;
        }
        self.metadata().get("name").text()
    }

    pub fn spec(&self) -> Field<'_> {
        self.only_block(self.whole().get("spec"))
    }

    /// Older providers take blocks, and a block is a list of one.
    pub fn only_block<'a>(&self, field: Field<'a>) -> Field<'a> {
        match field.items().unwrap_or_default().as_slice() {
            [only] if self.is_flat => *only,
            _ => field,
        }
    }
}

/// Gives each key its spelling in a manifest, and drops the fields that the state has as unset.
fn respell(value: &mut Value, marks: &mut Marks) {
    let mut children = std::mem::take(&mut marks.children);
    let mut marks_of = |step: Step| {
        let position = children.binary_search_by(|(known, _)| known.cmp(&step));
        let found = position.ok().and_then(|at| children.get_mut(at));
        found.map_or(Marks::leaf(marks.at), |(_, own)| std::mem::take(own))
    };
    let mut respelt = Vec::new();
    match value {
        Value::Object(fields) => {
            for (key, mut field) in std::mem::take(fields) {
                let mut own = marks_of(Step::Key(key.as_str().into()));
                respell(&mut field, &mut own);
                if !field.is_null() && field != "" {
                    let key = manifest_spelling(&key);
                    respelt.push((Step::Key(key.as_str().into()), own));
                    fields.insert(key, field);
                }
            }
        }
        Value::Array(items) => {
            for (index, item) in items.iter_mut().enumerate() {
                let mut own = marks_of(Step::Index(index));
                respell(item, &mut own);
                respelt.push((Step::Index(index), own));
            }
        }
        _ => {}
    }
    marks.children = respelt;
    marks.sort();
}

fn manifest_spelling(key: &str) -> String {
    let key = match key {
        "firstname" => "first_name",
        "lastname" => "last_name",
        "ksqldb" => "ksql_d_b",
        other => other,
    };
    let mut words = key.split('_');
    let mut spelt = words.next().unwrap_or_default().to_owned();
    for word in words {
        let mut letters = word.chars();
        spelt.extend(letters.next().map(|first| first.to_ascii_uppercase()));
        spelt.extend(letters);
    }
    spelt
}
