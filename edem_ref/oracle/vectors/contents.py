"""What the test vectors hold, as JSON data. Every answer comes from the dense level."""

import json
from collections.abc import Callable, Iterator
from typing import Any

from edem_ref.arguments import require_choice
from edem_ref.circuits.noise import first_approximated
from edem_ref.circuits.stim_text import as_circuit
from edem_ref.core import gf2
from edem_ref.core.spans import distances, has_chain_span, interface_transfer
from edem_ref.dense.call_blocks import call_blocks
from edem_ref.dense.edem import edem
from edem_ref.engines import compose, cut
from edem_ref.errors import InputError
from edem_ref.files.library_reader import parse_library
from edem_ref.files.library_writer import library_text
from edem_ref.gadgets.gadget import Gadget
from edem_ref.oracle.fixed_circuits import FIXED_CIRCUITS
from edem_ref.oracle.vectors import examples
from edem_ref.oracle.vectors.freedom import edem_forms
from edem_ref.oracle.vectors.schema import FORMAT, TITLE
from edem_ref.programs.library import Library
from edem_ref.programs.program import Program, as_program
from edem_ref.programs.unrolling import unroll
from edem_ref.verification.verifier import as_library
from edem_ref.windows.window import Window

Data = dict[str, Any]


def _rounded(probability: float) -> float:
    """Without the last digits, which depend on the platform's logarithm."""
    return float(f"{probability:.14g}")


def _model(program: Program) -> Data:
    dem = compose(program, engine="dense", approximate_disjoint_errors=True)
    columns = dem.check_matrix.toarray().T, dem.observable_matrix.toarray().T, dem.priors
    mechanisms = [
        {"probability": _rounded(p), "detectors": gf2.support(d), "observables": gf2.support(o)}
        for d, o, p in zip(*columns, strict=True)
    ]
    mechanisms.sort(key=lambda mechanism: (mechanism["detectors"], mechanism["observables"]))
    counts = {"detectors": dem.num_detectors, "observables": dem.num_observables}
    return counts | {"mechanisms": mechanisms}


def spelled_out(target: Gadget | Program) -> tuple[Data, Library]:
    """A library file in which nothing is left to derive, and what a reader makes of it.

    Answers are computed from the latter, so that they belong to the text that is published.
    """
    library = as_library(target)
    data = json.loads(library_text(library, "json"))
    for name, code in library.codes.items():
        data["codes"][name]["logicals"] = [list(map(str, pair)) for pair in code.logicals]
    return data, parse_library(json.dumps(data), "json")


def _faults(library: Library) -> Data:
    circuits = {name: gadget.physical_circuit() for name, gadget in library.gadgets.items()}
    return {
        name: [
            {
                "line": fault.line,
                "pauli": str(fault.pauli.moved(circuit.names)) if fault.pauli.support else None,
                "outcome": fault.outcome,
                "probability": _rounded(fault.probability),
            }
            for fault in circuit.faults
        ]
        for name, circuit in circuits.items()
    }


def network_of(program: Program) -> Data:
    unrolled = unroll(program.lowered)
    outcomes = [[list(term) for term in terms] for terms in unrolled.terms]
    calls = [
        {"gadget": site.gadget.name, "inputs": [*site.inputs], "outputs": [*site.outputs]}
        for site in unrolled.sites
    ]
    boundary = {"inputs": [*unrolled.inputs], "outputs": [*unrolled.outputs]}
    return {"calls": calls, **boundary, "outcomes": outcomes}


def _gadget_vector(name: str, given: Gadget) -> tuple[Data, Library, Gadget]:
    data, library = spelled_out(given)
    return {"name": name, "library": data}, library, library.gadgets[given.name]


def _program_vector(name: str, given: Program) -> tuple[Data, Library, Program]:
    data, library = spelled_out(given)
    program = library.programs[given.name]
    vector = {"name": name, "library": data, "program": given.name, "network": network_of(program)}
    return vector, library, program


def _flat() -> Iterator[Data]:
    for name, text in FIXED_CIRCUITS.items():
        yield {
            "name": name,
            "circuit": text,
            "approximate_disjoint_errors": first_approximated(as_circuit(text)) is not None,
            "dem": _model(cut(text, at="none", engine="dense")),
        }


def _gadgets() -> Iterator[Data]:
    for name, given in examples.gadgets().items():
        vector, library, gadget = _gadget_vector(name, given)
        yield vector | {"faults": _faults(library), "edem": edem_forms(as_program(gadget))}


def _compositions() -> Iterator[Data]:
    for name, given in examples.programs().items():
        vector, library, program = _program_vector(name, given)
        dem = _model(program) if program.closed else None
        yield vector | {"faults": _faults(library), "edem": edem_forms(program), "dem": dem}


def _windows() -> Iterator[Data]:
    programs = examples.programs()
    for name, (whole, calls) in examples.WINDOWS.items():
        vector, library, program = _program_vector(name, programs[whole])
        vector |= {"faults": _faults(library), "calls": [*calls]}
        try:
            window = Window(program, calls)
        except InputError:
            yield vector | {"window": None, "edem": None}
        else:
            # With the numbers that the calls and the wires have in the whole program.
            sites = [vector["network"]["calls"][t] for t in calls]
            outcomes = network_of(window.restriction)["outcomes"]
            own = {"calls": sites, "inputs": [*window.inputs], "outputs": [*window.outputs]}
            own["outcomes"] = [[[calls[t], outcome] for t, outcome in row] for row in outcomes]
            yield vector | {"window": own, "edem": edem_forms(window.restriction)}


def _spans() -> Iterator[Data]:
    for name, given in examples.programs().items():
        vector, _, program = _program_vector(name, given)
        apart = distances(unroll(program.lowered))
        blocks = [(t, s) for t, s in call_blocks(program) if t < program.num_calls]
        yield vector | {
            "blocks": list(map(list, blocks)),
            "span": max((apart[block] for block in blocks), default=0),
            "bandwidth": max((t - s for t, s in blocks), default=0),
        }
    for name, repeated in examples.chains().items():
        vector, _, gadget = _gadget_vector(f"chain/{name}", repeated)
        model = edem(gadget)
        # What a transfer of dimension q has not forgotten after q steps, it never forgets.
        tried = range(len(interface_transfer(model)) + 1)
        span = next((w for w in tried if has_chain_span(model, w)), None)
        yield vector | {"chain": gadget.name, "span": span}


def _rejected() -> Iterator[Data]:
    for name, (reason, why, gadget, repaired) in examples.rejections().items():
        libraries = {"library": spelled_out(gadget)[0], "repaired": spelled_out(repaired)[0]}
        yield {"name": name, "reason": reason, "why": why, **libraries}


KINDS: dict[str, Callable[[], Iterator[Data]]] = {
    "flat": _flat,
    "gadgets": _gadgets,
    "compositions": _compositions,
    "windows": _windows,
    "spans": _spans,
    "rejected": _rejected,
}


def vectors_of(kind: str) -> Data:
    """The contents of one file.

    >>> vectors_of("flat")["vectors"][0]["dem"]["mechanisms"]
    [{'probability': 0.125, 'detectors': [0], 'observables': []}]
    """
    require_choice("kind of vector", kind, KINDS)
    return {"title": TITLE, "format": FORMAT, "kind": kind, "vectors": list(KINDS[kind]())}
