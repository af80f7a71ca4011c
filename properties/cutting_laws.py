"""What the paper says of a compressor and of a cut, decided on channels by trying every case."""

from functools import reduce
from itertools import product
from operator import add

from edem_ref.channels.instrument import equivalent
from edem_ref.channels.interpretation import interpret
from edem_ref.core.parity import Parity
from edem_ref.core.pauli import Pauli
from edem_ref.cutting.serial import in_series
from edem_ref.errors import ClaimError
from properties.small_circuits import all_paulis, subsets


def parities(outcomes):
    return [Parity.of(a, (), b) for a, b in product(subsets(outcomes), (0, 1))]


def detectors(channel):
    everything = parities(range(channel.num_outcomes))
    return [p for p in everything if channel.has_detector(p.outcomes, p.constant)]


def broken_compressor_laws(found):
    """The names of the laws of def:compressor and lem:compressor-exists that do not hold."""
    first = interpret(found.first)
    compressed = first.then(interpret(found.circuit))
    m1 = first.num_outcomes
    zeros, s = range(m1, m1 + found.num_fixed), range(m1 + found.num_fixed, compressed.num_outcomes)
    restored = compressed.then(interpret(found.expander))
    restored = restored.given(lambda m: {s.stop + i: m[bit] for i, bit in enumerate(s)})
    laws = {
        "zeros": all(compressed.has_detector([bit]) for bit in zeros),
        "affine": all(
            compressed.has_detector([bit, *parity.outcomes], parity.constant)
            for bit, parity in zip(s, found.outcome_map, strict=True)
        ),
        "no stabilizer": not any(
            compressed.has_constraint(Pauli(), pauli, p.outcomes, p.constant)
            for pauli in all_paulis(compressed.outputs)[1:]
            for p in parities(range(m1))
        ),
        "no detector": not any(
            compressed.has_detector(p.outcomes, p.constant) for p in parities(s) if p.outcomes
        ),
        "equivalence": equivalent(first, restored, lambda m: m[:m1]),
    }
    return [name for name, holds in laws.items() if not holds]


def broken_cutting_laws(found, second):
    """The same for lem:cutting-detectors and cor:complete-basis."""
    first, later = interpret(found.first), interpret(second)
    whole, bits = first.then(later), len(found.outcome_map)
    second_parts = [
        Parity.of((m - bits for m in a if m >= bits), ((0, m) for m in a if m < bits), d.constant)
        for d in detectors(interpret(found.expander).then(later))
        for a in [d.outcomes]
    ]
    cuts = {}
    for d1, d2 in product(detectors(first), second_parts):
        cuts.setdefault(d1 + found.substituted(d2), []).append((d1, d2))
    true = set(detectors(whole))
    basis = found.composed_basis(second)
    spanned = [reduce(add, chosen, Parity()) for chosen in subsets(basis)]
    laws = {
        "series": interpret(in_series(found.first, second)).equals(whole),
        "existence": set(cuts) == true,
        "uniqueness": all(len(ways) == 1 for ways in cuts.values()),
        "construction": all(
            _cut(found, second, p) == cuts.get(p, []) for p in parities(range(whole.num_outcomes))
        ),
        "basis": set(spanned) == true and len(spanned) == len(true),
    }
    return [name for name, holds in laws.items() if not holds]


def _cut(found, second, parity):
    try:
        return [found.cut(second, parity)]
    except ClaimError:
        return []
