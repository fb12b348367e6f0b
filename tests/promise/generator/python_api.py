"""Describes the Python package's exports as JSON. `python/tests/test_promise.py` compares two descriptions."""

import dataclasses
import importlib
import inspect
import sys
import typing
from collections.abc import Callable
from pathlib import Path
from types import ModuleType
from typing import Any
from unittest.mock import MagicMock

Json = dict[str, Any]


def load(source: Path) -> ModuleType:
    """Imports the package from a release's sources. No signature comes from the native module, so it is not built."""
    sys.modules["zkv._native"] = MagicMock(VERSION="", ARITHMETIC="")
    sys.path.insert(0, str(source / "python"))
    return importlib.import_module("zkv")


def describe(package: ModuleType) -> Json:
    return {name: _export(getattr(package, name)) for name in sorted([*package.__all__, "__version__"])}


def _export(export: object) -> Json:
    if inspect.isfunction(export):
        return {"kind": "function", "parameters": _parameters(export)}
    if inspect.isclass(export):
        return _class(export)
    return {"kind": "text" if isinstance(export, str) else "type alias"}


def _class(cls: type) -> Json:
    fields = [field.name for field in dataclasses.fields(cls)] if dataclasses.is_dataclass(cls) else []
    methods = inspect.getmembers(cls, inspect.isfunction)
    return {
        "kind": "class",
        "bases": [base.__name__ for base in cls.__mro__[1:-1] if not base.__name__.startswith("_")],
        "fields": fields,
        "methods": {name: _parameters(method) for name, method in methods if not name.startswith("_")},
    }


def _parameters(function: Callable[..., object]) -> Json:
    """Each parameter by its name. The keys of `**keywords: Unpack[...]` count as optional keywords."""
    described: Json = {}
    for position, parameter in enumerate(inspect.signature(function).parameters.values()):
        if typing.get_origin(parameter.annotation) is typing.Unpack:
            (keywords,) = typing.get_args(parameter.annotation)
            for name in keywords.__annotations__:
                described[name] = {"kind": "keyword-only", "required": name in keywords.__required_keys__}
            continue
        has_default = parameter.default is not parameter.empty
        is_variadic = parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD)
        facts: Json = {"kind": parameter.kind.description, "required": not (has_default or is_variadic)}
        if parameter.kind in (parameter.POSITIONAL_ONLY, parameter.POSITIONAL_OR_KEYWORD):
            facts["position"] = position
        if has_default:
            facts["default"] = repr(parameter.default)
        described[parameter.name] = facts
    return described
