"""Random circuits, codes, gadgets and programs, from a seed or from Hypothesis."""
