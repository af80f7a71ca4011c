"""The shipped libraries, and eight kinds of change to a gadget."""

from dataclasses import replace
from functools import cache
from itertools import pairwise

import edem_ref
from edem_ref.circuits.instructions import (
    ANNOTATIONS,
    NOISE,
    WITH_OUTCOMES,
    Circuit,
    Instruction,
)
from edem_ref.circuits.stim_text import circuit_text
from edem_ref.core.parity import Parity
from tests.samples import LIBRARIES

FAMILIES = ["repetition:2", "surface:2", "surface:3", "toric:2", "toric4d:2"]
TARGETS = {name: name for name in FAMILIES} | {path.name: path for path in LIBRARIES}
ONE = Parity(constant=1)


@cache
def library(name):
    """Without the gadgets' claims of distance, which the judge of mutants does not know."""
    shipped = edem_ref.load(TARGETS[name])
    for gadget in shipped.gadgets.values():
        vars(gadget)["distance"] = None
    return shipped


def with_item(items, number, *new):
    return [*items[:number], *new, *items[number + 1 :]]


def stray_logical_pauli(gadget):
    text = circuit_text(gadget.realization)
    for ports, form in ((gadget.inputs, "{1}\n{0}"), (gadget.outputs, "{0}\n{1}")):
        for port in ports:
            for pauli in (pauli for pair in port.code.logicals for pauli in pair):
                gates = "\n".join(f"{p} {port.qubits[q]}" for q, p in pauli.factors)
                yield {"realization": form.format(text, gates)}


def _adding(gadget, terms, fields):
    """Each parity with one term, and each term with one parity."""
    for field in fields:
        parities = gadget.outcomes if field == "outcomes" else getattr(gadget.contract, field)
        for step in range(max(len(parities), len(terms)) if parities and terms else 0):
            i = step % len(parities)
            yield {field: with_item(parities, i, parities[i] + terms[step % len(terms)])}


def _terms(gadget):
    yield from (Parity.of([m]) for m in range(gadget.realization.num_outcomes))
    for port, code in enumerate(gadget.input_codes):
        yield from (Parity.of((), [(port, g)]) for g in range(len(code.stabilizers)))


def flipped_constant(gadget):
    yield from _adding(gadget, [ONE], ("detectors", "success", "outcomes"))
    syndromes = gadget.contract.syndromes
    for p, port in enumerate(syndromes):
        for g, parity in enumerate(port):
            yield {"syndromes": with_item(syndromes, p, with_item(port, g, parity + ONE))}


def dropped_detector(gadget):
    for field in ("detectors", "success"):
        parities = getattr(gadget.contract, field)
        yield from ({field: with_item(parities, i)} for i in range(len(parities)))


def wrong_detector(gadget):
    return _adding(gadget, list(_terms(gadget)), ("detectors", "success"))


def swapped_syndromes(gadget):
    ports = gadget.contract.syndromes
    flat = [parity for port in ports for parity in port]
    for g, (first, second) in enumerate(pairwise(flat)):
        if first != second:
            rest = iter([*flat[:g], second, first, *flat[g + 2 :]])
            yield {"syndromes": [[next(rest) for _ in port] for port in ports]}


def wrong_action(gadget):
    if gadget.action is not None:
        text = circuit_text(gadget.action)
        for codes, form in ((gadget.input_codes, "{1}\n{0}"), (gadget.output_codes, "{0}\n{1}")):
            k = sum(code.num_logical for code in codes)
            gates = [f"{gate} {q}" for gate in ("H", "S", "Y", "R") for q in range(k)]
            gates += [f"CX {q} {q + 1}" for q in range(k - 1)]
            yield from ({"action": form.format(text, gate)} for gate in gates)


def wrong_outcome_parity(gadget):
    return _adding(gadget, [term for term in _terms(gadget) if term.outcomes], ("outcomes",))


def removed_gate(gadget):
    items = gadget.realization.unrolled()
    for i, item in enumerate(items):
        if item.name in NOISE | ANNOTATIONS:
            continue
        if item.name in WITH_OUTCOMES:
            # Later outcomes keep their numbers.
            rest = [Instruction("MPAD", (0,) * item.num_outcomes)]
            yield {"realization": Circuit(tuple(with_item(items, i, *rest)))}
        elif item.name not in ("SPP", "SPP_DAG"):
            width = len(item.groups[0])
            for start in range(0, len(item.targets), width):
                rest = replace(item, targets=item.targets[:start] + item.targets[start + width :])
                yield {"realization": Circuit(tuple(with_item(items, i, rest)))}


MUTATIONS = [
    stray_logical_pauli,
    flipped_constant,
    dropped_detector,
    wrong_detector,
    swapped_syndromes,
    wrong_action,
    wrong_outcome_parity,
    removed_gate,
]


def declared(gadget):
    """With its contract written out, so that a change does not derive a new one."""
    contract = gadget.contract
    return gadget.replace(detectors=contract.detectors, syndromes=contract.syndromes)


def mutants(gadget, choose, each):
    """Up to `each` mutants of every kind, as (mutation, mutant)."""
    gadget = declared(gadget)
    for mutation in MUTATIONS:
        changes = list(mutation(gadget))
        for change in choose.sample(changes, min(each, len(changes))):
            yield mutation, gadget.replace(**change)
