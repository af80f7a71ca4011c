"""A pure stabilizer state whose signs depend on fair coins.

A *form* is an affine function of the coins, held as an integer: bit 0 is its constant, and bit `j`
says whether coin `j` enters. The state is `U|0...0>`, and the tableau holds `U† P U` for each
one-qubit X and Z. So a gate changes only its own qubits' rows, and a Pauli has a definite value
exactly when its row has no X part.
"""

from collections.abc import Iterable, Sequence

from edem_ref.core.clifford import Clifford
from edem_ref.core.pauli import Pauli
from edem_ref.core.span import set_bits

# (x, z, k, coins) stands for i^k X^x Z^z, with a minus sign for each of these coins that shows 1.
Row = tuple[int, int, int, int]
# A Pauli as i^k times the product of the rows at some places.
_Recipe = tuple[int, list[int]]


def _product(quarter_turns: int, rows: Iterable[Row]) -> Row:
    x = z = coins = 0
    for other_x, other_z, turns, other_coins in rows:
        quarter_turns += turns + 2 * (z & other_x).bit_count()
        x, z, coins = x ^ other_x, z ^ other_z, coins ^ other_coins
    return x, z, quarter_turns % 4, coins


def _recipe(pauli: Pauli) -> _Recipe:
    places = [2 * q for q in set_bits(pauli.x)] + [2 * q + 1 for q in set_bits(pauli.z)]
    return 2 * pauli.negative + (pauli.x & pauli.z).bit_count(), places


def anticommuting_places(pauli: Pauli) -> list[int]:
    """The one-qubit Paulis that anticommute with this one; X_q is at `2q` and Z_q at `2q + 1`."""
    return [2 * q for q in set_bits(pauli.z)] + [2 * q + 1 for q in set_bits(pauli.x)]


class Tableau:
    """The state of some qubits, which start in the zero state.

    >>> state = Tableau(2)
    >>> state.measure(Pauli.parse("XX", 2)), state.value(Pauli.parse("YY", 2))
    (2, 3)
    """

    def __init__(self, qubits: int) -> None:
        self.qubits = qubits
        self.coins = 0
        self._rows: list[Row] = []
        for qubit in range(qubits):
            self._rows += [(1 << qubit, 0, 0, 0), (0, 1 << qubit, 0, 0)]
        # Keyed by identity, which is far quicker than by value. The entry keeps its key alive.
        self._gates: dict[int, tuple[Clifford, list[tuple[int, _Recipe]]]] = {}

    def entangle(self, first: int, second: int) -> None:
        """Make a Bell pair, fixed by XX and ZZ, of two qubits that nothing has touched yet."""
        a, b = 1 << first, 1 << second
        self._rows[2 * first : 2 * first + 2] = (b, a, 0, 0), (a, 0, 0, 0)
        self._rows[2 * second + 1] = a, b, 0, 0

    def toss(self) -> int:
        """The form of a new coin."""
        self.coins += 1
        return 1 << self.coins

    def _row(self, pauli: Pauli) -> Row:
        quarter_turns, places = _recipe(pauli)
        return _product(quarter_turns, map(self._rows.__getitem__, places))

    def value(self, pauli: Pauli) -> int | None:
        """The form of the outcome that measuring would give, or None if that is a new coin."""
        x, _, quarter_turns, coins = self._row(pauli)
        return None if x else coins | quarter_turns // 2

    def uncertainty(self, pauli: Pauli) -> tuple[int, int]:
        """The generators of the state that anticommute with a Pauli, and the coins in its sign.

        Both are linear in the Pauli. Its value is a constant exactly when both are zero.
        """
        x, _, _, coins = self._row(pauli)
        return x, coins

    def apply(self, clifford: Clifford, qubits: Sequence[int]) -> None:
        if id(clifford) not in self._gates:
            inverse = clifford.inverse()
            images = (image for pair in zip(inverse.xs, inverse.zs, strict=True) for image in pair)
            recipes = enumerate(map(_recipe, images))
            self._gates[id(clifford)] = clifford, [(p, r) for p, r in recipes if r != (0, [p])]
        rows = self._rows
        before = [rows[2 * qubit + side] for qubit in qubits for side in (0, 1)]
        for place, (quarter_turns, sources) in self._gates[id(clifford)][1]:
            row = _product(quarter_turns, map(before.__getitem__, sources))
            rows[2 * qubits[place // 2] + place % 2] = row

    def rotate(self, pauli: Pauli) -> None:
        """Apply exp(-iπP/4), which takes each Q that anticommutes with P back to -iQP."""
        axis = self._row(pauli)
        for place in anticommuting_places(pauli):
            self._rows[place] = _product(3, (self._rows[place], axis))

    def flip(self, pauli: Pauli, form: int) -> None:
        """Apply a Pauli where the form is 1."""
        sign = 0, 0, 2 * (form & 1), form & ~1
        for place in anticommuting_places(pauli):
            self._rows[place] = _product(0, (self._rows[place], sign))

    def measure(self, pauli: Pauli) -> int:
        """Measure a Pauli, and give the form of the outcome."""
        if (form := self.value(pauli)) is not None:
            return form
        # With Q for the row of the Pauli, signed by the outcome, and a Z that anticommutes with
        # it, the projection acts on the zero state as the Clifford (Z + Q)/√2 does.
        outcome, measured, rows = self.toss(), self._row(pauli), self._rows
        pivot = 1 << measured[0].bit_length() - 1
        both = _product(0, ((0, pivot, 0, outcome), measured))
        against_q = set(anticommuting_places(pauli))
        against_z = {place for place, row in enumerate(rows) if row[0] & pivot}
        for place in against_q | against_z:
            factors = [] if place in against_q and place in against_z else [both]
            rows[place] = _product(2 * (place in against_z), [rows[place], *factors])
        return outcome

    def reset(self, qubit: int, basis: str) -> None:
        """Forget a qubit, by a measurement that nobody sees, and prepare it anew."""
        # Any basis serves for forgetting, and one in which the value is definite needs no coin.
        definite = (b for b in "ZXY" if self.value(Pauli.on(b, qubit)) is not None)
        forgotten = next(definite, basis)
        other = Pauli.on("X" if forgotten == "Z" else "Z", qubit)
        self.flip(other, self.measure(Pauli.on(forgotten, qubit)))
        if forgotten != basis:
            axis, _ = Pauli.on(forgotten, qubit).times(Pauli.on(basis, qubit))
            self.rotate(axis)
