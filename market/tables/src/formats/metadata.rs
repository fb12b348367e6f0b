//! What pandas and Hugging Face note in a Parquet or Arrow file.

use arrow_schema::{DataType, TimeUnit};
use serde_json::Value;

use super::output::Head;

/// Adds what a file's notes say of its columns. Notes that make no sense are passed over.
pub(super) fn describe<'a>(head: &mut Head, note: impl Fn(&str) -> Option<&'a str>) {
    let json = |key| note(key).and_then(|text| serde_json::from_str(text).ok()).unwrap_or(Value::Null);
    let (pandas, hugging_face) = (json("pandas"), json("huggingface"));
    let index = pandas["index_columns"].as_array().map_or(&[][..], Vec::as_slice);
    for (column, name) in head.names.iter().enumerate() {
        if index.iter().any(|level| level == name) {
            head.index.push(column);
        }
        let feature = &hugging_face["info"]["features"][name];
        let text = |name: &Value| Some(name.as_str()?.trim().to_owned());
        let names: Option<Vec<String>> =
            feature["names"].as_array().and_then(|names| names.iter().map(text).collect());
        if let Some(names) = names.filter(|names| feature["_type"] == "ClassLabel" && !names.is_empty()) {
            head.declared.push((column, names));
            head.coded.push(column);
        }
    }
}

/// If the leaf at this path within a type is a duration, the digits of its ticks that come after a second's point.
pub(super) fn duration_digits(kind: &DataType, path: &[String]) -> Option<i32> {
    match kind {
        DataType::Struct(fields) => {
            // A list adds levels of its own to the path.
            let (depth, field) =
                path.iter().enumerate().find_map(|(depth, name)| Some((depth, fields.find(name)?.1)))?;
            duration_digits(field.data_type(), &path[depth + 1..])
        }
        DataType::Duration(TimeUnit::Second) => Some(0),
        DataType::Duration(TimeUnit::Millisecond) => Some(3),
        DataType::Duration(TimeUnit::Microsecond) => Some(6),
        DataType::Duration(TimeUnit::Nanosecond) => Some(9),
        DataType::List(entry) | DataType::LargeList(entry) | DataType::FixedSizeList(entry, _) => {
            duration_digits(entry.data_type(), path)
        }
        _ => None,
    }
}
