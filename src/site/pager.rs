//! One page of a longer list, and the links to the pages beside it.

use minijinja::{Value, context};

/// An empty list still has its first page.
pub(super) fn page_count(length: usize, size: usize) -> u32 {
    u32::try_from(length.div_ceil(size.max(1))).unwrap_or(u32::MAX).max(1)
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Pager {
    /// From 1.
    pub number: u32,
    count: u32,
    size: usize,
}

impl Pager {
    /// `None` when a list of that length has no such page.
    pub fn new(length: usize, size: usize, number: u32) -> Option<Self> {
        let count = page_count(length, size);
        (1..=count).contains(&number).then_some(Self { number, count, size })
    }

    pub fn first(length: usize, size: usize) -> Self {
        Self { number: 1, count: page_count(length, size), size }
    }

    pub fn items<T>(self, all: &[T]) -> &[T] {
        all.chunks(self.size.max(1)).nth(self.number as usize - 1).unwrap_or_default()
    }

    /// The number of the page that holds the item at `index`.
    pub fn number_of(self, index: usize) -> u32 {
        page_count(index + 1, self.size)
    }

    pub fn to_value(self, link: impl Fn(u32) -> String) -> Value {
        context! {
            number => self.number,
            count => self.count,
            previous => (self.number > 1).then(|| link(self.number - 1)),
            next => (self.number < self.count).then(|| link(self.number + 1)),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_pages_with_items_exist_and_the_first_always_does() {
        let page = |length, number| {
            Pager::new(length, 2, number).map(|pager| pager.items(&[1, 2, 3, 4][..length]))
        };
        assert_eq!(page(3, 2), Some(&[3][..]));
        assert_eq!(page(0, 1), Some(&[][..]));
        assert_eq!([page(4, 3), page(4, 0), page(4, u32::MAX)], [None; 3]);
    }
}
