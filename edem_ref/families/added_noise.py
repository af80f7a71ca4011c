"""Adding a noise preset to a circuit or a library that has no noise."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cache
from itertools import groupby

from edem_ref import limits
from edem_ref.circuits.instructions import (
    ANNOTATIONS,
    MEASUREMENTS,
    NOISE,
    WITH_OUTCOMES,
    Circuit,
    Instruction,
    Repeat,
    Target,
)
from edem_ref.errors import InputError, located
from edem_ref.families.presets import COLLAPSING, NoiseModel, applied
from edem_ref.gadgets.gadget import Gadget
from edem_ref.programs.calls import Call
from edem_ref.programs.library import Library
from edem_ref.programs.program import Program

Group = tuple[Target, ...]
_NO_OPERATION = ANNOTATIONS | NOISE | {"MPAD"}


def noisy_circuit(circuit: Circuit, model: NoiseModel, qubits: Iterable[int] = ()) -> Circuit:
    """The circuit with the model's noise, in which further `qubits` wait throughout.

    A time step ends at a TICK, and where a loop begins or ends. A step without an operation takes
    no time. Each added instruction has the line of the operation that it follows.

    >>> from edem_ref.circuits.stim_text import as_circuit, circuit_text
    >>> from edem_ref.families.presets import noise_model
    >>> print(circuit_text(noisy_circuit(as_circuit("H 0\\nTICK\\nM 0 1"), noise_model())))
    H 0
    DEPOLARIZE1(0.001) 0
    DEPOLARIZE1(0.001) 1
    TICK
    M(0.001) 0 1
    """
    for instruction in circuit.instructions():
        name = instruction.name
        if name in NOISE | WITH_OUTCOMES and any(instruction.arguments):
            raise InputError(
                f"this {name} is noisy already, and a preset would come on top of that; noise and "
                "p apply only to a built-in family, and to a target that has no noise of its own",
                line=instruction.line,
            )
    present = circuit.qubits.union(qubits)
    if model.idle:
        size = _written_steps(circuit) * len(present)
        limits.TARGETS.check(size, "with noise on its waiting qubits, the circuit has about")
    return _with_noise(circuit, model, present)


def _written_steps(circuit: Circuit) -> int:
    """The stretches between TICKs that have an operation."""
    names = (i.name for i in circuit.instructions())
    kept = (name == "TICK" for name in names if name == "TICK" or name not in _NO_OPERATION)
    return sum(not ticks for ticks, _ in groupby(kept))


def _with_noise(circuit: Circuit, model: NoiseModel, present: frozenset[int]) -> Circuit:
    items: list[Instruction | Repeat] = []
    step: list[Instruction] = []
    for item in circuit.items:
        if isinstance(item, Instruction) and item.name != "TICK":
            step.append(item)
            continue
        items += _noisy_step(step, model, present)
        step = []
        if isinstance(item, Repeat):
            items.append(replace(item, body=_with_noise(item.body, model, present)))
        else:
            items.append(item)
    return Circuit((*items, *_noisy_step(step, model, present)))


def _noisy_step(
    step: Sequence[Instruction], model: NoiseModel, present: frozenset[int]
) -> Iterator[Instruction]:
    touched: set[int] = set()
    collapsed: set[int] = set()
    line = 0
    for instruction in step:
        name = instruction.name
        if name in _NO_OPERATION:
            yield instruction
            continue
        for width, groups in _runs(instruction):
            part = instruction.with_groups(groups)
            if not width:
                yield part
                continue
            line = instruction.line
            if width > 2 and name not in MEASUREMENTS:
                message = (
                    f"the presets have no noise for a gate on {width} qubits, like this {name}"
                )
                raise InputError(message, line=line)
            qubits = list(dict.fromkeys(part.qubits))
            yield replace(part, arguments=model.readout) if name in MEASUREMENTS else part
            yield from (replace(i, line=line) for i in applied(model.after(name, width), qubits))
            touched.update(qubits)
            collapsed.update(qubits if name in COLLAPSING else ())
    if touched:
        yield from (replace(i, line=line) for i in model.end_of_step(present, touched, collapsed))


def _runs(instruction: Instruction) -> list[tuple[int, list[Group]]]:
    """The gates of an instruction, in runs that act on distinct qubits, and on as many each.

    Each run comes with that number. It is 0 for feedback, which software can do without noise.
    """
    runs: list[tuple[int, list[Group]]] = []
    busy: set[int] = set()
    for group in instruction.groups:
        physical = all(target.on_qubit for target in group)
        qubits = {target.value for target in group} if physical else set()
        if not runs or runs[-1][0] != len(qubits) or busy & qubits:
            runs.append((len(qubits), []))
            busy = set()
        runs[-1][1].append(group)
        busy |= qubits
    return runs


def noisy_gadget(gadget: Gadget, model: NoiseModel) -> Gadget:
    return gadget.replace(realization=noisy_circuit(gadget.realization, model, gadget.qubits))


def noisy_library(library: Library, model: NoiseModel) -> Library:
    """The same gadgets and programs, under the same names, with the model's noise."""
    gadgets: dict[object, Gadget] = {}
    for name, gadget in library.gadgets.items():
        origin = gadget.origin
        with origin.place.blamed() if origin else located("gadgets", name, "realization"):
            gadgets[gadget] = noisy_gadget(gadget, model)
        gadgets[gadget].origin = origin

    def noisy_call(call: Call) -> Call:
        if isinstance(call.gadget, Program):
            return call.replace(gadget=noisy_program(call.gadget))
        # A conditional Pauli calls none of the library's gadgets, and nothing physical happens.
        return call.replace(gadget=gadgets[call.gadget]) if call.gadget in gadgets else call

    @cache
    def noisy_program(program: Program) -> Program:
        noisy = program.replace(calls=[noisy_call(call) for call in program.calls])
        noisy.origin = program.origin
        return noisy

    return Library(
        codes=library.codes.values(),
        gadgets=gadgets.values(),
        programs=map(noisy_program, library.programs.values()),
        name=library.name,
    )
