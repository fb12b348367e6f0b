"""What the pages' tests share: a browser, and a hub on loopback that serves the page. `web/build` must have run."""

import csv
import json
import random
import shutil
import subprocess
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import openpyxl
import pytest
from playwright.sync_api import Browser, expect, sync_playwright

# Only a hang takes this long.
expect.set_options(timeout=120_000)
COLUMNS = ["patient", "age", "weight", "pulse", "ward", "outcome"]
# These rows of north's have the wrong label.
MISLABELLED = (7, 31)


@pytest.fixture(scope="session")
def browser() -> Iterator[Browser]:
    with sync_playwright() as playwright:
        no_hosts = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"), args=[no_hosts, "--no-proxy-server"])


@dataclass
class Hub:
    url: str
    token: str
    process: subprocess.Popen[str]
    program: Callable[..., str]

    def invite(self, table: object, names: list[str], *options: str, out: str = "buyer") -> dict[str, str]:
        """Opens a market on the buyer's table, and gives each provider's link."""
        with open("invited.csv", "w", newline="", encoding="utf-8") as file:
            csv.writer(file, quoting=csv.QUOTE_ALL).writerows([["name"], *([name] for name in names)])
        self.program(f"zkv terms --hub {self.url} --invite invited.csv --tables 4 --out {out}", table, *options)
        with open(f"{out}/private/invitations.csv", encoding="utf-8") as file:
            return dict(zip(names, (row["link"] for row in csv.DictReader(file)), strict=True))

    def finish(self, *options: str) -> None:
        """Has the buyer seal and settle."""
        self.program("zkv seal buyer --go-on", *options)
        self.program("zkv settle buyer")

    def payouts(self) -> dict[str, str]:
        """What the program says that each provider is owed, as money."""
        listed = self.program("zkv-verify buyer/public/proof.zkv --voucher buyer/private --csv")
        return {row["name"]: f"{float(row['amount']):,.2f} EUR" for row in csv.DictReader(listed.splitlines())}


@pytest.fixture
def hub(scratch: None, program: Callable[..., str], target: Path, monkeypatch: pytest.MonkeyPatch) -> Iterator[Hub]:
    token = program("zkv hub token acme --state hub").strip()
    monkeypatch.setenv("ZKV_HUB_TOKEN", token)
    Path("hub/market.html").symlink_to(target / "web/market.html")
    serve = [str(target / "debug/zkv"), "hub", "serve", "--state=hub", "--listen=127.0.0.1:0", "--json"]
    with subprocess.Popen(serve, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as process:
        try:
            assert process.stdout
            yield Hub(f"http://{json.loads(process.stdout.readline())['address']}", token, process, program)
        finally:
            process.kill()


def patients(seed: int, count: int) -> list[list[object]]:
    chance, rows = random.Random(seed), list[list[object]]()
    for number in range(1, count + 1):
        is_ill = chance.random() < 0.5
        measures = [
            round(chance.gauss(mean + is_ill * 5 * spread, spread), 2) for mean, spread in [(40, 5), (70, 6), (60, 4)]
        ]
        is_wrong = seed == 1 and number in MISLABELLED
        rows.append(
            [f"P{seed}-{number}", *measures, chance.choice(["east", "west"]), ["well", "ill"][is_ill != is_wrong]]
        )
    return rows


@pytest.fixture
def links(hub: Hub) -> dict[str, str]:
    """A market that south has joined with the program. North has a workbook, with a slip in it or mended."""
    for seed, name in [(0, "buyer"), (2, "south"), (3, "other")]:
        with open(f"{name}.csv", "w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows([COLUMNS, *patients(seed, 90)])
    book = openpyxl.Workbook()
    book.remove(book.worksheets[0])
    for title, seed in [("2025", 4), ("2026", 1)]:
        sheet = book.create_sheet(title)
        for row in [[*COLUMNS[:-1], "Diagnosis"], *patients(seed, 120)]:
            sheet.append(row)
    book.save("north.xlsx")
    book["2026"]["C12"] = "heavy"
    book.save("slip.xlsx")

    deal = "--buyer", "Acme Health", "--title", "Early warning study", "--currency", "EUR", "--budget", "12500.00"
    invited = hub.invite("buyer.csv", ["north", "south", "west"], "--id", "patient", *deal)
    hub.program("zkv join", invited["south"], "south.csv", "--out", "south")
    return invited
