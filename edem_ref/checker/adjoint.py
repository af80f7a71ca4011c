"""The adjoint of a fault-free Stim circuit, applied to Paulis and outcome parities."""

import re
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import accumulate
from typing import NamedTuple

import stim

from edem_ref import limits
from edem_ref.checker.products import Columns, Word, read_pauli, word
from edem_ref.errors import InputError

_TAG_OR_COMMENT = re.compile(r"\b(?!rec|sweep)(\w+)\[[^\]\n]*\]|#.*")
# The Pauli that a classical bit applies, by the gate and the place of the bit.
_FEEDBACK = {"CX": "X ", "CY": "Y ", "CZ": "ZZ", "XCZ": " X", "YCZ": " Y"}
_ANNOTATIONS = ("TICK", "QUBIT_COORDS", "SHIFT_COORDS", "DETECTOR")


class Step(NamedTuple):
    """`kind` is measure, reset, rotate, feedback, sweep, probe, or Stim's name of a gate.

    `numbers` has the qubits of a gate or reset, how far back feedback reads, or the logical
    outcome that a probe gives Pauli targets.
    """

    kind: str
    pauli: Word = Word()
    numbers: tuple[int, ...] = ()


def read_steps(text: str, exact: bool) -> list[Step]:
    """An `exact` circuit is an action, in which nothing may be passed over."""
    lines = (line.strip() for line in re.split(r"[\r\n]", text.lower()))
    bare = _TAG_OR_COMMENT.sub(r"\1", "\n".join(lines)) + "\n"
    depths = accumulate(1 if brace == "{" else -1 for brace in re.findall("[{}]", bare))
    limits.NESTING.check(max(depths, default=0), "the circuit reaches")
    if not bare.isascii():
        raise InputError("the circuit has a character that is not ASCII")
    try:
        circuit = stim.Circuit(bare)
    except (ValueError, IndexError) as error:
        raise InputError(str(error).split("\n")[0]) from None
    return _unrolled(circuit, exact)


def _unrolled(circuit: stim.Circuit, exact: bool) -> list[Step]:
    steps: list[Step] = []
    for item in circuit:
        if isinstance(item, stim.CircuitRepeatBlock):
            body = _unrolled(item.body_copy(), exact)
            size = len(steps) + len(body) * item.repeat_count
            limits.TARGETS.check(size, "unrolled, the circuit has")
            steps += body * item.repeat_count
            continue
        gate = stim.gate_data(item.name)
        if exact:
            _require_exact(item, gate)
        if item.name not in _ANNOTATIONS and (gate.produces_measurements or not gate.is_noisy_gate):
            for group in item.target_groups():
                steps += _steps(item, gate, group)
    return steps


def _require_exact(item: stim.CircuitInstruction, gate: stim.GateData) -> None:
    if gate.produces_measurements and not item.name.startswith("HERALDED_"):
        noisy = any(item.gate_args_copy())
    else:
        noisy = gate.is_noisy_gate
    if noisy:
        raise InputError(f"an action is noiseless, but this {item.name} is not")
    if item.name in ("DETECTOR", "OBSERVABLE_INCLUDE"):
        raise InputError(f"an action has no {item.name}")
    if any(target.is_sweep_bit_target for target in item.targets_copy()):
        raise InputError("an action takes no classical input, so it cannot have a sweep bit")


def _steps(
    item: stim.CircuitInstruction, gate: stim.GateData, group: Sequence[stim.GateTarget]
) -> Iterator[Step]:
    name, qubits = item.name, tuple(t.value for t in group if t.qubit_value is not None)
    if name == "OBSERVABLE_INCLUDE":
        if qubits:
            yield Step("probe", numbers=(int(item.gate_args_copy()[0]),))
    elif name == "MPAD" or name.startswith("HERALDED_"):
        yield Step("measure", word((), name == "MPAD" and group[0].value))
    elif gate.produces_measurements or gate.is_reset or name in ("SPP", "SPP_DAG"):
        basis = name[-1] if name[-1] in "XYZ" else "Z"
        factors = [(t.pauli_type.replace("I", basis), t.value) for t in group]
        pauli = word(factors, sum(t.is_inverted_result_target for t in group))
        square = Columns()
        square.multiply(1, Word(2 * pauli.turns, 2 * pauli.factors))
        if square.high:
            raise InputError(f"a product in {name} is not Hermitian")
        if gate.produces_measurements:
            yield Step("measure", pauli)
        if gate.is_reset:
            yield Step("reset", word(factors), qubits)
        if gate.is_unitary:
            # The adjoint of exp(∓iπP/4) takes each Q that anticommutes with P to ∓iQP.
            yield Step("rotate", Word(pauli.turns + (3 if name == "SPP" else 1), pauli.factors))
    elif gate.is_unitary and len(qubits) == len(group):
        yield Step(name, numbers=qubits)
    else:
        for target, letter in zip(group, _FEEDBACK.get(name, "  "), strict=False):
            if target.qubit_value is None and letter == " ":
                raise InputError(f"a classical bit cannot be the target of {name}")
            if target.is_measurement_record_target and qubits:
                yield Step("feedback", word([(letter, qubits[0])]), (-target.value,))
            elif target.is_sweep_bit_target and qubits:
                yield Step("sweep")


