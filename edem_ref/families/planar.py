"""The repetition code and the rotated surface code."""

from itertools import product

from edem_ref.families.layout import Check, Duality, Layout

# A fault on an ancilla halfway through spreads to the last two corners. They lie across the
# logical operator of the same basis, so that the pair counts as one step along it.
_CORNERS = {
    "X": ((-1, -1), (1, -1), (-1, 1), (1, 1)),
    "Z": ((-1, -1), (-1, 1), (1, -1), (1, 1)),
}


def _to_nearer_end(gap: int, length: int) -> range:
    """The shorter part of a line of qubits that is cut just before qubit `gap`."""
    return range(gap) if 2 * gap <= length else range(gap, length)


def repetition(n: int) -> Layout:
    """The bit-flip code on a line of `n` qubits.

    >>> repetition(3).code().stabilizers
    (Pauli('Z0*Z1'), Pauli('Z1*Z2'))
    """
    checks = tuple(Check("Z", (2 * g + 1, 0), (g, g + 1)) for g in range(n - 1))
    logicals = ((range(n), (0,)),)
    return Layout(f"repetition_{n}", n, checks, logicals, lambda g: _to_nearer_end(g + 1, n))


def surface(d: int) -> Layout:
    """The rotated surface code, with qubit `d * row + column` at `(2 * column + 1, 2 * row + 1)`.

    Logical X is the first column, and logical Z the first row.

    >>> surface(2).code().stabilizers
    (Pauli('X0*X1'), Pauli('X2*X3'), Pauli('Z0*Z1*Z2*Z3'))
    """
    data = {(2 * (q % d) + 1, 2 * (q // d) + 1): q for q in range(d * d)}
    inner, whole = range(2, 2 * d, 2), range(0, 2 * d + 1, 2)
    checks = tuple(
        Check(basis, (x, y), tuple([data.get((x + dx, y + dy)) for dx, dy in _CORNERS[basis]]))
        for basis, ys, xs, colour in (("X", whole, inner, 2), ("Z", inner, whole, 0))
        for y, x in product(ys, xs)
        if (x + y) % 4 == colour
    )

    def correction(g: int) -> list[int]:
        column, row = (value // 2 for value in checks[g].position)
        if checks[g].basis == "X":
            return [d * min(row, d - 1) + step for step in _to_nearer_end(column, d)]
        return [d * step + min(column, d - 1) for step in _to_nearer_end(row, d)]

    duality = None
    if d % 2:  # At even d, the X and Z checks differ in number.
        numbers = {check.position: g for g, check in enumerate(checks)}
        duality = Duality(
            tuple(data[y, 2 * d - x] for x, y in data),
            tuple(numbers[y, 2 * d - x] for x, y in numbers),
        )
    logicals = ((range(0, d * d, d), range(d)),)
    return Layout(f"surface_{d}", d * d, checks, logicals, correction, duality=duality)
