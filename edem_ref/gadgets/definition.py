"""The plain data of a gadget (def:gadget) and of its detector contract (def:code-profile)."""

import math
from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from typing import Any, Literal, NamedTuple, Self, TypeVar

import stim

from edem_ref import limits
from edem_ref.algebra.pauli import Pauli
from edem_ref.arguments import Frozen, listed, require_kind, require_whole, whole_numbers
from edem_ref.circuits.instructions import Circuit
from edem_ref.circuits.lowering import lower
from edem_ref.circuits.operations import StabilizerCircuit
from edem_ref.circuits.stim_text import as_circuit, circuit_text
from edem_ref.errors import InputError, counted, located
from edem_ref.gadgets.allowed_instructions import check_realization, checked_action
from edem_ref.gadgets.code import Code
from edem_ref.gadgets.parity import Parity

Coordinates = tuple[float, ...]
SomeDefinition = TypeVar("SomeDefinition", bound="Definition")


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


@dataclass(frozen=True)
class Contract:
    """Virtual detectors, output virtual syndromes (a tuple for each port) and success bits."""

    detectors: tuple[Parity, ...]
    syndromes: tuple[tuple[Parity, ...], ...]
    success: tuple[Parity, ...] = ()

    @property
    def checks(self) -> tuple[Parity, ...]:
        """The detector rows of a call: its detectors, then its success bits."""
        return self.detectors + self.success


class PartialContract(NamedTuple):
    """The part of a contract that was written down, where the rest is to be derived."""

    detectors: tuple[Parity, ...]
    syndromes: tuple[tuple[Parity | Literal["derive"], ...], ...]


