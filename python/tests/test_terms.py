"""The terms of format 3, what holds a proof to them, and errors for programs."""

import json
import pickle
import shutil
from collections.abc import Callable
from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import zkv

pytestmark = pytest.mark.filterwarnings("ignore::zkv.ZkvWarning")
Program = Callable[..., str]

ROUND = {
    "round": 657413,
    "signature": "b713718a38ae728dfd477991af2822e08d2f305e47718cef9f7848ce4050e7be41076862b98fad56e91a6b85b89cd97b",
}
DRAND = "drand-quicknet:657413"


def frame(rows: int, seed: int) -> pd.DataFrame:
    """A fifth of the rows are of the class "rare", which lies far from the rest."""
    is_rare = np.arange(rows) % 5 == 0
    x = np.random.default_rng(seed).normal(size=(rows, 4)) + 4 * is_rare[:, None]
    return pd.DataFrame(x, columns=list("abcd")).assign(label=np.where(is_rare, "rare", "common"))


TABLES = {"north": frame(100, 2), "south": frame(40, 3), "Acme, Inc": frame(30, 4)}


def committed(**terms: Any) -> None:
    offered = zkv.terms(frame(50, 1), out="m", tables=4, **terms)
    for name, table in TABLES.items():
        zkv.commit(table, terms=offered.terms, name=name, out="m")


def test_a_market_with_every_term_goes_through_every_step(program: Program) -> None:
    zkv.terms(frame(50, 1), out="earlier", tables=2)
    operator = zkv.keygen("operator.key")
    valuation: dict[str, Any] = {"payoff": "balanced", "currency": "EUR", "budget": "12500.50", "tables": 8}
    offered = zkv.terms(
        frame(50, 1),
        out="m",
        buyer="Lender",
        title="Loans, 2026",
        key="earlier/private/buyer.key",
        operator=operator,
        invite={"north": 100, "south": None, "Acme, Inc": 30},
        beacon_name=DRAND,
        **valuation,
    )
    assert (offered.budget, offered.currency) == (1_250_050, zkv.Currency("EUR", 2))
    with pytest.raises(zkv.InputError) as refusal:
        zkv.commit(frame(101, 2), terms=offered.terms, name="north", out="north")
    assert (refusal.value.code, refusal.value.fields["party"]) == ("not_invited", "north")
    made = {name: zkv.commit(table, terms=offered.terms, name=name, out=name) for name, table in TABLES.items()}
    north = made["north"]
    assert (north.class_counts, north.contradicted) == ({"common": 80, "rare": 20}, None)
    assert (north.terms_hash, north.buyer, north.payoff) == (offered.terms_hash, "Lender", offered.payoff)
    for each in made.values():
        shutil.copy(each.commitment, "m/public")

    before = set(Path("m/public").iterdir())
    rehearsed = zkv.seal("m", dry_run=True)
    assert set(Path("m/public").iterdir()) == before
    fixed = zkv.seal("m")
    assert (fixed.fingerprint, fixed.roster_hash, fixed.format) == (None, rehearsed.roster_hash, 3)
    assert fixed.beacon_url is not None and fixed.beacon_url.endswith("/657413")
    shutil.copy("m/public/pledge.json", "published.json")
    with pytest.raises(zkv.InputError, match="operator"):
        zkv.send("north", roster="published.json", to=zkv.keygen("other.key"))
    for name in TABLES:
        sent = zkv.send(name, roster="published.json")
        assert (sent.operator, sent.roster_hash) == (operator, fixed.roster_hash)
        shutil.copy(sent.files[0], "m/private")
    zkv.seal("m", beacon=ROUND)
    sealed = zkv.seal("m", without="Acme, Inc")
    assert (sealed.dropped, sealed.roster_hash, sealed.beacon_url) == (["Acme, Inc"], fixed.roster_hash, None)

    screened = zkv.screen("m", key="operator.key")
    proved = zkv.prove("m", key="operator.key", receipt="north")
    assert [file.name for file in Path("m/private").glob("*.receipt")] == ["north.receipt"]
    held_to: dict[str, Any] = {"roster": "published.json", "voucher": "m/private"}
    verified = zkv.verify(proved.proof, fingerprint=sealed.fingerprint, complete=True, **held_to)
    options = " ".join(f"--{name} {path}" for name, path in held_to.items())
    assert verified.details == json.loads(program(f"zkv-verify m/public/proof.zkv --json {options}"))
    assert (verified.buyer, verified.title, verified.payoff) == ("Lender", "Loans, 2026", offered.payoff)
    assert (verified.dropped, verified.removed, verified.payouts) == (["Acme, Inc"], ["Acme, Inc"], proved.payouts)
    assert verified.details["market_id"] == offered.market_id is not None
    assert verified.details["buyer_key"] == json.loads(Path("earlier/public/terms.json").read_text())["buyer_key"]

    own: dict[str, Any] = {"proof": proved.proof, "commitment": north.commitment}
    vouched = zkv.check("m/private/north.voucher", **own)
    checked = zkv.check("m/private/north.receipt", data=TABLES["north"], **own)
    assert (vouched.removed, vouched.seen_before_round) == (checked.removed, False) == (["Acme, Inc"], False)
    kept = {name: TABLES[name] for name in ("north", "south")}
    values = zkv.value(frame(50, 1), kept, seed=verified.details["seed"], **valuation)
    assert (values.payouts, vouched.payout) == (proved.payouts, proved.payouts["north"])
    assert checked.values is not None and checked.values.tolist() == values.values["north"].tolist()
    assert values.spreads["north"] == proved.spreads["north"] == screened.providers["north"].spread
    assert 0 < (values.spreads["north"] or 0) < 0.5
    delivery: dict[str, Any] = {"key": "north/private/north.delivery", "statement": "m/public/statement.json"}
    assert zkv.accept(TABLES["north"], **delivery).fingerprint == sealed.fingerprint

    for result in (offered, north, proved, verified, vouched):
        assert "12,500.50 EUR" in repr(result) and "12,500.50 EUR" in result._repr_html_()
    assert f"{vouched.payout // 100:,}.{vouched.payout % 100:02} EUR" in repr(values)
    assert proved.to_frame()["payout"].tolist() == list(proved.payouts.values())
    assert north.to_frame()["name"].tolist() == ["north"]


