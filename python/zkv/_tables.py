"""What counts as a table, and how each kind is handed to the readers of files."""

import io
import os
from collections.abc import Iterable, Mapping
from typing import Any, Protocol, TypeAlias

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from ._errors import InputError

# What pyarrow raises of a column that it cannot convert.
_UNCONVERTIBLE = (TypeError, ValueError, NotImplementedError, OverflowError)


class ArrowStream(Protocol):
    """A frame of pandas or polars, a table of pyarrow, or anything else with Arrow's C stream."""

    def __arrow_c_stream__(self, requested_schema: Any = None) -> object: ...


File: TypeAlias = str | os.PathLike[str]
Table: TypeAlias = File | ArrowStream | tuple[Any, Any]
"""A path, a frame with its labels in a column, or a pair of features and labels."""


def hand_over(name: str, table: Table) -> object:
    """A path, or else a name for messages, the features, and the labels if they are apart."""
    if isinstance(table, str | os.PathLike):
        return os.fspath(table)
    if _is_frame(table):
        return name, _stream(name, table), None
    if isinstance(table, tuple | list) and len(table) == 2 and not isinstance(table[0], str | os.PathLike):
        x, y = table
        _ensure_aligned(name, x, y)
        return name, _stream(name, x) if _is_frame(x) else _npy(_features(name, x)), _npy(_labels(name, y))
    raise InputError(f"{name}: a table is a path, an (X, y) pair or a data frame, not {type(table).__name__}")


def hand_over_all(providers: Mapping[str, Table]) -> list[tuple[str, object]]:
    if not isinstance(providers, Mapping) or not providers or not all(isinstance(name, str) for name in providers):
        raise InputError("providers: give a dict from each provider's name to its table")
    return [(name, hand_over(name, table)) for name, table in providers.items()]


def _is_frame(table: object) -> bool:
    # A single column has the stream too, but only a table has two dimensions.
    return hasattr(table, "__arrow_c_stream__") and len(getattr(table, "shape", "rc")) == 2


def _library(table: object) -> set[str]:
    """The packages that define a table's class and its bases."""
    return {kind.__module__.partition(".")[0] for kind in type(table).__mro__}


def _ensure_aligned(name: str, x: Any, y: Any) -> None:
    """Rows are paired by position, which is wrong if one of the two has been shuffled or sorted by itself."""
    if "pandas" not in _library(x) & _library(y) or not (hasattr(x, "index") and hasattr(y, "index")):
        return
    if len(x) == len(y) and not x.index.equals(y.index) and x.index.isin(y.index).all():
        raise InputError(
            f"{name}: X and y have the same index in different orders. Give y.loc[X.index] to pair rows by index, "
            "or y.to_numpy() to pair them by position"
        )


def _stream(name: str, frame: Any) -> object:
    """A column that Arrow cannot carry goes as text, as in a CSV file. So it matters only if it is used."""
    try:
        if "polars" in _library(frame):
            return _plain_polars(frame).__arrow_c_stream__()
        try:
            return frame.__arrow_c_stream__()
        except _UNCONVERTIBLE:
            if "pandas" not in _library(frame):
                raise
            return _plain_pandas(frame).__arrow_c_stream__()
    except ImportError as error:
        raise InputError(f"{name}: pandas needs pyarrow to hand over a frame. Run: pip install pyarrow") from error
    except _UNCONVERTIBLE as error:
        raise InputError(f"{name}: {error}. Give each column a name of its own, and one type") from error


def _plain_polars(frame: Any) -> Any:
    import polars

    def is_foreign(kind: Any) -> bool:
        inner = [field.dtype for field in getattr(kind, "fields", [])] + [getattr(kind, "inner", None)]
        return str(kind) in ("Int128", "UInt128", "Null", "Object") or any(is_foreign(each) for each in inner if each)

    foreign = [name for name, kind in frame.schema.items() if is_foreign(kind)]
    texts = [polars.Series(name, _texts(frame[name].to_list()), polars.String) for name in foreign]
    return frame.with_columns(texts) if texts else frame


