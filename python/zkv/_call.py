"""A call into Rust, with its progress, its warnings and its errors."""

import json
import sys
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from tqdm import tqdm

from . import _native
from ._errors import Failed, InputError, Rejected, ZkvError, ZkvNote, ZkvWarning
from ._keywords import whole

_ERRORS = {"Input": InputError, "Rejected": Rejected}
# Shorter work shows no progress.
_QUIET_SECONDS = 1.0


def call(
    activity: str, threads: int | None, step: Callable[..., Any], *arguments: object
) -> tuple[Any, list[NDArray[np.float64]]]:
    """Runs a function of `_native`, and returns its result's fields and its arrays of values."""
    is_watched = "ipykernel" in sys.modules or (hasattr(sys.stderr, "isatty") and sys.stderr.isatty())
    bar = tqdm(
        desc=activity,
        total=100,
        bar_format="{desc} {elapsed}",
        delay=_QUIET_SECONDS,
        miniters=0,
        leave=False,
        disable=not is_watched,
    )

    def tell(done: float | None) -> None:
        if done is not None:
            bar.bar_format = "Proving {bar:32} {percentage:3.0f}% {elapsed}"
        bar.update(int(100 * (done or 0)) - bar.n)

    try:
        with bar:
            fields, arrays, notices = step((whole("threads", threads, 1, 4096) or 0, tell), *arguments)
    except _native.Failure as failure:
        kind, facts, notices = failure.args
        error = _error(_ERRORS.get(kind, Failed), json.loads(facts))
        for _, notice in notices:
            error.add_note(notice)
        raise error from None
    for is_warning, text in notices:
        warnings.warn(text, ZkvWarning if is_warning else ZkvNote, stacklevel=3)
    return json.loads(fields), [np.frombuffer(array, "<f8").copy() for array in arrays]


def _error(kind: type[ZkvError], facts: dict[str, Any]) -> ZkvError:
    problems = [_error(kind, problem) for problem in facts.get("problems", [])]
    return kind(facts["text"], code=facts["code"], fields=facts["fields"], problems=problems)
