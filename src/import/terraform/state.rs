//! The resources in the output of `terraform show -json`, or in a state file itself.

use super::provider::{Provider, Resource};
use crate::import::collector::Collector;
use crate::import::field::{Field, Read};

pub fn is_state(document: &Field) -> bool {
    document.has_any(&["format_version", "terraform_version"])
}

pub fn read(
    state: &Field,
    provider: &Provider,
    found: &mut Vec<Resource>,
    out: &mut Collector,
) -> Read {
    if state.get("resources").is_given() {
        return read_module(state, provider, found, out);
    }
    let values = state.get("values");
    if !values.is_given() {
        let message = "this is a plan or an empty state; run `terraform show -json` after an apply";
        return Err(state.error(message));
    }
    read_module(&values.get("root_module"), provider, found, out)
}

fn read_module(
    module: &Field,
    provider: &Provider,
    found: &mut Vec<Resource>,
    out: &mut Collector,
) -> Read {
    for resource in module.get("resources").items()? {
        let type_field = resource.get("type");
        let type_name = type_field.text()?;
        if !(provider.is_read)(type_name) {
            if provider.owns(type_name) {
                out.warn(&type_field, provider.why_left_out);
            }
            continue;
        }
        let mut instances = vec![resource.get("values")];
        if resource.has_any(&["instances"]) {
            let all = resource.get("instances").items()?;
            instances = all.iter().map(|one| one.get("attributes")).collect();
        }
        for fields in instances {
            fields.require_mapping()?;
            found.push(Resource {
                type_name: type_name.to_owned(),
                is_lookup: false,
                fields: fields.kept(),
            });
        }
    }
    for child in module.get("child_modules").items()? {
        read_module(&child, provider, found, out)?;
    }
    Ok(())
}
