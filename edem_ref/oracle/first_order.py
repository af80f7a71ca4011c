"""The probabilities that a builder may give an effect if it drops products of probabilities.

Such a builder takes each case of a channel with its written probability, or converts the channel
to independent faults as we do. It merges the faults of one effect by adding, or exactly. So only
the faults that have an effect bear on what is allowed for it.

The sums come from the ordinary engines, which keeps loops folded: under noise that is weak enough,
merging is adding.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from edem_ref.circuits.instructions import ANNOTATIONS, Circuit, Instruction, Repeat
from edem_ref.circuits.noise import noise_of, with_chain_probabilities
from edem_ref.core.merging import Floats
from edem_ref.gadgets.gadget import Gadget
from edem_ref.programs.program import Program
from edem_ref.programs.rewriting import rewritten

# New arguments for an instruction, which comes with its chance if it is a case of a chain.
Change = Callable[[Instruction, float], Iterable[float]]

# A power of two, so that scaling rounds nothing.
_WEAK = 2.0**-100
# The instructions whose independent faults have other probabilities than are written.
_CONVERTED = ("DEPOLARIZE1", "DEPOLARIZE2", "PAULI_CHANNEL_1", "ELSE_CORRELATED_ERROR")


class Span(NamedTuple):
    """For each effect, the sum of its written probabilities, and the least and most allowed."""

    written: Floats
    low: Floats
    high: Floats


def summing_programs(program: Program) -> list[Program]:
    """Copies with very weak noise: as written, and then with one kind of channel converted."""
    names = {i.name for gadget in program.gadget_counts for i in gadget.realization.instructions()}
    kinds = ["", *(name for name in _CONVERTED if name in names)]
    return [program_with_noise(program, partial(_weak, kind)) for kind in kinds]


def _weak(converted: str, instruction: Instruction, chance: float) -> list[float]:
    name, arguments = instruction.name, instruction.arguments
    if name == converted == "ELSE_CORRELATED_ERROR":
        arguments = (chance,)
    elif name == converted:
        faults = noise_of(name, arguments).probabilities
        arguments = faults if name == "PAULI_CHANNEL_1" else (sum(faults),)
    return [_WEAK * p for p in arguments]


def span(exact: Floats, weak: Sequence[Floats]) -> Span:
    """`weak` has the probabilities of the effects in the models of the `summing_programs`."""
    written, *converted = (priors / _WEAK for priors in weak)
    low = np.minimum(exact, written + sum(np.minimum(c - written, 0) for c in converted))
    high = np.maximum(exact, written + sum(np.maximum(c - written, 0) for c in converted))
    # Merging exactly takes 2pq off the sum for each pair of faults, which is below high² in all.
    # Twice that, to either side, leaves room for other ways to treat these products.
    return Span(written, low - 2 * high**2, high + 2 * high**2)


def program_with_noise(program: Program, change: Change) -> Program:
    changed = cache(lambda g: g.replace(realization=circuit_with_noise(g.realization, change)))
    return rewritten(
        program, lambda call, to: call.replace(gadget=changed(to) if isinstance(to, Gadget) else to)
    )


def circuit_with_noise(circuit: Circuit, change: Change) -> Circuit:
    chances = with_chain_probabilities(i for i in circuit.items if isinstance(i, Instruction))
    items = []
    for item in circuit.items:
        if isinstance(item, Repeat):
            item = replace(item, body=circuit_with_noise(item.body, change))
        else:
            _, chance = next(chances)
            if item.name not in ANNOTATIONS:
                item = replace(item, arguments=tuple(change(item, chance)))
        items.append(item)
    return Circuit(tuple(items))
