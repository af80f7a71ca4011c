"""Compare what edem-ref reads in `.deq` files with what the `deq` package compiles from them.

usage: python -m tools.against_deq [FILE_OR_FOLDER ...] [--random COUNT]

It needs `pip install deq`. For each closed PROGRAM, deq gives every readout as a parity of raw
outcomes, and Stim samples our flat circuit without noise. The script then requires that

- the same sums of readouts are deterministic for both, with the same values;
- for each such sum, and for each ASSERT_EQ as an observable of our flat circuit, the two parities
  differ by a sum of our detectors.

`--random` adds libraries of random gadgets, which use every statement that touches the frame.
"""

import argparse
import random
import sys
import tempfile
from itertools import islice, zip_longest
from pathlib import Path

import numpy as np
from deq.circuit.model import ProgramDefinition
from deq.circuit.parser import parse_file
from deq.cli.jit import compile_program_for_jit
from deq.compiler.jit_compiler import static_jit_compiler
from deq.spec.canonical import canonicalize
from deq.transpiler.jit_library_builder import build_jit_library

import edem_ref
from edem_ref.core.span import Span, dependencies, total, vector_of
from edem_ref.programs.composite import composite_gadget
from tools.random_deq import random_library

SHOTS = 256


def compiled_by_deq(gadgets, programs, name):
    """Each readout as (outcomes, constant), and the readout of each assertion."""
    library = type(gadgets)()
    library.CopyFrom(gadgets)
    instructions, assertions = compile_program_for_jit(library, programs[name], programs)
    library.program.extend(instruction for instruction, _ in instructions)
    whole = canonicalize(static_jit_compiler(library)).gadget_type
    outcomes = [vector_of(readout.measurement_indices) for readout in whole.readouts]
    readouts = list(zip(outcomes, constants(library), strict=True))
    return readouts, [number for number, _, _ in assertions]


def constants(library):
    """The readouts if all outcomes are 0, from deq's matrices, call by call as its runtime goes.

    `canonicalize` in deq 0.5.16 loses a constant that passes through two CONDITIONALs in a row.
    """

    def times(matrix, bits):
        product = [0] * matrix.rows
        for row, column in zip(matrix.i, matrix.j, strict=True):
            product[row] ^= bits[column]
        return product

    kinds = {kind.base.gtype: kind.base for kind in library.gadget_types}
    widths = {port.base.ptype: len(port.base.observables) for port in library.port_types}
    wires, readouts = {}, {}
    for call in (instruction.gadget for instruction in library.program):
        kind, remote = kinds[call.gtype], call.modifier.remote_conditional_correction
        before = [*(bit for end in call.connectors for bit in wires.pop((end.gid, end.port))), 1]
        readouts[call.gid] = own = times(kind.readout_propagation, before)
        earlier = [readouts[each.gid][each.readout_index] for each in remote.remote_readouts]
        parts = (
            times(kind.correction_propagation, before),
            times(call.modifier.correction_propagation_mod.toggle, before),
            times(kind.logical_correction, own),
            times(remote.correction, earlier),
        )
        after = (sum(bits) % 2 for bits in zip_longest(*parts, fillvalue=0))
        for number, port in enumerate(kind.outputs):
            wires[call.gid, number] = list(islice(after, widths[port.ptype]))
    return [bit for own in readouts.values() for bit in own]


def annotations(circuit):
    """The outcomes in each detector, and in each observable."""
    detectors, observables, measured = [], [0] * circuit.num_observables, 0
    for instruction in circuit.flattened():
        measured += instruction.num_measurements
        if instruction.name in ("DETECTOR", "OBSERVABLE_INCLUDE"):
            outcomes = vector_of(measured + target.value for target in instruction.targets_copy())
            if instruction.name == "DETECTOR":
                detectors.append(outcomes)
            else:
                observables[int(instruction.gate_args_copy()[0])] ^= outcomes
    return detectors, observables


def differences(program, theirs, asserted):
    circuit = program.to_stim()
    detectors, observables = annotations(circuit)
    detectors = Span(detectors)
    shots = circuit.without_noise().compile_sampler(seed=1).sample(SHOTS)
    columns, ones = [vector_of(np.flatnonzero(column)) for column in shots.T], (1 << SHOTS) - 1
    every = composite_gadget(program.replace(observables=None)).outcomes
    ours = [(vector_of(parity.outcomes), parity.constant) for parity in every]
    if len(ours) != len(theirs):
        yield f"{len(ours)} readouts here, and {len(theirs)} in deq"
        return
    parities = [a ^ b for (a, _), (b, _) in zip(ours, theirs, strict=True)]
    values = [[total(columns, m) ^ ones * flip for m, flip in side] for side in (ours, theirs)]
    for side in values:
        for chosen in dependencies(value ^ ones * (value & 1) for value in side):
            if total(values[0], chosen) != total(values[1], chosen):
                yield f"the sum {chosen:b} of readouts takes other values"
            elif total(parities, chosen) not in detectors:
                yield f"the sum {chosen:b} of readouts differs by more than detectors"
    if asserted and len(asserted) != len(program.observables or ()):
        yield "the assertions are not the observables"
    for number, readout in enumerate(asserted):
        if observables[number] ^ theirs[readout][0] not in detectors:
            yield f"observable {number} differs by more than detectors"


def compare(path):
    """For each closed program that the file itself has: its name, assertions and differences."""
    library, parsed = edem_ref.load(path), parse_file(path)
    programs = {d.name: d for d in parsed.definitions if isinstance(d, ProgramDefinition)}
    own = [name for name, d in programs.items() if d.source_file == parsed.source_file]
    closed = [name for name in own if library.programs[name].closed]
    compiled = build_jit_library(parsed) if closed else None
    for name in closed:
        theirs, asserted = compiled_by_deq(compiled, programs, name)
        yield name, len(asserted), list(differences(library.programs[name], theirs, asserted))


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("paths", nargs="*", type=Path)
    parser.add_argument("--random", type=int, default=0, metavar="COUNT")
    arguments = parser.parse_args()
    files = [f for p in arguments.paths for f in (sorted(p.rglob("*.deq")) if p.is_dir() else [p])]
    folder = Path(tempfile.mkdtemp(prefix="random-deq-")) if arguments.random else None
    for seed in range(arguments.random):
        files.append(folder / f"{seed}.deq")
        files[-1].write_text(random_library(random.Random(seed)))
    programs = asserting = assertions = differing = 0
    for file in files:
        for name, count, found in compare(file):
            programs, asserting = programs + 1, asserting + bool(count)
            assertions, differing = assertions + count, differing + bool(found)
            if found:
                print(f"{file}, {name}: {found[0]}")
    print(
        f"{len(files)} files, {programs} programs, {asserting} of them with {assertions} "
        f"assertions: {differing} differ from deq"
    )
    return int(bool(differing) or not programs)


if __name__ == "__main__":
    sys.exit(main())
