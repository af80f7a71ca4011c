"""A plausible wrong argument gets a clear error, and is never read as something else."""

import numpy as np
import pytest

import edem_ref
from edem_ref import Call, Code, Gadget, Library, Port, Program, windows

LIBRARY = edem_ref.load("repetition:2")
EXTRACT = LIBRARY.gadgets["extract"]
PORT = EXTRACT.inputs[0]


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: Call(EXTRACT, ["a"], repeat=2.5), "repeat: expected a whole number"),
        (lambda: Call(EXTRACT, "a"), r"inputs: expected a list, like \['a'\]"),
        (lambda: Call(EXTRACT, ["a"], shift=1), "shift: expected a list of finite numbers"),
        (lambda: Call("extract", ["a"]), "gadget: expected Gadget or Program"),
        (lambda: Port(PORT.code, [0.5, 1.5]), "qubits: expected a whole number"),
        (lambda: Port("pair", [0, 1]), "code: expected Code"),
        (lambda: Code(2.0, ["ZZ"]), "qubits: expected a whole number"),
        (lambda: Code(2, "ZZ"), "stabilizers: .*not one text"),
        (lambda: Code(2, ["ZZ"], ["XX", "Z_"]), r"logicals\[0\]: .*a pair"),
        (lambda: Gadget("g", "", outputs=PORT), "outputs: expected a list"),
        (lambda: Gadget("g", "", outputs=[PORT.code]), r"outputs\[0\]: expected Port"),
        (lambda: Gadget("g", "M 0", action="M 0", outcomes="m0"), "outcomes: .*not one text"),
        (lambda: Gadget("g", "M 0", outcomes=[0]), r"outcomes\[0\]: expected Parity or str"),
        (lambda: Gadget("g", "", action="CX sweep[0] 0"), "action: .*sweep bit"),
        (lambda: EXTRACT.to_stim(dict.fromkeys(EXTRACT.qubits, 0)), "a place of its own"),
        (lambda: Program([EXTRACT]), r"calls\[0\]: expected Call"),
        (lambda: Program([], observables="z.0"), "observables: .*not one text"),
        (lambda: edem_ref.compose(LIBRARY), r"library.program\(\)"),
        (lambda: edem_ref.check(LIBRARY, ""), r"library.program\(\)"),
        (lambda: edem_ref.block_grid(LIBRARY), r"library.program\(\)"),
        (lambda: windows.program_span(LIBRARY), r"library.program\(\)"),
        (lambda: windows.decompose("error(0.1) D0"), "expected Dem"),
        (lambda: edem_ref.cut("memory.stim"), "use load"),
        (lambda: edem_ref.load("repetition:2", engine="quick"), "unknown engine"),
        (lambda: edem_ref.save("a.json", LIBRARY), "target: expected Library or Program"),
    ],
)
def test_a_wrong_argument_is_named(attempt, message):
    with pytest.raises(edem_ref.InputError, match=message):
        attempt()


def test_numpy_integers_and_mappings_are_taken():
    code = Code(np.int64(2), ["ZZ"])
    assert (code.num_logical, Port(code, np.arange(2)).qubits) == (1, (0, 1))
    assert Library(gadgets=LIBRARY.gadgets).gadgets == LIBRARY.gadgets
    assert windows.span_bound(LIBRARY.gadgets) == windows.span_bound(LIBRARY.gadgets.values())
