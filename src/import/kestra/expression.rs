//! Works out the Terraform expressions whose values the files alone settle.

use std::cell::Cell;
use std::collections::HashMap;

use hcl_edit::expr::{Expression, Object, ObjectKey, TraversalOperator};
use hcl_edit::structure::{Block, Body, Structure};
use hcl_edit::template::Element;
use serde_json::{Map, Value};

use super::entity::EntityKind;
use crate::import::field::unknown_value;

pub const USE_THE_STATE: &str = "import the output of `terraform show -json` instead";

/// References may chain this deep, which also ends a cycle.
const MAX_DEPTH: usize = 64;

/// Roughly how many bytes references may add to one module.
const MAX_EXPANSION: usize = 64 << 20;
const BYTES_PER_VALUE: usize = 64;

/// Why an expression has no known value.
#[derive(Debug, thiserror::Error)]
enum Unsettled {
    #[error("its references go round in a circle, or more than 64 deep")]
    TooDeep,
    #[error("the values exceed 64 MiB; {USE_THE_STATE}")]
    TooLarge,
    #[error(
        "functions, operators and loops are not evaluated; write the value, or {USE_THE_STATE}"
    )]
    Computed,
    #[error("template directives are not evaluated; write the value, or {USE_THE_STATE}")]
    Directive,
    #[error("a part of it is not text")]
    NotText,
    #[error("{0} is set when Terraform runs; give a .tfvars file too, or {USE_THE_STATE}")]
    Variable(String),
    #[error("the files given do not settle {0}; give the file that defines it, or {USE_THE_STATE}")]
    Undefined(String),
    #[error("the provider {0} sets it; give the file that defines that")]
    Provider(String),
}

#[derive(Debug, thiserror::Error)]
#[error("{0} is defined twice; import one module at a time, without override files")]
pub struct DefinedTwice(String);

/// What one module declares, by address.
#[derive(Default)]
pub struct Module<'a> {
    /// `local.NAME`, and `var.NAME` from variable files.
    values: HashMap<String, &'a Expression>,
    /// `TYPE.NAME`, `data.TYPE.NAME`, and providers as `kestra` or `kestra.ALIAS`.
    bodies: HashMap<String, &'a Body>,
    expanded_bytes: Cell<usize>,
}

fn define<T>(all: &mut HashMap<String, T>, address: String, it: T) -> Result<(), DefinedTwice> {
    match all.insert(address.clone(), it) {
        Some(_) => Err(DefinedTwice(address)),
        None => Ok(()),
    }
}

impl<'a> Module<'a> {
    pub fn declare(&mut self, structure: &'a Structure) -> Result<(), DefinedTwice> {
        let block = match structure {
            Structure::Block(block) => block,
            // Only a variable file has attributes at its top.
            Structure::Attribute(variable) => {
                let address = format!("var.{}", variable.key.as_str());
                return define(&mut self.values, address, &variable.value);
            }
        };
        if block.ident.as_str() == "locals" {
            for local in block.body.attributes() {
                let address = format!("local.{}", local.key.as_str());
                define(&mut self.values, address, &local.value)?;
            }
        } else if let Some(address) = address_of(block) {
            define(&mut self.bodies, address, &block.body)?;
        }
        Ok(())
    }

    /// The tenant of the resource's provider, or null.
    pub fn tenant_of(&self, resource: &Block) -> Value {
        let chosen = resource.body.get_attribute("provider");
        let chosen = chosen.and_then(|provider| dotted_names(&provider.value));
        let provider = chosen.unwrap_or(vec!["kestra"]).join(".");
        match self.bodies.get(&provider) {
            Some(body) => match body.get_attribute("tenant_id") {
                Some(tenant) => self.value_of(&tenant.value),
                None => Value::Null,
            },
            None if provider == "kestra" => Value::Null,
            None => unknown_value(Unsettled::Provider(provider)),
        }
    }

    /// The value, or one that says why it is not known. That is an error only where the value
    /// matters.
    pub fn value_of(&self, expression: &Expression) -> Value {
        self.evaluate(expression, 0).unwrap_or_else(unknown_value)
    }

