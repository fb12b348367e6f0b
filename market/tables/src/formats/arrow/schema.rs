//! An Arrow schema from its bytes, even if it has the 128-bit integers that polars writes and the library refuses.
//!
//! Those are laid out as decimals with no fraction. So the library is shown a copy in which they have 64 bits, and
//! their types are then replaced.

use std::sync::Arc;

use arrow_ipc::convert::try_fb_to_schema;
use arrow_schema::{DataType, FieldRef, Schema};

use super::batches::FORMAT;
use crate::bytes::guard::guard;
use crate::error::{Error, Result};

const WIDE_BITS: i32 = 128;

/// What holds a schema.
#[derive(Clone, Copy)]
pub(in crate::formats) enum Holder {
    Message,
    Footer,
}

pub(in crate::formats) fn read(bytes: &[u8], holder: Holder) -> Result<Schema> {
    let stored = find(bytes, holder)?;
    if !stored.endianness().equals_to_target_endianness() {
        return Err(Error::new("its numbers are in another byte order", "save it as Parquet"));
    }
    let mut narrowed = bytes.to_vec();
    stored.fields().into_iter().flatten().for_each(|field| narrow(field, &mut narrowed));
    let narrowed = find(&narrowed, holder)?;
    let schema = guard(FORMAT, || try_fb_to_schema(narrowed))?;
    let fields = schema.fields.iter().zip(stored.fields().into_iter().flatten());
    Ok(Schema { fields: fields.map(|(field, stored)| widen(field, stored)).collect(), ..schema })
}

fn find(bytes: &[u8], holder: Holder) -> Result<arrow_ipc::Schema<'_>> {
    let schema = match holder {
        Holder::Message => guard(FORMAT, || arrow_ipc::root_as_message(bytes))?.header_as_schema(),
        Holder::Footer => guard(FORMAT, || arrow_ipc::root_as_footer(bytes))?.schema(),
    };
    schema.ok_or_else(|| Error::damaged(FORMAT, "it has no schema"))
}

fn wide(field: arrow_ipc::Field<'_>) -> Option<arrow_ipc::Int<'_>> {
    field.type_as_int().filter(|integer| integer.bitWidth() == WIDE_BITS)
}

fn narrow(field: arrow_ipc::Field, bytes: &mut [u8]) {
    if let Some(arrow_ipc::Int { _tab: table }) = wide(field) {
        let at = table.loc() + usize::from(table.vtable().get(arrow_ipc::Int::VT_BITWIDTH));
        bytes[at] = 64;
    }
    field.children().into_iter().flatten().for_each(|child| narrow(child, bytes));
}

fn widen(field: &FieldRef, stored: arrow_ipc::Field) -> FieldRef {
    Arc::new(field.as_ref().clone().with_data_type(widen_type(field.data_type(), stored)))
}

/// A map or a union is left as it is, since no value in one is read.
fn widen_type(kind: &DataType, stored: arrow_ipc::Field) -> DataType {
    let children = Vec::from_iter(stored.children().into_iter().flatten());
    match (kind, &children[..]) {
        (DataType::Dictionary(keys, values), _) => {
            DataType::Dictionary(keys.clone(), Box::new(widen_type(values, stored)))
        }
        _ if wide(stored).is_some() => DataType::Decimal128(38, 0),
        (DataType::Struct(fields), _) => {
            DataType::Struct(fields.iter().zip(children).map(|(field, child)| widen(field, child)).collect())
        }
        (DataType::List(entry), &[child]) => DataType::List(widen(entry, child)),
        (DataType::LargeList(entry), &[child]) => DataType::LargeList(widen(entry, child)),
        (DataType::FixedSizeList(entry, length), &[child]) => {
            DataType::FixedSizeList(widen(entry, child), *length)
        }
        (DataType::RunEndEncoded(ends, values), &[_, child]) => {
            DataType::RunEndEncoded(ends.clone(), widen(values, child))
        }
        _ => kind.clone(),
    }
}
