"""The steps of a market. `threads` is one for each core by default."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Literal, Unpack

from . import _keywords, _native
from ._call import call
from ._errors import InputError
from ._keywords import Columns, Schema, Terms, Valuation, path
from ._money import Currency
from ._results import (
    Accepted,
    Checked,
    Column,
    Committed,
    Contradicted,
    Inspected,
    Offered,
    Problem,
    Proved,
    ProviderStatus,
    Screened,
    Screening,
    Sealed,
    Sent,
    Settled,
    Status,
    Values,
    Verified,
)
from ._tables import File, Table, hand_over, hand_over_all


def value(
    validation: Table,
    providers: Mapping[str, Table],
    *,
    method: Literal["lsh", "knn"] = "lsh",
    seed: int | str = 0,
    neighbours: int | None = None,
    provider_label: Mapping[str, str | int] | None = None,
    threads: int | None = None,
    **valuation: Unpack[Valuation],
) -> Values:
    """Values each provider's rows against the buyer's `validation` table, with no proof and no file.

    "lsh" is LSH-Shapley, which is what a proof proves: a market's `seed` and options give its values.
    "knn" is exact KNN-Shapley, with 5 `neighbours` by default.
    """
    is_knn = _keywords.choice("method", method, "lsh", "knn") == "knn"
    if neighbours is not None and not is_knn:
        raise InputError('neighbours needs method="knn"')
    how = _keywords.seed_digits(seed), is_knn, _keywords.whole("neighbours", neighbours)
    parties = _parties(validation, providers, _keywords.valuation(valuation, provider_label=provider_label))
    found, values = call("Reading and valuing", threads, _native.value, parties, *how)
    columns: dict[str, Any] = _priced(found) | {"values": values}
    currency = columns.pop("currency")
    by_provider = {title: dict(zip(providers, column, strict=True)) for title, column in columns.items()}
    return Values(currency=currency, **by_provider)


def run(
    validation: Table,
    providers: Mapping[str, Table],
    *,
    out: File,
    provider_label: Mapping[str, str | int] | None = None,
    expected_rows: int | None = None,
    totals_only: bool = False,
    receipt: str | Sequence[str] | None = None,
    memory: int | str | None = None,
    threads: int | None = None,
    **valuation: Unpack[Terms],
) -> Proved:
    """Takes every step of a market, from tables to proof, in the new folder `out`.

    If it is stopped while proving, `prove(out)` finishes the market.
    """
    options = _keywords.valuation(valuation, Terms, provider_label=provider_label, expected_rows=expected_rows)
    parties = _parties(validation, providers, options)
    proving = _keywords.proving(None, None, memory, totals_only, receipt)
    found, _ = call("Reading and committing", threads, _native.run, parties, path(out), proving)
    return _proved(found, out)


def inspect(
    data: Table, *, terms: File | None = None, threads: int | None = None, **schema: Unpack[Schema]
) -> Inspected:
    """Shows how a table is read: under the buyer's `terms`, or with none as the buyer's own. It writes nothing."""
    options = _keywords.valuation(schema, Schema if terms is None else Columns)
    found, _ = call("Reading", threads, _native.inspect, hand_over("data", data), path(terms), options)
    found["classes"] = {each["name"]: each["rows"] for each in found["classes"]}
    found["columns"] = [Column(**column) for column in found["columns"]]
    return Inspected(**found)


def terms(
    validation: Table,
    *,
    out: File,
    expected_rows: int | None = None,
    expected_providers: int | None = None,
    beacon_name: str | None = None,
    hub: str | None = None,
    token: str | None = None,
    threads: int | None = None,
    **valuation: Unpack[Terms],
) -> Offered:
    """Buyer: draws up the terms from its table, and writes them with its key, commitment and opening.

    With a `hub`, which needs `invite`, it opens the market there, and the result has each provider's link.
    The buyer's `token`, here and in its later steps, is by default that in `ZKV_HUB_TOKEN`.
    """
    options = _keywords.valuation(
        valuation, Terms, expected_rows=expected_rows, expected_providers=expected_providers, beacon_name=beacon_name
    )
    table = hand_over("validation", validation)
    if hub is None:
        found, _ = call("Reading and committing", threads, _native.terms, table, options, path(out))
    else:
        found, _ = call("Reading and committing", threads, _native.open_market, table, options, path(out), hub, token)
        found["links"] = dict(found["links"])
    return Offered(terms=Path(out, "public", "terms.json"), **_priced(found))


def commit(
    data: Table,
    *,
    terms: File,
    name: str,
    out: File,
    drop_copies: bool = False,
    contradicted: bool = False,
    threads: int | None = None,
    **columns: Unpack[Columns],
) -> Committed:
    """Provider: commits to its table under the buyer's terms. Keep the table as it is, to check and deliver it.

    With `contradicted`, the result lists the rows whose labels its other rows speak against. They are committed too.
    """
    how = _committing(columns, drop_copies, contradicted)
    arguments = hand_over(name, data), path(terms), name, how, path(out)
    found, _ = call("Reading and committing", threads, _native.commit, *arguments)
    return _committed(found, out, contradicted)


def join(
    link: str,
    data: Table,
    *,
    out: File,
    drop_copies: bool = False,
    contradicted: bool = False,
    threads: int | None = None,
    **columns: Unpack[Columns],
) -> Committed:
    """Provider: enters a market on a hub with the buyer's link, as `commit` and `send` would by hand.

    It is safe to repeat. Until the seal, another table with the same `out` replaces the entry.
    """
    arguments = link, hand_over("data", data), _committing(columns, drop_copies, contradicted), path(out)
    found, _ = call("Committing and uploading", threads, _native.join, *arguments)
    return _committed(found, out, contradicted)


def withdraw(market: File) -> None:
    """Provider: takes back the entry that `join` made from this folder, before the seal."""
    call("Withdrawing", 1, _native.withdraw, path(market))


def status(market: File, *, token: str | None = None) -> Status:
    """Each party: asks the hub who has joined, and who must act next. For a provider it also keeps the roster."""
    found, _ = call("Asking the hub", 1, _native.status, path(market), token)
    found["providers"] = [ProviderStatus(**provider) for provider in found["providers"]]
    found["problems"] = [Problem(**problem) for problem in found["problems"]]
    return Status(**found)


def seal(
    market: File,
    *,
    beacon: bytes | File | Mapping[str, Any] | None = None,
    format: int | None = None,
    without: str | Sequence[str] = (),
    dry_run: bool = False,
    go_on: bool = False,
    take_back: str | Sequence[str] = (),
    receipt: str | Sequence[str] = (),
    token: str | None = None,
) -> Sealed:
    """Buyer: signs the roster of those who have joined on its hub, or else of the commitments in `public`.

    A hub then screens and proves: even past suspects with `go_on`, and with a `receipt` for those who are named.
    `take_back` names providers whose drop the hub has refused, and who are to be paid after all.

    Where the terms name a beacon, a first call fixes the roster, and a second adds the beacon's value: its bytes,
    its hexadecimal digits, or drand's JSON whole, which may be parsed or in a file. A `dry_run` writes nothing.
    """
    how = _keywords.beacon(beacon), _keywords.whole("format", format, 1, 3), _keywords.texts(without), bool(dry_run)
    names = {"take_back": _keywords.texts(take_back), "receipt": _keywords.texts(receipt)}
    on_hub = {"go_on": bool(go_on), "token": token, **names}
    found, _ = call("Sealing", None, _native.seal, path(market), *how, on_hub)
    return Sealed(**found | {"rows": dict(found["rows"])})


def settle(market: File, *, csv: File | None = None, token: str | None = None) -> Settled:
    """Buyer: waits for the hub's proof, verifies it and every voucher, and keeps them. `csv` gets the payment list.

    It raises `Failed` if the market is held, with a problem for each provider at fault.
    """
    found, _ = call("Waiting for the proof", 1, _native.settle, path(market), path(csv), token)
    found |= {title: dict(found[title]) for title in ("rows", "totals", "payouts")}
    return Settled(proof=Path(market, "public", "proof.zkv"), **_priced(found))


def abandon(market: File, *, token: str | None = None) -> None:
    """Buyer: has the hub forget a market that will not be proved, and delete its openings. This cannot be undone."""
    call("Abandoning", 1, _native.abandon, path(market), token)


def keygen(file: File) -> str:
    """Operator: writes a new secret key, and returns the public key to which parties encrypt their openings."""
    found, _ = call("Making a key", 1, _native.keygen, path(file))
    return str(found)


def send(market: File, *, to: File | None = None, roster: File | None = None, threads: int | None = None) -> Sent:
    """Each party: checks that the roster has its commitment, and encrypts its opening `to` the operator's key.

    If the terms name that key, `to` is not needed. It keeps a sighting of the roster, to which `check` holds the proof.
    """
    found, _ = call("Checking and encrypting", threads, _native.send, path(market), path(roster), path(to))
    return Sent(**found | {"files": [Path(market, "private", name) for name in found["files"]]})


def screen(
    market_or_validation: Table,
    providers: Mapping[str, Table] | None = None,
    *,
    key: File | None = None,
    seed: int | str | None = None,
    provider_label: Mapping[str, str | int] | None = None,
    threads: int | None = None,
    **valuation: Unpack[Valuation],
) -> Screened:
    """Looks for copied rows: in the openings of a market's folder, or in tables as `value` takes them."""
    if providers is not None:
        if key is not None:
            raise InputError("key is for a market's encrypted openings, and not for tables")
        options = _keywords.valuation(valuation, provider_label=provider_label)
        arguments = _parties(market_or_validation, providers, options), _keywords.seed_digits(seed or 0)
        found, _ = call("Reading and screening", threads, _native.screen_tables, *arguments)
    elif isinstance(market_or_validation, str | os.PathLike) and not (valuation or provider_label) and seed is None:
        found, _ = call("Reading and screening", threads, _native.screen, path(market_or_validation), path(key))
    else:
        raise InputError("give a market's folder alone, whose terms settle the options, or give the providers' tables")
    return Screened(providers={provider["name"]: Screening(**provider) for provider in found})


