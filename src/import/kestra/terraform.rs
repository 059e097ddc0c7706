//! Kestra's entities in Terraform files, which are read together as one module.

use std::sync::Arc;

use hcl_edit::Span;
use hcl_edit::structure::{Block, Body, Structure};
use serde_json::{Map, Value, json};

use super::expression::{STATE, Scope};
use super::{Entity, NOT_ACCESS, Sort};
use crate::api::fault::Step;
use crate::import::Read;
use crate::import::field::Field;
use crate::import::manifests::Manifests;
use crate::store::diagnostic::Diagnostic;
use crate::store::source::{Mark, Source};
use crate::store::yaml::Marks;

struct File<'a> {
    source: &'a Arc<Source>,
    body: Body,
    /// The offset at which each line starts.
    lines: Vec<usize>,
}

pub fn read(sources: &[&Arc<Source>], out: &mut Manifests) -> Vec<Entity> {
    let files: Vec<_> = sources
        .iter()
        .filter_map(|source| out.attempt(|_| File::parse(source)))
        .collect();
    let mut scope = Scope::default();
    for file in &files {
        for structure in &file.body {
            if let Err(address) = scope.declare(structure) {
                let message = format!(
                    "{address} is defined twice; import one module at a time, without override files"
                );
                out.attempt(|_| Err::<(), _>(file.error(structure, message)));
            }
        }
    }
    let blocks = files
        .iter()
        .flat_map(|file| file.body.blocks().map(move |block| (file, block)));
    blocks
        .filter_map(|(file, block)| out.attempt(|out| file.entity(block, &scope, out))?)
        .collect()
}

impl<'a> File<'a> {
    fn parse(source: &'a Arc<Source>) -> Read<Self> {
        let body = hcl_edit::parser::parse_body(&source.text).map_err(|error| {
            let message = format!(
                "this is not Terraform: {}; check it with `terraform validate`",
                error.message()
            );
            Diagnostic::at(source, source.mark_at(error.location().offset()), message)
        })?;
        let lines = [0]
            .into_iter()
            .chain(source.text.match_indices('\n').map(|(at, _)| at + 1))
            .collect();
        Ok(Self {
            source,
            body,
            lines,
        })
    }

    fn mark(&self, of: &impl Span) -> Mark {
        let offset = of.span().map_or(0, |span| span.start);
        let line = self.lines.partition_point(|start| *start <= offset);
        let start = self
            .lines
            .get(line.saturating_sub(1))
            .copied()
            .unwrap_or_default();
        let column = self
            .source
            .text
            .get(start..offset)
            .map_or(0, |before| before.chars().count())
            + 1;
        Mark {
            line: line as u32,
            column: column as u32,
            offset: offset as u32,
        }
    }

    fn error(&self, at: &impl Span, message: impl Into<String>) -> Diagnostic {
        Diagnostic::at(self.source, self.mark(at), message)
    }

    fn entity(&self, block: &Block, scope: &Scope, out: &mut Manifests) -> Read<Option<Entity>> {
        let marks = Marks {
            at: self.mark(block),
            children: Vec::new(),
        };
        let here = Field::new(&Value::Null, &marks, self.source);
        let (sort, address) = match (block.ident.as_str(), &block.labels[..]) {
            ("resource", [kind, name]) if kind.starts_with("kestra_") => (
                Sort::of_resource(kind),
                format!("{}.{}", kind.as_str(), name.as_str()),
            ),
            ("module", _) => {
                out.warn(&here, format!("modules are not read; {STATE}"));
                return Ok(None);
            }
            _ => return Ok(None),
        };
        let Some(sort) = sort else {
            out.warn(&here, format!("{address} is {NOT_ACCESS}"));
            return Ok(None);
        };
        let (mut fields, marks) = self.fields(&block.body, marks.at, scope)?;
        fields.insert("id".into(), address.into());
        if !fields.contains_key("tenant_id") {
            fields.insert("tenant_id".into(), scope.tenant_of(block));
        }
        Ok(Some(Entity {
            sort,
            value: fields.into(),
            marks,
            source: self.source.clone(),
        }))
    }

    /// As Terraform's state has them: the blocks of one name make a list.
    fn fields(&self, body: &Body, at: Mark, scope: &Scope) -> Read<(Map<String, Value>, Marks)> {
        let (mut fields, mut marks) = (
            Map::new(),
            Marks {
                at,
                children: Vec::new(),
            },
        );
        for structure in body {
            let key = structure.as_attribute().map(|attribute| &attribute.key);
            let key = key
                .or(structure.as_block().map(|block| &block.ident))
                .map_or("", |key| key.as_str());
            match key {
                "count" | "for_each" | "dynamic" => {
                    return Err(self.error(structure, format!("{key} is not evaluated; {STATE}")));
                }
                "depends_on" | "lifecycle" | "provider" | "timeouts" => continue,
                _ => {}
            }
            let (step, at) = (Step::Key(key.into()), self.mark(structure));
            if !fields.contains_key(key) {
                marks.children.push((
                    step.clone(),
                    Marks {
                        at,
                        children: Vec::new(),
                    },
                ));
            }
            let place = marks
                .children
                .iter_mut()
                .rfind(|(known, _)| *known == step)
                .map(|(_, place)| place);
            match (structure, fields.entry(key).or_insert(json!([])), place) {
                (Structure::Attribute(attribute), slot, _) if *slot == json!([]) => {
                    *slot = scope.evaluate(&attribute.value);
                }
                (Structure::Block(block), Value::Array(list), Some(place)) => {
                    let (inner, inner_marks) = self.fields(&block.body, at, scope)?;
                    place.children.push((Step::Index(list.len()), inner_marks));
                    list.push(inner.into());
                }
                _ => {
                    return Err(self.error(
                        structure,
                        format!("{key} is both an argument and a block; keep one"),
                    ));
                }
            }
        }
        Ok((fields, marks))
    }
}
