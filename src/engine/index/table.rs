//! Compact containers: typed ids and runs into vectors.

use std::marker::PhantomData;
use std::ops::{Index, IndexMut, Range};

/// The position of a `T` in its [`Table`].
#[derive(Debug)]
pub struct Id<T> {
    number: u32,
    of: PhantomData<fn() -> T>,
}

// Derived, these would be there only for a `T` that is `Copy` itself.
impl<T> Clone for Id<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Id<T> {}

impl<T> Id<T> {
    #[inline]
    pub fn number(self) -> u32 {
        self.number
    }
}

/// An [`Id`] without its type, for where that cannot be named or the id is packed.
#[derive(Clone, Copy, Debug)]
pub struct Number(pub u32);

impl Number {
    /// The number must have come from an id of the same table.
    #[inline]
    pub fn typed<T>(self) -> Id<T> {
        Id {
            number: self.0,
            of: PhantomData,
        }
    }
}

/// A run of `T` in its [`Table`].
#[derive(Debug)]
pub struct Span<T> {
    start: u32,
    end: u32,
    of: PhantomData<fn() -> T>,
}

impl<T> Clone for Span<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Span<T> {}

impl<T> Span<T> {
    #[inline]
    pub fn new(start: u32, length: u32) -> Self {
        Self {
            start,
            end: start + length,
            of: PhantomData,
        }
    }

    #[inline]
    pub fn start(self) -> u32 {
        self.start
    }

    #[inline]
    pub fn len(self) -> usize {
        (self.end - self.start) as usize
    }

    #[inline]
    pub fn is_empty(self) -> bool {
        self.end == self.start
    }

    /// `offset` must be less than the length.
    #[inline]
    pub fn nth(self, offset: usize) -> Id<T> {
        Number(self.start + offset as u32).typed()
    }

    /// By positions within this span.
    #[inline]
    pub fn part(self, range: Range<usize>) -> Self {
        let absolute = |position: usize| self.end.min(self.start + position as u32);
        Self {
            start: absolute(range.start),
            end: absolute(range.end),
            of: PhantomData,
        }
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
        let id = Number(self.end()).typed();
        self.0.push(item);
        id
    }

    pub fn extend(&mut self, items: impl IntoIterator<Item = T>) -> Span<T> {
        let start = self.end();
        self.0.extend(items);
        Span::new(start, self.end() - start)
    }

    /// Everything from this position on.
    #[inline]
    pub fn starting_at(&self, start: u32) -> &[T] {
        self.0.get(start as usize..).unwrap_or_default()
    }

    pub fn iter(&self) -> impl Iterator<Item = &T> {
        self.0.iter()
    }

    #[cfg(test)]
    pub fn iter_mut(&mut self) -> impl Iterator<Item = &mut T> {
        self.0.iter_mut()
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
        &self.0[id.number as usize]
    }
}

#[expect(
    clippy::indexing_slicing,
    reason = "ids come from `push`, and a table never shrinks"
)]
impl<T> IndexMut<Id<T>> for Table<T> {
    fn index_mut(&mut self, id: Id<T>) -> &mut T {
        &mut self.0[id.number as usize]
    }
}

#[expect(
    clippy::indexing_slicing,
    reason = "spans come from `extend`, and a table never shrinks"
)]
impl<T> Index<Span<T>> for Table<T> {
    type Output = [T];

    fn index(&self, span: Span<T>) -> &[T] {
        &self.0[span.start as usize..span.end as usize]
    }
}

/// The position of a text in its [`TextTable`].
#[derive(Clone, Copy, Debug)]
pub struct TextId(u32);

/// Many texts in one buffer, which saves an allocation for each.
#[derive(Debug, Default)]
pub struct TextTable {
    buffer: String,
    ends: Vec<u32>,
}

impl TextTable {
    pub fn push(&mut self, text: &str) -> TextId {
        let id = TextId(self.ends.len() as u32);
        self.buffer.push_str(text);
        self.ends.push(self.buffer.len() as u32);
        id
    }

    pub fn get(&self, TextId(number): TextId) -> &str {
        let end_of = |number: u32| {
            self.ends
                .get(number as usize)
                .map_or(0, |end| *end as usize)
        };
        let start = number.checked_sub(1).map_or(0, end_of);
        self.buffer.get(start..end_of(number)).unwrap_or_default()
    }

    pub fn shrink(&mut self) {
        self.buffer.shrink_to_fit();
        self.ends.shrink_to_fit();
    }
}
