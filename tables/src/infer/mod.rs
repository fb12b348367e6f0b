//! Draws the terms' schema from the buyer's file.

mod bins;
mod classes;
mod disclosure;
mod role;
mod scaling;
mod survey;

use std::collections::HashMap;

use zkv_core::limits;
use zkv_core::market::{Distance, Feature, Schema};

pub use role::{Column, Omission, Role};

use self::role::Doubt;
use self::survey::Survey;
use crate::error::{Error, Result};
use crate::formats::{self, Expected, Head};
use crate::matching::Need;
use crate::names::{self, Picked};
use crate::notice::{Notices, counted, listed, quoted, some_of};
use crate::{Notice, Options, Scaling, Source};

/// A schema, and what the buyer should know before publishing it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Inference {
    /// The part of the terms that says how tables are read.
    pub schema: Schema,
    /// What became of each column, in the file's order.
    pub columns: Vec<Column>,
    /// What the schema makes public: one phrase for each kind of fact, to list under a heading.
    pub disclosure: Vec<String>,
    /// Notices about the choice of columns. Those about the rows come from [`read`](crate::read()).
    pub notices: Vec<Notice>,
}

/// Decides each column's role, lists the classes and categories, and sets the scaling.
///
/// The same file can then be [`read`](crate::read()) under the schema with no hints.
pub fn infer(source: &Source, options: &Options) -> Result<Inference, Error> {
    draw(source, options).map_err(|error| error.in_file(source.name()))
}

fn draw(source: &Source, options: &Options) -> Result<Inference> {
    let pick =
        |head: &Head| Picked::new(head, options.label.as_deref(), options.id.as_deref(), &options.ignore);
    let start = |head: Head, _: &mut Notices| {
        check_names(&head.names)?;
        let (label, _) = label_column(&head, &pick(&head)?)?;
        Ok(Survey::new(head, |column| column == label))
    };
    let survey = formats::scan(source, &Expected::of_options(options), &mut Notices::new(""), start)?;
    limits::check("the number of the buyer's rows", survey.rows, limits::VALIDATION_ROWS)
        .map_err(|error| Error::new(error.to_string(), "use a sample of them"))?;

    let mut notices = Notices::new(source.name());
    let (head, picked) = (&survey.head, pick(&survey.head)?);
    let (label, chosen) = label_column(head, &picked)?;
    let classes = match (&options.bins, &options.classes[..]) {
        (None, []) => classes::found(&survey.columns[label], declared(head, label), chosen, &mut notices)
            .map_err(|error| error.in_column(&head.names[label]))?,
        (None, given) => classes::given(given)?,
        // The true edges need a pass under the schema.
        (Some(_), []) => Schema::bins(&[0.0]),
        (Some(_), _) => return Err(Error::new("--bins contradicts --classes", "leave one out")),
    };
    let columns = assign_roles(&survey, &picked, label)?;
    report(&survey, &columns, &picked, &mut notices);
    let mut schema = unscaled_schema(&columns, label, classes)?;
    if let Some(bins) = &options.bins {
        bins::apply(&mut schema, bins, source, &mut notices)?;
    }

    // This pass also checks every row, whatever the scaling.
    let (mut moments, _) = scaling::measure(source, &schema, Need::FeaturesAndLabels)?;
    match &options.scaling {
        Scaling::None => {}
        Scaling::Standard => scaling::apply(&mut schema, &moments)?,
        Scaling::From(path) => {
            let public = Source::open(path)?;
            let about_public;
            (moments, about_public) = scaling::measure(&public, &schema, Need::Features)?;
            scaling::apply(&mut schema, &moments).map_err(|error| error.in_file(public.name()))?;
            notices.list.extend(about_public);
        }
    }
    if options.distance == Distance::Euclidean {
        scaling::add_constant(&mut schema, &moments)?;
    }
    let disclosure = disclosure::describe(&schema, &columns, options);
    Ok(Inference { schema, columns, disclosure, notices: notices.list })
}

fn check_names(names: &[String]) -> Result<()> {
    if names.len() < 2 {
        let remedy = "save a table with features and labels, its cells parted by commas, semicolons or tabs";
        return Err(Error::new("it has only one column", remedy));
    }
    let mut seen = HashMap::new();
    for (column, name) in names.iter().enumerate() {
        if let Some(first) = seen.insert(name, column) {
            return Err(names::same_name(name, first, column));
        }
    }
    Ok(())
}

