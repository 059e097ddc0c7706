//! Works out the Terraform expressions whose values the files alone settle.

use std::cell::Cell;
use std::collections::HashMap;

use hcl_edit::expr::{Expression, ObjectKey, TraversalOperator};
use hcl_edit::structure::{Block, Body, Structure};
use hcl_edit::template::Element;
use serde_json::{Value, json};

use crate::import::field::UNKNOWN;

pub const STATE: &str = "import the output of `terraform show -json` instead";

/// References may chain this deep, which also ends a cycle.
const MAX_DEPTH: usize = 64;

/// Roughly how many bytes references may add to one module.
const MAX_EXPANSION: usize = 64 << 20;

#[derive(Default)]
pub struct Scope<'a> {
    /// `local.NAME`, and `var.NAME` from variable files.
    values: HashMap<String, &'a Expression>,
    /// `TYPE.NAME`, `data.TYPE.NAME`, and providers as `kestra` or `kestra.ALIAS`.
    bodies: HashMap<String, &'a Body>,
    spent: Cell<usize>,
}

type Worked = Result<Value, String>;

/// `a.b.c` as its names, if that is all there is to it.
fn names(expression: &Expression) -> Option<Vec<&str>> {
    match expression {
        Expression::Variable(name) => Some(vec![name.as_str()]),
        Expression::Traversal(traversal) => {
            let name =
                |operator: &'_ TraversalOperator| matches!(operator, TraversalOperator::GetAttr(_));
            let mut all = names(&traversal.expr)
                .filter(|_| traversal.operators.iter().all(|one| name(one)))?;
            all.extend(
                traversal
                    .operators
                    .iter()
                    .filter_map(|operator| match &**operator {
                        TraversalOperator::GetAttr(name) => Some(name.as_str()),
                        _ => None,
                    }),
            );
            Some(all)
        }
        _ => None,
    }
}

impl<'a> Scope<'a> {
    /// Fails with the address of something that is already declared.
    pub fn declare(&mut self, structure: &'a Structure) -> Result<(), String> {
        let mut value = |address: String, value| {
            self.values
                .insert(address.clone(), value)
                .map_or(Ok(()), |_| Err(address))
        };
        let block = match structure {
            Structure::Attribute(set) => {
                return value(format!("var.{}", set.key.as_str()), &set.value);
            }
            Structure::Block(block) => block,
        };
        let labels = block
            .labels
            .iter()
            .map(|label| label.as_str())
            .collect::<Vec<_>>()
            .join(".");
        let address = match (
            block.ident.as_str(),
            block
                .body
                .get_attribute("alias")
                .and_then(|one| one.value.as_str()),
        ) {
            ("locals", _) => {
                return block
                    .body
                    .attributes()
                    .try_for_each(|set| value(format!("local.{}", set.key.as_str()), &set.value));
            }
            ("provider", Some(alias)) => format!("{labels}.{alias}"),
            ("resource" | "provider", _) => labels,
            ("data", _) => format!("data.{labels}"),
            _ => return Ok(()),
        };
        self.bodies
            .insert(address.clone(), &block.body)
            .map_or(Ok(()), |_| Err(address))
    }

    /// The tenant of the resource's provider, or null.
    pub fn tenant_of(&self, resource: &Block) -> Value {
        let chosen = resource
            .body
            .get_attribute("provider")
            .and_then(|provider| names(&provider.value));
        let provider = chosen.map_or("kestra".to_owned(), |names| names.join("."));
        match self.bodies.get(&provider) {
            Some(body) => body
                .get_attribute("tenant_id")
                .map_or(Value::Null, |tenant| self.evaluate(&tenant.value)),
            None if provider == "kestra" => Value::Null,
            None => {
                json!({UNKNOWN: format!("the provider {provider} sets it; give the file that defines that")})
            }
        }
    }

    /// The value, or one that says why it is not known. That is an error only where the value matters.
    pub fn evaluate(&self, expression: &Expression) -> Value {
        self.work(expression, 0)
            .unwrap_or_else(|reason| json!({UNKNOWN: reason}))
    }

