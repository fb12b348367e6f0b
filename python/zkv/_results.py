"""What the steps return. Each result prints as a small table, and has `to_frame()`."""

from dataclasses import dataclass, field, fields
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ._money import Currency

if TYPE_CHECKING:
    import pandas

# The rows of a table that are shown.
_SHOWN = 20
# The fields and columns that are amounts.
_AMOUNTS = ("budget", "payout", "unspent")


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

    def _shown_only(self) -> dict[str, list[Any]]:
        """Further columns that are printed, and are not in the frame."""
        return {}

    def _remarks(self) -> dict[str, Any]:
        """Further facts that are printed, and are not in the frame."""
        return {}

    def _cell(self, name: str, cell: object) -> str:
        currency = getattr(self, "currency", None)
        if currency and name in _AMOUNTS and isinstance(cell, int):
            return f"{currency.amount(cell):,f} {currency.code}"
        return _text(cell)

    def _grids(self) -> list[list[list[str]]]:
        table = self._table() | self._shown_only()
        rows = [list(map(self._cell, table, row)) for row in zip(*table.values(), strict=True)]
        more = [[f"and {len(rows) - _SHOWN} more"]] if len(rows) > _SHOWN else []
        facts = [
            [name, self._cell(name, fact)] for name, fact in (self._facts() | self._remarks()).items() if fact != []
        ]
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
    spreads: dict[str, float | None] = field(default_factory=dict)
    """The standard deviation of each share over seeds. KNN, or a single table, gives None."""
    currency: Currency | None = field(default=None, repr=False)

    def _table(self) -> dict[str, list[Any]]:
        rows = {name: len(values) for name, values in self.values.items()}
        return _by_provider(rows=rows, share=self.shares, spread=self.spreads, payout=self.payouts)

    def _columns(self) -> dict[str, Any]:
        return _by_row(self.values, self.ids)


@dataclass(frozen=True, kw_only=True)
class Column:
    """What one column holds, and what becomes of it."""

    name: str
    role: str
    """One of "number", "categories", "label", "id" and "left_out"."""
    reason: str | None
    """Why it is left out."""
    missing: int | None
    range: list[float] | None
    """Its least and greatest number."""
    commonest: dict[str, Any] | None
    """The `value`, its `rows`, and whether that count is `exact` or a lower bound."""
    terms: dict[str, Any] | None
    """Its `name`, `centre`, `scale` and `categories` in the terms."""


@dataclass(frozen=True, repr=False, kw_only=True)
class Inspected(_Result):
    """How a table is read. Its frame has a line for each column."""

    rows: int
    features: int
    classes: dict[str, int]
    """The number of rows in each class."""
    columns: list[Column] = field(repr=False)
    warnings: list[str] = field(repr=False)
    notes: list[str] = field(repr=False)

    def _remarks(self) -> dict[str, Any]:
        return {"classes": [f"{name}: {rows}" for name, rows in self.classes.items()]}

    def _cell(self, name: str, cell: object) -> str:
        return "" if cell is None else _text(cell)

    def _table(self) -> dict[str, list[Any]]:
        def line(column: Column) -> dict[str, Any]:
            least, most = column.range or (None, None)
            commonest, terms = column.commonest or {}, column.terms or {}
            return {
                "column": column.name,
                "role": column.role,
                "missing": column.missing,
                "least": least,
                "most": most,
                "commonest": commonest.get("value"),
                "times": commonest.get("rows"),
                "centre": terms.get("centre"),
                "scale": terms.get("scale"),
                "categories": terms.get("categories") or None,
                "reason": column.reason,
            }

        lines = [line(column) for column in self.columns]
        return {title: [each[title] for each in lines] for title in lines[0]}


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
    market_id: str | None = None
    """Only terms that need format 3 have one."""
    currency: Currency | None = field(default=None, repr=False)
    classes: list[str] = field(default_factory=list, repr=False)
    payoff: list[list[int]] | None = field(default=None, repr=False)
    """`payoff[label][truth]` in the order of the classes, or None for plain accuracy."""
    hub: str | None = None
    links: dict[str, str] = field(default_factory=dict, repr=False)
    """On a hub, each provider's link. They are secrets, and are in `private/invitations.csv` too."""


@dataclass(frozen=True, kw_only=True)
class Contradicted:
    """A row whose label the provider's own other rows speak against."""

    row: int
    """Its number, from 1."""
    id: str | None
    label: str
    likelier: str
    """The label that its neighbours speak for."""
    support: float
    """How far they bear its own label out, from 0 to 1."""


@dataclass(frozen=True, repr=False, kw_only=True)
class Committed(_Result):
    """A provider's commitment."""

    commitment: Path
    """The file for the buyer."""
    name: str
    rows: int
    terms_hash: str
    budget: int
    buyer: str | None = None
    title: str | None = None
    currency: Currency | None = field(default=None, repr=False)
    payoff: list[list[int]] | None = field(default=None, repr=False)
    """`payoff[label][truth]` in the order of `class_counts`, or None for plain accuracy."""
    class_counts: dict[str, int] = field(default_factory=dict)
    contradicted: list[Contradicted] | None = field(default=None, repr=False)
    """The worst first, or None if they were not asked for."""
    hub: str | None = None
    replaced: bool | None = None
    """On a hub, whether it takes the place of an entry with other rows."""

    def _shown_only(self) -> dict[str, list[Any]]:
        return {"class": list(self.class_counts), "rows": list(self.class_counts.values())}

    def _remarks(self) -> dict[str, Any]:
        return {} if self.contradicted is None else {"contradicted": len(self.contradicted)}


