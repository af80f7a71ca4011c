"""The paper's instruction sets, their experiments and their noise."""
