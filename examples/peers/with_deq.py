"""deq as a composing builder: edem-ref conform --input libraries -- python with_deq.py {}

Each gadget becomes a GADGET with its contract as manual checks, and deq composes the calls. A Stim
circuit is given to deq as a single gadget.
"""

import json
import sys

from deq.circuit.model import ProgramDefinition
from deq.circuit.parser import parse
from deq.cli.jit import compile_program_for_jit
from deq.compiler.jit_compiler import static_jit_compiler
from deq.spec.canonical import canonicalize
from deq.transpiler.jit_library_builder import build_jit_library

import edem_ref


def build(target):
    """From a library, or from a `stim.Circuit`."""
    is_library = isinstance(target, edem_ref.Library)
    program = target.program() if is_library else edem_ref.cut(target, at="none")
    calls = program.resolved.unrolled_calls()
    if not calls:
        return ""
    source = parse(deq_source(calls))
    try:
        library = build_jit_library(source)
    except ValueError as error:
        if "not supported by deq" in str(error):
            raise edem_ref.Unsupported(str(error)) from None
        raise
    (main,) = (d for d in source.definitions if isinstance(d, ProgramDefinition))
    library.program.extend(step for step, _ in compile_program_for_jit(library, main)[0])
    whole = canonicalize(static_jit_compiler(library))

    checks = whole.check_model_type.checks
    detectors = [[m.measurement_index for m in check.measurements] for check in checks]
    readouts = [list(readout.measurement_indices) for readout in whole.gadget_type.readouts]
    # deq corrects each readout by a frame of its own, so an observable is looked for among them.
    sums = [sum_of(parity, readouts, detectors) for parity in raw_observables(program, calls)]
    lines = [f"detector D{d}" for d in range(len(detectors))]
    lines += [f"logical_observable L{k}" for k in range(len(sums))]
    for error in whole.error_model_type.errors:
        targets = [f"D{check.check_index}" for check in error.checks]
        targets += [f"L{k}" for k, own in enumerate(sums) for r in error.readout_flips if r in own]
        lines.append(f"error({error.probability!r}) {words(targets)}")
    observables = [[m for readout in own for m in readouts[readout]] for own in sums]
    return {"dem": "\n".join(lines), "detectors": detectors, "observables": observables}


def raw_observables(program, calls):
    parities = [set() for _ in program.resolved.observables]
    for call in calls:
        for outcome, observables in zip(call.gadget.outcomes, call.observables, strict=True):
            for k in observables:
                parities[k] ^= {call.first_measurement + m for m in outcome.outcomes}
    return parities


def sum_of(parity, readouts, detectors):
    """The readouts that add up to a parity of measurements, give or take some detectors."""
    pivots = {}

    def reduced(terms, chosen):
        while terms and max(terms) in pivots:
            terms, chosen = terms ^ pivots[max(terms)][0], chosen ^ pivots[max(terms)][1]
        return terms, chosen

    for row in [(set(d), set()) for d in detectors] + [
        (set(r), {n}) for n, r in enumerate(readouts)
    ]:
        if (row := reduced(*row))[0]:
            pivots[max(row[0])] = row
    left, chosen = reduced(parity, set())
    if left:
        raise edem_ref.Unsupported("no sum of deq's corrected readouts is this observable")
    return chosen


def deq_source(calls):
    gadgets = {gadget: f"G{n}" for n, gadget in enumerate({c.gadget: 0 for c in calls})}
    ports = [port for gadget in gadgets for port in gadget.inputs + gadget.outputs]
    codes = {code: f"C{n}" for n, code in enumerate({port.code: 0 for port in ports})}
    lines = [line for code, name in codes.items() for line in code_lines(code, name)]
    lines += [line for g, name in gadgets.items() for line in gadget_lines(g, name, codes)]
    lines.append("PROGRAM Main {")
    for call in calls:
        sides = {"IN": call.inputs, "OUT": call.outputs}
        wires = " ".join(f"{side}({words(own)})" for side, own in sides.items() if own)
        lines.append(f"{gadgets[call.gadget]} {wires or '()'}")
    return "\n".join([*lines, "}"])


def code_lines(code, name):
    paulis = [*code.stabilizers, *(pauli for pair in code.logicals for pauli in pair)]
    if any(str(pauli).startswith("-") or not pauli.support for pauli in paulis):
        raise edem_ref.Unsupported("a CODE has neither signs nor the identity")
    yield f"CODE {name} [[{code.qubits},{code.num_logical}]] {{"
    yield from (f"LOGICAL {x} {z}" for x, z in code.logicals)
    yield from (f"STABILIZER {generator}" for generator in code.stabilizers)
    yield "}"


def gadget_lines(gadget, name, codes):
    realization = gadget.to_stim()
    if "OBSERVABLE_INCLUDE" in str(realization):
        raise edem_ref.Unsupported("a READOUT has no Pauli targets")
    yield f'@CHECKS("manual", verify=0)\nGADGET {name} {{'
    yield from (f"INPUT {codes[port.code]} {words(port.qubits)}" for port in gadget.inputs)
    if fresh := set(gadget.qubits).difference(*(port.qubits for port in gadget.inputs)):
        yield f"R {words(sorted(fresh))}"
    yield str(realization)
    yield from (f"OUTPUT {codes[port.code]} {words(port.qubits)}" for port in gadget.outputs)
    contract = gadget.contract
    yield from (f"CHECK {terms(p)}" for p in contract.detectors + contract.success if terms(p))
    for port, parities in enumerate(contract.syndromes):
        yield from (f"CHECK OUT{port}.S{g} {terms(parity)}" for g, parity in enumerate(parities))
    yield from (f"READOUT {terms(outcome)}" for outcome in gadget.outcomes if terms(outcome))
    yield "}"


def terms(parity):
    """Without the constant, which a model does not show."""
    measured = [f"M{outcome}" for outcome in sorted(parity.outcomes)]
    return words(measured + [f"IN{port}.S{g}" for port, g in sorted(parity.syndromes)])


def words(items):
    return " ".join(map(str, items))


if __name__ == "__main__":
    path = sys.argv[1]
    try:
        answer = build(edem_ref.load(path, cut="none" if path.endswith(".stim") else None))
    except edem_ref.Unsupported as reason:
        print(reason, file=sys.stderr)
        sys.exit(77)
    print(json.dumps(answer) if answer else "")
