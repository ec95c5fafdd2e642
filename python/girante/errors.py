"""What can go wrong. The messages are those of the command line."""

from collections.abc import Iterable
from typing import NamedTuple


class Fault(NamedTuple):
    """Something wrong in the input: the file or argument that holds it, its line if it has one, and the cause."""

    file: str
    line: int | None
    cause: str


class GiranteError(Exception):
    """Any failure of Girante's."""


class InputError(GiranteError, ValueError):
    """The input or the request is wrong. `faults` holds every fault that was found."""

    def __init__(self, message: str, faults: Iterable[tuple[str, int | None, str]] = ()) -> None:
        super().__init__(message)
        self.faults = [Fault(*fault) for fault in faults]


class OutputError(GiranteError, OSError):
    """A result could not be written."""


class InputWarning(UserWarning):
    """The input is doubtful, though not wrong."""
