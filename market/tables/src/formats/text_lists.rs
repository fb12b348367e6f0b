//! Gives a column whose cells are lists written as text one column for each entry, in any format.

use std::collections::HashSet;

use super::expected::Expected;
use super::lists::Layout;
use super::output::{Head, Output, check_columns};
use crate::bytes::allowance::Allowance;
use crate::cell::{Cell, list};
use crate::error::{Error, Result};
use crate::notice::Notices;
use crate::place::Place;
use crate::text::{quoted, squeeze};

/// Stands between a format's reader and its output. Only the lists that are [expected](Expected::lists) are split.
pub(super) struct TextLists<'a> {
    expected: &'a Expected,
    left: Allowance,
    out: &'a mut dyn Output,
    /// Each of the file's columns, if any is split.
    columns: Vec<Column>,
}

struct Column {
    name: String,
    layout: Layout,
    is_wanted: bool,
}

impl<'a> TextLists<'a> {
    pub fn new(expected: &'a Expected, left: Allowance, out: &'a mut dyn Output) -> Self {
        Self { expected, left, out, columns: Vec::new() }
    }

    /// A column is split if it has a list's name, and the file has no column for any of that list's entries.
    fn layouts(&self, head: &Head) -> Result<Vec<Layout>> {
        let names = HashSet::<String>::from_iter(head.names.iter().map(|name| squeeze(name)));
        let (mut layouts, mut width) = (Vec::new(), 0);
        for name in &head.names {
            let listed = self.expected.lists.get(&squeeze(name)).map(|&length| Layout::List(length));
            let is_whole =
                |list: &Layout| !list.names(name).iter().any(|entry| names.contains(&squeeze(entry)));
            let layout = listed.filter(is_whole).unwrap_or(Layout::Single);
            width += layout.width();
            check_columns(width)?;
            layouts.push(layout);
        }
        Ok(layouts)
    }
}

impl Output for TextLists<'_> {
    fn head(&mut self, mut head: Head) -> Result<Vec<bool>> {
        let layouts =
            if head.named && !self.expected.lists.is_empty() { self.layouts(&head)? } else { Vec::new() };
        if layouts.iter().all(|&layout| layout == Layout::Single) {
            return self.out.head(head);
        }
        let names = std::mem::take(&mut head.names);
        for (name, layout) in names.iter().zip(&layouts) {
            let start = head.names.len();
            head.names.extend(layout.names(name));
            head.written.push(start..head.names.len());
        }
        let marked = head.label.iter_mut().chain(&mut head.id).chain(&mut head.index).chain(&mut head.coded);
        for column in marked.chain(head.declared.iter_mut().map(|(column, _)| column)) {
            *column = head.written[*column].start;
        }
        let written = head.written.clone();
        let wanted = self.out.head(head)?;
        let wanted = Vec::from_iter(written.into_iter().map(|entries| wanted[entries].contains(&true)));
        let columns = names.into_iter().zip(layouts).zip(&wanted);
        self.columns =
            columns.map(|((name, layout), &is_wanted)| Column { name, layout, is_wanted }).collect();
        Ok(wanted)
    }

    fn row(&mut self, place: Place, cells: &[Cell]) -> Result<()> {
        if self.columns.is_empty() {
            return self.out.row(place, cells);
        }
        let mut split = Vec::new();
        for (Column { name, layout, is_wanted }, cell) in self.columns.iter().zip(cells) {
            let start = split.len();
            let located = |error: Error| error.at(place).in_column(name);
            match layout {
                Layout::Single => split.push(cell.clone()),
                _ if !is_wanted || cell.is_missing_number() => {}
                _ => split.extend(list::entries(&cell.spelling()).ok_or_else(|| located(no_list(cell)))?),
            }
            layout.fit(&mut split, start).map_err(located)?;
        }
        // A list that is absent costs the file nothing.
        self.left.spend(split.len() as u64)?;
        self.out.row(place, &split)
    }

    fn place(&self, line: Option<usize>) -> Place {
        self.out.place(line)
    }

    fn notices(&mut self) -> &mut Notices {
        self.out.notices()
    }
}

fn no_list(cell: &Cell) -> Error {
    let cause = format!("{} is not a list of numbers with one length", quoted(&cell.spelling()));
    Error::new(cause, "write every entry, as in [1.5, 2], or empty the cell to mark it as missing")
}
