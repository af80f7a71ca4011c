"""Observables of a program: parities of the logical outcomes of its named calls."""

import re
from dataclasses import dataclass
from typing import Literal, NamedTuple

from edem_ref.errors import InputError, bad_term

CALL_NAME = re.compile(r"[^\s.+\[\]]+")
_TERM = re.compile(rf"({CALL_NAME.pattern})(?:\[(\*|-?[0-9]{{1,19}})\])?\.([0-9]{{1,18}})")


class Term(NamedTuple):
    """An outcome of a named call. For a repeated call: of one repetition, or summed over all."""

    call: str
    outcome: int
    repetition: int | Literal["*"] | None = None

    def __str__(self) -> str:
        repetition = "" if self.repetition is None else f"[{self.repetition}]"
        return f"{self.call}{repetition}.{self.outcome}"


@dataclass(frozen=True)
class Observable:
    """A sum of terms like `z.0`, `round[3].0`, `round[-1].0`, `round[*].0`, `0` and `1`.

    >>> str(Observable.parse("za.0+zb[*].1+1"))
    'za.0 + zb[*].1 + 1'
    """

    terms: tuple[Term, ...] = ()
    constant: int = 0

    @staticmethod
    def parse(text: str) -> "Observable":
        terms, constant = [], 0
        for term in map(str.strip, text.split("+")):
            if term in ("0", "1"):
                constant ^= int(term)
            elif found := _TERM.fullmatch(term):
                call, which, outcome = found.groups()
                repetition: int | Literal["*"] | None = None
                if which is not None:
                    repetition = "*" if which == "*" else int(which)
                terms.append(Term(call, int(outcome), repetition))
            else:
                raise InputError(
                    f"{bad_term(term, text)}; an observable is a sum of terms like "
                    "z.0 (outcome 0 of the call named z), 0 and 1"
                )
        return Observable(tuple(terms), constant)

    def __str__(self) -> str:
        return " + ".join([*map(str, self.terms), *["1"] * self.constant]) or "0"
