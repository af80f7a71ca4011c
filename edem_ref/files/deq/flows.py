"""What deq derives of a frame from the circuit alone. `frames` explains the bits and the rows."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from edem_ref.circuits.lowering import lower
from edem_ref.circuits.pullback import pull_back
from edem_ref.circuits.simulation import Simulation
from edem_ref.core import gf2
from edem_ref.core.parity import Parity
from edem_ref.core.pauli import Pauli
from edem_ref.core.span import Span, set_bits, total, vector_of
from edem_ref.gadgets.code import Code
from edem_ref.gadgets.gadget import Gadget

# A port, and the number of a bit on its wire.
Bit = tuple[int, int]


class Column(NamedTuple):
    """An operator on some blocks side by side, and the bit of the frame that flips it."""

    operator: Pauli
    bit: Bit


def columns_of(codes: Sequence[Code], with_generators: bool) -> Iterator[Column]:
    """In deq's order, which decides what it picks where the circuit leaves a choice."""
    first = 0
    for port, code in enumerate(codes):
        generators, own = len(code.stabilizers), range(first, first + code.qubits)
        for qubit, (x, z) in enumerate(code.logicals):
            yield Column(x.moved(own), (port, generators + code.num_logical + qubit))
            yield Column(z.moved(own), (port, generators + qubit))
        for number in code.independent if with_generators else ():
            yield Column(code.stabilizers[number].moved(own), (port, number))
        first += code.qubits


def _product(columns: Sequence[Column], chosen: int) -> Pauli:
    """Without its sign."""
    product = Pauli()
    for number in set_bits(chosen):
        product = product.times(columns[number].operator)[0]
    return product.unsigned


def derived_rows(gadget: Gadget) -> dict[Bit, Parity]:
    """The rows with which each flow of the circuit holds, with the sign +.

    A flow takes a product of input columns to a product of output columns. Given a choice, deq
    takes the earliest inputs and the latest outcomes. Where only a product of outputs has a flow,
    the earliest of them gets the whole row. An output in no flow has an empty row.
    """
    before = list(columns_of(gadget.input_codes, with_generators=True))
    after = list(columns_of(gadget.output_codes, with_generators=False))
    rows = {column.bit: Parity() for column in after}
    if not after:
        return rows
    # For its flows, deq assumes nothing of a qubit that is not reset.
    unknown = [*gadget.input_qubits, *sorted(set(gadget.qubits) - set(gadget.input_qubits))]
    run = Simulation(lower(gadget.realization, unknown, gadget.output_qubits, noisy=False))
    span = Span(form & ~1 for form in run.forms)
    for number, column in enumerate(before, start=len(after)):
        span.add(run.uncertainty(column.operator, Pauli()), 1 << number)
    sums = (span.add(run.uncertainty(Pauli(), c.operator), 1 << n) for n, c in enumerate(after))
    flows = [divmod(chosen, 1 << len(after)) for chosen in sums if chosen is not None]

    occurs = Span.numbered(
        vector_of(number for number, (_, outputs) in enumerate(flows) if outputs >> position & 1)
        for position in range(len(after))
    )
    latest = Span()
    for outcome in reversed(range(len(run.forms))):
        latest.add(run.forms[outcome] & ~1, 1 << outcome)
    for number, (inputs, outputs) in enumerate(flows):
        sign = run.form(_product(before, inputs), _product(after, outputs))
        assert sign is not None
        outcomes, carriers = latest.solve(sign & ~1), occurs.solve(1 << number)
        assert outcomes is not None and carriers is not None
        bits = (before[position].bit for position in set_bits(inputs))
        row = Parity.of(set_bits(outcomes), bits, sign ^ total(run.forms, outcomes))
        for position in set_bits(carriers):
            rows[after[position].bit] += row
    return rows


def not_random(
    gadget: Gadget, operators: Sequence[Pauli], rows: Sequence[Parity]
) -> Iterator[list[int]]:
    """A basis of the sums of an output operator and outcomes that input columns determine."""
    circuit, width = gadget.physical_circuit(noisy=False), len(gadget.input_qubits)
    pulled = pull_back(circuit, operators, [row.outcomes for row in rows])
    columns = columns_of(gadget.input_codes, with_generators=True)
    span = Span(column.operator.x << width | column.operator.z for column in columns)
    for number, (pauli, random) in enumerate(zip(pulled.paulis, pulled.randomised.T, strict=True)):
        vector = (vector_of(gf2.support(random)) << width | pauli.x) << width | pauli.z
        if (chosen := span.add(vector, 1 << number)) is not None:
            yield list(set_bits(chosen))
