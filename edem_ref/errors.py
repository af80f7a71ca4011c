"""The errors that edem-ref raises on purpose. Each names a cause and, where it can, a place."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class EdemError(Exception):
    """A refusal with a message for the user.

    `path` leads to the offending value by the keys and positions of the library file format.
    `source` and `line` say where that value was read from.
    """

    def __init__(self, message: str, *path: str | int, line: int | None = None) -> None:
        super().__init__(message)
        self.message = message
        self.path = path
        self.line = line
        self.source: str | None = None

    def __str__(self) -> str:
        keys = "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in self.path)
        place = [self.source, self.line and f"line {self.line}", keys.removeprefix(".")]
        prefix = ", ".join(str(part) for part in place if part)
        return f"{prefix}: {self.message}" if prefix else self.message


class InputError(EdemError, ValueError):
    """The input or the call is unusable. The command exits with 2."""


class LimitError(InputError):
    """The job is past one of the limits in `edem_ref.limits`."""


class ClaimError(EdemError, ValueError):
    """The input was understood, and something it claims is false. The command exits with 1."""


class Unsupported(Exception):
    """A builder under test raises this for an input that it does not claim to handle.

    `conform` then counts the input as skipped, and neither as a pass nor as a failure.
    """


@contextmanager
def located(*path: str | int) -> Iterator[None]:
    """Put `path` in front of the place of any error raised inside."""
    try:
        yield
    except EdemError as error:
        if error.line and error.source is None:
            # The line counts within the text at `path`, and not within a file.
            error.message, error.line = f"its line {error.line}: {error.message}", None
        error.path = (*path, *error.path)
        raise


@contextmanager
def read_from(source: str) -> Iterator[None]:
    """Name `source` as the file behind any error raised inside."""
    try:
        yield
    except EdemError as error:
        error.source = error.source or source
        raise


def suggestion(name: str, valid: Iterable[str]) -> str | None:
    """A question that offers the valid name nearest to a mistyped one, if any is near."""
    names = {candidate.lower(): candidate for candidate in valid}
    nearest = get_close_matches(name.lower(), names, n=1)
    return f"did you mean {names[nearest[0]]!r}?" if nearest else None


def unknown_name(kind: str, name: str, valid: Iterable[str]) -> str:
    """The message for a name that is not among the valid ones, with the nearest of them.

    >>> unknown_name("gadget", "extrct", ["prepare", "extract"])
    "unknown gadget 'extrct'; did you mean 'extract'?"
    """
    names = list(dict.fromkeys(valid))
    shown = ", ".join(names[:12]) + (", ..." if len(names) > 12 else "")
    choices = f"the choices are {shown}" if names else "there are none"
    return f"unknown {kind} {name!r}; {suggestion(name, names) or choices}"


def plural(noun: str) -> str:
    return noun[:-1] + "ies" if noun.endswith("y") else noun + "s"


def counted(count: int, noun: str) -> str:
    """For example "1 detector" or "2 parities"."""
    return f"{count:,} {noun if count == 1 else plural(noun)}"


def bad_term(term: str, text: str) -> str:
    """How the message for a mistyped sum starts."""
    return f"bad term {term!r}" + ("" if term == text.strip() else f" in {text!r}")


def printable(text: str) -> str:
    """Text from a user's file, with nothing left in it that a terminal would obey.

    >>> print(printable("a\\x1b[2J"))
    a\\x1b[2J
    """
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in text)


def printable_lines(lines: Iterable[str]) -> str:
    """Joined, and such that no name in one of them can start a line of its own."""
    return "\n".join(printable(line).replace("\n", "\\n") for line in lines)


def missing_extra(module: str, extra: str) -> InputError:
    """The error for an optional dependency that is not installed."""
    return InputError(
        f"this needs {module}, which comes with the '{extra}' extra; "
        f'in a checkout of edem-ref, run: pip install ".[{extra}]"'
    )
