"""Showing that sums of terms are constant over the fault-free runs, or that they are random.

A sum of terms is either *constant*, or has mean zero, and the constant sums form a vector space.
Some of them generate that space if they are independent, and if as many others as there are
variables left have no constant combination. Those others are *random*.
"""

import re
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from functools import reduce
from operator import or_, xor

from edem_ref.checker.adjoint import Process, Term
from edem_ref.checker.products import Columns, Word, word
from edem_ref.errors import ClaimError

Terms = Mapping[str, Term]
Sum = set[str]

CONSTANTS = {"0": Term(), "1": Term(before=Word(2))}


def read_sums(texts: Sequence[str | int] | None, allowed: Collection[str]) -> list[Sum]:
    result = []
    for text in texts or ():
        names: Sum = set()
        for term in str(text).lower().split("+"):
            name = re.sub(r"(?<=[a-z.])0+(?=[0-9])", "", term.strip())
            if name not in allowed:
                raise ClaimError(f"the term {name!r:.40} has no place in {text!r:.60}")
            names ^= {name}
        result.append(names)
    return result


def vectors(chosen: Sequence[Sum], terms: Terms) -> list[int]:
    return [reduce(xor, (terms[name].vector for name in names), 0) for names in chosen]


def _pulled(process: Process, chosen: Sequence[Sum], terms: Terms) -> tuple[Columns, list[int]]:
    columns: dict[str, int] = defaultdict(int)
    for j, names in enumerate(chosen):
        for name in names:
            columns[name] |= 1 << j
    # Logical operators do not commute, so they are always multiplied in the order of `terms`.
    return process.pull_back([(columns[name], term) for name, term in terms.items()])


def refuse_any(columns: int, chosen: Sequence[Sum], reason: str) -> None:
    if columns:
        names = chosen[(columns & -columns).bit_length() - 1]
        raise ClaimError(f"{' + '.join(sorted(names))!r:.200} {reason}")


def constant(process: Process, chosen: Sequence[Sum], terms: Terms, where: str = "") -> Columns:
    """The value of each sum, as a power of i. Each must have the same one in all runs."""
    left, obstacles = _pulled(process, chosen, terms)
    refuse_any(reduce(or_, obstacles, left.not_scalar()), chosen, f"is not constant{where}")
    return left


def require_random(
    process: Process, chosen: Sequence[Sum], terms: Terms, symmetries: Sequence[Word]
) -> None:
    """Show that no combination of the sums is constant: each meets its own first obstacle.

    The `symmetries` leave the input state as it is, so they are obstacles too, the last one first.
    """
    left, obstacles = _pulled(process, chosen, terms)
    alive = (1 << len(chosen)) - 1
    for obstacle in [*obstacles, *map(left.anticommuting, reversed(symmetries))]:
        met = alive & obstacle
        refuse_any(met & (met - 1), chosen, "is not shown to be independently random")
        alive ^= met
    refuse_any(alive, chosen, "is not random")


def bare(qubits: Sequence[int]) -> list[Word]:
    return [word([(letter, qubit)]) for qubit in qubits for letter in "XZ"]


def parity_term(names: Sum) -> Term:
    """A sum of outcomes and a constant, as one term."""
    outcomes = tuple(int(name[1:]) for name in names - {"0", "1"})
    return Term(before=Word(2 * ("1" in names)), outcomes=outcomes)
