"""The toric codes in two and four dimensions, with all of their checks.

A cell of the lattice has doubled coordinates, which are odd along the axes that it extends in.
With `2k` axes, the qubits are the `k`-cells, the X checks the `(k-1)`-cells and the Z checks the
`(k+1)`-cells. Adding 1 to every coordinate exchanges the two kinds of check.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations, product

from edem_ref.families.layout import Check, Duality, Layout, Position, Relation

Cell = tuple[int, ...]


@dataclass(frozen=True)
class _Torus:
    axes: int
    period: int

    def spanned(self, degree: int, along: Sequence[int], across: Sequence[int]) -> list[list[Cell]]:
        """For each choice of `degree` axes, the cells with these coordinates on and off them."""
        return [
            list(product(*(along if axis in chosen else across for axis in range(self.axes))))
            for chosen in combinations(range(self.axes), degree)
        ]

    @property
    def odd(self) -> range:
        return range(1, self.period, 2)

    @property
    def even(self) -> range:
        return range(0, self.period, 2)

    def cells(self, degree: int) -> list[Cell]:
        return [cell for cells in self.spanned(degree, self.odd, self.even) for cell in cells]

    def neighbours(self, cell: Cell) -> list[Cell]:
        """One step in each direction, in the order of the extraction circuit's layers.

        The second half is the first one backwards and negated. So of two checks that share two
        qubits, the same one is first at both, and X and Z checks can be measured together.
        """
        steps = [(axis, -1) for axis in range(self.axes)]
        steps += [(axis, 1) for axis in reversed(range(self.axes))]
        return [(*cell[:a], (cell[a] + step) % self.period, *cell[a + 1 :]) for a, step in steps]

    def shifted(self, cell: Cell, step: int) -> Cell:
        return tuple([(value + step) % self.period for value in cell])

    def swept(self, cell: Cell) -> Iterator[Cell]:
        """The cells that this one passes when the torus is contracted to 0, axis by axis.

        This is a chain homotopy: summed over the cells of a boundary, it has that boundary.
        """
        seam = self.period // 2 | 1
        contracted: list[Sequence[int]] = []
        for axis, value in enumerate(cell):
            if value % 2:
                contracted.append(self.odd if value == seam else ())
                continue
            path = range(1, value, 2) if value < seam else range(value + 1, self.period, 2)
            yield from product(*contracted, path, *((later,) for later in cell[axis + 1 :]))
            contracted.append((0,))

    def position(self, cell: Cell) -> Position:
        """In the plane, as a grid of slices: sinter reads a fourth coordinate as postselection."""
        x, y, z, w = (*cell, 0, 0)[:4]
        return x + self.period * z, y + self.period * w


def toric(d: int) -> Layout:
    """The toric code on the edges of a `d` by `d` lattice.

    >>> toric(3).code()
    <Code 'toric_3': 18 qubits, 18 generators>
    """
    return _layout(f"toric_{d}", _Torus(2, 2 * d))


def toric4d(side: int) -> Layout:
    """The toric code on the faces of a four-dimensional lattice.

    >>> toric4d(2).code().num_logical
    6
    """
    return _layout(f"toric4d_{side}", _Torus(4, 2 * side))


def _layout(name: str, torus: _Torus) -> Layout:
    k = torus.axes // 2
    data = {cell: q for q, cell in enumerate(torus.cells(k))}
    cells = torus.cells(k - 1) + torus.cells(k + 1)
    numbers = {cell: g for g, cell in enumerate(cells)}
    checks = tuple(
        Check(
            "X" if 2 * g < len(cells) else "Z",
            torus.position(cell),
            tuple(map(data.get, torus.neighbours(cell))),
        )
        for g, cell in enumerate(cells)
    )

    def qubits(support: Iterable[Cell], step: int = 0) -> list[int]:
        return [data[torus.shifted(cell, step)] for cell in support]

    def correction(g: int) -> list[int]:
        step = int(checks[g].basis == "Z")
        return qubits(torus.swept(torus.shifted(cells[g], -step)), step)

    xs, zs = torus.spanned(k, (1,), torus.even), torus.spanned(k, torus.odd, (0,))
    logicals = tuple((qubits(x), qubits(z)) for x, z in zip(xs, zs, strict=True))
    duality = Duality(
        tuple(qubits(data, 1)),
        tuple(numbers[torus.shifted(cell, 1)] for cell in cells),
        # The shift takes each choice of axes to its complement, which reverses their list.
        tuple(end for i in range(len(xs) // 2) for end in (i, len(xs) - 1 - i)),
    )
    relations = tuple(_relations(torus, numbers))
    return Layout(name, len(data), checks, logicals, correction, relations, duality)


def _relations(torus: _Torus, numbers: dict[Cell, int]) -> Iterator[Relation]:
    """In four dimensions, the checks around each vertex; and those on a cut through the torus."""
    # The last vertex is left out, since its relation is the sum of the others.
    vertices = torus.cells(0)[:-1] if torus.axes == 4 else []
    cuts = torus.spanned(torus.axes // 2 - 1, (1,), torus.even)
    for step, basis in enumerate("XZ"):
        for vertex in vertices:
            centre = torus.shifted(vertex, step)
            around = tuple(numbers[cell] for cell in torus.neighbours(centre))
            yield Relation(basis, torus.position(centre), around)
        for number, cut in enumerate(cuts):
            on_cut = tuple(numbers[torus.shifted(cell, step)] for cell in cut)
            yield Relation(basis, (2 * number + step, -1), on_cut)
