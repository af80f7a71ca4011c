"""The edits that leave a program's calls as they are: fewer generators, qubits, instructions."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

from edem_ref.errors import EdemError
from edem_ref.gadgets.code import Code
from edem_ref.gadgets.definition import Port
from edem_ref.gadgets.gadget import Gadget
from edem_ref.oracle.shrinking import gadgets
from edem_ref.oracle.shrinking.gadgets import NewPort, unchanged, with_ports
from edem_ref.oracle.shrinking.programs import in_each, with_callees
from edem_ref.oracle.shrinking.search import Edit
from edem_ref.programs.program import Program


def _smaller_codes(program: Program) -> Iterator[Program]:
    for code in program.codes():
        generators, qubits = range(len(code.stabilizers)), range(code.qubits)
        options: list[tuple[Sequence[int], Sequence[int]]] = [((), qubits)]
        options += [([h for h in generators if h != g], qubits) for g in generators]
        for gone in qubits if code.qubits > 1 else ():
            clear = [g for g in generators if gone not in dict(code.stabilizers[g].factors)]
            options.append((clear, [q for q in qubits if q != gone]))
        for kept, carriers in options:
            if len(kept) < len(generators) or len(carriers) < len(qubits):
                with suppress(EdemError):
                    yield _with_part_of_code(program, code, kept, carriers)


def _with_part_of_code(
    program: Program, code: Code, generators: Sequence[int], qubits: Sequence[int]
) -> Program:
    places = [qubits.index(q) if q in qubits else 0 for q in range(code.qubits)]
    kept = [code.stabilizers[g].moved(places) for g in generators]
    smaller = Code(len(qubits), kept, name=code.name)

    def port(old: Port) -> NewPort:
        if old.code is not code:
            return unchanged(old)
        return Port(smaller, [old.qubits[q] for q in qubits]), generators

    def change(callee: Gadget | Program) -> Gadget | Program:
        if isinstance(callee, Program) or code not in callee.input_codes + callee.output_codes:
            return callee
        return with_ports(callee, [*map(port, callee.inputs)], [*map(port, callee.outputs)])

    return with_callees(program, change)


GADGET_EDITS: tuple[Edit[Program], ...] = (
    _smaller_codes,
    *(in_each(Gadget, edit) for edit in gadgets.EDITS),
)