def test_run_takes_the_terms_too() -> None:
    proved = zkv.run(frame(50, 1), TABLES, out="m", tables=2, title="Loans", invite=list(TABLES), receipt=[])
    assert zkv.verify(proved.proof).title == "Loans"
    assert not list(Path("m/private").glob("*.receipt"))
    with pytest.raises(TypeError, match="title"):
        zkv.value(frame(50, 1), TABLES, title="Loans")  # type: ignore[call-arg]


def test_a_roster_that_is_changed_after_sending_is_rejected() -> None:
    committed()
    shutil.copytree("m", "again")
    for file in [*Path("m").rglob("south.*")]:
        file.unlink()
    zkv.seal("m")
    zkv.send("m", to=zkv.keygen("operator.key"))
    zkv.seal("again")
    proof = zkv.prove("again").proof

    assert zkv.verify(proof).removed is None
    for test in (
        lambda: zkv.verify(proof, roster="m/public/statement.json"),
        lambda: zkv.check("again/private/north.voucher", proof=proof, commitment="m/public/north.commitment"),
        lambda: zkv.send("m", to=zkv.keygen("second.key"), roster="again/public/statement.json"),
    ):
        with pytest.raises(zkv.Rejected, match="gained south") as refusal:
            test()
        assert refusal.value.code == "roster_changed"


def test_missing_vouchers_are_rejected_on_request(stored: Path) -> None:
    proof, voucher = stored / "v2/vouched/public/proof.zkv", stored / "v2/vouched/private/north.voucher"
    assert zkv.verify(proof, voucher=voucher).whole_pool is False
    with pytest.raises(zkv.Rejected, match="none for south") as refusal:
        zkv.verify(proof, voucher=voucher, complete=True)
    assert refusal.value.code == "vouchers_missing"
    with pytest.raises(zkv.InputError, match="complete needs voucher"):
        zkv.verify(proof, complete=True)


NAMED = {"rare": {"rare": 9, "common": -2}, "common": {"common": 1, "rare": -3}}
COLUMNS: dict[str, Any] = {"label": ["rare", "common"], "rare": [9, -3], "common": [-2, 1]}


@pytest.mark.parametrize(
    "payoff",
    [
        "costs.csv",
        Path("balanced"),
        NAMED,
        [[1, -3], [-2, 9]],
        np.array([[0.125, -0.375], [-0.25, 1.125]]),
        pd.DataFrame(COLUMNS),
        pd.DataFrame(COLUMNS).set_index("label")[::-1],
        pd.DataFrame(COLUMNS).drop(columns="label"),
        pl.DataFrame(COLUMNS),
        pa.table(COLUMNS),
    ],
)
def test_each_form_of_a_payoff_is_the_same_table(payoff: Any) -> None:
    for name in ("costs.csv", "balanced"):
        pd.DataFrame(COLUMNS).to_csv(name, index=False)
    offered = zkv.terms(frame(50, 1), out="m", tables=2, payoff=payoff)
    assert (offered.classes, offered.payoff) == (["common", "rare"], [[1, -3], [-2, 9]])


def test_an_index_of_numbered_classes_gives_the_labels() -> None:
    table = frame(50, 1).assign(label=np.arange(50) % 2)
    payoff = pd.DataFrame({1: [-3, 9], 0: [1, -2]})
    assert zkv.terms(table, out="m", tables=2, payoff=payoff).payoff == [[1, -3], [-2, 9]]


INVITED: dict[str, Any] = {"name": ["north", "Acme, Inc"], "rows": [1200, None]}


@pytest.mark.parametrize(
    "invite",
    [
        "invited.csv",
        {"north": np.int64(1200), "Acme, Inc": None},
        pd.DataFrame(INVITED),
        pd.DataFrame(INVITED).convert_dtypes(),
        pl.DataFrame(INVITED),
        pa.table(INVITED),
    ],
)
def test_each_form_of_the_invitations_is_the_same_list(invite: Any) -> None:
    pd.DataFrame(INVITED).to_csv("invited.csv", index=False)
    proved = zkv.run(frame(50, 1), {"north": TABLES["north"]}, out="m", tables=1, invite=invite)
    found = zkv.verify(proved.proof).details["invited"]
    assert {each["name"]: each["rows"] for each in found} == {"north": 1200, "Acme, Inc": None}


