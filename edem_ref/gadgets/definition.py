"""Reading what is written down for a gadget: ports, parities, an action and coordinates."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any, Literal, NamedTuple

import stim

from edem_ref.arguments import listed, require_kind, require_whole, whole_numbers
from edem_ref.circuits.instructions import Circuit
from edem_ref.circuits.stim_text import as_circuit
from edem_ref.core.operation import Contract
from edem_ref.core.parity import Parity
from edem_ref.core.pauli import Pauli
from edem_ref.errors import InputError, counted, located
from edem_ref.gadgets.allowed_instructions import checked_action
from edem_ref.gadgets.code import Code

Coordinates = tuple[float, ...]


def as_coordinates(values: Sequence[float], *path: str | int) -> Coordinates:
    try:
        if all(map(math.isfinite, values)):
            return tuple(map(float, values))
    except (TypeError, OverflowError):
        pass
    raise InputError(f"expected a list of finite numbers, not {values!r:.60}", *path)


def claimed_distance(distance: int | None) -> int | None:
    with located("distance"):
        return None if distance is None else require_whole("a distance", distance, 1)


def as_places(given: Sequence[Any], *path: str | int) -> tuple[Coordinates, ...]:
    """The coordinates of each of many detectors. Usually they need no converting."""
    if set(map(type, given)) == {tuple}:
        values = [*chain.from_iterable(given)]
        if set(map(type, values)) == {float} and math.isfinite(sum(values)):
            return tuple(given)
    return tuple(as_coordinates(own, *path) for own in given)


@dataclass(frozen=True, init=False)
class Port:
    """A code block, and the qubits of the realization that carry it, in the code's order."""

    code: Code
    qubits: tuple[int, ...]

    def __init__(self, code: Code, qubits: Sequence[int]) -> None:
        require_kind(code, Code, "code")
        qubits = whole_numbers(qubits, "qubits")
        if len(qubits) != code.qubits:
            has = counted(code.qubits, "qubit")
            message = f"code {code.name!r} has {has}, but the port lists {len(qubits)}"
            raise InputError(message, "qubits")
        if qubits and not 0 <= min(qubits) <= max(qubits) < 1 << 24:
            raise InputError("as in Stim, qubits are numbered from 0 to 16,777,215", "qubits")
        object.__setattr__(self, "code", code)
        object.__setattr__(self, "qubits", tuple(qubits))


class PartialContract(NamedTuple):
    """The part of a contract that was written down, where the rest is to be derived."""

    detectors: tuple[Parity, ...]
    syndromes: tuple[tuple[Parity | Literal["derive"], ...], ...]


class ParityReader(NamedTuple):
    """Reads the parities of a gadget with so many raw outcomes, between blocks in these codes."""

    measurements: int
    input_codes: Sequence[Code]
    output_codes: Sequence[Code]

    def outcomes(self, given: Sequence[Parity | str], with_syndromes: bool) -> tuple[Parity, ...]:
        outcomes = self.parities(given, "outcomes")
        for number, parity in enumerate(outcomes):
            if parity.syndromes and not with_syndromes:
                raise InputError("the outcome map takes no virtual syndromes", "outcomes", number)
        return outcomes

    def parities(self, parities: Sequence[Parity | str], *path: str | int) -> tuple[Parity, ...]:
        parities = listed(parities, Parity | str, *path)
        checked = []
        try:
            for parity in parities:
                checked.append(self._parity(parity))
        except InputError as error:
            raise InputError(error.message, *path, len(checked)) from None
        return tuple(checked)

    def _parity(self, given: Parity | str) -> Parity:
        parity = Parity.parse(given) if isinstance(given, str) else given
        count = self.measurements
        for outcome in parity.outcomes:
            if not 0 <= outcome < count:
                has = counted(count, "outcome")
                raise InputError(f"bad term 'm{outcome}': the realization has {has}")
        for port, generator in parity.syndromes:
            if not 0 <= port < len(self.input_codes):
                has = counted(len(self.input_codes), "input port")
                raise InputError(f"bad term 'v{port}.{generator}': the gadget has {has}")
            code = self.input_codes[port]
            if not 0 <= generator < len(code.stabilizers):
                has = counted(len(code.stabilizers), "generator")
                raise InputError(f"bad term 'v{port}.{generator}': {code.name!r} has {has}")
        return parity

    def byproduct(self, given: Mapping[Any, Parity | str]) -> tuple[tuple[Pauli, Parity], ...]:
        """Each Pauli on the action's output qubits, with the parity that says if it is left."""
        require_kind(given, Mapping, "byproduct")
        logical_qubits = sum(code.num_logical for code in self.output_codes) if given else 0
        pairs = []
        for key, value in given.items():
            require_kind(key, Pauli | str, "byproduct")
            with located("byproduct", str(key)):
                require_kind(value, Parity | str)
                pauli, parity = logical_pauli(key, logical_qubits), self._parity(value)
                if parity.syndromes:
                    raise InputError(
                        "a byproduct takes only outcomes; how it depends on the virtual "
                        "syndromes is derived"
                    )
            pairs.append((pauli, parity))
        if len(dict(pairs)) < len(pairs):
            raise InputError("one Pauli is listed twice, in two spellings", "byproduct")
        return tuple(pairs)

    def contract(
        self,
        detectors: Sequence[Parity | str] | None,
        syndromes: Sequence[Sequence[Parity | str]] | None,
        success: tuple[Parity, ...],
    ) -> Contract | None:
        if detectors is None and syndromes is None:
            return None
        if syndromes is None and not any(code.stabilizers for code in self.output_codes):
            syndromes = [()] * len(self.output_codes)
        ports = _syndrome_lists(() if syndromes is None else syndromes, self.output_codes)
        if any("derive" in parities for parities in ports):
            raise InputError("only a gadget with partial = true can say 'derive' here", "syndromes")
        return Contract(
            self.parities(detectors or (), "detectors"),
            tuple(self.parities(parities, "syndromes", i) for i, parities in enumerate(ports)),
            success,
        )

    def partial_contract(
        self,
        detectors: Sequence[Parity | str] | None,
        syndromes: Sequence[Sequence[Parity | str]] | None,
    ) -> PartialContract:
        if syndromes is None:
            syndromes = [["derive"] * len(code.stabilizers) for code in self.output_codes]

        def entry(given: Parity | str, *path: int) -> Parity | Literal["derive"]:
            with located("syndromes", *path):
                return "derive" if given == "derive" else self._parity(given)

        return PartialContract(
            self.parities(detectors or (), "detectors"),
            tuple(
                tuple(entry(given, port, g) for g, given in enumerate(parities))
                for port, parities in enumerate(_syndrome_lists(syndromes, self.output_codes))
            ),
        )


