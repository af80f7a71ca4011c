"""That the pieces of a cut circuit compose to the circuit's own detectors and observables."""

import time

from edem_ref import limits
from edem_ref.circuits.instructions import Circuit
from edem_ref.core.span import set_bits
from edem_ref.programs.program import Program
from edem_ref.programs.unrolling import unroll
from edem_ref.verification.smt.claims import value_of
from edem_ref.verification.smt.queries import Answer, Query, decide, sum_of
from edem_ref.verification.smt.runs import Form, Unknowns


def num_unknowns(program: Program) -> int:
    """One for each outcome, and one for each virtual syndrome on each wire."""
    return sum(
        count * (g.realization.num_outcomes + sum(len(c.stabilizers) for c in g.output_codes))
        for g, count in program.gadget_counts.items()
    )


def prove_cut(circuit: Circuit, program: Program, seconds: float = 60) -> Answer:
    """For all outcomes, each parity of the program is the circuit's of the same number.

    Constants are left out: a circuit's detector need only be constant, and the proof of each
    piece's contract shows that the program's is zero.

    >>> from edem_ref import cut
    >>> from edem_ref.circuits.stim_text import as_circuit
    >>> twice = as_circuit("H 0\\nM 0\\nTICK\\nM 0\\nDETECTOR rec[-1] rec[-2]")
    >>> prove_cut(twice, cut(twice)).status
    'proved'
    """
    deadline = time.monotonic() + seconds
    limits.DENSE_BYTES.check(num_unknowns(program) ** 2 // 8, "the equations of the cut need about")
    outcomes = sum(g.realization.num_outcomes * n for g, n in program.gadget_counts.items())
    for name, own, pieces in (
        ("outcomes", circuit.num_outcomes, outcomes),
        ("detectors", circuit.num_detectors, program.num_detectors),
        ("observables", circuit.num_observables, program.num_outcomes),
    ):
        if own != pieces:
            counts = f"{own:,} in the circuit, and {pieces:,} in its pieces"
            return Answer("refuted", f"the number of {name} is {counts}")
    unknowns = Unknowns()
    m = unknowns.new("m", outcomes)
    wiring, composed = _composed(program, m, unknowns)
    names = [f"D{d}" for d in range(circuit.num_detectors)]
    names += [f"L{k}" for k in range(circuit.num_observables)]
    conclusions = {
        f"the pieces give another parity for {name}": own ^ pieces
        for name, own, pieces in zip(names, _declared(circuit, m), composed, strict=True)
    }
    return decide(Query(unknowns, wiring, conclusions), deadline)


def _declared(circuit: Circuit, m: list[Form]) -> list[Form]:
    """The detectors and then the observables, read from the text with nothing that `cut` uses."""
    detectors, observables, so_far = [], [0] * circuit.num_observables, 0
    for instruction in circuit.unrolled():
        parity = sum_of(m[so_far - lookback] for lookback in instruction.lookbacks)
        if instruction.name == "DETECTOR":
            detectors.append(parity)
        elif instruction.name == "OBSERVABLE_INCLUDE":
            observables[int(instruction.arguments[0])] ^= parity
        so_far += instruction.num_outcomes
    return detectors + observables


def _composed(program: Program, m: list[Form], unknowns: Unknowns) -> tuple[list[Form], list[Form]]:
    """The equations that define each wire's virtual syndromes, and the program's parities.

    The solver does the substitution along the wires.
    """
    wiring, detectors, observables = [], [0] * program.num_detectors, [0] * program.num_outcomes
    on_wire: dict[int, list[Form]] = {}
    for site in unroll(program.lowered).sites:
        gadget, v = site.gadget, [on_wire.pop(wire) for wire in site.inputs]
        own = m[site.first_measurement :][: gadget.realization.num_outcomes]
        for number, parity in zip(site.detectors, gadget.contract.checks, strict=True):
            detectors[number] = value_of(parity, own, v) & ~1
        for wire, parities in zip(site.outputs, gadget.contract.syndromes, strict=True):
            on_wire[wire] = unknowns.new(f"wire{wire}.", len(parities))
            values = (value_of(parity, own, v) & ~1 for parity in parities)
            wiring += [bit ^ value for bit, value in zip(on_wire[wire], values, strict=True)]
        for outcome, mask in site.taps.items():
            for k in set_bits(mask):
                observables[k] ^= value_of(gadget.outcomes[outcome], own) & ~1
    return wiring, detectors + observables