class Definition(Frozen):
    """What was written down for a gadget, with its notation checked. `Gadget` derives the rest."""

    # How an outcome depends on the virtual syndromes is derived, so only derived gadgets say it.
    _outcomes_read_syndromes = False

    def __init__(
        self,
        name: str,
        realization: "Circuit | stim.Circuit | str",
        *,
        inputs: Sequence[Port] = (),
        outputs: Sequence[Port] = (),
        action: "Circuit | stim.Circuit | str | None" = None,
        outcomes: Sequence[Parity | str] = (),
        detectors: Sequence[Parity | str] | None = None,
        syndromes: Sequence[Sequence[Parity | str]] | None = None,
        success: Sequence[Parity | str] = (),
        coordinates: Sequence[Sequence[float]] | None = None,
        byproduct: Mapping[Any, Parity | str] | None = None,
        partial: bool = False,
        distance: int | None = None,
        allow_missing: bool = False,
        piece: bool = False,
    ) -> None:
        require_kind(name, str, "name")
        self.name, self.distance = name, claimed_distance(distance)
        self.inputs, self.outputs = listed(inputs, Port, "inputs"), listed(outputs, Port, "outputs")
        # The fields among action, outcomes and byproduct that `Gadget` derives on first use.
        self.derived = _derived_fields(action, outcomes, byproduct)
        outcomes = () if "outcomes" in self.derived else listed(outcomes, Parity | str, "outcomes")
        self.input_qubits = _distinct_qubits(self.inputs, "inputs")
        self.output_qubits = _distinct_qubits(self.outputs, "outputs")
        with located("realization"):
            self.realization = as_circuit(realization)
            check_realization(self.realization, len(outcomes), bool(self.derived))
            limits.QUBITS.check(len(self.qubits), "the realization has")
        if "action" not in self.derived:
            self.action = None if action is None else _action(action, len(outcomes))
        if "outcomes" not in self.derived:
            self.outcomes = self._outcomes(outcomes)
        if "byproduct" not in self.derived:
            self.byproduct = () if byproduct is None else self._byproduct(byproduct)
        self.success = self._parities(success, "success")
        require_kind(partial, bool, "partial")
        self.declared_contract = None if partial else self._contract(detectors, syndromes)
        self.partial_contract = self._partial_contract(detectors, syndromes) if partial else None
        require_kind(allow_missing, bool, "allow_missing")
        self.allow_missing = allow_missing
        require_kind(piece, bool, "piece")
        # The code at a cut has just the generators that the circuit's detectors need, and the
        # qubits that those leave over are not logical. What speaks of logical qubits is no piece.
        self.piece = piece and action is None and not self.byproduct
        self.coordinates = None
        if coordinates is not None:
            coordinates = listed(coordinates, object, "coordinates")
            if len(coordinates) != len(detectors or ()):
                raise InputError("give one list for each declared detector", "coordinates")
            self.coordinates = as_places(coordinates, "coordinates")
        self._freeze()

    def _outcomes(self, given: Sequence[Parity | str]) -> tuple[Parity, ...]:
        outcomes = self._parities(given, "outcomes")
        for number, parity in enumerate(outcomes):
            if parity.syndromes and not self._outcomes_read_syndromes:
                raise InputError("the outcome map takes no virtual syndromes", "outcomes", number)
        return outcomes

    def _parities(self, parities: Sequence[Parity | str], *path: str | int) -> tuple[Parity, ...]:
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
        count = self.realization.num_outcomes
        for outcome in parity.outcomes:
            if not 0 <= outcome < count:
                has = counted(count, "outcome")
                raise InputError(f"bad term 'm{outcome}': the realization has {has}")
        for port, generator in parity.syndromes:
            if not 0 <= port < len(self.inputs):
                has = counted(len(self.inputs), "input port")
                raise InputError(f"bad term 'v{port}.{generator}': the gadget has {has}")
            code = self.inputs[port].code
            if not 0 <= generator < len(code.stabilizers):
                has = counted(len(code.stabilizers), "generator")
                raise InputError(f"bad term 'v{port}.{generator}': {code.name!r} has {has}")
        return parity

    def _byproduct(self, given: Mapping[Any, Parity | str]) -> tuple[tuple[Pauli, Parity], ...]:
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

    def _contract(
        self,
        detectors: Sequence[Parity | str] | None,
        syndromes: Sequence[Sequence[Parity | str]] | None,
    ) -> Contract | None:
        if detectors is None and syndromes is None:
            return None
        if syndromes is None and not any(port.code.stabilizers for port in self.outputs):
            syndromes = [()] * len(self.outputs)
        ports = _syndrome_lists(() if syndromes is None else syndromes, self.output_codes)
        if any("derive" in parities for parities in ports):
            raise InputError("only a gadget with partial = true can say 'derive' here", "syndromes")
        return Contract(
            self._parities(detectors or (), "detectors"),
            tuple(self._parities(parities, "syndromes", i) for i, parities in enumerate(ports)),
            self.success,
        )

    def _partial_contract(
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
            self._parities(detectors or (), "detectors"),
            tuple(
                tuple(entry(given, port, g) for g, given in enumerate(parities))
                for port, parities in enumerate(_syndrome_lists(syndromes, self.output_codes))
            ),
        )

    def __repr__(self) -> str:
        return f"<Gadget {self.name!r}: {len(self.inputs)} in, {len(self.outputs)} out>"

    def replace(self, **changes: Any) -> Self:
        """A copy with some arguments of the constructor changed."""
        declared = self.declared_contract or self.partial_contract
        kept = ("name", "realization", "inputs", "outputs", "success", "coordinates", "distance")
        arguments = {field: getattr(self, field) for field in kept}
        # What was derived is derived again, unless the action changes.
        derived = self.derived if changes.get("action", "derive") == "derive" else ()
        for field in {"action", "outcomes"} - changes.keys():
            arguments[field] = "derive" if field in derived else getattr(self, field)
        if "byproduct" not in {*derived, *changes} and (self.byproduct or derived):
            arguments["byproduct"] = dict(self.byproduct)
        arguments["partial"] = self.partial_contract is not None
        arguments |= {"allow_missing": self.allow_missing, "piece": self.piece}
        if declared is not None:
            arguments |= {"detectors": declared.detectors, "syndromes": declared.syndromes}
        located_detectors = len(self.coordinates or ())
        if "detectors" in changes and len(changes["detectors"] or ()) != located_detectors:
            del arguments["coordinates"]
        return type(self)(**(arguments | changes))

    @cached_property
    def qubits(self) -> tuple[int, ...]:
        """The realization's qubits in increasing order, with the idle ones of its ports."""
        return tuple(sorted(self.realization.qubits.union(self.input_qubits, self.output_qubits)))

    @property
    def input_codes(self) -> tuple[Code, ...]:
        return tuple(port.code for port in self.inputs)

    @property
    def output_codes(self) -> tuple[Code, ...]:
        return tuple(port.code for port in self.outputs)

    @property
    def num_outcomes(self) -> int:
        """The number of logical outcomes."""
        return len(self.outcomes)

    def to_stim(self, qubits: Mapping[int, int] | None = None) -> stim.Circuit:
        """The realization, with each qubit `q` of `self.qubits` on `qubits[q]` if that is given.

        >>> from edem_ref import Gadget
        >>> print(Gadget("entangle", "CX 0 1").to_stim({0: 7, 1: 3}))
        CX 7 3
        """
        if qubits is None:
            return stim.Circuit(circuit_text(self.realization))
        require_kind(qubits, Mapping, "qubits")
        if len({qubits[q] for q in self.qubits if q in qubits}) < len(self.qubits):
            raise InputError(f"each qubit of gadget {self.name!r} needs a place of its own")
        return stim.Circuit(circuit_text(self.realization.moved(qubits)))

    def physical_circuit(self, noisy: bool = True) -> StabilizerCircuit:
        """The realization's operations. Its boundary lists the ports' qubits in port order."""
        return lower(self.realization, self.input_qubits, self.output_qubits, noisy)

    def logical_circuit(self) -> StabilizerCircuit | None:
        """The action's operations, if an action is claimed."""
        if self.action is None:
            return None
        inputs = sum(code.num_logical for code in self.input_codes)
        outputs = sum(code.num_logical for code in self.output_codes)
        return lower(self.action, range(inputs), range(outputs), noisy=False)


def with_noise_of(gadget: SomeDefinition, realization: Circuit) -> SomeDefinition:
    """A copy with a realization that differs only in probabilities, so nothing is checked again."""
    other = copy(gadget)
    vars(other)["realization"] = realization
    return other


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


def _distinct_qubits(ports: Sequence[Port], side: str) -> tuple[int, ...]:
    seen: dict[int, None] = {}
    for number, port in enumerate(ports):
        for qubit in port.qubits:
            if qubit in seen:
                raise InputError(f"qubit {qubit} is listed twice in the {side}", side, number)
            seen[qubit] = None
    return tuple(seen)


def _derived_fields(action: object, outcomes: object, byproduct: object) -> frozenset[str]:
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


def _action(given: "Circuit | stim.Circuit | str", outcomes: int) -> Circuit:
    with located("action"):
        action = checked_action(as_circuit(given))
    if action.num_outcomes != outcomes:
        raise InputError(
            f"the action has {counted(action.num_outcomes, 'measurement')}, and each "
            f"needs one parity in 'outcomes', which has {outcomes}",
            "outcomes",
        )
    return action
