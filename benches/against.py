"""Proves and verifies the same rows with two releases, in turns, and prints a Markdown table.

    python3 benches/against.py OLD NEW SETS [WORD...]

OLD and NEW are folders with `zkv` and `zkv-verify`, and SETS is a folder of the paper's tables. Words pick the markets
whose names have one of them. It needs GNU time and `pip install numpy pandas`.
"""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from statistics import median

import numpy as np
import pandas as pd

PAPER_SHAPE = ("--tables", "16", "--depth", "10")
TABLES = ["phoneme", "2dplanes", "click", "wind", "cpu_act", "creditcard_default", "fraud", "pol", "apsfail"]
MOST_TURNS = 15
# No further turn starts after this many seconds.
PATIENCE = 4
VERIFYING_TURNS = 15

Table = tuple[np.ndarray, np.ndarray]


@dataclass
class Market:
    name: str
    table: Callable[[], Table]
    flags: tuple[str, ...] = ()
    providers: int = 4
    # By default the buyer has a tenth as many rows as the providers.
    validation_rows: int | None = None


@dataclass
class Release:
    programs: Path
    market: Path
    proving: list[float] = field(default_factory=list)
    verifying: list[float] = field(default_factory=list)
    peaks: list[float] = field(default_factory=list)

    def run(self, program: str, *words: object) -> tuple[float, float]:
        """Returns the seconds, and the peak in megabytes."""
        command = [str(word) for word in (self.programs / program, *words)]
        environment = os.environ | {"ZKV_STATE_DIR": f"{self.market}.spent"}
        with tempfile.NamedTemporaryFile("r") as peak:
            # A child of this process would count this one's memory in its peak.
            timed = ["time", "--format=%M", f"--output={peak.name}", *command]
            began = time.monotonic()
            done = subprocess.run(timed, env=environment, capture_output=True, text=True, check=False)
            seconds = time.monotonic() - began
            if done.returncode:
                sys.exit(done.stderr)
            return seconds, int(peak.read()) * 1024 / 1e6

    def seal(self, market: Market, buyer: Path, providers: list[Path], rows: int) -> None:
        guesses = ("--expected-rows", rows, "--expected-providers", len(providers))
        self.run("zkv", "terms", buyer, "--out", self.market, *guesses, *market.flags)
        terms = self.market / "public/terms.json"
        for table in providers:
            self.run("zkv", "commit", table, "--terms", terms, "--name", table.stem, "--out", self.market)
        self.run("zkv", "seal", self.market)

    def prove(self) -> None:
        seconds, peak = self.run("zkv", "prove", self.market)
        self.proving.append(seconds)
        self.peaks.append(peak)

    def verify(self) -> None:
        self.verifying.append(self.run("zkv-verify", self.market / "public/proof.zkv")[0])

    def figures(self) -> list[float]:
        proof = (self.market / "public/proof.zkv").stat().st_size / 1e6
        return [median(self.proving), median(self.verifying), median(self.peaks), proof]


def gaussian(rows: int, features: int, classes: int) -> Table:
    """The paper's workload: a row's label is the nearest of some random directions."""
    random = np.random.default_rng(0)
    x = random.standard_normal((rows, features), dtype=np.float32)
    return x, (x @ random.standard_normal((features, classes), dtype=np.float32)).argmax(axis=1)


def read(path: Path) -> Table:
    frame = pd.read_csv(path)
    return frame.iloc[:, :-1].to_numpy(dtype=float), pd.factorize(frame.iloc[:, -1])[0]


def markets(sets: Path) -> Iterator[Market]:
    for name in TABLES:
        yield Market(f"{name}, 16 x 10", partial(read, sets / f"{name}.csv.gz"), PAPER_SHAPE)
    for rows, features, classes in [(10_000, 100, 2), (50_000, 768, 10), (60_000, 768, 10)]:
        yield Market(f"{rows:,} x {features}, 16 x 10", partial(gaussian, rows, features, classes), PAPER_SHAPE)
    yield Market("2^16 x 8, 16 x 10", partial(gaussian, 1 << 16, 8, 10), PAPER_SHAPE, validation_rows=64)
    yield Market("15,000 x 16 from 300 providers", partial(gaussian, 15_000, 16, 2), providers=300)
    for bits in [18, 20]:
        yield Market(f"2^{bits} x 16", partial(gaussian, 1 << bits, 16, 10))


def compare(market: Market, old: Path, new: Path, home: Path) -> str:
    x, y = market.table()

    def save(name: str, rows: np.ndarray) -> Path:
        np.savez(home / f"{name}.npz", x=x[rows], y=y[rows])
        return home / f"{name}.npz"

    every = np.arange(len(y))
    buyer = save("buyer", every[::10][: market.validation_rows])
    providers = [save(f"provider-{n}", rows) for n, rows in enumerate(np.array_split(every, market.providers))]
    releases = [Release(new, home / "new"), Release(old, home / "old")]
    for release in releases:
        release.seal(market, buyer, providers, len(y))

    began = time.monotonic()
    turns = 0
    while turns < MOST_TURNS and time.monotonic() - began < PATIENCE:
        # Whichever goes second finds warmer pages, so they swap places.
        for release in releases[:: -1 if turns % 2 else 1]:
            release.prove()
        turns += 1
    for release in releases * VERIFYING_TURNS:
        release.verify()
    pairs = zip(*(release.figures() for release in releases), strict=True)
    cells = [f"{now:.{3 if now < 1000 else 4}g} | {now / before:.2f}" for now, before in pairs]
    return f"| {market.name} | {turns} | {' | '.join(cells)} |"


def main() -> None:
    old, new, sets = (Path(word).resolve() for word in sys.argv[1:4])
    words = sys.argv[4:] or [""]
    print("| Market | Turns | Prove (s) | Ratio | Verify (s) | Ratio | Peak (MB) | Ratio | Proof (MB) | Ratio |")
    print("|---" + "|--:" * 9 + "|")
    for market in markets(sets):
        if any(word in market.name for word in words):
            with tempfile.TemporaryDirectory() as home:
                print(compare(market, old, new, Path(home)), flush=True)


if __name__ == "__main__":
    main()
