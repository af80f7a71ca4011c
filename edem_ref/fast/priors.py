"""The probability of each elementary fault of a circuit, in the order of its tape."""

from itertools import chain
from typing import NamedTuple

import numpy as np

from edem_ref.circuits.instructions import (
    CORRELATED,
    NOISE,
    PAIRWISE,
    Circuit,
    Instruction,
    Series,
)
from edem_ref.circuits.noise import noise_of, with_chain_probabilities
from edem_ref.fast.jit import Array


class Priors(NamedTuple):
    """`channels[f]` is the first fault of the disjoint channel that has fault `f`, or -1."""

    probabilities: Array
    channels: Array


def fault_priors(circuit: Circuit) -> Priors:
    layers = circuit.unrolled_layers()
    chained = (i for i in layers if isinstance(i, Instruction) and i.name in CORRELATED)
    chances = (chance for _, chance in with_chain_probabilities(chained))
    parts, count = [np.zeros(0)], 0
    disjoint: list[tuple[int, int, int]] = []
    for layer in layers:
        if isinstance(layer, Series):
            if layer.name not in NOISE:
                continue
            own = _of_series(layer)
        elif layer.name in CORRELATED:
            own = np.array([next(chances)])
        elif layer.name in NOISE:
            noise = noise_of(layer.name, layer.arguments)
            groups = len(layer.targets) // (2 if layer.name in PAIRWISE else 1)
            own = np.array([noise.probabilities], float).repeat(groups, axis=0).ravel()
            if noise.disjoint:
                disjoint.append((count, count + len(own), len(noise.words)))
        elif layer.arguments and layer.num_outcomes:
            own = np.full(layer.num_outcomes, layer.arguments[0])
        else:
            continue
        parts.append(own)
        count += len(own)
    channels = np.full(count, -1)
    for first, last, cases in disjoint:
        channels[first:last] = np.arange(first, last, cases).repeat(cases)
    return Priors(np.concatenate(parts), channels)


def _of_series(series: Series) -> Array:
    """`noise_of` for all its instructions at once."""
    p = np.fromiter(chain.from_iterable(series.arguments), float)
    groups = np.fromiter(map(len, series.targets), np.int64)
    if not series.name.startswith("DEPOLARIZE"):
        return p.repeat(groups)
    qubits = 2 if series.name in PAIRWISE else 1
    paulis = 4**qubits
    each: Array = np.abs(np.expm1(np.log1p(-p * paulis / (paulis - 1)) / (paulis / 2))) / 2
    return each.repeat(groups // qubits * (paulis - 1))
