"""Contraction over polynomials in block variables."""
