//! What the terms say about the buyer's columns besides their scaling.
//!
//! A remark is an entry of the schema's `ignored` that names no column. So the terms' hash covers it, and a
//! reader that does not know it passes it over.

use zkv_core::market::Schema;

use crate::cell::Currency;

const STANDARD: &str = "every feature has about mean 0 and deviation 1";

/// Whether `ignored` has this entry, and not as the name of a column that happens to be spelt so.
fn is_remark(schema: &Schema, entry: &str) -> bool {
    let count = |list: &[String]| list.iter().filter(|listed| *listed == entry).count();
    count(&schema.ignored) > count(&schema.order)
}

fn in_currency(column: &str) -> String {
    format!("{column} is in ")
}

fn numbered(schema: &Schema) -> String {
    format!("{} has its classes numbered in order from 0", schema.label)
}

pub(crate) fn set_currency(schema: &mut Schema, column: &str, currency: Currency) {
    schema.ignored.push(format!("{}{currency}", in_currency(column)));
}

/// The currency of the buyer's amounts in a column.
pub(crate) fn currency(schema: &Schema, column: &str) -> Option<Currency> {
    let start = in_currency(column);
    let named = schema
        .ignored
        .iter()
        .filter_map(|entry| Some((entry, Currency::named(entry.strip_prefix(&start)?)?)));
    named.filter(|(entry, _)| is_remark(schema, entry)).map(|(_, currency)| currency).next()
}

pub(crate) fn set_numbered(schema: &mut Schema) {
    schema.ignored.push(numbered(schema));
}

/// Whether the buyer's file gives each class as its place in the list.
pub(crate) fn is_numbered(schema: &Schema) -> bool {
    is_remark(schema, &numbered(schema))
}

/// Marks a schema as scaled, if its centres and scales do not show it.
pub(crate) fn set_scaled(schema: &mut Schema) {
    if !is_scaled(schema) {
        schema.ignored.push(STANDARD.into());
    }
}

/// Whether the centres and scales describe the buyer's values.
pub(crate) fn is_scaled(schema: &Schema) -> bool {
    schema.measured().iter().any(|feature| (feature.centre, feature.scale) != (0.0, 1.0))
        || is_remark(schema, STANDARD)
}
