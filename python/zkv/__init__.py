"""Verifiable data valuation: Shapley values for rows, and a zero-knowledge proof of the payouts.

`value` gives the values alone, `run` takes a whole market on one machine, and `verify` checks its proof.
The other functions are the parties' separate steps, on a hub or by hand, over the same files as the `zkv` program.
"""

from . import _native
from ._errors import Failed, InputError, Rejected, ZkvError, ZkvNote, ZkvWarning
from ._money import Currency
from ._results import (
    Accepted,
    Checked,
    Column,
    Committed,
    Contradicted,
    Inspected,
    Offered,
    Problem,
    Proved,
    ProviderStatus,
    Screened,
    Screening,
    Sealed,
    Sent,
    Settled,
    Status,
    Values,
    Verified,
)
from ._steps import (
    abandon,
    accept,
    check,
    commit,
    inspect,
    join,
    keygen,
    prove,
    run,
    screen,
    seal,
    send,
    settle,
    status,
    terms,
    value,
    verify,
    withdraw,
)
from ._tables import Table

__version__: str = _native.VERSION
arithmetic: str = _native.ARITHMETIC
"""The vector instructions that were picked for this CPU."""

__all__ = [
    "Accepted",
    "Checked",
    "Column",
    "Committed",
    "Contradicted",
    "Currency",
    "Failed",
    "InputError",
    "Inspected",
    "Offered",
    "Problem",
    "Proved",
    "ProviderStatus",
    "Rejected",
    "Screened",
    "Screening",
    "Sealed",
    "Sent",
    "Settled",
    "Status",
    "Table",
    "Values",
    "Verified",
    "ZkvError",
    "ZkvNote",
    "ZkvWarning",
    "abandon",
    "accept",
    "arithmetic",
    "check",
    "commit",
    "inspect",
    "join",
    "keygen",
    "prove",
    "run",
    "screen",
    "seal",
    "send",
    "settle",
    "status",
    "terms",
    "value",
    "verify",
    "withdraw",
]
