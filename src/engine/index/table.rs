//! Compact containers: typed ids and runs into vectors.

use std::cmp::Ordering;
use std::marker::PhantomData;
use std::ops::{Index, IndexMut, Range};

/// The position of a `T` in its [`Table`].
#[derive(Debug)]
pub struct Id<T> {
    number: u32,
    of: PhantomData<fn() -> T>,
}

// Derived, these would be there only for a `T` that has the same traits.
impl<T> Clone for Id<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Id<T> {}

impl<T> PartialEq for Id<T> {
    fn eq(&self, other: &Self) -> bool {
        self.number == other.number
    }
}

impl<T> Eq for Id<T> {}

impl<T> PartialOrd for Id<T> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<T> Ord for Id<T> {
    fn cmp(&self, other: &Self) -> Ordering {
        self.number.cmp(&other.number)
    }
}

impl<T> Id<T> {
    /// The number must be a position in the table.
    #[inline]
    pub fn new(number: u32) -> Self {
        Self {
            number,
            of: PhantomData,
        }
    }

    #[inline]
    pub fn number(self) -> u32 {
        self.number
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

impl<T> PartialEq for Span<T> {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl<T> Eq for Span<T> {}

impl<T> PartialOrd for Span<T> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<T> Ord for Span<T> {
    fn cmp(&self, other: &Self) -> Ordering {
        (self.start, self.end).cmp(&(other.start, other.end))
    }
}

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
        Id::new(self.start + offset as u32)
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
#[derive(Clone, Debug)]
pub struct Table<T>(Vec<T>);

impl<T> Default for Table<T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<T> Table<T> {
    #[expect(
        clippy::expect_used,
        reason = "memory runs out long before a table has 2^32 entries"
    )]
    fn end(&self) -> u32 {
        self.0.len().try_into().expect("fewer than 2^32 entries")
    }

    pub fn push(&mut self, item: T) -> Id<T> {
        let id = Id::new(self.end());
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

    pub fn with_ids(&self) -> impl Iterator<Item = (Id<T>, &T)> {
        (0..).map(Id::new).zip(&self.0)
    }

    pub fn reserve(&mut self, more: usize) {
        self.0.reserve_exact(more);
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
