//! Kestra's entities in Terraform files, which are read together as one module.

use std::sync::Arc;

use hcl_edit::Span;
use hcl_edit::structure::{Block, Body, Structure};
use serde_json::{Map, Value};

use super::entity::{Entity, EntityKind, NOT_ABOUT_ACCESS};
use super::expression::{Module, USE_THE_STATE};
use crate::api::fault::Step;
use crate::import::collector::Collector;
use crate::import::field::Read;
use crate::store::source::{Diagnostic, Mark, Source};
use crate::store::yaml::Marks;

/// They could make any number of resources or blocks out of one.
const REPEATERS: [&str; 3] = ["count", "for_each", "dynamic"];

/// They tell Terraform how to apply a resource, and say nothing of its content.
const META_ARGUMENTS: [&str; 4] = ["depends_on", "lifecycle", "provider", "timeouts"];

pub fn read(sources: &[&Arc<Source>], out: &mut Collector) -> Vec<Entity> {
    let mut files = Vec::new();
    for source in sources {
        files.extend(out.attempt(|_| TerraformFile::parse(source)));
    }
    let mut module = Module::default();
    for file in &files {
        for structure in &file.body {
            if let Err(error) = module.declare(structure) {
                out.report(file.error(structure, error.to_string()));
            }
        }
    }
    let mut entities = Vec::new();
    for file in &files {
        for block in file.body.blocks() {
            entities.extend(
                out.attempt(|out| file.entity(block, &module, out))
                    .flatten(),
            );
        }
    }
    entities
}

struct TerraformFile<'a> {
    source: &'a Arc<Source>,
    body: Body,
    /// The offset at which each line starts. With these, finding a mark does not read the file.
    line_starts: Vec<usize>,
}

/// A block's fields as Terraform's state has them: the nested blocks of one name make a list.
struct BlockFields {
    values: Map<String, Value>,
    marks: Marks,
}

impl<'a> TerraformFile<'a> {
    fn parse(source: &'a Arc<Source>) -> Read<Self> {
        let body = hcl_edit::parser::parse_body(&source.text).map_err(|error| {
            let cause = error.message();
            let message =
                format!("this is not Terraform: {cause}; check it with `terraform validate`");
            Diagnostic::at(source, source.mark_at(error.location().offset()), message)
        })?;
        let mut line_starts = vec![0];
        line_starts.extend(source.text.match_indices('\n').map(|(at, _)| at + 1));
        Ok(Self {
            source,
            body,
            line_starts,
        })
    }

    fn mark(&self, of: &impl Span) -> Mark {
        let offset = of.span().map_or(0, |span| span.start);
        let line = self.line_starts.partition_point(|start| *start <= offset);
        let line_start = self.line_starts.get(line.saturating_sub(1)).unwrap_or(&0);
        let before = self
            .source
            .text
            .get(*line_start..offset)
            .unwrap_or_default();
        Mark {
            line: line as u32,
            column: before.chars().count() as u32 + 1,
            offset: offset as u32,
        }
    }

    fn error(&self, at: &impl Span, message: String) -> Diagnostic {
        Diagnostic::at(self.source, self.mark(at), message)
    }

    /// `None` for a block that is not one of Kestra's entities.
    fn entity(&self, block: &Block, module: &Module, out: &mut Collector) -> Read<Option<Entity>> {
        let mut leave_out = |message| {
            out.report(self.error(block, message).into_warning());
            Ok(None)
        };
        let (type_name, name) = match (block.ident.as_str(), block.labels.as_slice()) {
            ("resource", [type_name, name]) if type_name.starts_with("kestra_") => {
                (type_name.as_str(), name.as_str())
            }
            ("module", _) => return leave_out(format!("modules are not read; {USE_THE_STATE}")),
            _ => return Ok(None),
        };
        let address = format!("{type_name}.{name}");
        let Some(kind) = EntityKind::of_terraform_type(type_name) else {
            return leave_out(format!("{address} is {NOT_ABOUT_ACCESS}"));
        };
        let BlockFields { mut values, marks } = self.fields(block, module)?;
        values.insert("id".into(), address.into());
        values
            .entry("tenant_id")
            .or_insert_with(|| module.tenant_of(block));
        Ok(Some(Entity {
            kind,
            value: values.into(),
            marks,
            source: self.source.clone(),
        }))
    }

    fn fields(&self, block: &Block, module: &Module) -> Read<BlockFields> {
        let mut values = Map::new();
        let mut marks = Marks::leaf(self.mark(block));
        for structure in &block.body {
            let key = key_of(structure);
            if REPEATERS.contains(&key) {
                let message = format!("{key} is not evaluated; {USE_THE_STATE}");
                return Err(self.error(structure, message));
            }
            if META_ARGUMENTS.contains(&key) {
                continue;
            }
            let step = Step::Key(key.into());
            if !values.contains_key(key) {
                let place = Marks::leaf(self.mark(structure));
                marks.children.push((step.clone(), place));
            }
            let value = values.entry(key).or_insert(Value::Array(Vec::new()));
            let place = marks.children.iter_mut().rfind(|(known, _)| *known == step);
            match (structure, value.as_array_mut(), place) {
                (Structure::Attribute(attribute), Some(so_far), _) if so_far.is_empty() => {
                    *value = module.value_of(&attribute.value);
                }
                (Structure::Block(nested), Some(list), Some((_, place))) => {
                    let nested = self.fields(nested, module)?;
                    place.children.push((Step::Index(list.len()), nested.marks));
                    list.push(nested.values.into());
                }
                _ => {
                    let message = format!("{key} is both an argument and a block; keep one");
                    return Err(self.error(structure, message));
                }
            }
        }
        marks.sort();
        Ok(BlockFields { values, marks })
    }
}

fn key_of(structure: &Structure) -> &str {
    match structure {
        Structure::Attribute(attribute) => attribute.key.as_str(),
        Structure::Block(block) => block.ident.as_str(),
    }
}
