"""Whole markets, with steps taken in Python and by the program."""

import json
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pytest

import zkv

pytestmark = pytest.mark.filterwarnings("ignore::zkv.ZkvNote")
Program = Callable[..., str]


def frame(rows: int, seed: int) -> pd.DataFrame:
    x = np.random.default_rng(seed).normal(size=(rows, 4))
    return pd.DataFrame(x, columns=list("abcd")).assign(label=np.where(x[:, 0] > 0, "high", "low"))


@pytest.mark.parametrize("page", ["README.md", "docs/python.md"])
def test_the_example_in_the_docs_runs(stored: Path, page: str) -> None:
    example = re.findall(r"```python\n(.*?)```", (stored.parents[1] / page).read_text(), re.DOTALL)[0]
    buyer, north = frame(50, 1), frame(80, 2)
    buyer.to_csv("buyer.csv", index=False)
    names: dict[str, Any] = {"zkv": zkv, "frame": frame(70, 3)}
    names |= {"x_val": buyer.values[:, :4], "y_val": buyer["label"], "x": north.values[:, :4], "y": north["label"]}
    exec(example, names)  # noqa: S102
    assert (names["result"].values["north"].shape, names["market"].payouts) == ((80,), {"north": 5000})


def test_each_party_takes_its_step(program: Program) -> None:
    tables = {"north": frame(80, 2), "south": frame(40, 3)}
    tables["south"].to_csv("south.csv", index=False)
    offered = zkv.terms(frame(50, 1), out="m", budget=2**60, tables=4)
    north = zkv.commit(tables["north"], terms=offered.terms, name="north", out="m")
    program("zkv commit south.csv --terms m/public/terms.json --name south --out m")
    sealed = zkv.seal("m")
    sent = zkv.send("m", to=zkv.keygen("operator.key"))
    assert len(sent.files) == 3 and all(file.exists() for file in sent.files)
    for opening in Path("m/private").glob("*.opening"):
        opening.unlink()
    screened = zkv.screen("m", key="operator.key")
    proved = zkv.prove("m", key="operator.key", memory="2GB")
    program("zkv prove m --key operator.key --out again")
    assert proved.proof.read_bytes() == Path("again/public/proof.zkv").read_bytes()

    verified = zkv.verify(proved.proof.read_bytes(), fingerprint=sealed.fingerprint, voucher="m/private")
    assert verified.details == json.loads(program("zkv-verify m/public/proof.zkv --voucher m/private --json"))
    assert (verified.pool, verified.payouts, verified.whole_pool) == (proved.pool, proved.payouts, True)
    assert verified.to_frame()["payout"].tolist() == list(proved.payouts.values())
    vouched = zkv.check("m/private/north.voucher", proof=proved.proof, commitment=north.commitment)
    checked = zkv.check(
        "m/private/north.receipt", proof=proved.proof, commitment=north.commitment, data=tables["north"]
    )
    values = zkv.value(frame(50, 1), tables, tables=4, budget=2**60, seed=verified.details["seed"])
    assert vouched.payout == checked.payout == values.payouts["north"] == proved.payouts["north"]
    assert checked.to_frame().equals(values.to_frame()[:80])
    assert screened.providers["north"].share == values.shares["north"]

    delivery: dict[str, Any] = {"key": "m/private/south.delivery", "statement": "m/public/statement.json"}
    accepted = zkv.accept(tables["south"], **delivery)
    with pytest.raises(zkv.Rejected, match="not the table that south committed"):
        zkv.accept(tables["south"][::-1], **delivery)
    with pytest.warns(zkv.ZkvWarning, match="the market that you joined"):
        zkv.check("m/private/north.voucher", proof=proved.proof)
    with pytest.raises(zkv.InputError, match="checked against your table"):
        zkv.check("m/private/north.receipt", proof=proved.proof)
    with pytest.raises(zkv.InputError, match="never overwrites"):
        zkv.terms(frame(50, 1), out="m")
    for result in (offered, north, sealed, sent, screened, proved, verified, vouched, checked, values, accepted):
        assert type(result).__name__ in repr(result) and "<table>" in result._repr_html_() and len(result.to_frame())


def test_false_proofs_and_vouchers_are_rejected(stored: Path) -> None:
    proof = stored / "v2/vouched/public/proof.zkv"
    damaged = bytearray(proof.read_bytes())
    damaged[-1] ^= 1
    calls: list[tuple[Any, dict[str, Any], str]] = [
        (damaged, {}, "commitment check"),
        (b"", {}, "format check"),
        (proof, {"fingerprint": "0" * 64}, "another market's proof"),
        (
            proof,
            {"voucher": [stored / "v2/binned/private/north.voucher"]},
            "north.voucher: this voucher is of the market",
        ),
    ]
    for given, keywords, words in calls:
        with pytest.raises(zkv.Rejected, match=words):
            zkv.verify(given, **keywords)
    with pytest.raises(zkv.InputError, match="cannot read it"):
        zkv.verify("missing.zkv")


def test_the_screen_finds_a_provider_that_repeats_itself() -> None:
    found = zkv.screen(frame(100, 1), {"north": frame(400, 2), "south": pd.concat([frame(100, 3)] * 3)}).providers
    assert [found[name].suspect for name in found] == [False, True]
    assert set(found["south"].copies) >= set(range(100, 300))


def test_a_notice_is_a_warning_at_the_callers_line() -> None:
    narrow = ["a", "b", "label"]
    with pytest.warns(zkv.ZkvWarning, match="only a row's direction counts") as caught:
        zkv.value(frame(50, 1)[narrow], {"north": frame(50, 2)[narrow]})
    assert caught[0].filename == __file__


def test_a_column_name_is_text_in_a_notebook() -> None:
    offered = zkv.terms(frame(50, 1).rename(columns={"a": "<img src=x>"}), out="m", tables=2)
    assert "&lt;img src=x&gt;" in offered._repr_html_() and "<img" not in offered._repr_html_()
