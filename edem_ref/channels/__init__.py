"""Level 1: the paper's definitions on complex matrices, for a few qubits."""
