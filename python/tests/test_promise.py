"""The package keeps what each release exported. See tests/promise/README.md."""

import json
import runpy
from pathlib import Path
from typing import Any

import pytest

import zkv

Json = dict[str, Any]

PROMISE = Path(__file__).parents[2] / "tests/promise"
describe = runpy.run_path(str(PROMISE / "generator/python_api.py"))["describe"]

PROMISED = [
    pytest.param(name, export, id=f"{file.stem}-{name}")
    for file in sorted(PROMISE.glob("python/*.json"))
    for name, export in json.loads(file.read_text())["exports"].items()
]

# `seal` writes the newest format unless it is told another.
MOVING_DEFAULTS = {("seal", "format")}


@pytest.fixture(scope="module")
def exports() -> Json:
    return describe(zkv)


def assert_takes_the_same_calls(function: str, promised: Json, parameters: Json) -> None:
    for name, facts in promised.items():
        assert name in parameters
        kept = dict(facts)
        if facts["required"]:
            del kept["required"]
        if (function, name) in MOVING_DEFAULTS:
            del kept["default"]
        assert {fact: parameters[name].get(fact) for fact in kept} == kept, name
    assert [name for name, facts in parameters.items() if facts["required"] and name not in promised] == []


def test_a_release_is_recorded() -> None:
    assert PROMISED


@pytest.mark.parametrize(("name", "promised"), PROMISED)
def test_an_export_is_kept(exports: Json, name: str, promised: Json) -> None:
    assert name in exports
    export = exports[name]
    assert export["kind"] == promised["kind"]
    if promised["kind"] == "function":
        assert_takes_the_same_calls(name, promised["parameters"], export["parameters"])
    if promised["kind"] == "class":
        assert set(export["bases"]) >= set(promised["bases"])
        assert set(export["fields"]) >= set(promised["fields"])
        assert set(export["methods"]) >= set(promised["methods"])
        for method, parameters in promised["methods"].items():
            assert_takes_the_same_calls(f"{name}.{method}", parameters, export["methods"][method])
