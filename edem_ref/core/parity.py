"""Affine parities of a gadget's outcomes and input virtual syndromes."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from edem_ref.errors import InputError, bad_term

_TERM = re.compile(r"m([0-9]{1,18})|v([0-9]{1,18})\.([0-9]{1,18})|[01]", re.IGNORECASE)


@dataclass(frozen=True, slots=True, repr=False)
class Parity:
    """A sum of outcomes `m3`, of input virtual syndromes `v1.2` (port, generator) and a constant.

    >>> Parity.parse("m0 + v0.1") + Parity.parse("m0 + m2 + 1")
    Parity('m2 + v0.1 + 1')
    """

    outcomes: frozenset[int] = frozenset()
    syndromes: frozenset[tuple[int, int]] = frozenset()
    constant: int = 0

    @staticmethod
    def of(
        outcomes: Iterable[int] = (), syndromes: Iterable[tuple[int, int]] = (), constant: int = 0
    ) -> "Parity":
        """From terms that are all different."""
        return Parity(frozenset(outcomes), frozenset(syndromes), int(constant))

    @staticmethod
    def parse(text: str) -> "Parity":
        outcomes: set[int] = set()
        syndromes: set[tuple[int, int]] = set()
        constant = 0
        for term in text.split("+"):
            found = _TERM.fullmatch(term.strip())
            if not found:
                raise InputError(
                    f"{bad_term(term.strip(), text)}; a parity is a sum of terms like "
                    "m3 (an outcome), v0.2 (input port 0, generator 2), 0 and 1"
                )
            if found[1]:
                outcomes ^= {int(found[1])}
            elif found[2]:
                syndromes ^= {(int(found[2]), int(found[3]))}
            else:
                constant ^= int(found[0])
        return Parity.of(outcomes, syndromes, constant)

    def __add__(self, other: "Parity") -> "Parity":
        return Parity(
            self.outcomes ^ other.outcomes,
            self.syndromes ^ other.syndromes,
            self.constant ^ other.constant,
        )

    def substituted(self, first_outcome: int, syndromes: Sequence[Sequence["Parity"]]) -> "Parity":
        """With `m0` renamed to `first_outcome`, and `syndromes[p][g]` in place of `vp.g`."""
        own = Parity.of((first_outcome + m for m in self.outcomes), (), self.constant)
        return sum((syndromes[port][generator] for port, generator in self.syndromes), own)

    def __str__(self) -> str:
        terms = [f"m{outcome}" for outcome in sorted(self.outcomes)]
        terms += [f"v{port}.{generator}" for port, generator in sorted(self.syndromes)]
        return " + ".join(terms + ["1"] * self.constant) or "0"

    def __repr__(self) -> str:
        return f"Parity({str(self)!r})"
