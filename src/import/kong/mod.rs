//! Kong: decK files, which have only roles, and the answers of the Admin API, which have users too.

mod answers;
mod deck;
mod endpoints;
mod entities;
mod roles;
mod users;

use std::sync::Arc;

use self::answers::Answers;
use super::collector::Collector;
use crate::store::source::Source;

pub fn read(sources: &[Arc<Source>], out: &mut Collector) {
    let mut answers = Answers::default();
    out.read_documents(sources, |document, out| match answers::is_one(document) {
        true => answers.read(document, out),
        false => deck::read(document, out),
    });
    answers.require_last_pages(out);
    let roles = roles::add_all(&answers, out);
    users::add_all(&answers, &roles, out);
}