def logical_pauli(pauli: Pauli | str, logical_qubits: int) -> Pauli:
    """A Pauli that is applied to logical qubits, where its sign is only a phase."""
    try:
        return Pauli.parse(str(pauli), logical_qubits).unsigned
    except InputError as error:
        raise InputError(f"{error.message} (these are logical qubits, counted from 0)") from None


def _syndrome_lists(
    syndromes: Sequence[Sequence[Parity | str]], codes: Sequence[Code]
) -> list[tuple[Parity | str, ...]]:
    """A list for each output port, with an entry for each generator."""
    ports = [
        listed(parities, Parity | str, "syndromes", number)
        for number, parities in enumerate(listed(syndromes, object, "syndromes"))
    ]
    if len(ports) != len(codes):
        raise InputError(
            f"give one list of syndromes for each output port ({len(codes)}); to have them "
            "derived, leave out 'detectors' and 'syndromes', or set partial = true",
            "syndromes",
        )
    for number, (code, parities) in enumerate(zip(codes, ports, strict=True)):
        if len(parities) != len(code.stabilizers):
            raise InputError(
                f"code {code.name!r} has {counted(len(code.stabilizers), 'generator')}, "
                f"but the list has {counted(len(parities), 'syndrome')}",
                "syndromes",
                number,
            )
    return ports


def distinct_qubits(ports: Sequence[Port], side: str) -> tuple[int, ...]:
    seen: dict[int, None] = {}
    for number, port in enumerate(ports):
        for qubit in port.qubits:
            if qubit in seen:
                raise InputError(f"qubit {qubit} is listed twice in the {side}", side, number)
            seen[qubit] = None
    return tuple(seen)


def derived_fields(action: object, outcomes: object, byproduct: object) -> frozenset[str]:
    if isinstance(action, str) and action != "derive" and action.strip(" .").lower() == "derive":
        raise InputError(f'write exactly "derive", not {action!r}', "action")
    derives_action, derives_outcomes = (
        isinstance(f, str) and f == "derive" for f in (action, outcomes)
    )
    if derives_outcomes and not derives_action:
        raise InputError(
            'outcomes are derived only with the action; set action = "derive"', "outcomes"
        )
    asked = {"action": True, "outcomes": derives_outcomes, "byproduct": byproduct is None}
    return frozenset(field for field in asked if derives_action and asked[field])


def as_action(given: "Circuit | stim.Circuit | str", outcomes: int) -> Circuit:
    with located("action"):
        action = checked_action(as_circuit(given))
    if action.num_outcomes != outcomes:
        raise InputError(
            f"the action has {counted(action.num_outcomes, 'measurement')}, and each "
            f"needs one parity in 'outcomes', which has {outcomes}",
            "outcomes",
        )
    return action
