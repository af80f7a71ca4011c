"""A CODE, a GADGET, and a COMPOSE under @REPROPAGATE, which deq also treats as one circuit."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from typing import Any

from deqagram import (
    DecoratorArg,
    DecoratorValue,
    GadgetStatement,
    PauliProduct,
    ReadoutTargetItem,
)

from edem_ref import limits
from edem_ref.core.parity import Parity
from edem_ref.core.pauli import with_consistent_signs
from edem_ref.core.span import total
from edem_ref.errors import ClaimError, InputError, counted
from edem_ref.files.deq.bodies import Body, Sum
from edem_ref.files.deq.frames import Frame
from edem_ref.files.deq.sources import Written, expected_bit, letter
from edem_ref.gadgets.code import Code
from edem_ref.gadgets.gadget import Gadget
from edem_ref.gadgets.inference import require_derivable
from edem_ref.gadgets.sandwich import Sandwich, generator_numbers, require_few_outcomes
from edem_ref.origins import Origin, Place
from edem_ref.programs.calls import Call
from edem_ref.programs.composite import composite_gadget
from edem_ref.programs.program import Program
from edem_ref.programs.rewriting import rewritten

# These differ only in the basis that deq picks for the checks that it derives.
_DERIVING = ("auto", "syndrome", "transversal")
_ONE_EACH = 'under @CHECKS("manual"), each generator of an OUTPUT has exactly one CHECK'


def build_code(written: Written) -> Code:
    """The qubits that neither a generator nor a logical pair accounts for are gauge qubits."""
    parsed = written.code
    assert parsed is not None
    if len(parsed.logicals) != parsed.k:
        has = counted(len(parsed.logicals), "LOGICAL line")
        raise InputError(f"the code is declared with k = {parsed.k}, and has {has}")
    unsigned = Code(parsed.n, [*map(_pauli_text, parsed.stabilizers)], name=written.name)
    code = Code(
        parsed.n,
        with_consistent_signs(unsigned.stabilizers),
        [(_pauli_text(pair.x_operator), _pauli_text(pair.z_operator)) for pair in parsed.logicals],
        gauge_qubits=max(unsigned.num_logical - parsed.k, 0),
        name=written.name,
    )
    code.origin = Origin(written.place)
    return code


def _pauli_text(product: PauliProduct) -> str:
    terms = product.terms if isinstance(product, PauliProduct.Terms) else ()
    return "*".join(f"{letter(term.pauli)}{term.index}" for term in terms) or "I"


def build_gadget(written: Written, body: Body) -> Gadget:
    manual = _is_manual(written)
    contract = _Contract(body, manual)
    gadget = Gadget(
        written.name,
        body.realization,
        inputs=body.inputs,
        outputs=body.outputs,
        outcomes=list(_readouts(body)),
        **contract.arguments(),
    )
    _require_small(gadget.name, gadget.input_codes + gadget.output_codes, {gadget: 1})
    if _has_codes(gadget):
        contract.check(gadget)
        frame = Frame(gadget)
        frame.apply(body)
        gadget = _with_frame(gadget, frame, written.place)
    gadget.origin = Origin(written.place, contract.places)
    return gadget


def build_repropagated(program: Program, place: Place) -> Gadget:
    """The calls as one circuit, with their checks and raw readouts, and a frame derived anew."""
    _require_small(program.name, program.input_codes + program.output_codes, program.gadget_counts)
    bare = cache(lambda gadget: gadget.replace(action=None, byproduct=None))

    def without_frames(call: Call, callee: Gadget | Program) -> Call:
        return call.replace(gadget=bare(callee) if isinstance(callee, Gadget) else callee)

    gadget = composite_gadget(rewritten(program, without_frames))
    gadget = gadget.replace(action=None, allow_missing=True)
    if _has_codes(gadget):
        gadget = _with_frame(gadget, Frame(gadget), place)
    gadget.origin = Origin(place)
    return gadget


def _require_small(name: str, codes: Sequence[Code], parts: Mapping[Gadget, int]) -> None:
    """Each gadget here has its frame and its action derived. `parts` counts the circuits in it."""
    size = sum(part.realization.size * times for part, times in parts.items())
    limits.SIMULATED.check(size, f"gadget {name!r} has")
    outcomes = sum(part.realization.num_outcomes * times for part, times in parts.items())
    require_few_outcomes(name, outcomes)
    require_derivable(name, codes)


def _has_codes(gadget: Gadget) -> bool:
    """If not, nothing can be derived, and `verify` says what is wrong with the code."""
    return not any(code.problems for code in gadget.input_codes + gadget.output_codes)


def _with_frame(gadget: Gadget, frame: Frame, place: Place) -> Gadget:
    """With deq's byproduct, and with the action that this leaves."""
    framed = gadget.replace(action="derive", byproduct=frame.byproduct())
    frame.require_followed(framed, place)
    return framed


