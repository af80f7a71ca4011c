"""The gadgets and programs behind the test vectors. Each is small, and shows one thing."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from edem_ref.families.catalog import load_family
from edem_ref.gadgets.code import Code
from edem_ref.gadgets.definition import Port
from edem_ref.gadgets.gadget import Gadget
from edem_ref.programs.calls import Call
from edem_ref.programs.program import Program

_BARE = Code(1, [], [["X0", "Z0"]], name="bare")
_PAIR = Code(2, ["Z0*Z1"], [["X0*X1", "Z0"]], name="pair")
_DUAL = Code(2, ["X0*X1"], [["X0", "Z0*Z1"]], name="dual_pair")
_SIGNED = Code(2, ["-Y0*Y1"], [["Y0", "Z0*Z1"]], name="signed_pair")
_RING = Code(3, ["Z0*Z1", "Z1*Z2", "Z0*Z2"], [["X0*X1*X2", "Z0"]], name="ring")
_FIVE = Code(5, ["XZZX_", "_XZZX", "X_XZZ", "ZX_XZ"], [["XXXXX", "ZZZZZ"]], name="five_qubit")


def _gadget(name: str, text: str, before: Code | None, after: Code | None, **claims: Any) -> Gadget:
    """On one block, which the first qubits carry. In `text`, ";" stands for a line end."""
    inputs, outputs = ([Port(c, range(c.qubits))] if c else [] for c in (before, after))
    claims = {"action": "I 0", "detectors": []} | claims
    return Gadget(name, text.replace("; ", "\n"), inputs=inputs, outputs=outputs, **claims)


def _xz(qubits: str) -> str:
    return f"X_ERROR(0.125) {qubits}; Z_ERROR(0.0625) {qubits}"


def _checks(name: str, code: Code) -> Gadget:
    """Measure each generator once."""
    numbers = range(len(code.stabilizers))
    products = " ".join(str(generator).replace("-", "!") for generator in code.stabilizers)
    text = f"{_xz(' '.join(map(str, range(code.qubits))))}; MPP(0.25) {products}"
    detectors, syndromes = [f"m{g} + v0.{g}" for g in numbers], [[f"m{g}" for g in numbers]]
    return _gadget(name, text, code, code, detectors=detectors, syndromes=syndromes)


_ONE_CHECK: dict[str, Any] = {"detectors": ["m0 + v0.0"], "syndromes": [["m0"]]}
_READOUT: dict[str, Any] = {"action": "M 0", "outcomes": ["m0"]}

_PREPARE = _gadget(
    "framed_preparation",
    f"RX 0 1; {_xz('0 1')}; MZZ(0.25) 0 1",
    None,
    _PAIR,
    action="RX 0",
    syndromes=[["m0"]],
)
_EXTRACT = _gadget(
    "extraction_with_ancilla",
    f"{_xz('0 1 2')}; CX 0 2; {_xz('0 2')}; CX 1 2; M(0.25) 2",
    _PAIR,
    _PAIR,
    **_ONE_CHECK,
)
_READ = _gadget(
    "readout",
    f"{_xz('0 1')}; M(0.25) 0 1",
    _PAIR,
    None,
    detectors=["m0 + m1 + v0.0"],
    **_READOUT,
)
_IDLE = _gadget("idle", _xz("0 1"), _PAIR, _PAIR, syndromes=[["v0.0"]])
_POSTSELECT = _gadget(
    "success_bit",
    "X_ERROR(0.125) 0 1; MZZ(0.25) 0 1",
    None,
    _PAIR,
    action="R 0",
    success=["m0"],
    syndromes=[["0"]],
)
_SWITCH = _gadget(
    "code_switch",
    f"{_xz('0 1')}; MZZ(0.25) 0 1; CX 0 1; H 1; CX 1 0; {_xz('0')}",
    _PAIR,
    _DUAL,
    **_ONE_CHECK,
)
_STALE = _gadget(
    "syndrome_never_renewed",
    "X_ERROR(0.125) 0; MZZ(0.25) 0 1",
    _PAIR,
    _PAIR,
    detectors=["m0 + v0.0"],
    syndromes=[["v0.0"]],
)
_DELAYED = Gadget(
    "check_every_other_call",
    "X_ERROR(0.125) 0 2\nMZZ(0.25) 0 1",
    inputs=[Port(_PAIR, [0, 1]), Port(_PAIR, [2, 3])],
    outputs=[Port(_PAIR, [2, 3]), Port(_PAIR, [0, 1])],
    action="SWAP 0 1",
    detectors=["m0 + v0.0"],
    syndromes=[["v1.0"], ["m0"]],
)
_TELEPORT = _gadget(
    "teleportation_with_feedback",
    f"RX 1; CX 1 2; {_xz('0 1 2')}; CX 0 1; MX(0.25) 0; M(0.25) 1; CZ rec[-2] 2; CX rec[-1] 2; "
    "SWAP 0 2",
    _BARE,
    _BARE,
)
_RING_CHECKS = _checks("overcomplete_presentation", _RING)


def _family_gadgets(target: str) -> Iterator[tuple[str, Gadget]]:
    for name, gadget in load_family(target, noise="xz", p=0.01).gadgets.items():
        yield f"{target}/{name}", gadget


def gadgets() -> dict[str, Gadget]:
    reset = "R 0 1 2; X_ERROR(0.125) 0 1 2"
    written = [
        _gadget("reset", reset, None, _RING, action="R 0", syndromes=[["0"] * 3]),
        _IDLE,
        _EXTRACT,
        _READ,
        _PREPARE,
        _POSTSELECT,
        _RING_CHECKS,
        _SWITCH,
        _TELEPORT,
        _checks("negative_generator", _SIGNED),
        _checks("not_css", _FIVE),
        _gadget(
            "phase_gate", "DEPOLARIZE1(0.125) 0; S 0; Y_ERROR(0.25) 0", _BARE, _BARE, action="S 0"
        ),
        _gadget("logical_measurement", f"{_xz('0')}; M(0.25) 0", _BARE, _BARE, **_READOUT),
        _gadget(
            "random_outcome",
            f"RX 0; CX 0 1; {_xz('0 1')}; M(0.25) 1",
            None,
            _BARE,
            action="RX 0\nM 0",
            outcomes=["m0"],
        ),
        _gadget(
            "discarded_qubit",
            f"{_xz('0')}; CX 0 1; {_xz('0 1')}",
            _BARE,
            _BARE,
            action="CX 0 1",
        ),
    ]
    families = [*_family_gadgets("repetition:3"), *_family_gadgets("surface:3")]
    families += [pair for pair in _family_gadgets("toric:2") if pair[1].name == "extract"]
    return {gadget.name: gadget for gadget in written} | dict(families)


def _chain(name: str, *steps: Gadget) -> Program:
    """Calls on one block, whose logical outcomes are the program's."""
    calls = [Call(g, ["a"] * len(g.inputs), ["a"] * len(g.outputs)) for g in steps]
    inputs, outputs = ["a"] * len(steps[0].inputs), ["a"] * len(steps[-1].outputs)
    program = Program(calls, inputs=inputs, outputs=outputs, name=name)
    return program.with_observables if program.closed else program


