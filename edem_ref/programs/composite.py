"""The composite gadget of a program (def:gadget-circuit), with its induced contract."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cache
from itertools import count, islice
from typing import TYPE_CHECKING

from edem_ref import limits
from edem_ref.circuits.instructions import Circuit, Instruction, Repeat, Target
from edem_ref.core.parity import Parity
from edem_ref.core.pauli import Pauli
from edem_ref.gadgets.code import Code
from edem_ref.gadgets.definition import Port
from edem_ref.gadgets.frames import as_byproduct, frame_bits
from edem_ref.gadgets.gadget import Gadget
from edem_ref.programs.calls import Call
from edem_ref.programs.lowering import Lowered
from edem_ref.programs.placement import Block, Layout, Placed
from edem_ref.programs.rewriting import rewritten
from edem_ref.programs.unrolling import unroll

if TYPE_CHECKING:
    from edem_ref.programs.program import Program


def composite_gadget(program: Program) -> Gadget:
    """One gadget with the realizations of all calls wired together.

    Its logical outcomes are the program's, corrected by the frames, and the frames that are left at
    the end are its byproduct. It claims the wired actions if every gadget claims one and no program
    in it selects observables. A gadget lists its success bits last, so with success bits the rows
    come in another order than in the program.
    """
    program.require_trackable()
    gadget = wired_calls(program.lowered, program.framed)
    logical = logical_program(program) if _keeps_all_outcomes(program) else None
    if logical is None:
        return gadget
    action = wired_actions(logical)
    swaps = swaps_into_order(action.output_qubits)
    return gadget.replace(action=Circuit(action.realization.items + swaps))


def wired_actions(logical: Program) -> Gadget:
    """The composite of a `logical_program`, with its conditional Paulis applied as feedback."""
    return wired_calls(logical.lowered)


def wired_calls(lowered: Lowered, frames: bool = False) -> Gadget:
    program = lowered.program
    size = sum(gadget.realization.size * n for gadget, n in program.gadget_counts.items())
    limits.TARGETS.check(size, f"as one circuit, program {program.name!r} has")
    unrolled = unroll(lowered)
    inputs = consecutive_ports(program.input_codes)
    blocks = {
        wire: _entering(number, port, frames)
        for number, (wire, port) in enumerate(zip(unrolled.inputs, inputs, strict=True))
    }
    layout = Layout(list(blocks.values()), frames)
    items: list[Instruction | Repeat] = []
    calls: list[Placed] = []
    outcomes = [
        Parity(constant=unrolled.constants >> k & 1) for k in range(unrolled.num_observables)
    ]
    for site in unrolled.sites:
        placed = layout.place(site.gadget, [blocks.pop(wire) for wire in site.inputs], site.taps)
        calls.append(placed)
        blocks.update(zip(site.outputs, placed.outputs, strict=True))
        items += placed.items
        for observable, parity in placed.observables.items():
            outcomes[observable] += parity
        if site.control:
            pauli, terms, constant = site.control
            when = sum((calls[s].outcomes[o] for s, o in terms), Parity(constant=constant))
            (wire,), (code,) = site.outputs, site.gadget.output_codes
            if frames:
                blocks[wire] = blocks[wire].toggled(frame_bits(pauli, code), when)
            else:
                items += feedback(pauli.moved(blocks[wire].qubits), when, layout.measurements)
    outputs = [blocks[wire] for wire in unrolled.outputs]
    detectors = {
        number: parity
        for site, placed in zip(unrolled.sites, calls, strict=True)
        for number, parity in zip(site.detectors, placed.detectors, strict=False)
    }
    return Gadget(
        program.name,
        Circuit(tuple(items)),
        inputs=inputs,
        outputs=[Port(c, b.qubits) for c, b in zip(program.output_codes, outputs, strict=True)],
        outcomes=[*map(_on_zero_syndromes, outcomes)],
        detectors=[detectors[number] for number in sorted(detectors)],
        syndromes=[block.syndromes for block in outputs],
        success=[parity for placed in calls for parity in placed.success],
        byproduct=as_byproduct([block.frame for block in outputs]),
        piece=any(gadget.piece for gadget in program.gadget_counts),
    )


def _entering(number: int, port: Port, frames: bool) -> Block:
    syndromes = tuple(Parity.of((), [(number, g)]) for g in range(len(port.code.stabilizers)))
    return Block(port.qubits, syndromes, (Parity(),) * (2 * port.code.num_logical if frames else 0))


def _on_zero_syndromes(parity: Parity) -> Parity:
    """What a gadget declares. The terms in its input syndromes are derived again from that."""
    return Parity(parity.outcomes, constant=parity.constant)


def feedback(pauli: Pauli, when: Parity, measurements: int) -> Iterator[Instruction]:
    """Gates that apply a Pauli if a parity of the `measurements` so far is 1."""
    for qubit, letter in pauli.factors:
        for outcome in sorted(when.outcomes):
            yield Instruction(f"C{letter}", (Target("rec", measurements - outcome), qubit))
        if when.constant:
            yield Instruction(letter, (qubit,))


def consecutive_ports(codes: Sequence[Code]) -> list[Port]:
    qubits = count()
    return [Port(code, list(islice(qubits, code.qubits))) for code in codes]


def _keeps_all_outcomes(program: Program) -> bool:
    inner = {call.gadget for call in program.calls if not isinstance(call.gadget, Gadget)}
    return program.observables is None and all(map(_keeps_all_outcomes, inner))


def swaps_into_order(qubits: Sequence[int]) -> tuple[Instruction, ...]:
    """Gates that move the state of `qubits[i]` to qubit `i`."""
    where = list(qubits)
    swaps = []
    for goal in range(len(where)):
        if (source := where[goal]) != goal:
            swaps.append(Instruction("SWAP", (goal, source)))
            where = [source if qubit == goal else qubit for qubit in where]
    return tuple(swaps)


def logical_program(program: Program) -> Program | None:
    """The same calls on bare logical qubits, each realized by its action, if all claim one."""
    if any(gadget.action is None for gadget in program.gadget_counts):
        return None
    bare = cache(_bare_action)

    def logical(call: Call, callee: Gadget | Program) -> Call:
        callee = bare(callee) if isinstance(callee, Gadget) else callee
        return call.replace(gadget=callee, coordinates=None)

    return rewritten(program, logical)


def _bare_action(gadget: Gadget) -> Gadget:
    inputs, outputs = (
        consecutive_ports([Code(code.num_logical) for code in codes])
        for codes in (gadget.input_codes, gadget.output_codes)
    )
    # Only a call that is repeated zero times can lack an action here.
    action = gadget.action or Circuit((Instruction("MPAD", (0,) * gadget.num_outcomes),))
    return Gadget(
        gadget.name,
        Circuit(tuple(i for i in action.unrolled() if i.name != "SHIFT_COORDS")),
        inputs=inputs,
        outputs=outputs,
        outcomes=[Parity.of([outcome]) for outcome in range(gadget.num_outcomes)],
        detectors=(),
    )
