"""Linear algebra over GF(2), Paulis, Cliffords and map diagrams."""
