//! Python's tables, as the readers of files take them.

use std::path::PathBuf;

use arrow_array::RecordBatchReader;
use arrow_array::ffi_stream::RecordBatchStreamReader;
use arrow_ipc::writer::StreamWriter;
use arrow_schema::ArrowError;
use bytes::Bytes;
use pyo3::buffer::PyBuffer;
use pyo3::prelude::*;
use pyo3::types::PyCapsule;
use zkv_steps::internal::Input;
use zkv_tables::Source;

use crate::error::Error;

/// A path, or else a name, the features and perhaps the labels.
#[derive(FromPyObject)]
pub enum Table<'py> {
    Held(String, Features<'py>, Option<Array>),
    File(PathBuf),
}

#[derive(FromPyObject)]
pub enum Features<'py> {
    Stream(Bound<'py, PyCapsule>),
    Array(Array),
}

/// An .npy header, and the array's own memory.
#[derive(FromPyObject)]
pub struct Array(Vec<u8>, PyBuffer<u8>);

impl Table<'_> {
    pub fn into_input(self) -> Result<Input, Error> {
        let (name, features, labels) = match self {
            Self::File(path) => return Ok(Input::File(path)),
            Self::Held(name, features, labels) => (name, features, labels),
        };
        let unreadable = |cause| Error::input(format!("{name}: cannot read it: {cause}"));
        let features = match features {
            Features::Array(array) => array.pieces(),
            Features::Stream(capsule) => drain(&capsule).map(|bytes| [bytes.into(), Bytes::new()]),
        };
        let (features, labels) = (features.map_err(unreadable)?, labels.map(Array::pieces).transpose());
        let labels = labels.map_err(unreadable)?;
        Ok(Input::Held(Source::held(name, features, labels)))
    }
}

impl Array {
    fn pieces(self) -> Result<[Bytes; 2], String> {
        let Self(header, values) = self;
        if !values.is_c_contiguous() {
            return Err("its memory is not in one piece".into());
        }
        Ok([header.into(), Bytes::from_owner(Contiguous(values))])
    }
}

struct Contiguous(PyBuffer<u8>);

impl AsRef<[u8]> for Contiguous {
    #[allow(unsafe_code)]
    fn as_ref(&self) -> &[u8] {
        match self.0.len_bytes() {
            0 => &[],
            // SAFETY: Python keeps an exported buffer alive and in place, and this one is contiguous. As with
            // NumPy's own functions, the caller must not write to it meanwhile. It is only ever copied from.
            length => unsafe { std::slice::from_raw_parts(self.0.buf_ptr().cast(), length) },
        }
    }
}

/// A C stream can be read only once, and a table is read in passes. So it is kept in Arrow's stream format.
#[allow(unsafe_code)]
fn drain(capsule: &Bound<PyCapsule>) -> Result<Vec<u8>, String> {
    let stream = capsule.pointer_checked(Some(c"arrow_array_stream")).map_err(|error| error.to_string())?;
    // SAFETY: by Arrow's PyCapsule interface, a capsule of this name holds such a stream, which may be moved out.
    let reader = unsafe { RecordBatchStreamReader::from_raw(stream.cast().as_ptr()) };
    let copy = || -> Result<_, ArrowError> {
        let reader = reader?;
        let mut writer = StreamWriter::try_new(Vec::new(), &reader.schema())?;
        for batch in reader {
            writer.write(&batch?)?;
        }
        writer.into_inner()
    };
    capsule.py().detach(copy).map_err(|error| error.to_string())
}