@cache
def _adjoint_images(name: str) -> list[tuple[Word, Word]]:
    """For each qubit of a gate U, U†XU and U†ZU, from Stim's table of the inverse gate."""
    gate = stim.gate_data(name).inverse
    size = 2 if gate.is_two_qubit_gate else 1
    images = {
        read_pauli(str(flow.input_copy()), size): read_pauli(str(flow.output_copy()), size)
        for flow in gate.flows
    }
    return [(images[word([("X", q)])], images[word([("Z", q)])]) for q in range(size)]


class Term(NamedTuple):
    """A Pauli at the start, the signs of some outcomes, and a Pauli at the end.

    `vector` is the same term as a sum of the variables whose rank is counted.
    """

    vector: int = 0
    before: Word = Word()
    outcomes: tuple[int, ...] = ()
    after: Word = Word()


class Process:
    """A circuit whose qubits start in the zero state, apart from `inputs`."""

    def __init__(self, text: str, inputs: Sequence[int], exact: bool = False) -> None:
        self.steps, self.inputs = read_steps(text, exact), set(inputs)
        self.num_outcomes = sum(step.kind == "measure" for step in self.steps)
        self.probed = {step.numbers[0] for step in self.steps if step.kind == "probe"}
        self.swept = any(step.kind == "sweep" for step in self.steps)

    def pull_back(self, terms: Sequence[tuple[int, Term]]) -> tuple[Columns, list[int]]:
        """Apply the adjoint to products of terms. Each term comes with the columns that have it.

        Returns what is left on the input, times the Paulis at the start. Also, for each
        measurement, reset and fresh qubit, latest first, the columns that anticommute with it.
        The adjoint takes those to zero, and what is left of them has no meaning.
        """
        columns, obstacles = Columns(), []
        reads = [0] * self.num_outcomes
        for chosen, term in terms:
            columns.multiply(chosen, term.after)
            for outcome in term.outcomes:
                reads[outcome] ^= chosen

        def reset(qubit: int, fixed: Word) -> None:
            obstacles.append(columns.anticommuting(fixed))
            columns.multiply(columns.x[qubit] | columns.z[qubit], fixed)

        for kind, pauli, numbers in reversed(self.steps):
            if kind == "measure":
                obstacles.append(columns.anticommuting(pauli))
                columns.multiply(reads.pop(), pauli)
            elif kind == "reset":
                reset(numbers[0], pauli)
            elif kind == "rotate":
                columns.multiply(columns.anticommuting(pauli), pauli)
            elif kind == "feedback":
                if not 1 <= numbers[0] <= len(reads):
                    raise InputError(f"rec[-{numbers[0]}] names no outcome")
                reads[-numbers[0]] ^= columns.anticommuting(pauli)
            elif kind not in ("probe", "sweep"):
                had = [(columns.x.pop(q, 0), columns.z.pop(q, 0)) for q in numbers]
                for (x, z), (of_x, of_z) in zip(had, _adjoint_images(kind), strict=True):
                    columns.multiply(x, of_x.moved(numbers))
                    columns.multiply(z, of_z.moved(numbers))
        for qubit in sorted({*columns.x, *columns.z} - self.inputs, reverse=True):
            reset(qubit, word([("Z", qubit)]))
        for chosen, term in terms:
            columns.multiply(chosen, term.before)
        return columns, obstacles
