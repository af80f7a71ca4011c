"""Each refusal of the dense windows, word for word, with its place."""

import pytest

from edem_ref import Call, ConditionalPauli, InputError, Program, load
from edem_ref.windows import Window, chain_span, decoding_problem, span_bound
from edem_ref.windows.groups import overlap_group

LIBRARY = load("repetition:3")
G, MEMORY = LIBRARY.gadgets, LIBRARY.program(rounds=3)
COPY = Program(
    [
        Call(G["prepare_z"], [], ["a"]),
        Call(G["measure_z"], ["a"], name="z"),
        Call(G["prepare_z"], [], ["b"]),
        ConditionalPauli("X0", "b", when="z.0"),
        Call(G["measure_z"], ["b"]),
    ]
)


def memory(*calls):
    return Window(MEMORY, calls)


REFUSALS = {
    "there is no call 5: the program has 5 calls": lambda: memory(5),
    "calls: ": lambda: memory("0"),
    "committed: ": lambda: memory(1).wires(["0"]),
    "call 1 is in the window, so it is not yet committed": lambda: memory(1, 2).wires([2, 1]),
    "these calls are not convex: the path 0 calls[0] (prepare_z) -> 1 calls[1][0] (extract) -> 2 "
    "calls[1][1] (extract) -> 3 calls[1][2] (extract) leaves them and re-enters": lambda: memory(
        0, 3
    ),
    "call 3 is a Pauli that depends on call 1, outside the window, and a gadget takes no classical "
    "input": lambda: Window(COPY, [3]).gadget,
    "window: ": lambda: decoding_problem([1], memory(1)),
    "commit: ": lambda: decoding_problem(memory(1), [1]),
    "both windows must be taken from the same Program object": lambda: decoding_problem(
        memory(1), Window(COPY, [1])
    ),
    "the commit window must lie in the inference window": lambda: decoding_problem(
        memory(1), memory(1, 2)
    ),
    "call 2 cannot be committed before call 1, which feeds it": lambda: decoding_problem(
        memory(1, 2), memory(2)
    ),
    "'extract' does not take the qubits that 'cnot' gives": lambda: overlap_group(
        G["cnot"], G["extract"]
    ),
    "gadget: ": lambda: chain_span(MEMORY),
    "gadgets": lambda: span_bound([MEMORY]),
}


@pytest.mark.parametrize("start", REFUSALS)
def test_a_refusal_names_its_cause_and_its_place(start):
    with pytest.raises(InputError) as refusal:
        REFUSALS[start]()
    assert str(refusal.value).startswith(start)
