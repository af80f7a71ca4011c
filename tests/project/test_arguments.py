"""A plausible wrong argument gets a clear error, and is never read as something else."""

import pickle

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
        (lambda: windows.Window(LIBRARY, [1]), r"library.program\(\)"),
        (lambda: windows.Window(LIBRARY.program(), [1]).wires([99]), "there is no call 99"),
        (lambda: windows.Task([[0], [0, 1]], [], []), "visible: .*rows differ in length"),
        (lambda: PORT.code.representative([[0], [0, 1]]), "coordinates: .*rows differ in length"),
        (lambda: windows.sequential(LIBRARY.program(), commit=1, buffer=1), "expected History"),
        (lambda: PORT.code.representative([0.9, 0, 0]), "expected 3 zeros and ones"),
        (lambda: edem_ref.load("surface:200"), "EDEM_REF_MAX_DENSE_BYTES"),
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
    assert windows.span_bound(LIBRARY.gadgets, unmeasuring=np.uint8(255)).span == 256
    history, size = windows.History(LIBRARY.program(rounds=200)), np.uint8(128)
    assert len(windows.sequential(history, commit=size, buffer=size).tasks) == 1
    assert str(code.representative([0, 1, 0])) == "X0*X1"


@pytest.mark.parametrize(
    ("built", "attribute"),
    [(EXTRACT, "detectors"), (LIBRARY.program(), "calls"), (PORT.code, "stabilizers")],
)
def test_an_assignment_is_refused_and_not_ignored(built, attribute):
    with pytest.raises(AttributeError, match="does not change once it is built"):
        setattr(built, attribute, [])


@pytest.mark.parametrize("family", ["repetition:2", "surface:3", "toric:2", "toric4d:2"])
def test_a_family_can_be_sent_to_another_process(family):
    library = edem_ref.load(family)
    assert pickle.loads(pickle.dumps(library)).program().to_stim() == library.program().to_stim()


def test_a_small_numpy_integer_counts_examples():
    def builder(circuit):
        return circuit.detector_error_model()

    def run(examples):
        return str(edem_ref.conform(builder, examples=examples, instructions=["M", "X_ERROR"]))

    assert run(np.uint8(30)) == run(30)
