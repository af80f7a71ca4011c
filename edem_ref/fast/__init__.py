"""Level 3: compiled kernels on sparse blocks."""

# Whether numba has been imported, which takes longer than all of a small job. `jit` sets it.
loaded = False
