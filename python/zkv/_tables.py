"""What counts as a table, and how each kind is handed to the readers of files."""

import io
import os
from collections.abc import Mapping
from typing import Any, Protocol, TypeAlias

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from ._errors import InputError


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
        return name, _stream(name, x) if _is_frame(x) else _npy(_features(name, x)), _npy(_labels(name, y))
    raise InputError(f"{name}: a table is a path, an (X, y) pair or a data frame, not {type(table).__name__}")


def hand_over_all(providers: Mapping[str, Table]) -> list[tuple[str, object]]:
    if not isinstance(providers, Mapping) or not providers or not all(isinstance(name, str) for name in providers):
        raise InputError("providers: give a dict from each provider's name to its table")
    return [(name, hand_over(name, table)) for name, table in providers.items()]


def _is_frame(table: object) -> bool:
    # A single column has the stream too, but only a table has two dimensions.
    return hasattr(table, "__arrow_c_stream__") and len(getattr(table, "shape", "rc")) == 2


def _stream(name: str, frame: Any) -> object:
    try:
        return frame.__arrow_c_stream__()
    except ImportError as error:
        raise InputError(f"{name}: pandas needs pyarrow to hand over a frame. Run: pip install pyarrow") from error
    except (TypeError, ValueError, NotImplementedError) as error:
        raise InputError(f"{name}: {error}. Give each column a name of its own, and one type") from error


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
        return array.astype(float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name}: X holds more than numbers ({error}). Give a data frame for categories") from error


def _labels(name: str, y: Any) -> NDArray[Any]:
    array = _array(name, "y", y)
    if array.dtype.kind not in "OT":
        return array
    return np.array([_text(label) for label in array.flat], dtype=str).reshape(array.shape)


def _text(label: object) -> str:
    if isinstance(label, bytes):
        return label.decode(errors="replace")
    # As in a file, a missing label is an empty cell. pandas has kinds of its own that only print so.
    is_missing = label is None or (not isinstance(label, str) and str(label) in ("nan", "<NA>", "NaT"))
    return "" if is_missing else str(label)


def _npy(array: NDArray[Any]) -> tuple[bytes, memoryview]:
    """The two halves of an .npy file. The second is the array's own memory, if that is in one piece."""
    if not (array.flags.c_contiguous or array.flags.f_contiguous):
        array = np.ascontiguousarray(array)
    if array.dtype.hasobject:
        raise InputError("an array of records holds Python objects. Give a data frame in its place")
    header = io.BytesIO()
    npy.write_array_header_2_0(header, npy.header_data_from_array_1_0(array))
    return header.getvalue(), array.ravel(order="K").view(np.uint8).data