/// The column of labels, and whether anything but its being last marks it.
fn label_column(head: &Head, picked: &Picked) -> Result<(usize, bool)> {
    if let Some(label) = picked.label {
        return Ok((label, true));
    }
    let free = || (0..head.names.len()).filter(|&column| picked.is_free(column));
    let marked = names::label_among(&head.names, free())?.map(|label| (label, true));
    let last = || free().rfind(|&column| !names::is_id(&head.names[column])).map(|label| (label, false));
    marked
        .or_else(last)
        .ok_or_else(|| Error::new("no column is left for the labels", "name fewer with --ignore"))
}

fn declared(head: &Head, column: usize) -> Option<&[String]> {
    head.declared.iter().find(|(declared, _)| *declared == column).map(|(_, list)| &list[..])
}

fn assign_roles(survey: &Survey, picked: &Picked, label: usize) -> Result<Vec<Column>> {
    let mut columns = Vec::new();
    for (column, (name, profile)) in survey.head.names.iter().zip(&survey.columns).enumerate() {
        let role = match column {
            _ if column == label => Role::Label,
            _ if picked.id == Some(column) => Role::Id,
            _ if picked.ignored[column] => Role::LeftOut(Omission::Asked),
            _ => role::decide(name, profile, declared(&survey.head, column))?,
        };
        columns.push(Column { name: name.clone(), role });
    }
    // Of several IDs, the first with a name that says so names the rows.
    let ids: Vec<usize> = (0..columns.len()).filter(|&column| columns[column].role == Role::Id).collect();
    let rank = |&&column: &&usize| {
        let name = &columns[column].name;
        (*name == names::unnamed(0), !names::hints_at_id(name))
    };
    let id = picked.id.or(ids.iter().min_by_key(rank).copied());
    for column in ids.into_iter().filter(|&column| Some(column) != id) {
        columns[column].role = Role::LeftOut(Omission::Ids);
    }
    Ok(columns)
}

/// Tells of each column that was left out unasked, and of each feature that may be an ID or a date.
fn report(survey: &Survey, columns: &[Column], picked: &Picked, notices: &mut Notices) {
    for (index, Column { name, role }) in
        columns.iter().enumerate().filter(|(index, _)| picked.is_free(*index))
    {
        if matches!(role, Role::Id | Role::LeftOut(_)) && survey.head.id != Some(index) {
            notices.note(format!("column {} is {role}", quoted(name)));
        }
    }
    let doubts: Vec<(&String, Doubt)> = columns
        .iter()
        .zip(&survey.columns)
        .filter(|(column, _)| column.role == Role::Number)
        .filter_map(|(column, profile)| Some((&column.name, role::doubt(&column.name, profile)?)))
        .collect();
    for (kind, sign, remedy) in [
        (Doubt::Counts, "counts up row by row like an ID, which can give labels away", "--id or --ignore"),
        (Doubt::NamedAsId, "is named like an ID", "--id or --ignore"),
        (Doubt::Dates, "looks like dates", "--ignore"),
    ] {
        let names: Vec<&String> =
            doubts.iter().filter(|(_, doubt)| *doubt == kind).map(|(name, _)| *name).collect();
        if !names.is_empty() {
            let subject = if names.len() == 1 { "column" } else { "each of the columns" };
            notices.warn(format!(
                "{subject} {} {sign}; it is a feature unless you name it with {remedy}",
                listed(names)
            ));
        }
    }
}

fn unscaled_schema(columns: &[Column], label: usize, classes: Vec<String>) -> Result<Schema> {
    let mut schema = Schema {
        features: Vec::new(),
        label: columns[label].name.clone(),
        classes,
        id: None,
        ignored: Vec::new(),
        order: columns.iter().map(|column| column.name.clone()).collect(),
    };
    for Column { name, role } in columns {
        let feature = |category| Feature { column: name.clone(), category, centre: 0.0, scale: 1.0 };
        match role {
            Role::Number => schema.features.push(feature(None)),
            Role::Categories(list) => schema.features.extend(list.iter().cloned().map(Some).map(feature)),
            Role::Label => {}
            Role::Id => schema.id = Some(name.clone()),
            Role::LeftOut(_) => schema.ignored.push(name.clone()),
        }
    }
    if schema.features.is_empty() {
        let (count, roles) =
            (counted(columns.len(), "column"), some_of(columns.iter().map(Column::to_string)));
        let cause = format!("none of its {count} gives a feature ({roles})");
        return Err(Error::new(
            cause,
            "add columns of numbers or categories; turn text into embeddings first",
        ));
    }
    let remedy = "shorten long names, or leave columns out with --ignore";
    schema.validate().map_err(|error| Error::new(error.to_string(), remedy))?;
    Ok(schema)
}