    fn work(&self, expression: &Expression, depth: usize) -> Worked {
        self.spend(64 + expression.as_str().map_or(0, str::len))?;
        if depth > MAX_DEPTH {
            return Err("its references go round in a circle, or more than 64 deep".to_owned());
        }
        let inner = |expression| self.work(expression, depth + 1);
        match expression {
            Expression::Null(_) => Ok(Value::Null),
            Expression::Bool(flag) => Ok(json!(**flag)),
            Expression::Number(number) => Ok(json!(number.value().to_string())),
            Expression::String(text) => Ok(json!(**text)),
            Expression::Parenthesis(around) => inner(around.inner()),
            Expression::Array(items) => items.iter().map(inner).collect(),
            Expression::Object(fields) => {
                let key = |key: &ObjectKey| match key {
                    ObjectKey::Ident(name) => Ok(name.as_str().to_owned()),
                    ObjectKey::Expression(expression) => text(self.work(expression, depth + 1)?),
                };
                fields
                    .iter()
                    .map(|(name, value)| Ok((key(name)?, inner(value.expr())?)))
                    .collect()
            }
            Expression::StringTemplate(template) => self.template(template.iter(), depth),
            Expression::HeredocTemplate(heredoc) => self.template(heredoc.template.iter(), depth),
            _ => match names(expression) {
                Some(names) => self.reference(&names, depth + 1),
                None => Err(format!(
                    "functions, operators and loops are not evaluated; write the value, or {STATE}"
                )),
            },
        }
    }

    fn spend(&self, bytes: usize) -> Result<(), String> {
        self.spent.set(self.spent.get() + bytes);
        if self.spent.get() > MAX_EXPANSION {
            Err(format!("the values exceed 64 MiB; {STATE}"))
        } else {
            Ok(())
        }
    }

    fn template<'t>(&self, elements: impl Iterator<Item = &'t Element>, depth: usize) -> Worked {
        let part = |element: &Element| match element {
            Element::Literal(literal) => self.spend(literal.len()).map(|()| literal.to_string()),
            Element::Interpolation(one) if !one.strip.strip_start() && !one.strip.strip_end() => {
                text(self.work(&one.expr, depth + 1)?)
            }
            _ => Err(format!(
                "template directives are not evaluated; write the value, or {STATE}"
            )),
        };
        elements
            .map(part)
            .collect::<Result<String, _>>()
            .map(Value::String)
    }

    fn reference(&self, names: &[&str], depth: usize) -> Worked {
        let length = if names.first() == Some(&"data") { 3 } else { 2 };
        let (head, rest) = names.split_at(length.min(names.len()));
        let (address, whole) = (head.join("."), names.join("."));
        let unknown = || {
            format!(
                "the files given do not settle {whole}; give the file that defines it, or {STATE}"
            )
        };
        if let Some(value) = self.values.get(&address) {
            let value = self.work(value, depth)?;
            return rest
                .iter()
                .try_fold(&value, |value, key| value.get(key))
                .cloned()
                .ok_or_else(unknown);
        }
        let attribute = |body: &Body, keys: &[&str]| {
            self.work(
                &keys
                    .iter()
                    .find_map(|key| body.get_attribute(key))
                    .ok_or_else(unknown)?
                    .value,
                depth,
            )
        };
        match (head, self.bodies.get(&address), rest) {
            // A default is not used: a narrower value may be set when Terraform runs.
            (["var", _], ..) => Err(format!(
                "{whole} is set when Terraform runs; give a .tfvars file too, or {STATE}"
            )),
            (["data", ..], Some(body), ["id"]) => {
                attribute(body, &["id", "role_id", "group_id", "user_id"])
            }
            (["kestra_namespace", _], Some(body), ["id"]) => attribute(body, &["namespace_id"]),
            (["kestra_tenant", _], Some(body), ["id"]) => attribute(body, &["tenant_id"]),
            // The server picks the id, so the address stands for it.
            ([kind, _], Some(_), ["id"]) if super::Sort::of_resource(kind).is_some() => {
                Ok(address.into())
            }
            (_, Some(body), [key]) => attribute(body, &[key]),
            _ => Err(unknown()),
        }
    }
}

fn text(value: Value) -> Result<String, String> {
    if let Value::String(text) = value {
        Ok(text)
    } else {
        Err("a part of it is not text".to_owned())
    }
}
