"""A composing builder on the public API alone, and copies of it with one fault each."""

from dataclasses import replace

import numpy as np

import edem_ref
from edem_ref.windows import decoding_problem


def with_calls(program, change):
    def changed(call):
        if isinstance(call.gadget, edem_ref.Program):
            call = call.replace(gadget=with_calls(call.gadget, change))
        return change(call)

    return program.replace(calls=[changed(call) for call in program.calls])


def compose(library, fault=None):
    """Forwards: each wire has the rows B, V and L of what every fault leaves on it."""
    program = library.program()
    if fault == "repeat-off-by-one":
        program = with_calls(
            program, lambda call: call.replace(repeat=call.repeat + (call.repeat > 1))
        )
    calls = program.unrolled_calls()
    if fault == "inner-outcomes-lost":
        calls = [
            replace(c, observables=[()] * len(c.observables)) if ">" in c.label else c
            for c in calls
        ]
    models = {gadget: edem_ref.edem(gadget, compressed=False) for gadget in program.gadget_counts}
    priors = np.concatenate([[], *(models[call.gadget].priors for call in calls)])
    checks = np.zeros((program.num_detectors, len(priors)), int)
    observables = np.zeros((len(program.observables), len(priors)), int)
    wires, outcomes, first = {}, [], 0
    for call in calls:
        model, nothing = models[call.gadget], np.zeros((0, len(priors)), int)
        entering = [wires.pop(wire) for wire in call.inputs]
        if fault == "ports-swapped" and len(set(call.gadget.input_codes)) == 1:
            entering.reverse()
        given = {s: np.vstack([nothing, *(wire[s] for wire in entering)]) for s in "BVL"}
        given["F"] = np.eye(len(model.priors), len(priors), first, dtype=int)
        first += len(model.priors)
        blocks = model.blocks | (model.frame_blocks if program.framed else {})
        flips = {row: 0 * getattr(model, f"{row}_F") @ given["F"] for row in "DOVBL"}
        for name, block in blocks.items():
            if name[2] in given and name not in LOST.get(fault, ()):
                flips[name[0]] = (flips[name[0]] + block @ given[name[2]]) % 2
        if call.pauli is not None and fault != "conditions-ignored":
            k = call.gadget.input_codes[0].num_logical
            for qubit, letter in call.pauli.factors:
                for source, outcome in call.when:
                    flips["L"][[qubit] * (letter != "Z") + [k + qubit] * (letter != "X")] += (
                        outcomes[source][outcome]
                    )
        if fault == "success-bits-first":
            flips["D"] = np.roll(flips["D"], len(call.gadget.success), axis=0)
        checks[list(call.detectors)] = flips["D"]
        outcomes.append(flips["O"])
        for row, numbers in zip(flips["O"], call.observables, strict=True):
            observables[list(numbers)] += row
        for wire, code in zip(call.outputs, call.gadget.output_codes, strict=True):
            sizes = {"B": 2 * code.qubits, "V": len(code.stabilizers), "L": 2 * code.num_logical}
            wires[wire] = {side: flips[side][:size] for side, size in sizes.items()}
            flips |= {side: flips[side][size:] for side, size in sizes.items()}
    return checks, observables % 2, priors


# The blocks that a fault leaves out.
LOST = {
    "boundary-errors-not-handed-on": ("B_F", "B_B"),
    "boundary-errors-stop-after-one-call": ("B_B",),
    "syndromes-not-handed-on": ("V_F", "V_B", "V_V"),
    "syndromes-stop-after-one-call": ("V_V",),
    "frames-ignored": ("O_V", "O_L"),
    "byproducts-ignored": ("L_F",),
}
FAULTS = [
    *LOST,
    "ports-swapped",
    "repeat-off-by-one",
    "inner-outcomes-lost",
    "conditions-ignored",
    "success-bits-first",
]


def window_blocks(window, commit, compressed=True):
    dem, committed, (b, v) = decoding_problem(window, commit, compressed=compressed)
    blocks = {"D_F": dem.check_matrix.toarray(), "O_F": dem.observable_matrix.toarray()}
    marks = {"priors": dem.priors, "committed": committed, "compressed": compressed}
    return blocks | {"B_F": b, "V_F": v} | marks


def merges_across_the_commit(window, commit):
    answer = window_blocks(window, commit)
    first, priors = {}, answer["priors"].copy()
    for column, effect in enumerate(np.vstack([answer["D_F"], answer["O_F"]]).T):
        leader = first.setdefault(effect.tobytes(), column)
        if answer["committed"][leader] != answer["committed"][column]:
            p, q = priors[leader], priors[column]
            priors[leader], priors[column] = p + q - 2 * p * q, 0
    return answer | {"priors": priors}


def hands_on_no_syndromes(window, commit):
    answer = window_blocks(window, commit)
    return answer | {"V_F": 0 * answer["V_F"]}


def commits_the_buffer(window, commit):
    answer = window_blocks(window, commit)
    return answer | {"committed": answer["committed"] | True}


WINDOW_BUILDERS = [merges_across_the_commit, hands_on_no_syndromes, commits_the_buffer]
