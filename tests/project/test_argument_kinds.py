"""Each argument of the public API refuses a value of the wrong kind with an `InputError`."""

import pytest

import edem_ref
from edem_ref import strategies, windows

LIBRARY = edem_ref.load("repetition:2")
PROGRAM, EXTRACT = LIBRARY.program(rounds=2), LIBRARY.gadgets["extract"]
CODE, HISTORY = EXTRACT.inputs[0].code, windows.History(PROGRAM)
WINDOW, CIRCUIT = windows.Window(PROGRAM, [1]), "M(0.25) 0\nDETECTOR rec[-1]"
SIZES = {"commit": 1, "buffer": 1}
TOLERANCE = {"atol": 1e-12, "rtol": 1e-12}

# Each call works with these arguments.
CALLS = {
    edem_ref.load: {"target": "repetition:2", "noise": "xz", "p": 0.1, "engine": "auto"},
    edem_ref.cut: {"circuit": CIRCUIT, "at": "rounds", "engine": "auto"},
    edem_ref.compose: {"program": PROGRAM, "engine": "auto"},
    edem_ref.edem: {"target": EXTRACT},
    edem_ref.block_grid: {"program": PROGRAM, "cache": None},
    edem_ref.BlockCache: {"max_bytes": 100},
    edem_ref.Pauli.parse: {"text": "X0", "qubits": 2},
    edem_ref.Code: {"qubits": 2, "stabilizers": ["ZZ"], "logicals": None, "name": "pair"}
    | {"gauge_qubits": 0},
    edem_ref.Code.from_css: {"x_checks": [], "z_checks": [[1, 1]], "logicals": None, "name": "a"},
    edem_ref.Code.from_symplectic: {"checks": [[1, 1]], "logicals": None, "name": "a"},
    edem_ref.Code.from_stim: {"stabilizers": [], "logicals": None, "name": "a"},
    edem_ref.instruction_set: {"code": CODE, "noise": "xz", "p": 0.1},
    edem_ref.Port: {"code": CODE, "qubits": [0, 1]},
    edem_ref.Gadget: {"name": "read", "realization": "M 0", "action": None, "detectors": ["m0"]}
    | {"coordinates": [[1]]}
    | {key: [] for key in ("inputs", "outputs", "outcomes", "syndromes", "success")},
    EXTRACT.to_stim: {"qubits": None},
    edem_ref.Call: {"gadget": EXTRACT, "inputs": ["a"], "outputs": ["a"], "name": "c"}
    | {"repeat": 1, "coordinates": None, "shift": ()},
    edem_ref.Program: {"calls": [], "inputs": [], "outputs": [], "observables": [], "name": "p"},
    edem_ref.Library: {"codes": [], "gadgets": [], "programs": [], "name": "empty"},
    LIBRARY.program: {"name": "memory", "rounds": 1, "basis": "Z"},
    edem_ref.verify: {"target": CODE, "smt_seconds": 1},
    edem_ref.distance: {"target": LIBRARY, "seconds": 1, "all_rounds": False, "gadget": "extract"}
    | {"at_least": 1, "progress": None},
    edem_ref.certify: {"target": CODE},
    edem_ref.check: {"target": CIRCUIT, "candidate": "", "engine": "auto", "show": 1, **TOLERANCE},
    edem_ref.conform: {"builder": lambda circuit: "", "examples": 0, "seed": 0, "timeout": 1}
    | {"instructions": ["M"], "without": [], "progress": len, **TOLERANCE},
    edem_ref.flip_distribution: {"circuit": CIRCUIT},
    edem_ref.compressor: {"circuit": CIRCUIT, "inputs": [], "outputs": [0]},
    edem_ref.Stream: {"decoder": "auto", **SIZES},
    strategies.circuits: {"instructions": None, "without": [], "max_qubits": 2},
    windows.decode: {"program": PROGRAM, "shots": 1, "decoder": "auto", "seed": 1, **SIZES}
    | {"schedule": "sequential", "progress": None},
    windows.Window: {"program": PROGRAM, "calls": [1]},
    WINDOW.wires: {"committed": [0]},
    windows.decoding_problem: {"window": WINDOW, "commit": WINDOW},
    windows.program_span: {"program": PROGRAM},
    windows.chain_span: {"gadget": EXTRACT},
    windows.span_bound: {"gadgets": [EXTRACT], "unmeasuring": 1},
    windows.History: {"program": PROGRAM},
    windows.Task: {"visible": [0], "inference": [0], "commit": [0], "after": []},
    windows.Schedule: {"history": HISTORY, "tasks": windows.sequential(HISTORY, **SIZES).tasks},
    windows.sequential: {"history": HISTORY, **SIZES},
    windows.edge_vertex: {"history": HISTORY, **SIZES},
}


@pytest.mark.parametrize("function", CALLS, ids=lambda function: function.__qualname__)
def test_a_value_of_the_wrong_kind_is_refused(function):
    arguments = CALLS[function]
    function(**arguments)
    for name in arguments:
        for wrong in (object(), [object()]):
            with pytest.raises(edem_ref.InputError):
                function(**arguments | {name: wrong})
