"""Some rows of sparse columns. SciPy's own slicing takes many times longer."""

import numpy as np
from scipy.sparse import csc_matrix

from edem_ref.fast.jit import Array, kernel
from edem_ref.fast.sparse import Columns


def on_rows(
    columns: Columns, first: range, second: range = range(0), *, used: int | None = None
) -> csc_matrix:
    """The rows in one or two ranges, of which the second comes later.

    Only the first `used` columns are read, if the others are known to be zero there.

    >>> on_rows(Columns.of([[0, 1, 3], [2]]), range(1), range(2, 4)).toarray().tolist()
    [[1, 0], [0, 1], [1, 0]]
    """
    height = len(first) + len(second)
    used = 0 if not height else columns.width if used is None else used
    ends, rows = _select(*columns, used, first.start, len(first), second.start, len(second))
    return Columns(ends, rows).to_scipy(height)


@kernel
def _select(
    starts: Array,
    entries: Array,
    used: int,
    first: int,
    first_count: int,
    second: int,
    second_count: int,
) -> tuple[Array, Array]:
    """One pass over the entries and one over the columns, with no branch to mispredict."""
    size, ends = starts[used], np.empty_like(starts)
    rows, kept_before = np.empty(size + 1, np.int32), np.empty(size + 1, starts.dtype)
    kept = kept_before[0] = 0
    for position in range(size):
        a, b = entries[position] - first, entries[position] - second
        in_first = np.uint64(a) < np.uint64(first_count)
        rows[np.uint64(kept)] = a if in_first else first_count + b
        kept += int(in_first | (np.uint64(b) < np.uint64(second_count)))
        kept_before[position + 1] = kept
    for column in range(used):
        ends[column] = kept_before[np.uint64(starts[column])]
    ends[used:] = kept
    return ends, rows[:kept].copy()
