"""One variable for each distinct block of an instruction set."""

from scipy.sparse import csc_matrix

from edem_ref.symbolic.polynomial import IDENTITY, ZERO, Polynomial
from edem_ref.symbolic.values import Value


class Variables:
    """Equal blocks share the name of the first. Zero and identity blocks need none."""

    def __init__(self) -> None:
        self.values: dict[str, Value] = {}
        self._known = {"0": ZERO, "I": IDENTITY}

    def polynomial(self, block: csc_matrix, name: str) -> Polynomial:
        value = Value.of(block)
        if value.digest not in self._known:
            while name in self.values:
                name += "'"
            self.values[name] = value
            self._known[value.digest] = Polynomial.variable(name)
        return self._known[value.digest]