@dataclass(frozen=True, repr=False, kw_only=True)
class Sealed(_Result):
    """The roster."""

    fingerprint: str | None
    """None while the roster waits for its beacon, and in a dry run."""
    roster_hash: str
    rows: dict[str, int]
    format: int | None = None
    dropped: list[str] = field(default_factory=list)
    """Those who left the roster after it was fixed. Only format 3 lists them."""
    beacon_url: str | None = None
    """Where the drand round that the roster waits for will be published."""
    state: str | None = None
    """On a hub, the market's state after this call."""

    def _table(self) -> dict[str, list[Any]]:
        return _by_provider(rows=self.rows)


@dataclass(frozen=True, repr=False, kw_only=True)
class Sent(_Result):
    """Encrypted openings, for the operator."""

    files: list[Path]
    fingerprint: str | None
    roster_hash: str
    operator: str | None = None
    """The key to which they are encrypted."""
    dropped: list[str] = field(default_factory=list)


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
    spread: float | None = None
    """The standard deviation of the share over seeds."""


@dataclass(frozen=True, repr=False, kw_only=True)
class Screened(_Result):
    """Advice on copied rows. It is not proved."""

    providers: dict[str, Screening]

    def _table(self) -> dict[str, list[Any]]:
        titles = ("rows", "suspect", "share", "spread", "share_without_copies")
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
    spreads: dict[str, float | None] = field(default_factory=dict)
    """The standard deviation over seeds of each fraction of the budget. It is not proved."""
    currency: Currency | None = field(default=None, repr=False)

    def _table(self) -> dict[str, list[Any]]:
        return _by_provider(rows=self.rows, total=self.totals, payout=self.payouts, spread=self.spreads)


@dataclass(frozen=True, kw_only=True)
class ProviderStatus:
    """One invited provider."""

    name: str
    joined: bool
    on_roster: bool
    dropped: bool


@dataclass(frozen=True, kw_only=True)
class Problem:
    """One reason for which a market is held."""

    name: str
    kind: str
    """Either "bad_opening" or "suspect"."""
    text: str


@dataclass(frozen=True, repr=False, kw_only=True)
class Status(_Result):
    """A market as its hub tells of it."""

    hub: str
    state: str
    """One of "open", "waiting", "screening", "held", "proving", "proved" and "failed"."""
    next: str
    """Who must act: "providers", "buyer", "beacon", "hub", "operator" or "nobody"."""
    providers: list[ProviderStatus] = field(repr=False)
    problems: list[Problem] = field(repr=False)
    """Only the buyer is told these, or of a `failure`."""
    failure: str | None
    provider: str | None
    """The provider whose folder it is, or None for the buyer's."""
    roster_kept: bool = field(repr=False)
    """Whether that provider has fetched a signed roster, to which `check` holds the proof."""

    def _table(self) -> dict[str, list[Any]]:
        titles = ("joined", "on_roster", "dropped")
        return _by_provider(**{title: {each.name: getattr(each, title) for each in self.providers} for title in titles})

    def _remarks(self) -> dict[str, Any]:
        return {"problems": [f"{problem.name}: {problem.text}" for problem in self.problems]}


@dataclass(frozen=True, repr=False, kw_only=True)
class Settled(_Result):
    """A verified proof of the buyer's own statement, with vouchers that account for the whole pool."""

    proof: Path
    fingerprint: str
    budget: int
    pool: int
    rows: dict[str, int]
    totals: dict[str, int]
    payouts: dict[str, int]
    dropped: list[str]
    currency: Currency | None = field(repr=False)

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
    currency: Currency | None = field(default=None, repr=False)
    dropped: list[str] = field(default_factory=list)
    removed: list[str] | None = None
    """Who has left the roster since `send` or `status` saw it. None if no sighting was found, so that nothing was compared."""
    seen_before_round: bool | None = None
    """Where the terms name a drand round, whether the provider saw the roster before it."""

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
    buyer: str | None = None
    title: str | None = None
    currency: Currency | None = field(default=None, repr=False)
    payoff: list[list[int]] | None = field(default=None, repr=False)
    """`payoff[label][truth]`. Plain accuracy gives the identity, or None beyond 256 classes."""
    dropped: list[str] = field(default_factory=list)
    removed: list[str] | None = None
    """Who is on the `roster` that was given and not in the proof, or None if none was given."""

    def _table(self) -> dict[str, list[Any]]:
        if not self.payouts:
            return _by_provider(rows=self.rows)
        return _by_provider(rows=self.rows, payout=self.payouts)

    def to_frame(self) -> "pandas.DataFrame":
        import pandas

        # A missing payout would turn the others into floats, which cannot hold every one.
        table = self._table()
        return pandas.DataFrame(table | ({"payout": pandas.array(table["payout"], "UInt64")} if self.payouts else {}))