    fn evaluate(&self, expression: &Expression, depth: usize) -> Result<Value, Unsettled> {
        self.charge(BYTES_PER_VALUE + expression.as_str().map_or(0, str::len))?;
        if depth > MAX_DEPTH {
            return Err(Unsettled::TooDeep);
        }
        let depth = depth + 1;
        match expression {
            Expression::Null(_) => Ok(Value::Null),
            Expression::Bool(flag) => Ok(Value::Bool(*flag.value())),
            // Terraform turns a number into text where text is wanted, and we read no numbers.
            Expression::Number(number) => Ok(number.value().to_string().into()),
            Expression::String(text) => Ok(text.as_str().into()),
            Expression::Parenthesis(around) => self.evaluate(around.inner(), depth),
            Expression::Array(items) => items
                .iter()
                .map(|item| self.evaluate(item, depth))
                .collect(),
            Expression::Object(fields) => self.object(fields, depth),
            Expression::StringTemplate(template) => self.template(template.iter(), depth),
            Expression::HeredocTemplate(heredoc) => self.template(heredoc.template.iter(), depth),
            _ => match dotted_names(expression) {
                Some(names) => self.reference(&names, depth),
                None => Err(Unsettled::Computed),
            },
        }
    }

    fn text(&self, expression: &Expression, depth: usize) -> Result<String, Unsettled> {
        match self.evaluate(expression, depth)? {
            Value::String(text) => Ok(text),
            _ => Err(Unsettled::NotText),
        }
    }

    fn charge(&self, bytes: usize) -> Result<(), Unsettled> {
        self.expanded_bytes.set(self.expanded_bytes.get() + bytes);
        if self.expanded_bytes.get() > MAX_EXPANSION {
            return Err(Unsettled::TooLarge);
        }
        Ok(())
    }

    fn object(&self, fields: &Object, depth: usize) -> Result<Value, Unsettled> {
        let mut object = Map::new();
        for (key, value) in fields.iter() {
            let key = match key {
                ObjectKey::Ident(name) => name.as_str().to_owned(),
                ObjectKey::Expression(expression) => self.text(expression, depth)?,
            };
            object.insert(key, self.evaluate(value.expr(), depth)?);
        }
        Ok(object.into())
    }

