"""Contracting a diagram of EDEMs into one polynomial for each block of its DEM.

The diagram is taken from its end. The *response* of an interface port holds, for the detectors of
each later call and for the observables, the polynomial through which that port reaches them.

Products of variables would grow without end in a long program, and some sums vanish only because
of what the blocks are. So a response whose value is already known takes the shorter name of that
value, and a long one is given a new variable. Each such step is recorded, and the expressions hold
for any other values, such as those of another distance, for which the same steps are true.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from edem_ref.symbolic.polynomial import IDENTITY, ZERO, Polynomial
from edem_ref.symbolic.values import Assignment

# A letter and the number of a code block. The free ports F, D and O have the number 0.
PortName = tuple[str, int]
# The row of the grid that follows those of the calls' detectors.
OBSERVABLES = -1
# A response that takes more variables than this to write gets a name.
_LONGEST = 12


class Box(NamedTuple):
    """A call: its non-zero blocks as (output, input, polynomial), and its wires.

    `taps` takes its logical outcomes to the program's observables.
    """

    blocks: tuple[tuple[PortName, PortName, Polynomial], ...]
    inputs: tuple[int, ...]
    outputs: tuple[int, ...]
    taps: Polynomial


@dataclass(frozen=True, eq=False)
class Expressions:
    """`grid[t, s]` takes the faults of call `s` to the detectors of `t`, or to the observables.

    It rests on the `identities`, and uses the variables of the `definitions`, given in order.
    """

    grid: Mapping[tuple[int, int], Polynomial]
    identities: Mapping[Polynomial, Polynomial]
    definitions: Mapping[str, Polynomial]

    def fit(self, values: Assignment) -> bool:
        """Define the further variables in `values`, and say whether the identities hold there."""
        try:
            for name, polynomial in self.definitions.items():
                values.variables[name] = values[polynomial]
            return all(values.digest(a) == values.digest(b) for a, b in self.identities.items())
        except ValueError:  # An identity joined two shapes that are not equal here.
            return False


def contract(boxes: Sequence[Box], values: Assignment) -> Expressions:
    """Wires that leave the diagram reach nothing, and wires that enter it carry no fault."""
    shortener = _Shortener(values)
    grid: dict[tuple[int, int], Polynomial] = {}
    responses: dict[tuple[str, int], dict[int, Polynomial]] = {}
    for call, box in reversed(list(enumerate(boxes))):
        after = {("D", 0): {call: IDENTITY}, ("O", 0): {OBSERVABLES: box.taps}}
        for number, wire in enumerate(box.outputs):
            after |= {(letter, number): responses.pop((letter, wire), {}) for letter in "SLV"}
        before: dict[PortName, dict[int, Polynomial]] = {}
        for output, input, block in box.blocks:
            sums = before.setdefault(input, {})
            for row, response in after[output].items():
                sums[row] = sums.get(row, ZERO) + response @ block
        grid |= {(row, call): entry for row, entry in before.pop(("F", 0), {}).items() if entry}
        for (letter, number), sums in before.items():
            responses[letter, box.inputs[number]] = dict(shortener.shortened(sums))
    return Expressions(grid, shortener.identities, shortener.definitions)


class _Shortener:
    def __init__(self, values: Assignment) -> None:
        self.values = values
        self.identities: dict[Polynomial, Polynomial] = {}
        self.definitions: dict[str, Polynomial] = {}
        self.names = {value.digest: Polynomial.variable(v) for v, value in values.variables.items()}
        self.names |= {"0": ZERO, "I": IDENTITY}

    def shortened(self, sums: Mapping[int, Polynomial]) -> Iterator[tuple[int, Polynomial]]:
        for row, polynomial in sums.items():
            digest = self.values.digest(polynomial)
            if digest not in self.names and polynomial.length > _LONGEST:
                name = f"R{len(self.definitions) + 1}"
                self.definitions[name] = polynomial
                self.values.variables[name] = self.values[polynomial]
                polynomial = Polynomial.variable(name)
            known = self.names.setdefault(digest, polynomial)
            if known != polynomial:
                self.identities[polynomial] = known
            if known:
                yield row, known
