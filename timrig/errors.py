"""The errors that timrig raises on purpose."""

import difflib
from collections.abc import Iterable
from pathlib import Path


class TimrigError(Exception):
    """Base of every error whose message is meant for the user."""


class RangeWarning(UserWarning):
    """A model was used outside the range in which it holds."""


class InputError(TimrigError):
    """A bad file, value or request. Nothing was switched on and nothing was lost."""


class RunAborted(TimrigError):
    """An interlock or a fault ended the run, and the bench was made safe. `path` is the run file."""

    def __init__(self, message: str, path: Path | None = None) -> None:
        super().__init__(message)
        self.path = path


class NotSafe(RunAborted):
    """An output could not be confirmed off. Somebody must go to the bench."""

    @classmethod
    def because(cls, cause: str, path: Path | None = None) -> "NotSafe":
        return cls(f"THE BENCH MAY NOT BE SAFE: {cause}. Switch it off by hand.", path)


def nearest(word: str, choices: Iterable[str]) -> str:
    """A hint to end a message with: the likeliest spelling, or else the choices."""
    known = sorted(choices)
    close = difflib.get_close_matches(word.lower(), known, n=1, cutoff=0.6)
    return f"did you mean {close[0]!r}?" if close else f"choose from {', '.join(known)}"