    fn template<'t>(
        &self,
        elements: impl Iterator<Item = &'t Element>,
        depth: usize,
    ) -> Result<Value, Unsettled> {
        let mut text = String::new();
        for element in elements {
            match element {
                Element::Literal(literal) => {
                    self.charge(literal.len())?;
                    text += literal;
                }
                // With `~` it would also trim the text around it.
                Element::Interpolation(part)
                    if !part.strip.strip_start() && !part.strip.strip_end() =>
                {
                    text += &self.text(&part.expr, depth)?;
                }
                _ => return Err(Unsettled::Directive),
            }
        }
        Ok(text.into())
    }

    fn reference(&self, names: &[&str], depth: usize) -> Result<Value, Unsettled> {
        let address_length = if names.first() == Some(&"data") { 3 } else { 2 };
        let (address_names, fields) = names.split_at(address_length.min(names.len()));
        let address = address_names.join(".");
        let undefined = || Unsettled::Undefined(names.join("."));

        if let Some(expression) = self.values.get(&address) {
            let whole = self.evaluate(expression, depth)?;
            let part = fields.iter().try_fold(&whole, |value, key| value.get(key));
            return part.cloned().ok_or_else(undefined);
        }
        // A default is not used: a narrower value may be set when Terraform runs.
        if let ["var", _] = address_names {
            return Err(Unsettled::Variable(names.join(".")));
        }
        let body = self.bodies.get(&address).ok_or_else(undefined)?;
        let attribute_names: &[&str] = match (address_names, fields) {
            (["data", ..], ["id"]) => &["id", "role_id", "group_id", "user_id"],
            (["kestra_namespace", _], ["id"]) => &["namespace_id"],
            (["kestra_tenant", _], ["id"]) => &["tenant_id"],
            // The server picks the id, so the address stands for it.
            ([kind, _], ["id"]) if EntityKind::of_terraform_type(kind).is_some() => {
                return Ok(address.into());
            }
            (_, [_]) => fields,
            _ => return Err(undefined()),
        };
        let attribute = attribute_names
            .iter()
            .find_map(|name| body.get_attribute(name));
        self.evaluate(&attribute.ok_or_else(undefined)?.value, depth)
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

/// `a.b.c` as its names, if that is all there is to it.
fn dotted_names(expression: &Expression) -> Option<Vec<&str>> {
    match expression {
        Expression::Variable(name) => Some(vec![name.as_str()]),
        Expression::Traversal(traversal) => {
            let mut names = dotted_names(&traversal.expr)?;
            for operator in &traversal.operators {
                let TraversalOperator::GetAttr(name) = operator.value() else {
                    return None;
                };
                names.push(name.as_str());
            }
            Some(names)
        }
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use serde_json::json;

    use super::*;
    use crate::engine::testing::fuzzed;

    /// The value of `local.it` in a module with these locals. `None` if that is not Terraform.
    fn value_of_it(locals: &str) -> Option<Result<Value, Unsettled>> {
        let body = hcl_edit::parser::parse_body(&format!("locals {{\n{locals}\n}}")).ok()?;
        let mut module = Module::default();
        for structure in &body {
            module.declare(structure).ok()?;
        }
        Some(module.reference(&["local", "it"], 0))
    }

    /// Text in Terraform's language, and the value that it stands for when `local.known` is "k".
    fn any_settled_expression() -> impl Strategy<Value = (String, Value)> {
        let leaf = prop_oneof![
            "[a-zé *]{0,4}".prop_map(|text| (format!("\"{text}\""), json!(text))),
            "[a-z]{0,2}"
                .prop_map(|text| (format!("\"{text}${{local.known}}\""), json!(text + "k"))),
            any::<bool>().prop_map(|flag| (flag.to_string(), json!(flag))),
            Just(("local.known".to_owned(), json!("k"))),
        ];
        leaf.prop_recursive(4, 16, 3, |inner| {
            let list = prop::collection::vec(inner.clone(), 0..3).prop_map(|items| {
                let (texts, values): (Vec<_>, Vec<_>) = items.into_iter().unzip();
                (format!("[{}]", texts.join(", ")), json!(values))
            });
            prop_oneof![
                list,
                inner
                    .clone()
                    .prop_map(|(text, value)| (format!("({text})"), value)),
                inner
                    .prop_map(|(text, value)| (format!("{{key = {text}}}"), json!({"key": value}))),
            ]
        })
    }

    const PIECES: [&str; 24] = [
        "local", "var", "data", "it", "other", "id", ".", ".", "\"", "${", "%{", "~", "}", "{",
        "[", "]", "(", ")", ",", "=", "*", "1", " ? a : b", "<<E\n",
    ];

    proptest! {
        #![proptest_config(fuzzed(1000))]

        #[test]
        fn fuzz_a_settled_expression_has_its_value((text, value) in any_settled_expression()) {
            let found = value_of_it(&format!("known = \"k\"\nit = {text}"));
            prop_assert_eq!(found.unwrap().unwrap(), value);
        }

        #[test]
        fn fuzz_a_value_is_never_made_up_for_a_variable_or_a_cycle(
            before in prop::collection::vec(prop::sample::select(&PIECES[..]), 0..4),
            unsettled in prop::sample::select(vec!["var.unset", "local.it", "local.other"]),
            after in prop::collection::vec(prop::sample::select(&PIECES[..]), 0..4),
        ) {
            let text = format!("{} {unsettled} {}", before.concat(), after.concat());
            if let Some(Ok(value)) = value_of_it(&format!("other = [local.it]\nit = {text}")) {
                // It can only have been inside a string, as plain text.
                prop_assert!(value.to_string().contains(unsettled), "{text} gave {value}");
            }
        }
    }
}
