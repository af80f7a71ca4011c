"""Gadgets (def:gadget): what was written down, and what is derived from it."""

from collections.abc import Mapping, Sequence
from copy import copy
from functools import cached_property
from typing import Any, Self

import stim

from edem_ref import limits
from edem_ref.arguments import Frozen, listed, require_kind
from edem_ref.circuits.instructions import Circuit
from edem_ref.circuits.lowering import lower
from edem_ref.circuits.noise import count_faults
from edem_ref.circuits.stim_text import as_circuit, circuit_text
from edem_ref.core.circuits import StabilizerCircuit
from edem_ref.core.operation import Byproduct, Contract, Operation
from edem_ref.core.parity import Parity
from edem_ref.errors import InputError, located
from edem_ref.gadgets.allowed_instructions import check_realization
from edem_ref.gadgets.code import Code
from edem_ref.gadgets.definition import (
    ParityReader,
    Port,
    as_action,
    as_places,
    claimed_distance,
    derived_fields,
    distinct_qubits,
)
from edem_ref.gadgets.derivation import derive_contract
from edem_ref.gadgets.frames import (
    FrameMap,
    derive_frame_map,
    leaves_signs,
    output_flips,
    reads_syndromes,
)
from edem_ref.gadgets.inference import Claims, infer_claims, require_derivable
from edem_ref.gadgets.sandwich import Sandwich


class Gadget(Frozen):
    """A realization between code blocks, with its action, outcome map and contract.

    The arguments are the fields of a gadget in a library file. The constructor checks the
    notation; whether the claims are true is for `edem_ref.verify` to say. A gadget does not change
    once it is built, so that its analysis can be kept: `replace` makes a changed copy.

    >>> from edem_ref import Code, Port
    >>> pair = Code(2, ["ZZ"])
    >>> Gadget("read", "M 0 1", inputs=[Port(pair, [0, 1])], detectors=["m0 + m1 + v0.0"])
    <Gadget 'read': 1 in, 0 out>

    With `action="derive"`, the action is found from the realization. So is the byproduct, unless
    one is given, and so are the logical outcomes if `outcomes="derive"` too.

    >>> block = [Port(pair, [0, 1])]
    >>> Gadget("read", "M 0 1", inputs=block, action="derive", outcomes="derive").outcomes
    (Parity('m0'),)
    """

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
        self.derived = derived_fields(action, outcomes, byproduct)
        outcomes = () if "outcomes" in self.derived else listed(outcomes, Parity | str, "outcomes")
        self.input_qubits = distinct_qubits(self.inputs, "inputs")
        self.output_qubits = distinct_qubits(self.outputs, "outputs")
        with located("realization"):
            self.realization = as_circuit(realization)
            check_realization(self.realization, len(outcomes), bool(self.derived))
            limits.QUBITS.check(len(self.qubits), "the realization has")
        read = ParityReader(self.realization.num_outcomes, self.input_codes, self.output_codes)
        if "action" not in self.derived:
            self.action = None if action is None else as_action(action, len(outcomes))
        if "outcomes" not in self.derived:
            self.outcomes = read.outcomes(outcomes, self._outcomes_read_syndromes)
        if "byproduct" not in self.derived:
            self.byproduct = () if byproduct is None else read.byproduct(byproduct)
        self.success = read.parities(success, "success")
        require_kind(partial, bool, "partial")
        self.declared_contract = (
            None if partial else read.contract(detectors, syndromes, self.success)
        )
        self.partial_contract = read.partial_contract(detectors, syndromes) if partial else None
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

    @cached_property
    def input_codes(self) -> tuple[Code, ...]:
        return tuple(port.code for port in self.inputs)

    @cached_property
    def output_codes(self) -> tuple[Code, ...]:
        return tuple(port.code for port in self.outputs)

    @property
    def num_outcomes(self) -> int:
        """The number of logical outcomes."""
        return len(self.outcomes)

    @cached_property
    def num_faults(self) -> int:
        return count_faults(self.realization)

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

    @cached_property
    def _inferred(self) -> Claims:
        require_derivable(self.name, self.input_codes + self.output_codes, "declare its action")
        outcomes = None if "outcomes" in self.derived else self.outcomes
        byproduct = None if "byproduct" in self.derived else self.byproduct
        return infer_claims(Sandwich(self), outcomes, byproduct)

    # The constructor sets those of the next three that are declared.

    @cached_property
    def action(self) -> Circuit | None:
        return self._inferred.action

    @cached_property
    def outcomes(self) -> tuple[Parity, ...]:
        return self._inferred.outcomes

    @cached_property
    def byproduct(self) -> Byproduct:
        return self._inferred.byproduct

    @property
    def derived_fields(self) -> dict[str, Any]:
        """The values that were derived for the fields in `derived`, as a library file has them."""
        data = self._inferred.as_data() if self.derived else {}
        return {field: value for field, value in data.items() if field in self.derived}

    @cached_property
    def contract(self) -> Contract:
        """The declared contract, or else a complete one that is derived around any partial one."""
        return self.declared_contract or derive_contract(self)

    @cached_property
    def frame_map(self) -> FrameMap:
        """The logical outcomes and the next frames, given the frames that the inputs carry."""
        return derive_frame_map(self, "with signs" if reads_syndromes(self) else "logical")

    @cached_property
    def leaves_signs(self) -> bool:
        """Whether the sign of a generator on its output can be -1 without any detector firing."""
        return leaves_signs(self.contract)

    @cached_property
    def framed(self) -> bool:
        """Whether what it claims holds only up to a frame: a byproduct, or signs that it leaves."""
        return bool(self.byproduct) or (self.action is not None and self.leaves_signs)

    @cached_property
    def passes_frames(self) -> bool:
        """Whether `frame_map` accounts for all that a logical Pauli on the input does."""
        if reads_syndromes(self):
            return True
        signs, _ = output_flips(self, "logical")
        return not any(flip.syndromes for flip in signs)

    @cached_property
    def num_detectors(self) -> int:
        """The number of detectors and success bits."""
        return len(self.contract.detectors) + len(self.success)

    def lowered(self) -> Operation:
        """With all that is derived, as the dense level reads it."""
        codes, claims = (self.input_codes, self.output_codes), (self.outcomes, self.byproduct)
        circuit = self.physical_circuit()
        return Operation(circuit, *codes, self.contract, *claims, reads_syndromes(self))


def with_noise_of(gadget: Gadget, realization: Circuit) -> Gadget:
    """A copy with a realization that differs only in probabilities, so nothing is checked again."""
    other = copy(gadget)
    vars(other)["realization"] = realization
    return other