def _plain_pandas(frame: Any) -> Any:
    import pandas
    import pyarrow

    def carried(values: Any) -> Any:
        try:
            pyarrow.array(values, from_pandas=True)
        except _UNCONVERTIBLE:
            return pandas.array(_texts(values), dtype=object)
        return values.array

    # pyarrow wants names that differ, so the true ones are put back afterwards.
    columns = {f"column {place}": carried(frame.iloc[:, place]) for place in range(frame.shape[1])}
    plain = pandas.DataFrame(columns)
    plain.index = frame.index
    try:
        table = pyarrow.Table.from_pandas(plain)
    except _UNCONVERTIBLE:
        table = pyarrow.Table.from_pandas(plain.set_axis(pandas.Index(_texts(frame.index), dtype=object)))
    names = [_text(name) for name in frame.columns] + table.column_names[len(columns) :]
    return table.rename_columns(names).replace_schema_metadata(table.schema.metadata)


def _array(name: str, what: str, values: Any) -> NDArray[Any]:
    """A masked entry becomes None."""
    try:
        if np.ma.isMaskedArray(values):
            return np.where(np.ma.getmaskarray(values), np.array(None), values.data)
        array = np.asarray(values.toarray() if hasattr(values, "toarray") else values)
    except (TypeError, ValueError, RuntimeError) as error:
        raise InputError(f"{name}: {what} is not an array: {error}") from error
    if array.ndim == 0:
        raise InputError(f"{name}: {what} must have a row for each example, but is one {type(values).__name__}")
    return array


def _features(name: str, x: Any) -> NDArray[Any]:
    array = _array(name, "X", x)
    if array.dtype.kind not in "OT":
        return array
    try:
        if array.ndim == 1 and any(isinstance(row, list | tuple | np.ndarray) for row in array):
            return _stacked(name, array)
        return array.astype(float)
    except InputError:
        raise
    except (TypeError, ValueError) as error:
        raise InputError(f"{name}: X holds more than numbers ({error}). Give a data frame for categories") from error


def _stacked(name: str, rows: NDArray[Any]) -> NDArray[Any]:
    """A column of arrays as one array. A row that is absent is all missing values."""
    shape = next(np.shape(row) for row in rows if np.ndim(row))
    stacked = np.full((len(rows), *shape), np.nan)
    for index, row in enumerate(rows):
        if np.shape(row) == shape:
            stacked[index] = row
        elif np.ndim(row) or _text(row):
            raise InputError(f"{name}: row {index + 1} of X has the shape {np.shape(row)}, and another has {shape}")
    return stacked


def _labels(name: str, y: Any) -> NDArray[Any]:
    array = _array(name, "y", y)
    if array.dtype.kind not in "OT":
        return array
    return np.array(_texts(array.flat), dtype=str).reshape(array.shape)


def _texts(values: Iterable[object]) -> list[str]:
    return [_text(value) for value in values]


def _text(label: object) -> str:
    if isinstance(label, bytes):
        return label.decode(errors="replace")
    # As in a file, a missing label is an empty cell. pandas has kinds of its own that only print so.
    is_missing = label is None or (not isinstance(label, str) and str(label) in ("nan", "<NA>", "NaT"))
    return "" if is_missing else str(label).encode(errors="backslashreplace").decode()


def _npy(array: NDArray[Any]) -> tuple[bytes, memoryview]:
    """The two halves of an .npy file. The second is the array's own memory, if that is in one piece."""
    if not (array.flags.c_contiguous or array.flags.f_contiguous):
        array = np.ascontiguousarray(array)
    if array.dtype.hasobject:
        raise InputError("an array of records holds Python objects. Give a data frame in its place")
    header = io.BytesIO()
    npy.write_array_header_2_0(header, npy.header_data_from_array_1_0(array))
    return header.getvalue(), array.ravel(order="K").view(np.uint8).data
