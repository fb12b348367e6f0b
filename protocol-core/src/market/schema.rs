//! How a party's table becomes quantised rows. All of it is public.

use std::collections::HashSet;

use serde::{Deserialize, Serialize};

use super::FormatError;
use super::codec::{Reader, Writer};
use super::error::ensure;
use crate::limits;

/// One coordinate of a quantised row.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Feature {
    /// The column that it is read from.
    pub column: String,
    /// For a one-hot feature, the category that makes it 1.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub category: Option<String>,
    /// What is subtracted. A missing value is read as this.
    pub centre: f64,
    /// What the difference is divided by.
    pub scale: f64,
}

/// The columns that every party's table must have, and the labels that it may use.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Schema {
    /// The features, in the order of a quantised row.
    pub features: Vec<Feature>,
    /// The column of labels.
    pub label: String,
    /// The labels. A row's class is an index into this list.
    pub classes: Vec<String>,
    /// The column that names rows, if there is one.
    pub id: Option<String>,
    /// The buyer's other columns, which are not read.
    pub ignored: Vec<String>,
    /// All the buyer's columns in its file's order, by which a file with no header is read.
    pub order: Vec<String>,
}

impl Schema {
    /// Numeric features named `1`, `2`, ... that are taken as they are, then a label from `0`, `1`, ...
    pub fn numbered(features: usize, classes: usize) -> Self {
        let order: Vec<String> = (1..=features + 1).map(|column| column.to_string()).collect();
        let unscaled =
            |column: &String| Feature { column: column.clone(), category: None, centre: 0.0, scale: 1.0 };
        Self {
            features: order[..features].iter().map(unscaled).collect(),
            label: order[features].clone(),
            classes: (0..classes).map(|class| class.to_string()).collect(),
            id: None,
            ignored: Vec::new(),
            order,
        }
    }

    /// Each feature's centre.
    pub fn centre(&self) -> Vec<f64> {
        self.features.iter().map(|feature| feature.centre).collect()
    }

    /// Each feature's scale.
    pub fn scale(&self) -> Vec<f64> {
        self.features.iter().map(|feature| feature.scale).collect()
    }

    /// Checks the limits, the scaling, and that no class is listed twice.
    pub fn validate(&self) -> Result<(), FormatError> {
        limits::check("the number of features", self.features.len(), limits::FEATURES)?;
        limits::check("the number of classes", self.classes.len(), limits::CLASSES)?;
        limits::check("the number of columns", self.order.len().max(self.ignored.len()), limits::COLUMNS)?;
        let of_features = self.features.iter().flat_map(|f| f.category.iter().chain([&f.column]));
        let others = [&self.classes, &self.ignored, &self.order].into_iter().flatten();
        for text in of_features.chain(others).chain(&self.id).chain([&self.label]) {
            limits::check(
                "the length in bytes of a column's or a class's name",
                text.len(),
                limits::TEXT_BYTES,
            )?;
        }
        for Feature { column, centre, scale, .. } in &self.features {
            let usable = centre.is_finite() && scale.is_finite() && *scale > 0.0;
            ensure!(usable, "column {column:?} needs a finite centre and a finite, positive scale");
        }
        let mut seen = HashSet::new();
        for class in &self.classes {
            ensure!(seen.insert(class), "the class {class:?} is listed twice");
        }
        Ok(())
    }

    pub(super) fn write(&self, out: &mut Writer) {
        out.list(&self.features, |out, feature| {
            out.text(&feature.column).list(feature.category.as_slice(), |out, text| out.text(text));
            out.word(feature.centre.to_bits()).word(feature.scale.to_bits())
        });
        out.text(&self.label);
        for texts in [&self.classes, self.id.as_slice(), &self.ignored, &self.order] {
            out.list(texts, |out, text| out.text(text));
        }
    }

    pub(super) fn read(input: &mut Reader) -> Result<Self, FormatError> {
        Ok(Self {
            features: input.list(limits::FEATURES, |input| {
                Ok(Feature {
                    column: input.text()?,
                    category: input.option(Reader::text)?,
                    centre: f64::from_bits(input.word()?),
                    scale: f64::from_bits(input.word()?),
                })
            })?,
            label: input.text()?,
            classes: input.list(limits::CLASSES, Reader::text)?,
            id: input.option(Reader::text)?,
            ignored: input.list(limits::COLUMNS, Reader::text)?,
            order: input.list(limits::COLUMNS, Reader::text)?,
        })
    }
}
