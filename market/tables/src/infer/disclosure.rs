//! Says what a schema tells the world about the buyer's file.

use std::collections::HashSet;

use zkv_core::market::{Distance, Schema};

use crate::formats::is_positional;
use crate::options::{Bins, Options, Scaling};
use crate::roles::role::{Column, Role};
use crate::text::{counted, printable, quoted, up_to};

/// One sentence for each kind of fact. Every field of [`Schema`] is covered.
pub(super) fn describe(schema: &Schema, columns: &[Column], options: &Options) -> Vec<String> {
    let (Schema { features: _, label, classes, id, ignored, order }, features) = (schema, schema.measured());
    let mut facts = Vec::new();
    let names = if is_positional(schema) { "" } else { ", with their names and order" };
    facts.push(format!("that the file has {}{names}", counted(order.len(), "column")));
    let names = HashSet::<&String>::from_iter(order);
    let (unread, remarks): (Vec<&String>, Vec<_>) =
        id.iter().chain(ignored).partition(|name| names.contains(name));
    facts.extend(remarks.iter().map(|remark| format!("that {}", printable(remark))));
    if !unread.is_empty() {
        facts.push(format!(
            "which columns are not features, though none of their values: {}",
            in_full(&unread)
        ));
    }
    let (kind, origin) = match options.bins {
        Some(Bins::Count(_)) => {
            ("bins", "near its quantiles in your file (giving --bins the edges avoids this)")
        }
        Some(Bins::Edges(_)) => ("bins", "that --bins gives"),
        None if options.classes.is_empty() => ("labels", "in your file"),
        None => ("labels", "that --classes lists"),
    };
    facts.push(format!("the {} {kind} of {} {origin}: {}", classes.len(), quoted(label), in_full(classes)));
    for Column { name, role } in columns {
        if let Role::Categories(list) = role {
            facts.push(format!(
                "every category of {} in your file, however rare: {}",
                quoted(name),
                in_full(list)
            ));
        }
    }
    if schema.distance() == Distance::Euclidean {
        let origin = if matches!(options.scaling, Scaling::From(_)) {
            "the table of --scaling-from"
        } else {
            "your file"
        };
        facts.push(format!("the typical length of a scaled row in {origin}, to within 16%"));
    }
    let origin = match &options.scaling {
        Scaling::None => return facts,
        Scaling::Standard => "your file (--scaling-from or --scaling none avoids this)".to_owned(),
        Scaling::From(path) => printable(&path.display().to_string()),
    };
    let numeric = features.iter().filter(|feature| feature.category.is_none()).count();
    if numeric > 0 {
        facts.push(format!(
            "the centre and scale of {}: the standard deviation to within 16%, and the mean to the \
             nearest fifth of that (to 0.2 if the column is constant), in {origin}",
            counted(numeric, "numeric column")
        ));
    }
    if numeric < features.len() {
        facts.push(format!("each category's share of the rows, to the nearest fifth, in {origin}"));
    }
    facts
}

/// Long enough for any column's categories.
fn in_full(texts: &[impl AsRef<str>]) -> String {
    up_to(100, texts.iter().map(|text| format!("{:?}", text.as_ref())))
}
