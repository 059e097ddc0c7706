//! Someone who has authenticated, with what is known of them for certain.

use crate::engine::attribute::Attribute;
use crate::engine::request::{Request, Subject};
use crate::engine::text::Entity;

#[derive(Clone, Copy, Debug)]
pub struct Actor<'a> {
    pub subject: Subject<'a>,
    /// The claims of its token, and its trusted address.
    pub attributes: &'a [Attribute<'a>],
}

impl<'a> From<Subject<'a>> for Actor<'a> {
    fn from(subject: Subject<'a>) -> Self {
        let attributes = &[];
        Self {
            subject,
            attributes,
        }
    }
}

impl Actor<'_> {
    /// Lends another subject's request as this one's own. Nothing that was said of the other holds
    /// for this one.
    pub fn in_place_of<T>(&self, request: &Request, then: impl FnOnce(&Request) -> T) -> T {
        let is_of_subject = |one: &&Attribute| one.entity == Some(Entity::Subject);
        let own = self.attributes.iter().filter(is_of_subject);
        let rest = request.attributes.iter().filter(|one| !is_of_subject(one));
        let attributes: Vec<_> = own.chain(rest).copied().collect();
        then(&request.by(self.subject).with_attributes(&attributes))
    }
}
