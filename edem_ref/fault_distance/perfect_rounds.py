"""One gadget between two perfect rounds, as a closed program.

The first round measures the generators of the input blocks, and the second those of the output
blocks, without faults. The second round's detectors are Δv_out + s_out. The observables are the
sums of logical operators and logical outcomes that the gadget leaves deterministic. A logical
effect that flips none of them is a gauge, like a logical Z on a block just prepared in zero.
"""

from collections.abc import Sequence
from typing import NamedTuple

from edem_ref.circuits.instructions import Circuit, Instruction, Target
from edem_ref.core import gf2
from edem_ref.core.parity import Parity
from edem_ref.core.pauli import Pauli
from edem_ref.errors import ClaimError, InputError
from edem_ref.gadgets.code import Code
from edem_ref.gadgets.gadget import Gadget
from edem_ref.gadgets.inference import Inference, require_derivable
from edem_ref.gadgets.logical_channel import LogicalChannel
from edem_ref.gadgets.sandwich import (
    Sandwich,
    gauge_paulis,
    generator_numbers,
    generators_on,
    logical_pairs,
)
from edem_ref.gadgets.unframed import unframed
from edem_ref.programs.calls import Call
from edem_ref.programs.composite import composite_gadget, consecutive_ports, logical_program
from edem_ref.programs.deterministic import deterministic_parities
from edem_ref.programs.observable import Observable, Term
from edem_ref.programs.program import Program, as_program


class Enclosed(NamedTuple):
    """The closed program, and what each of its observables is.

    `flows` has the observables in reduced form, with their terms on the input's logical qubits.
    """

    program: Program
    meanings: list[str]
    flows: list[list[int]]


def between_perfect_rounds(gadget: Gadget) -> Enclosed:
    """Refuses a gadget for which some logical operator would drop out of the observables."""
    if gadget.piece and (gadget.inputs or gadget.outputs):
        raise InputError(
            f"gadget {gadget.name!r} is a piece of a cut circuit: the qubits that its codes leave "
            "over are not logical, so it has no distance; ask for that of the whole program"
        )
    for code in (*gadget.input_codes, *gadget.output_codes):
        code.require_valid()
    if any(code.gauge_qubits for code in gadget.input_codes):
        channel = LogicalChannel(Sandwich(gadget), gadget.outcomes, gadget.byproduct)
        if gauge := channel.revealed_gauge(by_outcomes=False):
            raise ClaimError(
                f"what gadget {gadget.name!r} does to its logical qubits depends on the gauge "
                f"operator {gauge} of its input, so it has no distance"
            )
    enclosed = _enclosed(gadget)
    if (logical := logical_program(as_program(gadget))) is not None:
        (bare,) = logical.gadget_counts
        # Otherwise a logical qubit that is lost, or not read, would count as one that is safe.
        if _enclosed(bare).flows != enclosed.flows:
            raise ClaimError(f"gadget {gadget.name!r} does not have its action; `verify` says why")
    elif gadget.outputs:
        _require_all_signs(gadget)
    return enclosed


def _require_all_signs(gadget: Gadget) -> None:
    require_derivable(gadget.name, gadget.input_codes + gadget.output_codes)
    if (sandwich := Sandwich(gadget)).probed:
        raise InputError(
            f"gadget {gadget.name!r} has Pauli targets in an observable, so it is not known which "
            "logical operators it hands on; measure them with MPP"
        )
    if Inference(sandwich).lacks_byproduct(gadget.outcomes, gadget.byproduct):
        raise InputError(
            f"gadget {gadget.name!r} claims no action, and leaves a logical operator with a "
            'random sign that no byproduct gives; declare an action, or write action = "derive"'
        )


def _enclosed(gadget: Gadget) -> Enclosed:
    before, after = _round(gadget.input_codes, first=True), _round(gadget.output_codes, first=False)
    # No frame is tracked: the byproduct's parities become outcomes, which the observables sum.
    (inner,) = as_program(unframed(gadget, (parity for _, parity in gadget.byproduct))).calls
    calls = [
        Call(before, [], inner.inputs, name="before"),
        inner.replace(name="gadget"),
        Call(after, inner.outputs, [], name="after"),
    ]
    # What faults can flip comes first, so that elimination keeps those terms few.
    terms: dict[tuple[Term, ...], str]
    terms = {(Term("gadget", k),): f"outcome {k}" for k in range(gadget.num_outcomes)}
    for k in range(after.num_outcomes):
        logical = Pauli.on("XZ"[k % 2], k // 2)
        left = enumerate(gadget.byproduct, gadget.num_outcomes)
        corrections = (Term("gadget", i) for i, (pauli, _) in left if not pauli.commutes(logical))
        terms[Term("after", k), *corrections] = f"output {logical}"
    exposed = len(terms)
    sums = [*terms, *((Term("before", k),) for k in range(before.num_outcomes))]
    candidates = Program(calls, observables=[*map(Observable, sums)], name=gadget.name)
    found = [chosen for chosen, _ in deterministic_parities(composite_gadget(candidates))]
    rows, pivots = gf2.row_reduce(gf2.from_supports(found, len(sums)))
    basis = [gf2.support(row) for row, pivot in zip(rows, pivots, strict=False) if pivot < exposed]
    observables = [Observable(tuple(term for i in chosen for term in sums[i])) for chosen in basis]
    meanings = [" + ".join(terms[sums[i]] for i in chosen if i < exposed) for chosen in basis]
    known = exposed + 2 * sum(code.num_logical for code in gadget.input_codes)
    flows = [[i for i in chosen if i < known] for chosen in basis]
    return Enclosed(candidates.replace(observables=observables), meanings, flows)


def _round(codes: Sequence[Code], *, first: bool) -> Gadget:
    """Its logical outcomes are X0, Z0, X1 and so on, and for the first round then its results."""
    ports = consecutive_ports(codes)
    generators = list(generators_on(codes, range(sum(code.qubits for code in codes))))
    logicals = [pauli for pair in logical_pairs(codes) for pauli in pair]
    # Measuring a qubit in both bases leaves it in a state that nothing may rely on.
    unknown = [*logicals, *gauge_paulis(codes)] if first else []
    items = [*map(_measurement, [*generators, *unknown])]
    items += [
        Instruction("OBSERVABLE_INCLUDE", _targets(logical), (float(k),))
        for k, logical in enumerate(logicals)
    ]
    circuit, probed = Circuit(tuple(items)), [Parity()] * len(logicals)
    results = {place: Parity.of([m]) for m, place in enumerate(generator_numbers(codes))}
    if not first:
        detectors = [result + Parity.of((), [place]) for place, result in results.items()]
        return Gadget("perfect round", circuit, inputs=ports, outcomes=probed, detectors=detectors)
    syndromes = [[results[i, g] for g in range(len(c.stabilizers))] for i, c in enumerate(codes)]
    outcomes = [*probed, *results.values()]
    return Gadget("perfect round", circuit, outputs=ports, outcomes=outcomes, syndromes=syndromes)


def _targets(pauli: Pauli) -> tuple[Target, ...]:
    return tuple(Target(letter, qubit) for qubit, letter in pauli.factors)


def _measurement(pauli: Pauli) -> Instruction:
    if not pauli.support:
        return Instruction("MPAD", (0,))
    head, *rest = _targets(pauli)
    return Instruction("MPP").with_groups([[head._replace(inverted=pauli.negative), *rest]])
