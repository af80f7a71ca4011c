"""The configurations of the paper's validation table (tab:edem-correctness)."""

from collections.abc import Collection
from itertools import product
from typing import NamedTuple

from edem_ref.errors import InputError, unknown_name

P = 0.01

_GHZ = ("ghz:3", "ghz:5")
_SINGLE = ("memory", "hadamard", "cnot")
_NO_HADAMARD = ("memory", "cnot", *_GHZ)
_ALL = (*_SINGLE, *_GHZ)


class TableRow(NamedTuple):
    """Every size with every round count and program, in both bases and under each preset."""

    family: str
    sizes: tuple[int, ...]
    rounds: tuple[int, ...]
    programs: tuple[str, ...]

    def configurations(self) -> list["Configuration"]:
        targets = [f"{self.family}:{size}" for size in self.sizes]
        choices = product(targets, self.programs, self.rounds, "XZ", ("xz", "xyz", "joint"))
        return [Configuration(*choice) for choice in choices]


TABLE = (
    TableRow("repetition", (3, 5, 7), (2, 10, 30), _NO_HADAMARD),
    TableRow("repetition", (15, 31, 63, 127, 255), (10, 100), _NO_HADAMARD),
    TableRow("repetition", (3, 5), (100,), _GHZ),
    TableRow("surface", (3, 5, 7), (2, 10, 30), _ALL),
    TableRow("surface", (11, 15, 21, 31), (2, 10), _ALL),
    TableRow("surface", (5,), (100, 300, 1000), _SINGLE),
    TableRow("surface", (3, 5), (100,), _GHZ),
    TableRow("toric", (3, 5, 7), (2, 10, 30), _ALL),
    TableRow("toric", (11, 15, 21), (2, 10), _ALL),
    TableRow("toric", (5,), (100, 300, 1000), _SINGLE),
    TableRow("toric", (3, 5), (100,), _GHZ),
    TableRow("toric4d", (2, 3, 4), (2, 10), _ALL),
    TableRow("toric4d", (2,), (30, 100), _ALL),
)


class Configuration(NamedTuple):
    target: str
    program: str
    rounds: int
    basis: str
    noise: str

    def __str__(self) -> str:
        return f"{self.target} {self.program}, {self.rounds} rounds, {self.basis}, {self.noise}"


def configurations(**wanted: Collection[str | int]) -> list[Configuration]:
    """Those that have, for each field given, one of the values listed for it.

    A target may be a whole family, and the program "ghz" stands for both of its sizes.

    >>> len(configurations()), len(configurations(target=["toric4d"], basis=["X"]))
    (1836, 120)
    """
    everything = chosen = [c for row in TABLE for c in row.configurations()]
    for field, values in wanted.items():
        names = {c: str(getattr(c, field)).lower() for c in everything}
        valid = [*(name.partition(":")[0] for name in names.values()), *names.values()]
        asked = {str(value).lower() for value in values}
        for value in sorted(asked.difference(valid)):
            raise InputError(f"in the table: {unknown_name(field, value, valid)}")
        if asked:
            chosen = [c for c in chosen if asked & {names[c], names[c].partition(":")[0]}]
    if not chosen:
        raise InputError("no configuration of the table passes all of these filters")
    return chosen