def _is_manual(written: Written) -> bool:
    for decorator in written.decorated("CHECKS"):
        match decorator.arguments:
            case [DecoratorArg.Value(DecoratorValue.String(name)), *_]:
                if name.lower() in ("manual", *_DERIVING):
                    return name.lower() == "manual"
                raise InputError(
                    f"@CHECKS({name!r}) names a plugin, which is Python that edem-ref does not "
                    f"run; it knows manual, {', '.join(_DERIVING)}"
                )
        raise InputError('@CHECKS takes a name, like @CHECKS("manual")')
    return False


def _readouts(body: Body) -> Iterator[Parity]:
    for node, place, recorded in body.notes(GadgetStatement.Readout):
        items = node.readout.targets
        targets = (item.target for item in items if isinstance(item, ReadoutTargetItem.Target))
        with place.blamed():
            parity = body.measured(targets, recorded)
        yield parity + Parity(constant=int(node.readout.flip))


class _Contract:
    """The CHECK and PRESELECT statements of a gadget. `places` has the place of each label."""

    def __init__(self, body: Body, manual: bool) -> None:
        self._body, self._manual = body, manual
        self.places: dict[str, Place] = {}
        self._detectors: list[Parity] = []
        self._syndromes: dict[tuple[int, int], Parity] = {}
        self._success: list[Parity] = []
        # The checks for which a contract has no place.
        self._others: list[tuple[Sum, Place]] = []
        for node, place, recorded in body.notes(GadgetStatement.Check):
            with place.blamed():
                self._add(self._signed(body.sum(node.check.targets, recorded), node), place)
        for node, place, recorded in body.notes(GadgetStatement.Preselect):
            with place.blamed():
                parity = body.preselected(node.preselect.conditions, recorded)
                expected = expected_bit(node.preselect.expected_value)
                self.places[f"success[{len(self._success)}]"] = place
                self._success.append(parity + Parity(constant=expected))

    def _signed(self, terms: Sum, node: Any) -> Sum:
        """With FLIP, and with a 1 for each generator that got a minus sign here."""
        sides = (self._body.inputs, terms.parity.syndromes), (self._body.outputs, terms.outputs)
        signs = sum(ports[p].code.stabilizers[g].negative for ports, own in sides for p, g in own)
        return Sum(terms.parity + Parity(constant=(signs + node.check.flip) % 2), terms.outputs)

    def _add(self, check: Sum, place: Place) -> None:
        if not check.outputs:
            self.places[f"detectors[{len(self._detectors)}]"] = place
            self._detectors.append(check.parity)
        elif len(check.outputs) == 1 and check.outputs.isdisjoint(self._syndromes):
            ((port, generator),) = check.outputs
            self.places[f"syndromes[{port}][{generator}]"] = place
            self._syndromes[port, generator] = check.parity
        elif self._manual:
            raise InputError(f"{_ONE_EACH}, and a CHECK names at most one of them")
        else:
            self._others.append((check, place))

    def arguments(self) -> dict[str, Any]:
        """For `Gadget`."""
        if not self._manual and not self._detectors and not self._syndromes:
            return {"success": self._success}
        syndromes: list[list[Parity | str]] = [[] for _ in self._body.outputs]
        for port, generator in generator_numbers([port.code for port in self._body.outputs]):
            if self._manual and (port, generator) not in self._syndromes:
                raise InputError(f"{_ONE_EACH}, and OUT{port}.S{generator} has none")
            syndromes[port].append(self._syndromes.get((port, generator), "derive"))
        declared = {"detectors": self._detectors, "syndromes": syndromes}
        rest = "allow_missing" if self._manual else "partial"
        return declared | {"success": self._success, rest: True}

    def check(self, gadget: Gadget) -> None:
        """What `verify` would not see, or would take for a false claim."""
        if not self._success and not self._others:
            return
        sandwich = Sandwich(gadget)
        for number, parity in enumerate(self._success):
            if sandwich.value(parity) > 1:
                raise self.places[f"success[{number}]"].error(
                    "PRESELECT is not supported on a parity that varies from one fault-free run "
                    "to the next, since a model can only discard the shots that faults flag"
                )
        bits = dict(zip(sandwich.output_generators, sandwich.after, strict=True))
        for (parity, outputs), place in self._others:
            if sandwich.value(parity) != total(sandwich.forms, map(bits.__getitem__, outputs)):
                raise place.error("this CHECK does not hold in every fault-free run", ClaimError)