def prove(
    market: File,
    *,
    out: File | None = None,
    key: File | None = None,
    totals_only: bool = False,
    receipt: str | Sequence[str] | None = None,
    memory: int | str | None = None,
    threads: int | None = None,
) -> Proved:
    """Operator: proves a sealed market from its openings, and writes the proof, the vouchers and the receipts.

    With `receipt`, only the providers that it names get a receipt, scores and a report.
    """
    proving = _keywords.proving(out, key, memory, totals_only, receipt)
    found, _ = call("Reading the openings", threads, _native.prove, path(market), proving)
    return _proved(found, market if out is None else out)


def check(
    file: File,
    *,
    proof: File | None = None,
    commitment: File | None = None,
    data: Table | None = None,
    fingerprint: str | None = None,
    threads: int | None = None,
    **columns: Unpack[Columns],
) -> Checked:
    """Provider: checks the proof with its voucher, or with its receipt and its `data`. Raises `Rejected` if one fails.

    Given the folder that `join` made, and no `proof`, it fetches all that from the hub.

    Otherwise only its own `commitment` shows that this is the market that it joined. The proof is also held to
    the roster that `send` saw, whose sighting is beside that file.
    """
    table = None if data is None else hand_over("data", data)
    how = fingerprint, table, _keywords.columns(columns)
    if proof is not None:
        found, values = call("Checking", threads, _native.check, path(file), path(proof), path(commitment), *how)
    elif commitment is None and os.path.isdir(file):
        found, values = call("Checking", threads, _native.check_folder, path(file), *how)
    else:
        raise InputError("give the folder that zkv.join made, or a voucher or a receipt with its proof")
    return Checked(values=values[0] if values else None, **_priced(found))