def programs() -> dict[str, Program]:
    side_by_side = [Call(_EXTRACT, ["b"]), Call(_TELEPORT, ["a"])]
    written = [
        _chain("two_rounds", _EXTRACT, _EXTRACT),
        _chain("overcomplete_rounds", _RING_CHECKS, _RING_CHECKS),
        _chain("random_readout", _PREPARE, _EXTRACT, _READ),
        _chain("postselected_memory", _POSTSELECT, _EXTRACT, _IDLE, _IDLE, _EXTRACT, _READ),
        _chain("stale_syndromes", _POSTSELECT, _STALE, _STALE, _STALE, _READ),
        _chain("round_then_switch", _EXTRACT, _SWITCH),
        Program(side_by_side, inputs=["a", "b"], outputs=["b", "a"], name="parallel"),
    ]
    experiments = {
        f"{target}/{name}": load_family(target, noise="xz", p=0.01).program(name, rounds=rounds)
        for target, name, rounds in (
            ("repetition:3", "memory", 3),
            ("repetition:3", "cnot", 1),
            ("repetition:2", "ghz:3", 1),
            ("surface:3", "hadamard", 1),
            ("toric:2", "memory", 2),
        )
    }
    return {program.name: program for program in written} | experiments


# By name: the program, and the numbers of the calls.
WINDOWS = {
    "one_call": ("postselected_memory", (1,)),
    "first_calls": ("postselected_memory", (0, 1)),
    "middle_calls": ("postselected_memory", (1, 2, 3, 4)),
    "last_calls": ("postselected_memory", (4, 5)),
    "open_program": ("overcomplete_rounds", (1,)),
    "not_connected": ("repetition:3/cnot", (2, 3)),
    "around_a_cnot": ("repetition:3/cnot", (2, 3, 4, 5, 6)),
    "not_consecutive": ("repetition:3/cnot", (0, 2, 4, 6)),
    "gap_in_a_chain": ("postselected_memory", (1, 3)),
    "path_leaves_and_returns": ("repetition:3/cnot", (2, 6)),
}


