"""The edits that make a gadget simpler, and keep what it claims true."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import Any

from edem_ref.circuits.instructions import Circuit, Instruction, Target
from edem_ref.core.parity import Parity
from edem_ref.errors import ClaimError, EdemError
from edem_ref.gadgets.definition import Port
from edem_ref.gadgets.gadget import Gadget
from edem_ref.oracle.shrinking.circuits import REMOVALS, REWRITES, Removal, without
from edem_ref.oracle.shrinking.search import Edit
from edem_ref.verification.verifier import verify

_NO_ACTION: dict[str, Any] = {"action": None}
_DERIVED: dict[str, Any] = {"detectors": None, "syndromes": None, "success": ()}
_NO_BYPRODUCT: dict[str, Any] = {"byproduct": None}


def mended(gadget: Gadget, **changes: Any) -> Gadget:
    """The changed gadget, less the claims that have become false. Its contract is written out."""
    for given_up in ({}, _NO_ACTION, _NO_ACTION | _DERIVED, _NO_ACTION | _DERIVED | _NO_BYPRODUCT):
        with suppress(EdemError):
            changed = gadget.replace(**changes | given_up)
            contract = changed.contract
            changed = changed.replace(detectors=contract.detectors, syndromes=contract.syndromes)
            if verify(changed).ok:
                return changed
    raise ClaimError(f"gadget {gadget.name!r} has no contract after this change")


def _parities(gadget: Gadget, change: Callable[[Parity], Parity]) -> dict[str, Any]:
    """The arguments that replace each parity of a gadget."""
    contract = gadget.contract
    return {
        "outcomes": [*map(change, gadget.outcomes)],
        "detectors": [*map(change, contract.detectors)],
        "syndromes": [[*map(change, port)] for port in contract.syndromes],
        "success": [*map(change, gadget.success)],
        "byproduct": {pauli: change(parity) for pauli, parity in gadget.byproduct},
    }


# A new port, and which generators of the old one it keeps; or None if the port is to go.
NewPort = tuple[Port, Sequence[int]] | None


def unchanged(port: Port) -> NewPort:
    return port, range(len(port.code.stabilizers))


def with_ports(gadget: Gadget, inputs: Sequence[NewPort], outputs: Sequence[NewPort]) -> Gadget:
    """With something in place of each port. A virtual syndrome that has gone counts as 0."""
    kept = [(old, port) for old, port in enumerate(inputs) if port]
    renamed = {
        (old, generator): (new, position)
        for new, (old, (_, generators)) in enumerate(kept)
        for position, generator in enumerate(generators)
    }

    def moved(parity: Parity) -> Parity:
        syndromes = (renamed[term] for term in parity.syndromes if term in renamed)
        return Parity.of(parity.outcomes, syndromes, parity.constant)

    changes = _parities(gadget, moved)
    leaving = zip(outputs, changes["syndromes"], strict=True)
    changes["syndromes"] = [[parities[g] for g in port[1]] for port, parities in leaving if port]
    ports = {"inputs": [p[0] for p in inputs if p], "outputs": [p[0] for p in outputs if p]}
    return mended(gadget, **changes, **ports)


def _removing(removal: Removal) -> Edit[Gadget]:
    def edit(gadget: Gadget) -> Iterator[Gadget]:
        # A detector on each single outcome shows what has become of that outcome.
        count, realization = gadget.realization.num_outcomes, gadget.realization
        marks = [Instruction("DETECTOR", (Target("rec", count - m),)) for m in range(count)]
        for atoms in removal(realization):
            items = without(Circuit((*realization.items, *marks)), atoms).items
            shorter = Circuit(items[: len(items) - count])
            left = Circuit(items[len(shorter.items) :]).instructions()
            numbers = [[shorter.num_outcomes - back for back in mark.lookbacks] for mark in left]
            with suppress(EdemError):
                yield mended(gadget, realization=shorter, **_renumbered(gadget, numbers))

    return edit


def _renumbered(gadget: Gadget, numbers: Sequence[Sequence[int]]) -> dict[str, Any]:
    def moved(parity: Parity) -> Parity:
        outcomes = (new for old in parity.outcomes for new in numbers[old])
        return Parity.of(outcomes, parity.syndromes, parity.constant)

    return _parities(gadget, moved)


def _rewriting(rewrite: Edit[Circuit]) -> Edit[Gadget]:
    def edit(gadget: Gadget) -> Iterator[Gadget]:
        for realization in rewrite(gadget.realization):
            with suppress(EdemError):
                yield mended(gadget, realization=realization)

    return edit


def _fewer_claims(gadget: Gadget) -> Iterator[Gadget]:
    detectors, byproduct = gadget.contract.detectors, dict(gadget.byproduct)
    options: list[dict[str, Any]] = [{"coordinates": None}] * bool(gadget.coordinates)
    options += [{"detectors": gadget.contract.checks, "success": ()}] * bool(gadget.success)
    options += [
        {"byproduct": {p: byproduct[p] for p in byproduct if p != gone}} for gone in byproduct
    ]
    options += [{"detectors": detectors[:d] + detectors[d + 1 :]} for d in range(len(detectors))]
    options += [{"outcomes": gadget.outcomes[:-1]}] * bool(gadget.outcomes)
    for changes in options:
        with suppress(EdemError):
            yield mended(gadget, **changes)


def _renumbered_qubits(gadget: Gadget) -> Iterator[Gadget]:
    places = {qubit: place for place, qubit in enumerate(gadget.qubits)}
    inputs, outputs = (
        [Port(port.code, [places[qubit] for qubit in port.qubits]) for port in side]
        for side in (gadget.inputs, gadget.outputs)
    )
    yield gadget.replace(
        realization=gadget.realization.moved(places), inputs=inputs, outputs=outputs
    )


EDITS: tuple[Edit[Gadget], ...] = (
    *map(_removing, REMOVALS),
    _fewer_claims,
    *map(_rewriting, REWRITES),
    _renumbered_qubits,
)
