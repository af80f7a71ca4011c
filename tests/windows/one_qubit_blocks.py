"""Gadgets on blocks of one qubit, whose contracts are taken as they are declared."""

from edem_ref import Code, Gadget, Port

BARE, CHECKED = Code(1), Code(1, ["Z"])


def gadget(name, text, inputs=(), outputs=(), detectors=(), **contract):
    """Block i is qubit i, on both sides."""
    inputs, outputs = ([Port(c, [q]) for q, c in enumerate(side)] for side in (inputs, outputs))
    contract.setdefault("syndromes", [["0"] * len(port.code.stabilizers) for port in outputs])
    return Gadget(name, text, inputs=inputs, outputs=outputs, detectors=detectors, **contract)


SOURCE = gadget("source", "R 0\nX_ERROR(0.1) 0", [], [BARE])
WAIT = gadget("wait", "X_ERROR(0.1) 0", [BARE], [BARE])
READ = gadget("read", "M 0", [BARE], [], ["m0"])
