"""Instance proofs of a gadget's claims, by z3."""