def chains() -> dict[str, Gadget]:
    own = (_IDLE, _EXTRACT, _RING_CHECKS, _DELAYED, _STALE)
    return {g.name: g for g in own} | {"surface:3/extract": gadgets()["surface:3/extract"]}


class Rejection(NamedTuple):
    """`gadget` fails the check that `reason` names, and `repaired` is near it and passes."""

    reason: str
    why: str
    gadget: Gadget
    repaired: Gadget


def rejections() -> dict[str, Rejection]:
    def changed(reason: str, why: str, gadget: Gadget, **changes: Any) -> Rejection:
        return Rejection(reason, why, gadget.replace(**changes), gadget)

    def with_code(reason: str, why: str, generators: list[str], logical: list[str]) -> Rejection:
        ports = [Port(Code(3, generators, [logical], name="ring"), range(3))]
        return changed(reason, why, _RING_CHECKS, inputs=ports, outputs=ports)

    ring, logical = ["Z0*Z1", "Z1*Z2", "Z0*Z2"], ["X0*X1*X2", "Z0"]
    phase = gadgets()["phase_gate"]
    return {
        "anticommuting_generators": with_code(
            "commutation", "X0*X2 anticommutes with the others", [*ring[:2], "X0*X2"], logical
        ),
        "generators_multiply_to_minus_one": with_code(
            "signs", "the third generator has the wrong sign", [*ring[:2], "-Z0*Z2"], logical
        ),
        "logical_leaves_the_code": with_code(
            "logicals", "the logical X anticommutes with a generator", ring, ["X0", "Z0"]
        ),
        "stray_logical_x": changed(
            "action", "the realization applies a logical X", _IDLE, realization="X 0 1"
        ),
        "inverse_phase_gate": changed(
            "action", "S and its inverse differ only in a sign", phase, action="S_DAG 0"
        ),
        "inverted_outcome": changed(
            "action", "the outcome map has a wrong constant", _READ, outcomes=["m0 + 1"]
        ),
        "hidden_dephasing": changed(
            "action", "a discarded ancilla has copied the logical Z", _IDLE, realization="CX 0 2"
        ),
        "output_outside_the_code": changed(
            "syndromes",
            "no outcome gives the sign of the output generator",
            _PREPARE,
            realization="RX 0 1",
            syndromes=[["0"]],
        ),
        "detector_ignores_the_syndrome": changed(
            "detectors", "m0 follows the input syndrome", _EXTRACT, detectors=["m0"]
        ),
        "detector_is_always_one": changed(
            "detectors", "the constant is wrong", _EXTRACT, detectors=["m0 + v0.0 + 1"]
        ),
        "success_bit_is_always_one": changed(
            "success", "every fault-free run is discarded", _POSTSELECT, success=["m0 + 1"]
        ),
        "random_syndrome_claimed_zero": changed(
            "relations", "the output syndrome is m0, which is random", _PREPARE, syndromes=[["0"]]
        ),
        "missing_detector": changed(
            "rank", "m0 + v0.0 is deterministic and not declared", _EXTRACT, detectors=[]
        ),
    }
