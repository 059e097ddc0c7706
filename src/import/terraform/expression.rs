//! Works out the Terraform expressions whose values the files alone settle.

use std::cell::Cell;

use hcl_edit::expr::{Expression, FuncCall, Object, ObjectKey};
use hcl_edit::structure::Block;
use hcl_edit::template::Element;
use serde_json::{Map, Value, json};

use super::module::{Definition, Module};
use super::provider::{Provider, USE_THE_STATE};
use super::traversal::{self, Hop};
use crate::import::field::{unknown_value, why_unknown};

/// References may chain this deep, which also ends a cycle.
const MAX_DEPTH: usize = 64;

/// Roughly how many bytes references may add to one module.
const MAX_EXPANSION: usize = 64 << 20;
const BYTES_PER_VALUE: usize = 64;

/// The one key of a value that stands for a whole resource, and holds its address. Its arguments
/// are worked out only when they are asked for.
const RESOURCE: &str = "\0resource";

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
    #[error("it has no entry {0:?}; correct the reference")]
    NoEntry(String),
    #[error("the provider {0} sets it; give the file that defines that")]
    Provider(String),
    #[error("{0}")]
    Inherited(String),
}

type Outcome<T = Value> = Result<T, Unsettled>;

pub struct Evaluator<'a> {
    module: &'a Module<'a>,
    pub provider: &'a Provider,
    expanded_bytes: Cell<usize>,
}

impl<'a> Evaluator<'a> {
    pub fn new(module: &'a Module<'a>, provider: &'a Provider) -> Self {
        Self {
            module,
            provider,
            expanded_bytes: Cell::default(),
        }
    }

    /// As the resource's own provider has it, or null.
    pub fn setting_of_provider(&self, resource: &Block, setting: &str) -> Value {
        let chosen = match resource.body.get_attribute("provider") {
            Some(chosen) => traversal::dotted(&chosen.value),
            None => Some(self.provider.name.to_owned()),
        };
        let Some(chosen) = chosen else {
            return unknown_value(Unsettled::Computed);
        };
        match self.module.body(&chosen) {
            Some(body) => match body.get_attribute(setting) {
                Some(attribute) => self.value_of(&attribute.value),
                None => Value::Null,
            },
            None if chosen == self.provider.name => Value::Null,
            None => unknown_value(Unsettled::Provider(chosen)),
        }
    }

    /// The value, or one that says why it is not known. That is an error only where the value
    /// matters.
    pub fn value_of(&self, expression: &Expression) -> Value {
        self.evaluate(expression, 0).unwrap_or_else(unknown_value)
    }

