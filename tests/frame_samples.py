"""Gadgets and programs whose Pauli frames can be followed by hand."""

import pytest

from edem_ref import Call, Code, ConditionalPauli, Gadget, Port, Program

ENGINES = pytest.mark.parametrize("engine", ["dense", "fast"])
TRIPLE = [Port(Code(3, ["ZZ_", "_ZZ"], [["XXX", "Z__"]]), [0, 1, 2])]
ZERO = Gadget("zero", "R 0 1 2", outputs=TRIPLE, action="R 0")
PLUS = Gadget("plus", "RX 0\nR 1 2\nCX 0 1 0 2", outputs=TRIPLE, action="RX 0")
SIGNED = Gadget("signed", "R 0 1\nRX 2\nMZZ(0.125) 1 2", outputs=TRIPLE, action="R 0")
NEGATE = Gadget("negate", "X 2", inputs=TRIPLE, outputs=TRIPLE, action="I 0")
IDLE = Gadget("idle", "MZZ(0.125) 0 1 1 2", inputs=TRIPLE, outputs=TRIPLE, action="I 0")
# The last qubit differs from the logical Z by both generators.
READ = Gadget("read", "M(0.25) 0 1 2", inputs=TRIPLE, action="M 0", outcomes=["m2"])
PEEK = Gadget("peek", "M(0.25) 0", inputs=TRIPLE, outputs=TRIPLE, action="M 0", outcomes=["m0"])

BARE = [Port(Code(1), [0])]
START = Gadget("start", "R 0", outputs=BARE, action="R 0")
END = Gadget("end", "M(0.25) 0", inputs=BARE, action="M 0", outcomes=["m0"])
# Teleports with a Hadamard, so what an observable reads of the frame changes with every call.
HOP = Gadget(
    "hop",
    "RX 1\nCZ 0 1\nMX(0.125) 0",
    inputs=BARE,
    outputs=[Port(BARE[0].code, [1])],
    action="H 0",
    byproduct={"X0": "m0"},
)
# Leaves a logical X, whatever is measured.
FLIP = Gadget("flip", "X 0", inputs=BARE, outputs=BARE, action="I 0", byproduct={"X0": "1"})
TWO_BLOCKS = [Port(BARE[0].code, [0]), Port(BARE[0].code, [1])]
CNOT = Gadget("cnot", "CX 0 1", inputs=TWO_BLOCKS, outputs=TWO_BLOCKS, action="CX 0 1")
# Nothing measures its outcome, which is the value of Z.
PROBE = Gadget("probe", "OBSERVABLE_INCLUDE(0) Z0", inputs=BARE, outputs=BARE, outcomes=["0"])


def line(*gadgets, observables=("z.0",)):
    first, *middle, last = gadgets
    calls = [g if isinstance(g, Call | ConditionalPauli) else Call(g, ["a"]) for g in middle]
    return Program(
        [Call(first, [], ["a"]), *calls, Call(last, ["a"], name="z")], observables=observables
    )


def observable_records(program, k=0):
    """The raw outcomes that an observable sums."""
    circuit, found, so_far = program.to_stim().flattened(), set(), 0
    for instruction in circuit:
        so_far += instruction.num_measurements
        if instruction.name == "OBSERVABLE_INCLUDE" and instruction.gate_args_copy() == [k]:
            found ^= {so_far + target.value for target in instruction.targets_copy()}
    return sorted(found)


def copying(when="za.0"):
    """Block b is made to read what block a read."""
    return Program(
        [
            Call(PLUS, [], ["a"]),
            Call(ZERO, [], ["b"]),
            Call(READ, ["a"], name="za"),
            ConditionalPauli("X0", "b", when=when),
            Call(READ, ["b"], name="zb"),
        ]
    )
