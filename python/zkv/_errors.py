"""The exceptions and the warnings."""

from collections.abc import Mapping, Sequence


class ZkvError(Exception):
    """A step did not finish. The text names the table or file, the place, the cause and what to do.

    That text may change in any release, so programs go by `code` and `fields`.
    """

    code: str = "failed"
    """What went wrong, such as "bad_table". Of several problems, it is the first one's."""
    fields: dict[str, str]
    """What is at fault, as far as that is known: the "file", the "party", and a table's "row" and "column"."""

    def __init__(
        self,
        *args: object,
        code: str | None = None,
        fields: Mapping[str, str] | None = None,
        problems: Sequence["ZkvError"] = (),
    ) -> None:
        super().__init__(*args)
        self.code = code or self.code
        self.fields = dict(fields or {})
        self._several = list(problems)

    @property
    def problems(self) -> list["ZkvError"]:
        """Each problem that the step found in one pass. Most errors are their own one problem."""
        return self._several or [self]


class InputError(ZkvError, ValueError):
    """The call is wrong, or its input cannot be used."""

    code = "wrong_call"


class Rejected(ZkvError):
    """A proof, a voucher, a receipt or a delivered table is false or damaged, or is not of the agreed roster."""

    code = "invalid_proof"


class Failed(ZkvError):
    """The call was right, but the work could not be done: on a full disk, say."""


class ZkvWarning(UserWarning):
    """Something that may be a mistake."""


class ZkvNote(ZkvWarning):
    """A guess that was made in reading a table, or something else that needs no action."""
