"""A valid order for the gates that measure commuting Paulis, each through its own ancilla."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import count
from typing import NamedTuple

from edem_ref.core.pauli import Pauli


class Coupling(NamedTuple):
    """The gate by which the ancilla of Pauli number `check` controls `letter` on `qubit`."""

    check: int
    qubit: int
    letter: str


def fits(pauli: Pauli, letters: Mapping[int, str]) -> bool:
    """Whether a Pauli has the given letter wherever it acts on one of these qubits."""
    return all(letters.get(qubit, letter) == letter for qubit, letter in pauli.factors)


def schedule(checks: Sequence[Pauli]) -> list[list[Coupling]]:
    """Layers of gates, in each of which a qubit or an ancilla is used at most once.

    Checks that agree on every shared qubit form a group. Its gates all commute, so any order is
    valid, and it takes as many layers as its busiest qubit or ancilla has gates. The groups follow
    each other. A CSS code has at most two.

    >>> len(schedule([Pauli.parse(text, 4) for text in ("ZZ__", "XXXX", "__ZZ")]))
    6
    """
    groups: list[tuple[dict[int, str], list[Coupling]]] = []
    for number, check in sorted(enumerate(checks), key=lambda item: bool(item[1].z)):
        group = next((group for group in groups if fits(check, group[0])), None)
        if group is None:
            groups.append(group := ({}, []))
        group[0].update(check.factors)
        group[1].extend(Coupling(number, *factor) for factor in check.factors)
    return [layer for _, couplings in groups for layer in _fewest_layers(couplings)]


def _fewest_layers(couplings: Sequence[Coupling]) -> list[list[Coupling]]:
    """An edge colouring of the bipartite graph of checks and qubits, as in König's theorem."""
    # For the checks and for the qubits: the coupling that each has in each layer.
    busy: list[dict[int, dict[int, Coupling]]] = [defaultdict(dict), defaultdict(dict)]

    def place(coupling: Coupling, layer: int) -> None:
        busy[0][coupling.check][layer] = busy[1][coupling.qubit][layer] = coupling

    for new in couplings:
        a = next(layer for layer in count() if layer not in busy[0][new.check])
        b = next(layer for layer in count() if layer not in busy[1][new.qubit])
        # Layer a becomes free at the qubit when a and b change places along the path from there.
        path: list[tuple[Coupling, int]] = []
        layers, layer = busy[1][new.qubit], a
        while (step := layers.get(layer)) is not None:
            path.append((step, layer))
            layers, layer = (busy[0][step.check], b) if layer == a else (busy[1][step.qubit], a)
        for step, layer in path:
            del busy[0][step.check][layer], busy[1][step.qubit][layer]
        for step, layer in path:
            place(step, a + b - layer)
        place(new, a)
    used = sorted(set().union(*busy[0].values()))
    return [[own[layer] for own in busy[0].values() if layer in own] for layer in used]