def accept(
    data: Table, *, key: File, statement: File, threads: int | None = None, **columns: Unpack[Columns]
) -> Accepted:
    """Buyer: checks that a delivered table is the one that was committed and valued. Raises `Rejected` if not."""
    arguments = hand_over("data", data), _keywords.columns(columns), path(key), path(statement)
    found, _ = call("Checking", threads, _native.accept, *arguments)
    return Accepted(**found)


def verify(
    proof: File | bytes | bytearray | memoryview,
    *,
    fingerprint: str | None = None,
    roster: File | None = None,
    voucher: File | Sequence[File] = (),
    complete: bool = False,
) -> Verified:
    """Anyone: checks a proof, given as a path or as bytes. Raises `Rejected` unless it is valid.

    With a `fingerprint`, only that market is accepted. With a `roster`, only that roster less some providers.
    Each `voucher`, or folder of them, gives its payouts, and `complete` requires them to account for the whole pool.
    """
    content = bytes(proof) if isinstance(proof, bytes | bytearray | memoryview) else path(proof)
    vouchers = [path(file) for file in ([voucher] if isinstance(voucher, str | os.PathLike) else voucher)]
    if complete and not vouchers:
        raise InputError("complete needs voucher: give the vouchers, or their folder")
    found, _ = call("Verifying", 1, _native.verify, content, fingerprint, path(roster), vouchers, bool(complete))
    return Verified(
        fingerprint=found["fingerprint"],
        buyer=found["buyer"],
        title=found["title"],
        budget=int(found["budget"]),
        currency=Currency(found["currency"], found["currency_decimals"]) if found["currency"] else None,
        payoff=found["payoff"],
        dropped=found["dropped"],
        removed=found.get("removed"),
        pool=int(found["pool"]),
        security_bits=found["security_bits"],
        rows={provider["name"]: provider["rows"] for provider in found["providers"]},
        payouts={payout["name"]: int(payout["payout"]) for payout in found.get("payouts", [])},
        whole_pool=found.get("whole_pool"),
        details=found,
    )


def _parties(validation: Table, providers: Mapping[str, Table], options: dict[str, Any]) -> object:
    tables = hand_over_all(providers)
    for name in options["provider_label"].keys() - providers.keys():
        raise InputError(f"provider_label: {name!r} is not one of the providers")
    return hand_over("validation", validation), tables, options


def _committing(columns: Columns, drop_copies: bool, contradicted: bool) -> dict[str, Any]:
    return {"columns": _keywords.columns(columns), "drop_copies": bool(drop_copies), "contradicted": bool(contradicted)}


def _committed(found: dict[str, Any], out: File, contradicted: bool) -> Committed:
    found["class_counts"] = dict(found["class_counts"])
    found["contradicted"] = [Contradicted(**row) for row in found["contradicted"]] if contradicted else None
    return Committed(commitment=Path(out, "public", f"{found['name']}.commitment"), **_priced(found))


def _proved(found: dict[str, Any], out: File) -> Proved:
    found |= {title: dict(found[title]) for title in ("rows", "totals", "payouts", "spreads")}
    return Proved(proof=Path(out, "public", "proof.zkv"), **_priced(found))


def _priced(found: dict[str, Any]) -> dict[str, Any]:
    return found | {"currency": found["currency"] and Currency(**found["currency"])}
