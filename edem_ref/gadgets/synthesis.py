"""A short Stim circuit for a logical channel.

Every stabilizer channel has one shape. It measures some commuting Paulis. Clifford gates then take
what it keeps to single qubits, called wires: a quantum wire keeps two Paulis, and a classical wire
one. It prepares the other output qubits, as pure or as mixed states, and applies Clifford gates
again. Paulis, some of them controlled by the outcomes, put the signs right.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cache
from itertools import count, groupby

from edem_ref.circuits.instructions import Circuit, Instruction, Target
from edem_ref.circuits.lowering import clifford_of, lower
from edem_ref.circuits.simulation import Simulation
from edem_ref.core.pauli import Pauli
from edem_ref.core.span import Span, set_bits, total
from edem_ref.gadgets.logical_channel import LogicalChannel, pauli_of_vector, vector_of_pauli
from edem_ref.gadgets.wire_form import Controlled, Wire, WireForm

# A Pauli on the input, and the Pauli on the output that it becomes.
_Flow = tuple[Pauli, Pauli]
# The first six make every permutation of X, Y and Z. The others differ from them in signs.
_LOCAL = (
    *("I", "H", "S", "SQRT_X", "C_XYZ", "C_ZYX"),
    *("S_DAG", "SQRT_X_DAG", "SQRT_Y", "SQRT_Y_DAG", "H_XY", "H_YZ"),
)


def synthesise(channel: LogicalChannel) -> Circuit:
    """An action whose boundary constraints are those of the channel."""
    qubits = max(channel.inputs, channel.outputs)
    ancillas = count(qubits)
    steps = [*_measurements(channel, ancillas), *_wires(channel, ancillas)]
    steps = _tidied([*steps, *_signs(channel, Circuit(tuple(steps)))])
    if not steps and qubits:
        steps = [Instruction("I", tuple(range(qubits)))]
    lines = (
        Instruction(name, tuple(target for step in run for target in step.targets))
        for name, run in groupby(steps, lambda step: step.name)
    )
    return Circuit(tuple(lines))


def correcting_paulis(errors: Iterable[tuple[Pauli, int]]) -> list[tuple[Pauli, int]]:
    """One-qubit Paulis, each with the form that applies it, to flip each Pauli by its form.

    A Pauli that is a product of earlier ones is passed over.

    >>> correcting_paulis([(Pauli.on("Z", 0), 2), (Pauli.on("Z", 0, 1), 6)])
    [(Pauli('X0'), 2), (Pauli('X1'), 4)]
    """
    rows: dict[int, tuple[int, int]] = {}
    for pauli, form in errors:
        vector = vector_of_pauli(pauli)
        while row := rows.get(vector.bit_length() - 1):
            vector, form = vector ^ row[0], form ^ row[1]
        if vector:
            rows[vector.bit_length() - 1] = vector, form
    flips: dict[int, int] = {}
    for pivot, (vector, form) in sorted(rows.items()):
        for bit in set_bits(vector):
            form ^= flips.get(bit, 0)
        flips[pivot] = form
    return [(pauli_of_vector(1 << (bit ^ 1)), form) for bit, form in flips.items() if form]


def _measurements(channel: LogicalChannel, ancillas: Iterator[int]) -> Iterator[Instruction]:
    """A random outcome stays on an ancilla, so that a later one can include it."""
    span, first = Span.numbered(channel.on_input), 2 * channel.inputs
    kept: dict[int, Pauli] = {}
    for k, coins in enumerate(channel.coins):
        if (chosen := span.add(coins, 1 << first + k)) is None:
            kept[k] = Pauli.on("Z", ancilla := next(ancillas))
            yield from (Instruction("RX", (ancilla,)), Instruction("M", (ancilla,)))
            continue
        pauli, outcomes = pauli_of_vector(chosen % (1 << first)), [*set_bits(chosen >> first)]
        inverted = channel.signed(pauli, Pauli(), outcomes).constant
        for earlier in outcomes[:-1]:
            pauli *= kept[earlier]
        yield _measurement(pauli, bool(inverted))


def _measurement(pauli: Pauli, inverted: bool) -> Instruction:
    letters = "".join(letter for _, letter in pauli.factors)
    if not letters:
        return Instruction("MPAD", (int(inverted),))
    name = {"Z": "M"}.get(letters, f"M{letters}")
    if len(letters) > 2 or len(set(letters)) > 1:
        name = "MPP"
    first, *rest = (Target(letter if name == "MPP" else "", q) for q, letter in pauli.factors)
    return Instruction(name).with_groups([[first._replace(inverted=inverted), *rest]])


def _kept_flows(channel: LogicalChannel) -> tuple[list[list[_Flow]], list[_Flow], list[Pauli]]:
    """The flows of each wire, the measured Paulis that stay, and the prepared stabilizers."""
    measured, related = channel.measured(channel.coins), channel.related(channel.coins)
    vectors = [*map(vector_of_pauli, measured)]
    values = Span.numbered(channel.uncertainty(pauli, Pauli()) for pauli in measured)
    staying, prepared, used = [], [], Span()
    for after in (after for before, after in related if before == Pauli()):
        chosen = values.solve(channel.uncertainty(Pauli(), after))
        if chosen and used.add(chosen) is None:
            staying.append((pauli_of_vector(total(vectors, chosen)), after))
        else:
            prepared.append(after)
    prepared.sort(key=lambda pauli: -len(pauli.support))
    # `related` is in reduced form, so a measured Pauli has the highest bit of one of its flows.
    highest = {0, *(vector.bit_length() for vector in vectors)}
    flows = [flow for flow in related if vector_of_pauli(flow[0]).bit_length() not in highest]
    return sorted(_paired(flows), key=len, reverse=True), staying, prepared


def _paired(flows: list[_Flow]) -> Iterator[list[_Flow]]:
    """A symplectic basis: pairs that anticommute, and single flows that commute with all."""

    def cleared(flow: _Flow, against: _Flow, by: _Flow) -> _Flow:
        if flow[0].commutes(against[0]):
            return flow
        return flow[0].times(by[0])[0].unsigned, flow[1].times(by[1])[0].unsigned

    while flows:
        first, *flows = flows
        second = next((flow for flow in flows if not flow[0].commutes(first[0])), None)
        if second is None:
            yield [first]
        else:
            yield [first, second]
            flows = [
                cleared(cleared(f, first, second), second, first) for f in flows if f != second
            ]


def _wires(channel: LogicalChannel, ancillas: Iterator[int]) -> Iterator[Instruction]:
    kept, staying, prepared = _kept_flows(channel)
    flows = [*kept, *([flow] for flow in staying)]
    entering = WireForm([[before for before, _ in wire] for wire in flows], channel.inputs)
    groups = [*([after for _, after in wire] for wire in flows), *([p] for p in prepared)]
    leaving = WireForm(groups, channel.outputs, [wire.qubit for wire in entering.wires])
    links = list(zip(entering.wires, leaving.wires, strict=False))
    classical = [new for (_, new), wire in zip(links, kept, strict=False) if len(wire) == 1]
    mixed = sorted(set(range(channel.outputs)) - {wire.qubit for wire in leaving.wires})
    coherent = [link for link in links if link[1] not in classical]
    first, last = _cancelled(entering.gates, coherent, leaving.gates[::-1])

    yield from (Instruction(*gate.written()) for gate in first)
    yield from _swaps({new.qubit: old.qubit for old, new in links})
    local = [(_local_gate(old.letters, new.letters), new.qubit) for old, new in links]
    yield from (Instruction(name, (qubit,)) for name, qubit in sorted(local) if name != "I")
    fresh = [*leaving.wires[len(links) :], *(Wire(qubit, "X") for qubit in mixed)]
    for letter, qubit in sorted((letter, qubit) for qubit, letter in fresh):
        yield Instruction(f"R{letter}".removesuffix("Z"), (qubit,))
    # Copying a Pauli to an ancilla, which is discarded, destroys all that anticommutes with it.
    for copied in [*classical, *((qubit, "Z") for qubit in mixed)]:
        yield Instruction(*Controlled(copied, (next(ancillas), "X")).written())
    yield from (Instruction(*gate.written()) for gate in last)


@cache
def _local_gate(old: str, new: str) -> str:
    """The first one-qubit gate that takes these letters to those, up to signs."""
    return next(name for name in _LOCAL if _image(name, old) == new)


def _image(name: str, letters: str) -> str:
    return "".join(clifford_of(name)(Pauli.on(letter, 0)).factors[0][1] for letter in letters)


def _cancelled(
    first: Sequence[Controlled], links: Sequence[tuple[Wire, Wire]], last: Sequence[Controlled]
) -> tuple[list[Controlled], list[Controlled]]:
    """Without the gates that meet their own inverse across the wires."""
    source = {
        (new.qubit, _image(_local_gate(old.letters, new.letters), letter)): (old.qubit, letter)
        for old, new in links
        for letter in "XYZ"
    }
    first, rest = list(first), []
    for gate in last:
        if all(factor in source for factor in gate):
            twin = Controlled(*sorted(source[factor] for factor in gate))
            qubits = {qubit for qubit, _ in twin}
            touching = (i for i in reversed(range(len(first))) if qubits & dict(first[i]).keys())
            if (latest := next(touching, None)) is not None and first[latest] == twin:
                del first[latest]
                continue
        rest.append(gate)
        for factor in ((qubit, letter) for qubit, _ in gate for letter in "XYZ"):
            source.pop(factor, None)
    return first, rest


def _swaps(sources: dict[int, int]) -> Iterator[Instruction]:
    """Bring to each qubit what its source holds."""
    for qubit in sorted(sources):
        if (source := sources.pop(qubit)) != qubit:
            yield Instruction("SWAP", tuple(sorted((qubit, source))))
            sources = {q: source if s == qubit else s for q, s in sources.items()}


def _signs(channel: LogicalChannel, circuit: Circuit) -> Iterator[Instruction]:
    """The Paulis that complete a circuit whose constraints are right but for their signs."""
    run = Simulation(lower(circuit, range(channel.inputs), range(channel.outputs)))
    errors = []
    for wanted in channel.constraints():
        form = run.form(wanted.before, wanted.after)
        assert form is not None
        errors.append((wanted.after, form ^ total(run.forms, wanted.outcomes) ^ wanted.constant))
    outcomes = Span.numbered(form & ~1 for form in run.forms)
    # The last entry is for the Pauli that is always applied.
    paulis = [Pauli()] * (len(run.forms) + 1)
    for pauli, form in correcting_paulis(errors):
        chosen = outcomes.solve(form & ~1) or 0
        for k in set_bits(chosen | (form ^ total(run.forms, chosen)) << len(run.forms)):
            paulis[k] = paulis[k].times(pauli)[0]
    for back, pauli in enumerate(reversed(paulis)):
        for letter, qubit in sorted((letter, qubit) for qubit, letter in pauli.factors):
            controlled = Instruction(f"C{letter}", (Target("rec", back), qubit))
            yield controlled if back else Instruction(letter, (qubit,))


def _tidied(steps: Sequence[Instruction]) -> list[Instruction]:
    """With two steps on one qubit joined, where Stim has a plain name for them."""
    tidy: list[Instruction] = []
    latest: dict[int, int] = {}
    for step in steps:
        place = latest.get(step.qubits[0]) if len(step.targets) == len(step.qubits) == 1 else None
        if place is not None and (name := _joined(tidy[place].name, step.name)):
            tidy[place] = replace(tidy[place], name=name)
        else:
            latest |= dict.fromkeys(step.qubits, len(tidy))
            tidy.append(step)
    return tidy


@cache
def _joined(first: str, second: str) -> str | None:
    if second.startswith("R") and first == f"M{second[1:]}":
        return f"M{second}"
    if first not in _LOCAL or second not in ("X", "Y", "Z"):
        return None
    images = [clifford_of(second)(p) for p in (*clifford_of(first).xs, *clifford_of(first).zs)]
    return next((n for n in _LOCAL if [*clifford_of(n).xs, *clifford_of(n).zs] == images), None)
