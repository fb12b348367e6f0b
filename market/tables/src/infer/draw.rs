//! Draws the terms' schema from the buyer's file.

use zkv_core::limits;
use zkv_core::market::{Distance, Feature, Schema};

use super::{bins, disclosure, scaling};
use crate::bytes::source::Source;
use crate::columns::matching::Need;
use crate::columns::survey::Survey;
use crate::error::{Error, Result};
use crate::notice::{Notice, Notices};
use crate::options::{Options, ReadOptions, Scaling};
use crate::remarks;
use crate::roles::role::{Column, Role};
use crate::roles::{assign, classes};
use crate::text::{counted, some_of};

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
/// The same file can then be [`read`](crate::read()) under the schema with [`Options::reading`].
pub fn infer(source: &Source, options: &Options) -> Result<Inference, Error> {
    draw(source, options, Purpose::Terms)
}

/// What a schema is drawn for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Purpose {
    Terms,
    /// The table may be a provider's, and so larger than a buyer's may be.
    Inspection,
}

pub(crate) fn draw(source: &Source, options: &Options, purpose: Purpose) -> Result<Inference> {
    let mut at_first = Notices::new(source.name());
    draw_noting(source, options, purpose, &mut at_first)
        .map_err(|error| error.in_file(source.name()).after(&at_first))
}

/// What the first pass notices goes in `at_first`.
fn draw_noting(
    source: &Source,
    options: &Options,
    purpose: Purpose,
    at_first: &mut Notices,
) -> Result<Inference> {
    let (survey, reading) = (Survey::of(source, options, at_first)?, options.reading());
    if purpose == Purpose::Terms {
        limits::check("the number of the buyer's rows", survey.rows, limits::VALIDATION_ROWS)
            .map_err(|error| Error::new(error.to_string(), "use a sample of them"))?;
    }

    let mut notices = Notices::new(source.name());
    assign::check_label(&survey, &mut notices)?;
    let classes = match (&options.bins, &options.classes[..]) {
        (None, []) => classes::found(&survey, &mut notices)
            .map_err(|error| error.in_column(&survey.head.names[survey.label]))?,
        (None, given) => classes::given(given)?,
        // The true edges need a pass under the schema.
        (Some(_), []) => Schema::bins(&[0.0]),
        (Some(_), _) => return Err(Error::new("--bins contradicts --classes", "leave one out")),
    };
    let columns = assign::roles(&survey, &mut notices)?;
    let mut schema = unscaled_schema(&survey, &columns, classes)?;
    if let Some(bins) = &options.bins {
        bins::apply(&mut schema, bins, source, &reading, &mut notices)?;
    }

    // This pass also checks every row, whatever the scaling.
    let (mut moments, under_terms) = scaling::measure(source, &schema, &reading, Need::FeaturesAndLabels)?;
    // The terms settle some doubts, such as which line is the header, so `read` will not raise them again.
    notices.list.extend(
        at_first.list.iter().filter(|notice| notice.is_warning() && !under_terms.contains(notice)).cloned(),
    );
    match &options.scaling {
        Scaling::None => {}
        Scaling::Standard => scaling::apply(&mut schema, &moments)?,
        Scaling::From(path) => {
            let public = Source::open(path)?;
            let about_public;
            (moments, about_public) =
                scaling::measure(&public, &schema, &ReadOptions { sheet: None, ..reading }, Need::Features)?;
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

fn unscaled_schema(survey: &Survey, columns: &[Column], classes: Vec<String>) -> Result<Schema> {
    let mut schema = Schema {
        features: Vec::new(),
        label: columns[survey.label].name.clone(),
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
    for (Column { name, role }, profile) in columns.iter().zip(&survey.columns) {
        let is_amount = *role == Role::Number || *role == Role::Label && schema.edges().is_some();
        if let Some(currency) = profile.currency.filter(|_| is_amount) {
            remarks::set_currency(&mut schema, name, currency);
        }
    }
    if survey.head.coded.contains(&survey.label)
        && survey.head.declared(survey.label) == Some(&schema.classes)
    {
        remarks::set_numbered(&mut schema);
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
