"""The keywords that several steps share. Each is the program's flag of that name."""

import json
import os
from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral, Real
from typing import Any, Literal, TypedDict

from . import _lists
from ._errors import InputError
from ._money import Amount, money_text
from ._tables import File


class Columns(TypedDict, total=False):
    """Which columns are what. A column is given by its name, or by its number from 1."""

    label: str | int | None
    id: str | int | None
    ignore: str | int | Sequence[str | int] | None
    sheet: str | int | None
    missing: object
    """A code for no value, such as -99, or a list of them."""


class Schema(Columns, total=False):
    """How the buyer's table becomes the terms' features and classes."""

    classes: Sequence[object] | None
    bins: int | Sequence[float] | None
    distance: Literal["cosine", "euclidean"]
    scaling: Literal["standard", "none"]
    scaling_from: File | None


class Valuation(Schema, total=False):
    """The buyer's choices."""

    payoff: _lists.Payoffs | None
    currency: str | None
    budget: Amount | None
    """Money if there is a `currency`, and else a whole number of the smallest unit."""
    tables: int | None
    depth: int | None
    reduce: int | None


class Terms(Valuation, total=False):
    """The buyer's choices, with those that only a market has."""

    buyer: str | None
    title: str | None
    key: File | None
    """The `buyer.key` of an earlier market."""
    operator: File | None
    """The operator's public key, or a file that holds it."""
    invite: _lists.Invitations | None


def columns(keywords: Mapping[str, Any], known: type = Columns) -> dict[str, Any]:
    for keyword in keywords.keys() - known.__annotations__.keys():
        raise TypeError(f"unexpected keyword argument {keyword!r}")
    found = {name: None if keywords.get(name) is None else str(keywords[name]) for name in ("label", "id", "sheet")}
    return found | {name: texts(keywords.get(name)) for name in ("ignore", "missing")}


def valuation(
    keywords: Mapping[str, Any],
    known: type = Valuation,
    *,
    provider_label: Mapping[str, str | int] | None = None,
    expected_rows: int | None = None,
    expected_providers: int | None = None,
    beacon_name: str | None = None,
) -> dict[str, Any]:
    given, bins = keywords.get, keywords.get("bins")
    edges = list(bins) if isinstance(bins, Iterable) else None
    unscaled = choice("scaling", given("scaling"), "standard", "none") == "none"
    if unscaled and given("scaling_from") is not None:
        raise InputError('scaling="none" contradicts scaling_from. Leave one out')
    if bins is not None and given("classes") is not None:
        raise InputError("bins contradicts classes. Leave one out")
    if edges is not None and not all(isinstance(edge, Real) for edge in edges):
        raise InputError("bins: give a count such as 4, or edges such as [10, 20.5]")
    counts = {name: given(name) for name in ("tables", "depth", "reduce")}
    counts |= {"expected_rows": expected_rows, "expected_providers": expected_providers}
    return {name: whole(name, count) for name, count in counts.items()} | {
        "columns": columns(keywords, known),
        "classes": texts(given("classes")),
        "bins": whole("bins", bins) if edges is None else None,
        "edges": edges,
        "euclidean": choice("distance", given("distance"), "cosine", "euclidean") == "euclidean",
        "unscaled": unscaled,
        "scaling_from": path(given("scaling_from")),
        "payoff": _lists.payoffs(given("payoff")),
        "currency": text("currency", given("currency")),
        "budget": budget(given("budget"), is_money=given("currency") is not None),
        "buyer": text("buyer", given("buyer")),
        "title": text("title", given("title")),
        "key": path(given("key")),
        "operator": path(given("operator")),
        "invite": _lists.invitations(given("invite")),
        "beacon_name": beacon_name,
        "provider_label": {name: str(column) for name, column in (provider_label or {}).items()},
    }


def budget(amount: object, *, is_money: bool) -> str | None:
    if amount is None:
        return None
    if not is_money and not isinstance(amount, Integral):
        raise InputError(f"budget: give a whole number of the smallest unit, not {amount!r}, or give a currency too")
    return money_text("budget", amount) if is_money else str(whole("budget", amount))


def proving(
    out: File | None, key: File | None, memory: int | str | None, totals_only: bool, receipt: str | Sequence[str] | None
) -> dict[str, Any]:
    names = texts(receipt)
    return {
        "out": path(out),
        "key": path(key),
        "memory": None if memory is None else str(memory),
        # Whoever lists nobody must not give everybody a receipt.
        "totals_only": bool(totals_only) or (receipt is not None and not names),
        "receipt": names,
    }


def beacon(value: bytes | File | Mapping[str, Any] | None) -> bytes | str | None:
    if isinstance(value, Mapping):
        return json.dumps(dict(value))
    if isinstance(value, bytes) and _is_round(value):
        return value.decode()
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def _is_round(answer: bytes) -> bool:
    """Whether these bytes are drand's answer whole, and not a beacon's value."""
    try:
        fields = json.loads(answer.decode())
    except ValueError:
        return False
    return isinstance(fields, dict) and "signature" in fields


def seed_digits(seed: int | str) -> str:
    return seed if isinstance(seed, str) else (whole("seed", seed) or 0).to_bytes(32, "little").hex()


def whole(keyword: str, number: object, least: int = 0, most: int = 2**64 - 1) -> int | None:
    if number is None:
        return None
    if isinstance(number, Integral) and least <= int(number) <= most:
        return int(number)
    raise InputError(f"{keyword}: give a whole number from {least} to {most}, not {number!r}")


def choice(keyword: str, word: str | None, *words: str) -> str:
    """The first of the words is the default."""
    if word is None or word in words:
        return word or words[0]
    raise InputError(f"{keyword}: give {' or '.join(map(repr, words))}, not {word!r}")


def text(keyword: str, words: object) -> str | None:
    if words is None or isinstance(words, str):
        return words
    raise InputError(f"{keyword}: give text, not {words!r}")


def texts(items: object) -> list[str]:
    """A list, where one item may stand alone."""
    if items is None:
        return []
    return [str(item) for item in items] if isinstance(items, Iterable) and not isinstance(items, str) else [str(items)]


def path(file: File | None) -> str | None:
    return None if file is None else os.fspath(file)
