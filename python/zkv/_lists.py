"""The buyer's two small tables, of payoffs and of invitations, as a name of a file or as the cells of one."""

import os
from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral, Real
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ._errors import InputError
from ._tables import ArrowStream, File

Payoffs: TypeAlias = File | Mapping[Any, Mapping[Any, Any]] | Sequence[Sequence[Any]] | NDArray[Any] | ArrowStream
"""A rule's name, a file, or `payoff[label][truth]`: by the classes' names, or as a square in their order."""
Invitations: TypeAlias = File | Mapping[str, int | None] | Sequence[str] | ArrowStream
"""A file or a frame with `name` and perhaps `rows`, a list of names, or each name's most rows."""
Cells: TypeAlias = list[list[str]]


def payoffs(table: Any) -> str | Cells | None:
    if table is None or isinstance(table, str):
        return table
    if isinstance(table, os.PathLike):
        # So that a file called "balanced" is not taken for that rule.
        return os.path.join(os.curdir, table)
    if _is_frame(table):
        header, *rows = _rows(table)
        if len(rows) != len(header):
            return _named(header[1:], rows)
        return _named(header, [[label, *row] for label, row in zip(_labels(table, header), rows, strict=True)])
    if isinstance(table, Mapping) and all(isinstance(gains, Mapping) for gains in table.values()):
        truths = list(dict.fromkeys(truth for gains in table.values() for truth in gains))
        return _named(truths, [[label, *map(gains.get, truths)] for label, gains in table.items()])
    if _is_list(table) and all(_is_list(row) for row in table):
        return [[_gain(gain) for gain in row] for row in table]
    raise InputError('payoff: give "accuracy", "balanced", "ordinal", a file, or a table as payoff[label][truth]')


def invitations(table: Any) -> str | Cells | None:
    if table is None:
        return None
    if isinstance(table, str | os.PathLike):
        return str(os.fspath(table))
    if _is_frame(table):
        rows = _rows(table)
    elif isinstance(table, Mapping):
        rows = [["name", "rows"], *map(list, table.items())]
    elif _is_list(table) and all(isinstance(name, str) for name in table):
        rows = [["name"], *([name] for name in table)]
    else:
        raise InputError("invite: give a file, a frame, a list of names, or a dict from each name to its most rows")
    return [[_count(cell) for cell in row] for row in rows]


def _is_frame(table: object) -> bool:
    return hasattr(table, "__arrow_c_stream__") and hasattr(table, "columns")


def _is_list(items: object) -> bool:
    is_one_item = isinstance(items, str | bytes | Mapping) or getattr(items, "ndim", None) == 0
    return isinstance(items, Iterable) and hasattr(items, "__len__") and not is_one_item


def _rows(frame: Any) -> list[list[Any]]:
    """The header and the rows of a frame of pandas, polars or pyarrow."""
    header = list(frame.column_names if hasattr(type(frame), "column_names") else frame.columns)
    columns = [np.asarray(frame[name]).tolist() for name in header]
    return [header, *map(list, zip(*columns, strict=True))]


def _labels(square: Any, header: list[Any]) -> list[Any]:
    """The labels of a frame with no column for them: pandas's index, unless that only counts the rows."""
    index = list(getattr(square, "index", []))
    names_classes = set(map(str, index)) == set(map(str, header))
    return index if names_classes or index not in ([], list(range(len(header)))) else header


def _named(truths: list[Any], rows: list[list[Any]]) -> Cells:
    return [["", *map(str, truths)], *([str(label), *map(_gain, gains)] for label, *gains in rows)]


def _gain(gain: object) -> str:
    if isinstance(gain, Real) and not isinstance(gain, Integral):
        # In a file, 1.125 might be a number in the thousands.
        return f"{float(gain):.15e}"
    return "" if gain is None else str(gain)


def _count(cell: object) -> str:
    if isinstance(cell, float) and not np.isnan(cell):
        # Four decimals are never taken for a group of thousands.
        return str(int(cell)) if cell.is_integer() else f"{cell:.4f}"
    return "" if cell is None or (not isinstance(cell, str) and str(cell) in ("nan", "<NA>")) else str(cell)
