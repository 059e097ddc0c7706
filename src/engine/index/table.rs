//! Compact containers: typed ids and runs into vectors.

use std::marker::PhantomData;
use std::ops::{Index, IndexMut, Range};

/// The position of a `T` in its [`Table`].
#[derive(Debug)]
pub struct Id<T>(u32, PhantomData<fn() -> T>);

impl<T> Clone for Id<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Id<T> {}

impl<T> Id<T> {
    pub fn number(self) -> u32 {
        self.0
    }
}

/// A run of `T` in its [`Table`].
#[derive(Debug)]
pub struct Span<T>(u32, u32, PhantomData<fn() -> T>);

impl<T> Clone for Span<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Span<T> {}

impl<T> Default for Span<T> {
    fn default() -> Self {
        Self(0, 0, PhantomData)
    }
}

impl<T> Span<T> {
    /// Puts a span together again from its [`Self::start`] and its [`Self::len`].
    #[inline]
    pub fn new(start: u32, length: u32) -> Self {
        Self(start, start + length, PhantomData)
    }

    pub fn start(self) -> u32 {
        self.0
    }

    #[inline]
    pub fn len(self) -> usize {
        (self.1 - self.0) as usize
    }

    /// `offset` must be less than the length.
    #[inline]
    pub fn nth(self, offset: u32) -> Id<T> {
        Id(self.0 + offset, PhantomData)
    }

    /// By positions within this span.
    pub fn part(self, range: Range<usize>) -> Self {
        let at = |position: usize| self.1.min(self.0 + position as u32);
        Self(at(range.start), at(range.end), PhantomData)
    }
}

/// A vector that only grows, so every id and span that it handed out stays valid.
#[derive(Debug)]
pub struct Table<T>(Vec<T>);

impl<T> Default for Table<T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<T> Table<T> {
    #[expect(
        clippy::expect_used,
        reason = "the size limit on a policy keeps every table far below 2^32 entries"
    )]
    fn end(&self) -> u32 {
        self.0.len().try_into().expect("fewer than 2^32 entries")
    }

    pub fn push(&mut self, item: T) -> Id<T> {
        let id = Id(self.end(), PhantomData);
        self.0.push(item);
        id
    }

    pub fn extend(&mut self, items: impl IntoIterator<Item = T>) -> Span<T> {
        let start = self.end();
        self.0.extend(items);
        Span(start, self.end(), PhantomData)
    }

    /// Everything from this position on.
    #[inline]
    pub fn from(&self, start: u32) -> &[T] {
        self.0.get(start as usize..).unwrap_or_default()
    }

    pub fn iter(&self) -> impl Iterator<Item = &T> {
        self.0.iter()
    }

    pub fn shrink(&mut self) {
        self.0.shrink_to_fit();
    }
}

#[expect(
    clippy::indexing_slicing,
    reason = "ids come from `push`, and a table never shrinks"
)]
impl<T> Index<Id<T>> for Table<T> {
    type Output = T;

    fn index(&self, id: Id<T>) -> &T {
        &self.0[id.0 as usize]
    }
}

#[expect(
    clippy::indexing_slicing,
    reason = "ids come from `push`, and a table never shrinks"
)]
impl<T> IndexMut<Id<T>> for Table<T> {
    fn index_mut(&mut self, id: Id<T>) -> &mut T {
        &mut self.0[id.0 as usize]
    }
}

#[expect(
    clippy::indexing_slicing,
    reason = "spans come from `extend`, and a table never shrinks"
)]
impl<T> Index<Span<T>> for Table<T> {
    type Output = [T];

    fn index(&self, span: Span<T>) -> &[T] {
        &self.0[span.0 as usize..span.1 as usize]
    }
}

/// Texts, numbered, in one buffer.
#[derive(Debug, Default)]
pub struct Texts {
    buffer: String,
    ends: Vec<u32>,
}

impl Texts {
    pub fn push(&mut self, text: &str) -> u32 {
        self.buffer.push_str(text);
        self.ends.push(self.buffer.len() as u32);
        self.ends.len() as u32 - 1
    }

    pub fn get(&self, number: u32) -> &str {
        let end = |number: Option<u32>| self.ends.get(number? as usize).map(|end| *end as usize);
        let range = end(number.checked_sub(1)).unwrap_or(0)..end(Some(number)).unwrap_or(0);
        self.buffer.get(range).unwrap_or_default()
    }

    pub fn shrink(&mut self) {
        self.buffer.shrink_to_fit();
        self.ends.shrink_to_fit();
    }
}
