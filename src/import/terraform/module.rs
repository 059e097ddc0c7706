//! What the files of one Terraform module declare, by address.

use std::cmp::Ordering;
use std::collections::HashMap;
use std::path::Path;

use hcl_edit::expr::Expression;
use hcl_edit::structure::{Block, Body, Structure};
use serde_json::Value;

use crate::import::field::{Field, Read};

#[derive(Debug, thiserror::Error)]
#[error("{0} is defined twice; import one module at a time, without override files")]
pub struct DefinedTwice(String);

/// Of two files that set a variable, the greater wins, as in Terraform.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Precedence {
    /// `terraform.tfvars`, with this file name.
    Default(String),
    /// `*.auto.tfvars`, with this file name.
    Auto(String),
    Named,
}

impl Precedence {
    pub fn of(path: &str) -> Self {
        let name = Path::new(path).file_name().unwrap_or_default();
        let name = name.to_string_lossy().into_owned();
        match name.strip_suffix(".json").unwrap_or(&name) {
            "terraform.tfvars" => Self::Default(name),
            stem if stem.ends_with(".auto.tfvars") => Self::Auto(name),
            _ => Self::Named,
        }
    }
}

pub enum Definition<'a> {
    Code(&'a Expression),
    Json(Value),
}

#[derive(Default)]
pub struct Module<'a> {
    /// `local.NAME`, and `var.NAME` from variable files.
    values: HashMap<String, (Precedence, Definition<'a>)>,
    /// `TYPE.NAME`, `data.TYPE.NAME`, and providers as `NAME` or `NAME.ALIAS`.
    bodies: HashMap<String, &'a Body>,
}

impl<'a> Module<'a> {
    pub fn value(&self, address: &str) -> Option<&Definition<'a>> {
        self.values.get(address).map(|(_, definition)| definition)
    }

    pub fn body(&self, address: &str) -> Option<&'a Body> {
        self.bodies.get(address).copied()
    }

    /// `precedence` is that of the file.
    pub fn declare(
        &mut self,
        structure: &'a Structure,
        precedence: &Precedence,
    ) -> Result<(), DefinedTwice> {
        let block = match structure {
            Structure::Block(block) => block,
            // Only a variable file has attributes at its top.
            Structure::Attribute(variable) => {
                let address = format!("var.{}", variable.key.as_str());
                return self.assign(address, precedence, Definition::Code(&variable.value));
            }
        };
        if block.ident.as_str() == "locals" {
            for local in block.body.attributes() {
                let address = format!("local.{}", local.key.as_str());
                self.assign(address, precedence, Definition::Code(&local.value))?;
            }
        } else if let Some(address) = address_of(block)
            && self.bodies.insert(address.clone(), &block.body).is_some()
        {
            return Err(DefinedTwice(address));
        }
        Ok(())
    }

    /// For a variable file in JSON.
    pub fn assign_all(&mut self, variables: &Field) -> Read {
        let precedence = Precedence::of(&variables.source.name);
        for (name, field) in variables.fields()? {
            let value = Definition::Json(field.value.cloned().unwrap_or_default());
            self.assign(format!("var.{name}"), &precedence, value)
                .map_err(|error| field.error(error))?;
        }
        Ok(())
    }

    fn assign(
        &mut self,
        address: String,
        precedence: &Precedence,
        definition: Definition<'a>,
    ) -> Result<(), DefinedTwice> {
        let earlier = self.values.get(&address);
        match earlier.map(|(earlier, _)| earlier.cmp(precedence)) {
            Some(Ordering::Equal) => return Err(DefinedTwice(address)),
            Some(Ordering::Greater) => {}
            Some(Ordering::Less) | None => {
                let entry = (precedence.clone(), definition);
                self.values.insert(address, entry);
            }
        }
        Ok(())
    }
}

/// `None` for a block that nothing we read can refer to.
fn address_of(block: &Block) -> Option<String> {
    let mut names: Vec<&str> = block.labels.iter().map(|label| label.as_str()).collect();
    match block.ident.as_str() {
        "resource" => {}
        "data" => names.insert(0, "data"),
        "provider" => {
            let alias = block.body.get_attribute("alias");
            names.extend(alias.and_then(|alias| alias.value.as_str()));
        }
        _ => return None,
    }
    Some(names.join("."))
}
