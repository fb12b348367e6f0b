//! The list of classes, from the buyer's column of labels or from `--classes`.

use std::collections::HashSet;

use zkv_core::limits;

use crate::cell::Cell;
use crate::columns::profile::sorted;
use crate::columns::survey::Survey;
use crate::error::{Error, Result};
use crate::notice::Notices;
use crate::text::{counted, listed, quoted};

/// Up to this many distinct values pass for classes in a file of any length.
const FEW: usize = 20;

/// Checks the classes that the buyer lists. Two that differ only in spelling stay apart.
pub(crate) fn given(classes: &[String]) -> Result<Vec<String>> {
    let classes: Vec<String> = classes.iter().map(|class| class.trim().to_owned()).collect();
    let refuse = |cause: String| Error::new(cause, "list each label once, parted by commas");
    limits::check("the number of --classes", classes.len(), limits::CLASSES)
        .map_err(|e| refuse(e.to_string()))?;
    let mut seen = HashSet::new();
    for class in &classes {
        if class.is_empty() {
            return Err(refuse("--classes has an empty entry".into()));
        }
        if !seen.insert(class) {
            return Err(refuse(format!("--classes has {} twice", quoted(class))));
        }
    }
    Ok(classes)
}

/// The classes in the buyer's column of labels.
pub(crate) fn found(survey: &Survey, notices: &mut Notices) -> Result<Vec<String>> {
    let (profile, chosen) = (&survey.columns[survey.label], survey.label_is_marked);
    let declared = survey.head.declared(survey.label);
    // The file's own list, in the order of its codes, may have a class called NA.
    if let Some(names) = declared.filter(|_| survey.head.coded.contains(&survey.label)) {
        return given(names);
    }
    let numeric = profile.numbers > 0 && profile.words.count == 0;
    let unlike_labels = |evidence: String| {
        let column = if chosen { "this column" } else { "the last column" };
        let remedy =
            "name the column of labels with --label, or list the classes with --classes if this is it";
        let bins = if numeric { "; for regression, cut its numbers into classes with --bins" } else { "" };
        Error::new(format!("{column} does not look like labels: {evidence}"), format!("{remedy}{bins}"))
    };
    let most = *limits::CLASSES.end();
    let values = profile.values().filter(|values| values.len() <= most);
    let values =
        values.ok_or_else(|| unlike_labels(format!("it has over {most} different values, or long texts")))?;
    let (distinct, present) = (values.len(), profile.present());
    if present == 0 || !chosen && profile.missing.count > present {
        return Err(unlike_labels(format!("it is empty in {}", counted(profile.missing.count, "row"))));
    }
    if profile.opaque {
        return Err(unlike_labels("it holds binary or nested data".into()));
    }
    if 2 * profile.dates > present {
        return Err(unlike_labels("it holds dates".into()));
    }
    let sparse = 2 * distinct > present;
    let measured = profile.fractions > 0 && (distinct > FEW || sparse && distinct > 2);
    // Numbered classes fill most of their range, and amounts do not.
    let (least, greatest) = profile.range.filter(|_| numeric).unwrap_or_default();
    let scattered = (2 * distinct) as f64 <= greatest - least;
    let evidence = format!("it has {distinct} different values in {}", counted(present, "row"));
    if declared.is_none() && (measured || sparse && distinct > FEW && (scattered || !chosen)) {
        return Err(unlike_labels(evidence));
    }
    if let Some(missing) = profile.missing.any() {
        return Err(Error::no_label(&missing.example).at(missing.first));
    }
    if sparse && distinct > FEW {
        notices.warn(format!(
            "most labels are rare ({evidence}); list any that only providers have with --classes"
        ));
    }
    if declared.is_none() && distinct > FEW && (scattered || least > 1.0) {
        notices
            .warn(format!("each number is a class of its own ({evidence}); if it is a quantity, use --bins"));
    }
    let lone: Vec<&String> =
        values.values().filter(|value| value.rows == 1).map(|value| &value.spellings[0]).collect();
    if !sparse && !lone.is_empty() {
        notices.warn(format!(
            "only one row has the label {}; correct it if it is a slip or a total",
            listed(lone)
        ));
    }
    if let Some(value) = values.values().find(|value| value.spellings.len() > 1) {
        let text = format!(
            "labels that differ only in spelling are one class, such as {}; to keep them apart, list every class with --classes",
            listed(&value.spellings)
        );
        // Sections and versions are numbered so, and 1.10 is then not 1.1.
        let is_section = Cell::text(&value.spellings[0]).number().is_some_and(|number| number.fract() != 0.0);
        if is_section { notices.warn(text) } else { notices.note(text) }
    }
    let spellings = values.values().map(|value| &value.spellings[0]);
    let classes = sorted(declared.unwrap_or_default().iter().chain(spellings));
    if let [only] = &classes[..] {
        let remedy = "list all the classes with --classes, or name another column with --label";
        return Err(Error::new(
            format!("every row has the label {}, but a market needs two", quoted(only)),
            remedy,
        ));
    }
    Ok(classes)
}
