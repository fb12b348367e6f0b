//! Looks a cell up among the terms' classes, or among one column's categories.

use std::collections::HashMap;

use super::value::{Cell, key, truth};
use crate::rules::{Rule, Rules};

/// Spellings remembered beyond the list's own. Folding is slow, and files repeat themselves.
const REMEMBERED: usize = 4096;

pub(crate) struct Vocabulary {
    /// None where several words have one key, so that only their exact spellings tell them apart.
    by_key: HashMap<String, Option<usize>>,
    by_spelling: HashMap<String, Option<usize>>,
    /// The indices of no and of yes, if those are all the words.
    by_truth: Option<[usize; 2]>,
    rules: Rules,
}

impl Vocabulary {
    /// Each word with the index that it stands for.
    pub fn new(words: &[(usize, &str)], rules: Rules) -> Self {
        let (mut by_key, mut by_spelling) = (HashMap::new(), HashMap::new());
        for &(index, word) in words {
            by_key.entry(key(word)).and_modify(|found| *found = None).or_insert(Some(index));
            by_spelling.insert(word.to_owned(), Some(index));
        }
        let meaning =
            |wanted| words.iter().find(|(_, word)| truth(word, rules) == Some(wanted)).map(|word| word.0);
        let by_truth = meaning(false)
            .zip(meaning(true))
            .filter(|_| rules.has(Rule::Truths) && words.len() == 2)
            .map(Into::into);
        Self { by_key, by_spelling, by_truth, rules }
    }

    pub fn find(&mut self, cell: &Cell) -> Option<usize> {
        let spelling = cell.spelling();
        if let Some(&found) = self.by_spelling.get(&*spelling) {
            return found;
        }
        let found = match self.by_key.get(&key(&spelling)) {
            Some(&found) => found,
            None => self
                .by_truth
                .zip(truth(&spelling, self.rules))
                .map(|(indices, truth)| indices[usize::from(truth)]),
        };
        if self.by_spelling.len() < self.by_key.len() + REMEMBERED && spelling.len() < 256 {
            self.by_spelling.insert(spelling.into_owned(), found);
        }
        found
    }
}
