"""`verify` on `.deq` files, beside `deq transpile`, in one run. Prints the figures of docs/deq.md.

usage: python tools/benchmarks/deq_files.py [FOLDER] [--deq COMMAND]

Each time is the processor time of a whole command, start-up included. The first line is for a
library on the [[96,6]] code that this script writes. FOLDER defaults to EDEM_REF_DEQ, and without
one, or without deq, only that line is printed.
"""

import argparse
import os
import resource
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import edem_ref

VERIFY = [sys.executable, "-m", "edem_ref", "verify"]


def seconds(command):
    """The processor time of a command, and its exit code."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    done = subprocess.run([*map(str, command)], capture_output=True, check=False)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime, done.returncode


def gates(name, *qubits):
    """As a compiler for hardware writes them: one to a line, each with its noise and a comment."""
    on = " ".join(map(str, qubits))
    if name == "H":
        return [f"S {on}  # phase", *gates("SQRT_X", *qubits), f"S {on}  # phase"]
    if name == "CX":
        return [*gates("H", qubits[1]), *gates("CZ", *qubits), *gates("H", qubits[1])]
    if name == "M":
        return [f"X_ERROR(0.000142857142857143) {on}", f"MR {on}  # measure and reset"]
    lines = [f"{name} {on}  # pulse", f"DEPOLARIZE{len(qubits)}(0.000333333333333333) {on}"]
    if name == "CZ":
        a, b = (f"Z{qubit}" for qubit in qubits)
        lines += [f"CORRELATED_ERROR(0.000142857142857143) {a} {b}"]
        lines += [f"ELSE_CORRELATED_ERROR(0.000285714285714286) {z}" for z in (a, b)]
        lines += ["TICK  # the next layer"]
    return lines


def extraction(code):
    for ancilla, generator in enumerate(code.stabilizers, start=code.qubits):
        yield from (*gates("R", ancilla), *gates("H", ancilla))
        for qubit, letter in generator.factors:
            yield from gates(f"C{letter}", ancilla, qubit)
        yield from (*gates("H", ancilla), *gates("M", ancilla), "TICK")


def write_large_library(folder):
    """One file for each gadget, all imported by the file that is returned."""
    code = next(iter(edem_ref.load("toric4d:2").codes.values()))
    data, other = range(code.qubits), range(code.qubits, 2 * code.qubits)

    def ports(side, *blocks):
        return [f"{side} Toric {' '.join(map(str, block))}" for block in blocks]

    def each(name):
        return [line for qubit in data for line in gates(name, qubit)]

    def readouts(side):
        supports = (pair[side].support for pair in code.logicals)
        return [f"READOUT {' '.join(f'M{qubit}' for qubit in support)}" for support in supports]

    enter, leave, rounds = ports("INPUT", data), ports("OUTPUT", data), list(extraction(code))
    cnots = [line for pair in zip(data, other, strict=True) for line in gates("CX", *pair)]
    bodies = {
        "Extract": [*enter, *rounds, *leave],
        "PrepareZ": [*each("R"), *rounds, *leave],
        "PrepareX": [*each("R"), *each("H"), *rounds, *leave],
        "MeasureZ": [*enter, *each("M"), *readouts(1)],
        "MeasureX": [*enter, *each("H"), *each("M"), *readouts(0)],
        "CNOT": [*ports("INPUT", data, other), *cnots, *ports("OUTPUT", data, other)],
    }
    for name, body in bodies.items():
        (folder / f"{name}.deq").write_text('IMPORT "code.deq"\n' + block(f"GADGET {name}", body))
    logicals = [f"LOGICAL {x} {z}" for x, z in code.logicals]
    generators = [f"STABILIZER {generator}" for generator in code.stabilizers]
    (folder / "code.deq").write_text(block("CODE Toric [[96,6]]", logicals + generators))
    memory = ["PrepareZ 0", "REPEAT 3 { Extract 0 }", "MeasureZ 0"]
    memory += [f"ASSERT_EQ rec[-{back}] 0" for back in range(1, 7)]
    imports = "".join(f'IMPORT "{name}.deq"\n' for name in bodies)
    (folder / "library.deq").write_text(imports + block("PROGRAM Memory", memory))
    return folder / "library.deq"


def block(head, lines):
    return head + " {\n" + "".join(f"    {line}\n" for line in lines) + "}\n"


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("folder", nargs="?", default=os.environ.get("EDEM_REF_DEQ"))
    parser.add_argument("--deq", default=shutil.which("deq"), metavar="COMMAND")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        time, code = seconds([*VERIFY, write_large_library(scratch)])
        sizes = [file.stat().st_size // 1000 for file in scratch.iterdir()]
        print(f"[[96,6]], {sum(sizes)} kB, largest file {max(sizes)} kB: {time:.1f} s, exit {code}")
        if not (arguments.folder and arguments.deq):
            return
        transpile = [arguments.deq, "transpile", "--out", scratch / "library.deq.jit"]
        files = sorted(Path(arguments.folder).rglob("*.deq"))
        times = [(seconds([*VERIFY, file])[0], seconds([*transpile, file])[0]) for file in files]
    ours, theirs = map(sum, zip(*times, strict=True))
    worst, file = max((a / b, file) for (a, b), file in zip(times, files, strict=True))
    print(f"{len(files)} files: verify {ours:.1f} s, deq transpile {theirs:.1f} s")
    print(f"ratio {ours / theirs:.2f}, and at most {worst:.2f} on one file ({file.name})")


if __name__ == "__main__":
    main()
