"""The paper, on dense matrices. It imports only NumPy, the errors and itself.

Read it in this order.

* Bits and Paulis: `gf2`, `span`, `pauli`, `symplectic`, `clifford`, `parity`
* Maps and their diagrams: `affine`, `diagram`
* What is composed: `circuits`, `codes`, `operation`, `plan`, `unrolled`
* The model of one operation: `fault_effects`, `gadget_maps`, `frames`
* The model of a plan: `contraction`, `edem`, `merging`
* Decoding in parts: `windows`, `folding`, `spans`, `closed_forms`
"""
