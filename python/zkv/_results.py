"""What the steps return. Each result prints as a small table, and has `to_frame()`."""

from dataclasses import dataclass, field, fields
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    import pandas

# The rows of a table that are shown.
_SHOWN = 20


class _Result:
    def _facts(self) -> dict[str, Any]:
        """What is said once, above the table."""
        named = {each.name: getattr(self, each.name) for each in fields(self) if each.repr}  # type: ignore[arg-type]
        return {name: fact for name, fact in named.items() if not isinstance(fact, dict) and fact is not None}

    def _table(self) -> dict[str, list[Any]]:
        """Some columns, with a row for each provider."""
        return {}

    def _columns(self) -> dict[str, Any]:
        return self._table() or {name: [fact] for name, fact in self._facts().items()}

    def to_frame(self) -> "pandas.DataFrame":
        """The result as a pandas frame."""
        import pandas

        return pandas.DataFrame(self._columns())

    def _grids(self) -> list[list[list[str]]]:
        table = self._table()
        rows = [[_text(cell) for cell in row] for row in zip(*table.values(), strict=True)]
        more = [[f"and {len(rows) - _SHOWN} more"]] if len(rows) > _SHOWN else []
        facts = [[name, _text(fact)] for name, fact in self._facts().items()]
        return [grid for grid in (facts, [list(table), *rows[:_SHOWN], *more] if table else []) if grid]

    def __repr__(self) -> str:
        lines = [type(self).__name__]
        for grid in self._grids():
            widths = [max(len(row[column]) for row in grid if column < len(row)) for column in range(len(grid[0]))]
            lines += ["  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in grid]
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        def row(cells: list[str]) -> str:
            return "<tr>" + "".join(f'<td style="text-align:left">{escape(cell)}</td>' for cell in cells) + "</tr>"

        tables = "".join(f"<table>{''.join(map(row, grid))}</table>" for grid in self._grids())
        # Notebooks would take dollar signs in a name for mathematics.
        return f'<div class="tex2jax_ignore mathjax_ignore"><b>{type(self).__name__}</b>{tables}</div>'


def _text(cell: object) -> str:
    if isinstance(cell, list):
        return "; ".join(map(_text, cell))
    text = f"{cell:.6g}" if isinstance(cell, float) else str(cell)
    # Texts in a proof come from strangers, and must not drive a terminal.
    return text if text.isprintable() else repr(text)


def _by_provider(**columns: dict[str, Any]) -> dict[str, list[Any]]:
    names = list(next(iter(columns.values())))
    return {"provider": names} | {title: [column.get(name) for name in names] for title, column in columns.items()}


def _by_row(values: dict[str, NDArray[np.float64]], ids: dict[str, list[str]]) -> dict[str, Any]:
    counts = [len(rows) for rows in values.values()]
    columns = {
        "provider": np.repeat(np.array(list(values), dtype=object), counts),
        "row": np.concatenate([np.arange(1, count + 1) for count in counts]),
        "value": np.concatenate(list(values.values())),
    }
    named = [id for name, rows in values.items() for id in ids[name] or [None] * len(rows)]  # type: ignore[list-item]
    return columns | {"id": named} if any(ids.values()) else columns


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Values(_Result):
    """Each row's value, by provider. Its frame has a line for each row, numbered from 1 as in messages."""

    values: dict[str, NDArray[np.float64]]
    ids: dict[str, list[str]]
    """Empty for a table with no such column."""
    shares: dict[str, float]
    """Fractions of the budget."""
    payouts: dict[str, int]

    def _table(self) -> dict[str, list[Any]]:
        rows = {name: len(values) for name, values in self.values.items()}
        return _by_provider(rows=rows, share=self.shares, payout=self.payouts)

    def _columns(self) -> dict[str, Any]:
        return _by_row(self.values, self.ids)


@dataclass(frozen=True, repr=False, kw_only=True)
class Offered(_Result):
    """The buyer's terms."""

    terms: Path
    """The file for the providers."""
    terms_hash: str
    rows: int
    budget: int
    tables: int
    depth: int
    columns: list[str]
    """What became of each column."""
    disclosure: list[str]
    """What the terms make public."""


@dataclass(frozen=True, repr=False, kw_only=True)
class Committed(_Result):
    """A provider's commitment."""

    commitment: Path
    """The file for the buyer."""
    name: str
    rows: int
    terms_hash: str
    budget: int


@dataclass(frozen=True, repr=False, kw_only=True)
class Sealed(_Result):
    """The roster."""

    fingerprint: str | None
    """None while the roster waits for its beacon."""
    roster_hash: str
    rows: dict[str, int]

    def _table(self) -> dict[str, list[Any]]:
        return _by_provider(rows=self.rows)


@dataclass(frozen=True, repr=False, kw_only=True)
class Sent(_Result):
    """Encrypted openings, for the operator."""

    files: list[Path]
    fingerprint: str | None
    roster_hash: str


@dataclass(frozen=True, kw_only=True)
class Screening:
    """One provider's copies. `exact` and `near` count those of its `own` rows, the `buyer`'s and `others`'."""

    name: str
    rows: int
    suspect: bool
    exact: dict[str, int]
    near: dict[str, int]
    copies: list[int] = field(repr=False)
    """The indices, from 0, of the rows that repeat its own or the buyer's."""
    share: float
    share_without_copies: float


@dataclass(frozen=True, repr=False, kw_only=True)
class Screened(_Result):
    """Advice on copied rows. It is not proved."""

    providers: dict[str, Screening]

    def _table(self) -> dict[str, list[Any]]:
        titles = ("rows", "suspect", "share", "share_without_copies")
        columns = {title: {name: getattr(each, title) for name, each in self.providers.items()} for title in titles}
        return _by_provider(**columns, copies={name: len(each.copies) for name, each in self.providers.items()})


@dataclass(frozen=True, repr=False, kw_only=True)
class Proved(_Result):
    """A proved market."""

    proof: Path
    fingerprint: str
    budget: int
    unspent: int
    pool: int
    """The sum of the non-negative totals."""
    rows: dict[str, int]
    totals: dict[str, int]
    payouts: dict[str, int]

    def _table(self) -> dict[str, list[Any]]:
        return _by_provider(rows=self.rows, total=self.totals, payout=self.payouts)


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Checked(_Result):
    """A provider's checked payout. The frame of a receipt has a line for each row."""

    name: str
    fingerprint: str
    rows: int
    total: int
    pool: int
    budget: int
    payout: int
    values: NDArray[np.float64] | None = field(repr=False)
    """None for a voucher."""
    ids: list[str] = field(repr=False)

    def _columns(self) -> dict[str, Any]:
        return super()._columns() if self.values is None else _by_row({self.name: self.values}, {self.name: self.ids})


@dataclass(frozen=True, repr=False, kw_only=True)
class Accepted(_Result):
    """A delivered table that is the committed one."""

    name: str
    rows: int
    fingerprint: str


@dataclass(frozen=True, repr=False, kw_only=True)
class Verified(_Result):
    """What a valid proof shows."""

    fingerprint: str
    budget: int
    pool: int
    security_bits: int
    rows: dict[str, int]
    payouts: dict[str, int]
    """Of the providers whose vouchers were given."""
    whole_pool: bool | None
    """Whether those account for the whole pool."""
    details: dict[str, Any] = field(repr=False)
    """All that `zkv-verify --json` prints."""

    def _table(self) -> dict[str, list[Any]]:
        if not self.payouts:
            return _by_provider(rows=self.rows)
        return _by_provider(rows=self.rows, payout=self.payouts)

    def to_frame(self) -> "pandas.DataFrame":
        import pandas

        # A missing payout would turn the others into floats, which cannot hold every one.
        table = self._table()
        return pandas.DataFrame(table | ({"payout": pandas.array(table["payout"], "UInt64")} if self.payouts else {}))
