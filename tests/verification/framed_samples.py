"""Gadgets on a pair of qubits that leave signs and logical Paulis behind."""

from edem_ref import Call, Code, Gadget, Port, Program

PAIR = Code(2, ["ZZ"], [["XX", "Z_"]], name="pair")
HERE, THERE = [Port(PAIR, [0, 1])], [Port(PAIR, [2, 3])]
# Its syndrome is random.
PREPARE = Gadget("prepare", "RX 1\nMZZ(0.1) 0 1", outputs=HERE, action="R 0")
# It makes the syndrome the opposite, which changes what `READ` reads.
FLIP = Gadget("flip", "X 1", inputs=HERE, outputs=HERE, action="I 0")
TELEPORT = Gadget(
    "teleport",
    "RX 2\nCX 2 3 2 0 3 1\nX_ERROR(0.1) 2\nM(0.1) 0 1",
    inputs=HERE,
    outputs=THERE,
    action="I 0",
    byproduct={"X0": "m0"},
)
READ = Gadget("read", "M(0.1) 0 1", inputs=HERE, action="M 0", outcomes=["m1"])


def memory(*middle, repeat=1, observables=("z.0",)):
    """`middle` has gadgets and conditional Paulis, on the block `a`."""
    calls = [
        Call(m, ["a"], repeat=repeat) if isinstance(m, Gadget | Program) else m for m in middle
    ]
    ends = Call(PREPARE, [], ["a"]), Call(READ, ["a"], name="z")
    return Program([ends[0], *calls, ends[1]], observables=observables)
