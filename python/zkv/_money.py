"""Amounts as money."""

from dataclasses import dataclass
from decimal import Decimal
from numbers import Integral
from typing import TypeAlias

from ._errors import InputError

Amount: TypeAlias = int | str | Decimal | float

# A float keeps any 15 digits as they were written, and a currency has at most four decimals.
_EXACT_FLOATS = 10**11


@dataclass(frozen=True)
class Currency:
    """What a market's amounts are counted in. Results give them as whole numbers of its smallest unit."""

    code: str
    decimals: int

    def amount(self, units: int) -> Decimal:
        """Those units as money, exactly: 172407 is `Decimal("1724.07")` in euros."""
        return Decimal(f"{units}e-{self.decimals}")


def money_text(keyword: str, amount: object) -> str:
    """The digits that the caller wrote. Whoever reads them refuses too many decimals, and never rounds."""
    if isinstance(amount, str | Integral):
        return str(amount)
    if isinstance(amount, float) and abs(amount) < _EXACT_FLOATS:
        amount = Decimal(repr(float(amount)))
    if not isinstance(amount, Decimal):
        raise InputError(f'{keyword}: give money as text or a Decimal, such as "12500.50", not {amount!r}')
    text = f"{amount:f}"
    return text.rstrip("0").removesuffix(".") if "." in text else text
