"""Level 3: compiled kernels on sparse blocks."""
