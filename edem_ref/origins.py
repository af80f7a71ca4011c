"""Where in a file of another language a code, a gadget or a program was written."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import NamedTuple

from edem_ref.errors import EdemError, InputError


class Place(NamedTuple):
    """A line of a file, and the start of the statement on it."""

    source: str
    line: int
    statement: str = ""

    def __str__(self) -> str:
        return f"{self.source}, line {self.line}"

    def error(self, message: str, kind: type[EdemError] = InputError) -> EdemError:
        error = kind(message, line=self.line)
        error.source = self.source
        return error

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Make this the place of any error raised inside that names no file yet."""
        try:
            yield
        except EdemError as error:
            if error.source is None:
                # The path would name keys of our own format, which this file does not have.
                error.source, error.line, error.path = self.source, error.line or self.line, ()
            raise


class Tie(NamedTuple):
    """Why a program with other counts in its loops is not what its file would then say."""

    place: Place
    reason: str


@dataclass(frozen=True)
class Origin:
    """The place of a definition, and of each claim in it by its label, like "detectors[2]"."""

    place: Place
    claims: Mapping[str, Place] = field(default_factory=dict)
    tie: Tie | None = None
