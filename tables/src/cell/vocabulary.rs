//! Looks a cell up among the terms' classes, or among one column's categories.

use std::collections::HashMap;

use super::{Cell, key};

/// Spellings remembered beyond the list's own. Folding is slow, and files repeat themselves.
const REMEMBERED: usize = 4096;

pub(crate) struct Vocabulary {
    by_key: HashMap<String, usize>,
    by_spelling: HashMap<String, Option<usize>>,
}

impl Vocabulary {
    /// Each word with the index that it stands for.
    pub fn new<'a>(words: impl Iterator<Item = (usize, &'a str)>) -> Self {
        let (mut by_key, mut by_spelling) = (HashMap::new(), HashMap::new());
        for (index, word) in words {
            by_key.entry(key(word)).or_insert(index);
            by_spelling.insert(word.to_owned(), Some(index));
        }
        Self { by_key, by_spelling }
    }

    pub fn find(&mut self, cell: &Cell) -> Option<usize> {
        let spelling = cell.spelling();
        if let Some(&found) = self.by_spelling.get(&*spelling) {
            return found;
        }
        let found = self.by_key.get(&key(&spelling)).copied();
        if self.by_spelling.len() < self.by_key.len() + REMEMBERED && spelling.len() < 256 {
            self.by_spelling.insert(spelling.into_owned(), found);
        }
        found
    }
}
