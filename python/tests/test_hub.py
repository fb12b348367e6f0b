"""A market on a hub, which the program serves."""

import json
import subprocess
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pytest

import zkv


def pair(rows: int) -> tuple[Any, Any]:
    x = np.random.default_rng(rows).normal(size=(rows, 8))
    return x, x[:, :2].argmax(1)


@pytest.fixture
def hub(target: Path, program: Callable[..., str], monkeypatch: pytest.MonkeyPatch) -> Iterator[str]:
    serve = [str(target / "debug/zkv"), "hub", "serve", "--state", "hub", "--listen", "127.0.0.1:0", "--json"]
    with subprocess.Popen(serve, stdout=subprocess.PIPE) as server:
        try:
            assert server.stdout
            address = json.loads(server.stdout.readline())["address"]
            monkeypatch.setenv("ZKV_HUB_TOKEN", program("zkv hub token acme --state hub"))
            yield f"http://{address}"
        finally:
            server.kill()


def test_a_market_is_held_and_then_settled(hub: str, program: Callable[..., str]) -> None:
    tables = {"north": pair(60), "south": pair(50), "copier": pair(40), "leaver": pair(30)}
    offered = zkv.terms(pair(40), hub=hub, invite=list(tables), currency="EUR", budget="50.00", tables=8, out="buyer")
    assert offered.links["north"] not in repr(offered)
    zkv.join(offered.links["north"], pair(20), out="north")
    for name, table in tables.items():
        assert zkv.join(offered.links[name], table, out=name).replaced == (name == "north")
    zkv.withdraw("leaver")
    status = zkv.status("buyer")
    assert (status.state, [each.name for each in status.providers if not each.joined]) == ("open", ["leaver"])
    assert list(status.to_frame()["joined"]) == [True, True, True, False]

    with pytest.warns(zkv.ZkvWarning, match="leaver is invited"):
        zkv.seal("buyer", receipt="north")
    with pytest.raises(zkv.Failed, match="`go_on`") as held:
        zkv.settle("buyer")
    assert (held.value.code, held.value.fields["party"]) == ("market_held", "copier")
    assert zkv.status("south").roster_kept
    zkv.seal("buyer", without="copier")
    settled = zkv.settle("buyer", csv="payments.csv")
    assert settled.payouts == zkv.verify(settled.proof, voucher="buyer/private", complete=True).payouts
    assert (settled.dropped, len(Path("payments.csv").read_text().splitlines())) == (["copier"], 3)

    north = zkv.check("north", data=tables["north"])
    assert north.values is not None
    assert (north.payout, len(north.values), north.removed) == (settled.payouts["north"], 60, None)
    south = zkv.check("south")
    assert (south.values, south.removed) == (None, ["copier"])
    assert json.loads(program("zkv check south --json"))["payout"] == str(south.payout)
    with pytest.raises(zkv.Rejected):
        zkv.check("copier")


def test_a_wrong_call_is_named_in_python_s_words(hub: str) -> None:
    with pytest.raises(zkv.InputError, match="`invite`"):
        zkv.terms(pair(40), hub=hub, out="buyer")
    with pytest.raises(zkv.Failed) as refused:
        zkv.terms(pair(40), hub=hub, token="revoked", invite=["north"], out="buyer")
    assert refused.value.code == "hub_refused"
    zkv.terms(pair(40), out="buyer")
    with pytest.raises(zkv.InputError, match="on a hub"):
        zkv.seal("buyer", go_on=True)
    with pytest.raises(zkv.InputError, match=r"zkv\.join"):
        zkv.check("buyer")


def test_an_abandoned_market_takes_no_entry(hub: str) -> None:
    offered = zkv.terms(pair(40), hub=hub, invite=["north"], out="buyer")
    zkv.abandon("buyer")
    with pytest.raises(zkv.Failed, match="abandoned"):
        zkv.join(offered.links["north"], pair(20), out="north")
