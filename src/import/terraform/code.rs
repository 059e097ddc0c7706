//! The resources in files of Terraform's language, which are read together as one module.

use std::sync::Arc;

use hcl_edit::Span;
use hcl_edit::structure::{Block, Body, Structure};
use serde_json::{Map, Value};

use super::expression::Evaluator;
use super::module::{Module, Precedence};
use super::provider::{Provider, Resource, USE_THE_STATE};
use crate::api::fault::Step;
use crate::import::collector::Collector;
use crate::import::field::{Kept, Read};
use crate::store::source::{Diagnostic, Mark, Source};
use crate::store::yaml::Marks;

/// They could make any number of resources or blocks out of one.
const REPEATERS: [&str; 3] = ["count", "for_each", "dynamic"];

/// They tell Terraform how to apply a resource, and say nothing of its content.
const META_ARGUMENTS: [&str; 4] = ["depends_on", "lifecycle", "provider", "timeouts"];

pub fn read(sources: &[&Arc<Source>], provider: &Provider, out: &mut Collector) -> Vec<Resource> {
    let mut module = Module::default();
    let mut files = Vec::new();
    for source in sources {
        if source.name.ends_with(".json") {
            out.read_documents([*source], |variables, _| module.assign_all(variables));
        } else {
            files.extend(out.attempt(|_| TerraformFile::parse(source)));
        }
    }
    for file in &files {
        let precedence = Precedence::of(&file.source.name);
        for structure in &file.body {
            if let Err(error) = module.declare(structure, &precedence) {
                out.report(file.error(structure, error.to_string()));
            }
        }
    }
    let evaluator = Evaluator::new(&module, provider);
    let mut resources = Vec::new();
    for file in &files {
        for block in file.body.blocks() {
            let resource = out.attempt(|out| file.resource(block, &evaluator, out));
            resources.extend(resource.flatten());
        }
    }
    resources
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

    /// `None` for a block that the import does not read.
    fn resource(
        &self,
        block: &Block,
        evaluator: &Evaluator,
        out: &mut Collector,
    ) -> Read<Option<Resource>> {
        let provider = evaluator.provider;
        let mut leave_out = |message| {
            out.report(self.error(block, message).into_warning());
            Ok(None)
        };
        let (is_lookup, type_name, name) = match (block.ident.as_str(), block.labels.as_slice()) {
            ("resource", [type_name, name]) if provider.owns(type_name) => (false, type_name, name),
            ("data", [type_name, name]) if provider.looks_up_by_name(type_name, &block.body) => {
                (true, type_name, name)
            }
            ("module", _) => return leave_out(format!("modules are not read; {USE_THE_STATE}")),
            _ => return Ok(None),
        };
        let (type_name, name) = (type_name.as_str(), name.as_str());
        if !(provider.is_read)(type_name) {
            return leave_out(format!("{type_name}.{name} is {}", provider.why_left_out));
        }
        let BlockFields { mut values, marks } = self.fields(block, evaluator)?;
        let prefix = if is_lookup { "data." } else { "" };
        values.insert("id".into(), format!("{prefix}{type_name}.{name}").into());
        for &setting in provider.inherited_settings {
            let inherited = || evaluator.setting_of_provider(block, setting);
            values.entry(setting).or_insert_with(inherited);
        }
        Ok(Some(Resource {
            type_name: type_name.to_owned(),
            is_lookup,
            fields: Kept {
                value: values.into(),
                marks,
                source: self.source.clone(),
            },
        }))
    }

    fn fields(&self, block: &Block, evaluator: &Evaluator) -> Read<BlockFields> {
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
                    *value = evaluator.value_of(&attribute.value);
                }
                (Structure::Block(nested), Some(list), Some((_, place))) => {
                    let nested = self.fields(nested, evaluator)?;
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
