"""The exceptions and the warnings."""


class ZkvError(Exception):
    """A step did not finish. The text names the table or file, the place, the cause and what to do."""


class InputError(ZkvError, ValueError):
    """The call is wrong, or its input cannot be used."""


class Rejected(ZkvError):
    """A proof, a voucher, a receipt or a delivered table is false or damaged."""


class Failed(ZkvError):
    """The call was right, but the work could not be done: on a full disk, say."""


class ZkvWarning(UserWarning):
    """Something that may be a mistake."""


class ZkvNote(ZkvWarning):
    """A guess that was made in reading a table, or something else that needs no action."""