@pytest.mark.parametrize(
    ("budget", "currency", "units"),
    [
        (19.99, "EUR", 1999),
        (np.float64(1.15), "EUR", 115),
        (12500, "EUR", 1_250_000),
        (12500.0, "JPY", 12_500),
        (Decimal("1.2E+3"), "KWD", 1_200_000),
        (Decimal("184467440737095516.150"), "EUR", 2**64 - 1),
        ("90071992547409.93", "usd", 2**53 + 1),
    ],
)
def test_money_is_exact(budget: Any, currency: str, units: int) -> None:
    offered = zkv.terms(frame(50, 1), out="m", tables=2, budget=budget, currency=currency)
    assert offered.budget == units
    assert offered.currency is not None and offered.currency.amount(units) == Decimal(str(budget))


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"budget": 0.1 + 0.2, "currency": "EUR"}, "too many decimals"),
        ({"budget": 90071992547409.93, "currency": "EUR"}, "text or a Decimal"),
        ({"budget": np.float32(1234567.89), "currency": "EUR"}, "text or a Decimal"),
        ({"budget": Decimal("NaN"), "currency": "EUR"}, "not an amount"),
        ({"budget": -1, "currency": "EUR"}, "not an amount"),
        ({"budget": 12.5}, "give a currency too"),
        ({"currency": "euros"}, "ISO 4217"),
        ({"currency": 978}, "give text"),
        ({"payoff": "fair"}, "neither a rule nor a file"),
        ({"payoff": [1, 2]}, "or a table"),
        ({"payoff": [[1, 0], [0, float("nan")]]}, "row 2"),
        ({"payoff": {"rare": {"rare": 1}, "common": {"common": 1}}}, "payoff: "),
        ({"payoff": {"rare": {"rare": 1, "usual": 0}, "usual": {"rare": 0, "usual": 1}}}, "usual"),
        ({"invite": []}, "invites nobody"),
        ({"invite": {"north": 1.125}}, "not a number of rows"),
        ({"invite": 3}, "a list of names"),
        ({"operator": "age1"}, "no public key"),
        ({"key": "absent.key"}, "Give `key`"),
        ({"title": "two\nlines"}, "one line"),
    ],
)
def test_a_bad_term_is_refused_in_pythons_words(keywords: dict[str, Any], words: str) -> None:
    with pytest.raises(zkv.InputError, match=words) as refusal:
        zkv.terms(frame(50, 1), out="m", **keywords)
    assert " --" not in f" {refusal.value}" and not Path("m/public/terms.json").exists()


@pytest.mark.parametrize(
    "value", [json.dumps(ROUND), json.dumps(ROUND).encode(), Path("round.json"), bytes.fromhex(str(ROUND["signature"]))]
)
def test_each_form_of_a_round_seals(value: Any) -> None:
    Path("round.json").write_text(json.dumps(ROUND))
    committed(beacon_name=DRAND)
    zkv.seal("m")
    assert zkv.seal("m", beacon=value, format=2).format == 2
    assert json.loads(Path("m/public/statement.json").read_text())["entropy"] == ROUND["signature"]


def test_commit_lists_a_wrong_label_on_request() -> None:
    table = frame(200, 2)
    table.loc[10, "label"] = "common"
    offered = zkv.terms(frame(50, 1), out="m", tables=2)
    found = zkv.commit(table, terms=offered.terms, name="north", out="m", contradicted=True).contradicted
    assert found and (found[0].row, found[0].label, found[0].likelier) == (11, "common", "rare")


def test_an_error_has_a_code_and_each_problems_fields() -> None:
    offered = zkv.terms(frame(50, 1), out="m", tables=2)
    table = frame(30, 2).astype(str)
    table.loc[2, "a"] = table.loc[6, "c"] = "\x1b[2Jmany"
    with pytest.raises(zkv.InputError) as refusal:
        zkv.commit(table, terms=offered.terms, name="north", out="m")
    error = pickle.loads(pickle.dumps(refusal.value))
    assert (error.code, error.fields["file"], "\x1b" in str(error)) == ("bad_table", "north", False)
    assert [(each.fields["row"], each.fields["column"]) for each in error.problems] == [("3", "a"), ("7", "c")]

    with pytest.raises(zkv.InputError) as refusal:
        zkv.verify("absent.zkv")
    error = refusal.value
    assert (error.code, error.fields, error.problems) == ("unreadable_file", {"file": "absent.zkv"}, [error])


def test_messages_name_keywords() -> None:
    with pytest.raises(zkv.InputError, match=r'Give memory="\d+MB"'):
        zkv.run(frame(50, 1), TABLES, out="m", memory="1MB")
    with pytest.warns(zkv.ZkvWarning, match='payoff="balanced"'):
        zkv.value(frame(50, 1), TABLES, tables=2)
