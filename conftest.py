"""What the tests of the Python package and of the page share. `cargo build` must have made the two programs."""

import os
import subprocess
from collections.abc import Callable
from pathlib import Path

import pytest

ROOT = Path(__file__).parent
TARGET = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target")).resolve()


@pytest.fixture(autouse=True)
def scratch(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    """Each test works in a folder of its own, which also takes the record of proved openings."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("ZKV_STATE_DIR", str(tmp_path / "state"))
    monkeypatch.delenv("ZKV_CLUSTER", raising=False)


@pytest.fixture(scope="session")
def stored() -> Path:
    return ROOT / "tests/markets"


@pytest.fixture(scope="session")
def target() -> Path:
    return TARGET


@pytest.fixture(scope="session")
def program() -> Callable[..., str]:
    """Runs `zkv` or `zkv-verify` with some words and further arguments, and returns its output."""

    def run(line: str, *further: object, status: int = 0) -> str:
        name, *words = line.split()
        command = [str(TARGET / "debug" / name), *words, *map(str, further)]
        ended = subprocess.run(command, capture_output=True, text=True, check=False)
        assert ended.returncode == status, ended.stderr
        return ended.stdout

    return run
