//! One pass over the buyer's file, to learn what each column holds.

use std::collections::HashMap;

use super::picked::{Picked, ensure_unique};
use super::profile::{Profile, hash};
use crate::bytes::source::Source;
use crate::cell::{Cell, Codes};
use crate::error::{Error, Result};
use crate::formats::{self, Expected, Head, Sink, Use};
use crate::names;
use crate::notice::Notices;
use crate::options::Options;
use crate::place::Place;
use crate::rules::Rules;
use crate::text::listed;

pub(crate) struct Survey {
    /// That of the first file.
    pub head: Head,
    pub picked: Picked,
    pub label: usize,
    /// Whether anything but its being last marks that column.
    pub label_is_marked: bool,
    pub columns: Vec<Profile>,
    pub rows: usize,
    /// Bit k says that in each row so far, the label's column and the k before it had one 1 and otherwise 0s.
    one_hot: u64,
    /// For each column of the file in hand, its place in the first.
    places: Vec<usize>,
    codes: Codes,
    /// Whether the codes apply to each column. An ID may be any number.
    has_codes: Vec<bool>,
}

impl Survey {
    /// It takes a second pass if the first finds lists that are written as text.
    pub fn of(source: &Source, options: &Options, notices: &mut Notices) -> Result<Self> {
        let mut expected = Expected::of_options(options);
        let survey = Self::pass(source, options, &expected, notices)?;
        let free = (0..survey.columns.len())
            .filter(|&column| survey.picked.is_free(column) && column != survey.label);
        let lists = free
            .filter_map(|column| Some((&*survey.head.names[column], survey.columns[column].list_length()?)));
        let lists = Vec::from_iter(lists);
        if lists.is_empty() || !survey.head.named {
            return Ok(survey);
        }
        expected.add_lists(lists.into_iter());
        Self::pass(source, options, &expected, &mut Notices::new(source.name()))
    }

    fn pass(source: &Source, options: &Options, expected: &Expected, notices: &mut Notices) -> Result<Self> {
        let mut survey = None::<Self>;
        for part in source.parts(Rules::default(), options.sheet.as_deref(), notices)? {
            let start = |head, _: &mut Notices| match survey.take() {
                Some(survey) => survey.go_on(&head),
                None => Self::new(head, options),
            };
            survey = formats::scan(part, expected, notices, start)?.or(survey);
        }
        survey.filter(|survey| survey.rows > 0).ok_or_else(Error::no_rows)
    }

    fn new(head: Head, options: &Options) -> Result<Self> {
        if head.names.len() < 2 {
            let remedy =
                "save a table with features and labels, its cells parted by commas, semicolons or tabs";
            return Err(Error::new("it has only one column", remedy));
        }
        let picked = Picked::new(&head, options.label.as_deref(), options.id.as_deref(), &options.ignore)?;
        let could_be_label = |&column: &usize| picked.is_free(column) && names::is_label(&head.names[column]);
        ensure_unique(
            &head.names,
            (0..head.names.len()).filter(could_be_label).filter(|_| picked.label.is_none()),
        )?;
        let (label, label_is_marked) = label_column(&head, &picked)?;
        let places = Vec::from_iter(0..head.names.len());
        let columns = places.iter().map(|&column| Profile::new(column == label)).collect();
        let is_id = |column| {
            picked.id == Some(column)
                || head.index.contains(&column)
                || names::hints_at_id(&head.names[column])
        };
        let has_codes = places.iter().map(|&column| !is_id(column)).collect();
        let codes = Codes::new(&options.missing);
        Ok(Self {
            head,
            picked,
            label,
            label_is_marked,
            columns,
            rows: 0,
            one_hot: !1,
            places,
            codes,
            has_codes,
        })
    }

    /// Turns to a further file, which must have the same columns in any order.
    fn go_on(self, head: &Head) -> Result<Self> {
        if head.names == self.head.names {
            return Ok(Self { places: Vec::from_iter(0..head.names.len()), ..self });
        }
        let first: HashMap<&String, usize> = self.head.names.iter().zip(0..).collect();
        let places = Vec::from_iter(head.names.iter().filter_map(|name| first.get(name).copied()));
        let mut sorted = places.clone();
        sorted.sort_unstable();
        if head.names.len() != places.len() || !sorted.into_iter().eq(0..self.columns.len()) {
            let cause = format!(
                "its columns ({}) are not the first part's ({})",
                listed(&head.names),
                listed(&self.head.names)
            );
            return Err(Error::new(cause, "give every part the same columns"));
        }
        Ok(Self { places, ..self })
    }

    /// The most columns, ending with the label's, that hold one-hot labels.
    pub fn one_hot(&self) -> Option<std::ops::RangeInclusive<usize>> {
        Some(self.label - self.one_hot.checked_ilog2()? as usize..=self.label)
    }
}

/// The column of labels, and whether anything but its being last marks it.
fn label_column(head: &Head, picked: &Picked) -> Result<(usize, bool)> {
    if let Some(label) = picked.label {
        return Ok((label, true));
    }
    let free = || (0..head.names.len()).filter(|&column| picked.is_free(column));
    let marked = names::label_among(&head.names, free())?;
    let coded = || {
        Some(Vec::from_iter(free().filter(|column| head.coded.contains(column))))
            .filter(|coded| coded.len() == 1)
    };
    let names_rows = |column: &usize| head.index.contains(column) || names::is_id(&head.names[*column]);
    let guess = || coded().map(|coded| coded[0]).or_else(|| free().rfind(|column| !names_rows(column)));
    (marked.map(|label| (label, true)).or_else(|| Some((guess()?, false))))
        .ok_or_else(|| Error::new("no column is left for the labels", "name fewer with --ignore"))
}

impl Sink for Survey {
    fn uses(&self, column: usize) -> Use {
        if self.picked.ignored[self.places[column]] { Use::Nothing } else { Use::Names }
    }

    fn row(&mut self, place: Place, cells: &[Cell]) -> Result<()> {
        self.rows += 1;
        let label = self.places.iter().rposition(|&column| column == self.label).unwrap_or_default();
        let bits = cells[..=label]
            .iter()
            .rev()
            .map_while(|cell| cell.number().filter(|&bit| bit == 0.0 || bit == 1.0));
        let (mut ones, mut fits) = (0.0, 0);
        for (before, bit) in bits.take(64 - self.one_hot.leading_zeros() as usize).enumerate() {
            ones += bit;
            fits |= u64::from(ones == 1.0) << before;
        }
        self.one_hot &= fits;
        let label = hash(&cells[label]);
        for (&column, cell) in self.places.iter().zip(cells) {
            let value = if self.has_codes[column] { self.codes.blank(cell) } else { cell };
            if value.is_empty() {
                self.columns[column].add_missing(place, cell, label);
            } else {
                self.columns[column].add(place, cell, label);
            }
        }
        Ok(())
    }
}
