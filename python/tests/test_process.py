"""The package as a guest in somebody's process."""

import _thread
import io
import os
import shutil
import subprocess
import sys
import threading
import time
from pathlib import Path
from typing import Any

import numpy as np
import pytest

import zkv


def pair(rows: int) -> tuple[Any, Any]:
    x = np.random.default_rng(rows).normal(size=(rows, 8))
    return x, x[:, :2].argmax(1)


class Terminal(io.StringIO):
    """Presses Ctrl-C when it is first shown some words."""

    def __init__(self, words: str) -> None:
        super().__init__()
        self.words: str | None = words

    def isatty(self) -> bool:
        return True

    def write(self, text: str) -> int:
        if self.words and self.words in text:
            self.words = None
            _thread.interrupt_main()
        return super().write(text)


def test_another_thread_runs_during_a_call() -> None:
    """The call reads a pipe that only Python's other thread can fill."""
    os.mkfifo("pipe")

    def fill() -> None:
        time.sleep(0.2)
        Path("pipe").write_text("".join(",".join(map(str, [*x, y])) + "\n" for x, y in zip(*pair(30), strict=True)))

    threading.Thread(target=fill, daemon=True).start()
    assert len(zkv.value(pair(40), {"north": "pipe"}).values["north"]) == 30


def test_ctrl_c_stops_a_valuation_that_would_take_many_minutes(monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.setattr(sys, "stderr", Terminal("Reading and valuing"))
    with pytest.raises(KeyboardInterrupt):
        zkv.value(pair(200_000), {"north": pair(200_001)}, method="knn")
    assert len(zkv.value(pair(40), {"north": pair(30)}).values["north"]) == 30


def test_a_run_that_is_stopped_while_proving_can_be_finished(monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.setattr("zkv._call._QUIET_SECONDS", 0)
    monkeypatch.setattr(sys, "stderr", Terminal("Proving"))
    with pytest.raises(KeyboardInterrupt):
        zkv.run(pair(2000), {"north": pair(40_000)}, out="m", threads=1)
    assert not Path("m/public/proof.zkv").exists()
    assert zkv.verify(zkv.prove("m").proof).rows == {"north": 40_000}


def python(code: str, **variables: str) -> subprocess.CompletedProcess[str]:
    command = [sys.executable, "-c", code]
    return subprocess.run(command, env=os.environ | variables, capture_output=True, text=True, timeout=300, check=False)


def test_the_vector_path_is_picked_at_import(stored: Path) -> None:
    shutil.copytree(stored / "v1/plain", "m")
    is_same = "zkv.prove('m', out='o').proof.read_bytes() == open('m/public/proof.zkv', 'rb').read()"
    code = f"import zkv; print(zkv.arithmetic, {is_same})"
    assert python(code).stdout == f"{zkv.arithmetic} True\n"
    assert python(code, ZKV_ARITHMETIC="scalar").stdout == "scalar True\n"
    assert "ImportError" in python(code, ZKV_ARITHMETIC="abacus").stderr


def test_a_forked_child_can_call_too(stored: Path) -> None:
    tables = stored / "v1/tables"
    call = f"zkv.value('{tables}/buyer.csv', dict(north='{tables}/north.csv'))"
    ended = python(f"import os, zkv\n{call}\nif os.fork() == 0:\n    print({call}.payouts)\nelse:\n    os.wait()")
    assert ended.stdout == "{'north': 1000000}\n"