    fn evaluate(&self, expression: &Expression, depth: usize) -> Outcome {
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
            Expression::FuncCall(call) => self.conversion(call, depth),
            Expression::Variable(_) | Expression::Traversal(_) => self.reference(expression, depth),
            _ => Err(Unsettled::Computed),
        }
    }

    fn text(&self, expression: &Expression, depth: usize) -> Outcome<String> {
        match known(self.evaluate(expression, depth)?)? {
            Value::String(text) => Ok(text),
            _ => Err(Unsettled::NotText),
        }
    }

    fn charge(&self, bytes: usize) -> Outcome<()> {
        self.expanded_bytes.set(self.expanded_bytes.get() + bytes);
        if self.expanded_bytes.get() > MAX_EXPANSION {
            return Err(Unsettled::TooLarge);
        }
        Ok(())
    }

    fn object(&self, fields: &Object, depth: usize) -> Outcome {
        let mut object = Map::new();
        for (key, value) in fields.iter() {
            let key = match key {
                ObjectKey::Ident(name) => name.as_str().to_owned(),
                ObjectKey::Expression(expression) => self.text(expression, depth)?,
            };
            let value = match self.evaluate(value.expr(), depth) {
                Err(limit @ (Unsettled::TooDeep | Unsettled::TooLarge)) => return Err(limit),
                // The other fields may be all that matters.
                value => value.unwrap_or_else(unknown_value),
            };
            object.insert(key, value);
        }
        Ok(object.into())
    }

    fn template<'t>(&self, elements: impl Iterator<Item = &'t Element>, depth: usize) -> Outcome {
        let elements: Vec<_> = elements.collect();
        // Alone in its quotes, a value need not be text.
        if let [Element::Interpolation(only)] = elements.as_slice() {
            return self.evaluate(&only.expr, depth);
        }
        let mut text = String::new();
        // `~` trims the literal beside it, and no value.
        let mut literal_start = 0;
        let mut trims_next = false;
        for element in elements {
            match element {
                Element::Literal(literal) => {
                    self.charge(literal.len())?;
                    text += match trims_next {
                        true => literal.trim_start(),
                        false => literal,
                    };
                }
                Element::Interpolation(part) => {
                    if part.strip.strip_start() {
                        text.truncate(text.trim_end().len().max(literal_start));
                    }
                    text += &self.text(&part.expr, depth)?;
                    literal_start = text.len();
                    trims_next = part.strip.strip_end();
                }
                Element::Directive(_) => return Err(Unsettled::Directive),
            }
        }
        Ok(text.into())
    }

    /// The functions that only change a value's type.
    fn conversion(&self, call: &FuncCall, depth: usize) -> Outcome {
        let arguments: Vec<_> = call.args.iter().collect();
        let is_plain = call.name.namespace.is_empty() && !call.args.expand_final();
        match (call.name.name.as_str(), arguments.as_slice()) {
            ("tostring", [only]) if is_plain => Ok(self.text(only, depth)?.into()),
            ("tolist" | "toset" | "sensitive" | "nonsensitive", [only]) if is_plain => {
                self.evaluate(only, depth)
            }
            ("one", [list]) if is_plain => match self.evaluate(list, depth)? {
                Value::Array(mut items) if items.len() == 1 => Ok(items.remove(0)),
                _ => Err(Unsettled::Computed),
            },
            _ => Err(Unsettled::Computed),
        }
    }

    fn reference(&self, expression: &Expression, depth: usize) -> Outcome {
        let (start, hops) = traversal::split(expression);
        let Expression::Variable(first) = start else {
            // `tolist` sorts a set, so a place in its result is not that in the file.
            if matches!(start, Expression::FuncCall(call) if call.name.name.as_str() != "one") {
                return Err(Unsettled::Computed);
            }
            return self.follow(self.evaluate(start, depth)?, &hops, depth);
        };
        let (mut names, hops_in_address) = match first.as_str() {
            "resource" => (Vec::new(), 2),
            "data" => (vec!["data".to_owned()], 2),
            other => (vec![other.to_owned()], 1),
        };
        let (of_address, rest) = hops.split_at(hops_in_address.min(hops.len()));
        for hop in of_address {
            names.push(self.key(hop, depth)?);
        }
        let whole = self.at_address(names.join("."), depth)?;
        self.follow(whole, rest, depth)
    }

    fn at_address(&self, address: String, depth: usize) -> Outcome {
        match self.module.value(&address) {
            Some(Definition::Code(expression)) => self.evaluate(expression, depth),
            Some(Definition::Json(value)) => {
                self.charge(value.to_string().len())?;
                Ok(value.clone())
            }
            // A default is not used: a narrower value may be set when Terraform runs.
            None if address.starts_with("var.") => Err(Unsettled::Variable(address)),
            None if self.module.body(&address).is_some() => Ok(json!({RESOURCE: address})),
            None => Err(Unsettled::Undefined(address)),
        }
    }

    fn key(&self, hop: &Hop, depth: usize) -> Outcome<String> {
        match hop {
            Hop::Key(key) => Ok(key.clone()),
            Hop::Index(index) => self.text(index, depth),
            Hop::Each | Hop::EachForKeys => Err(Unsettled::Computed),
        }
    }

    fn follow(&self, value: Value, hops: &[Hop], depth: usize) -> Outcome {
        let Some((hop, rest)) = hops.split_first() else {
            return Ok(value);
        };
        self.charge(BYTES_PER_VALUE)?;
        if depth > MAX_DEPTH {
            return Err(Unsettled::TooDeep);
        }
        let (value, depth) = (known(value)?, depth + 1);
        let hops_for_each = match hop {
            Hop::Each => rest.len(),
            Hop::EachForKeys => {
                let is_key = |hop: &&Hop| matches!(hop, Hop::Key(_));
                rest.iter().take_while(is_key).count()
            }
            Hop::Key(_) | Hop::Index(_) => {
                let entry = self.entry(value, self.key(hop, depth)?, depth)?;
                return self.follow(entry, rest, depth);
            }
        };
        let (for_each, afterwards) = rest.split_at(hops_for_each);
        let items = match value {
            Value::Array(items) => items,
            Value::Null => Vec::new(),
            single => vec![single],
        };
        let results = items
            .into_iter()
            .map(|item| self.follow(item, for_each, depth));
        self.follow(results.collect::<Outcome>()?, afterwards, depth)
    }

    fn entry(&self, mut whole: Value, key: String, depth: usize) -> Outcome {
        if let Some(address) = whole.get(RESOURCE).and_then(Value::as_str) {
            return self.argument(address, &key, depth);
        }
        let entry = match key.parse::<usize>() {
            Ok(index) if whole.is_array() => whole.get_mut(index),
            _ => whole.get_mut(&key),
        };
        entry.map(Value::take).ok_or(Unsettled::NoEntry(key))
    }

    fn argument(&self, address: &str, name: &str, depth: usize) -> Outcome {
        let undefined = || Unsettled::Undefined(format!("{address}.{name}"));
        let body = self.module.body(address).ok_or_else(undefined)?;
        let of_data_source = address.strip_prefix("data.");
        let (type_name, _) = of_data_source
            .unwrap_or(address)
            .split_once('.')
            .ok_or_else(undefined)?;
        let id_argument = self.provider.id_argument(type_name);
        let is_id = name == "id" || id_argument == Some(name);
        let is_read = match of_data_source {
            Some(_) => self.provider.looks_up_by_name(type_name, body),
            None => (self.provider.is_read)(type_name),
        };
        // The server picks the id, so the address stands for it.
        if is_id && is_read {
            return Ok(address.into());
        }
        let name = id_argument.filter(|_| is_id).unwrap_or(name);
        let attribute = body.get_attribute(name).ok_or_else(undefined)?;
        self.evaluate(&attribute.value, depth)
    }
}

fn known(value: Value) -> Outcome {
    match why_unknown(&value) {
        Some(reason) => Err(Unsettled::Inherited(reason.to_owned())),
        None => Ok(value),
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::engine::testing::fuzzed;
    use crate::import::terraform::module::Precedence;

    const PROVIDER: Provider = Provider {
        name: "any",
        is_read: |_| false,
        why_left_out: "",
        inherited_settings: &[],
        id_arguments: &[],
        lookups: &[],
    };

    /// The value of `local.it` in a module with these locals. `None` if that is not Terraform.
    fn value_of_it(locals: &str) -> Option<Result<Value, Unsettled>> {
        let body = hcl_edit::parser::parse_body(&format!("locals {{\n{locals}\n}}")).ok()?;
        let mut module = Module::default();
        for structure in &body {
            module.declare(structure, &Precedence::Named).ok()?;
        }
        let evaluator = Evaluator::new(&module, &PROVIDER);
        Some(evaluator.at_address("local.it".to_owned(), 0))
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
                // It can only have been inside a string, or in a field that is marked as unknown.
                let shown = value.to_string();
                let is_told = shown.contains(unsettled) || shown.contains("unknown");
                prop_assert!(is_told, "{text} gave {value}");
            }
        }
    }
}
