"""Flat sparse matrices from folded mechanisms: one copy, with offsets."""

from collections.abc import Sequence

import numpy as np

from edem_ref import limits
from edem_ref.circuits.noise import count_faults
from edem_ref.fast.jit import Array, kernel
from edem_ref.fast.mechanisms import Arrays, Merge, Repeated, Segment, mechanisms, segments
from edem_ref.fast.sparse import Columns
from edem_ref.programs.dem import Dem
from edem_ref.programs.program import Program

_FOLD = "write repeat blocks with `dem --fold-loops`"


def fast_dem(program: Program, merge: Merge = mechanisms) -> Dem:
    program = program.with_observables
    limits.FLAT_ENTRIES.check(program.num_detectors, "the flat model has at least", _FOLD)
    # The entries are known only after merging. Without detectors, a loop's faults may all merge.
    counts = program.gadget_counts.items()
    faults = sum(n * count_faults(g.realization) for g, n in counts if g.num_detectors)
    limits.FLAT_FAULTS.check(faults, "the flat model would be made from at least", _FOLD)
    arrays = _flattened(merge(program), program.num_detectors)
    return Dem.unchecked(Columns(*arrays[:2]), Columns(*arrays[2:4]), arrays.priors, program)


def _flattened(parts: Sequence[Segment | Repeated], detectors: int) -> Arrays:
    count = checks = observables = 0
    for own, copies in segments(parts):
        count += copies * len(own.priors)
        checks += copies * len(own.checks)
        observables += copies * len(own.observables)
    limits.FLAT_ENTRIES.check(checks + observables, "the flat model has", _FOLD)
    if len(parts) == 1 and isinstance(parts[0], Segment):
        return parts[0].arrays
    kind = np.int32 if max(checks, observables, detectors) < 1 << 31 else np.int64
    d_starts, d, o_starts, o = (
        np.empty(n, kind) for n in (count + 1, checks, count + 1, observables)
    )
    flat = Arrays(d_starts, d, o_starts, o, np.empty(count))
    flat.check_starts[0] = flat.observable_starts[0] = 0
    _write(parts, flat, 0)
    return flat


def _write(parts: Sequence[Segment | Repeated], flat: Arrays, done: int) -> int:
    """Fill `flat` from mechanism `done` on. Returns the new `done`."""
    for part in parts:
        first = done
        if isinstance(part, Segment):
            own = part.arrays
            done += len(own.priors)
            flat.priors[first:done] = own.priors
            for (starts, rows), (own_starts, own_rows) in (
                (flat[:2], own[:2]),
                (flat[2:4], own[2:4]),
            ):
                starts[first : done + 1] = own_starts + starts[first]
                rows[starts[first] : starts[done]] = own_rows
            continue
        last = _write(part.body, flat, first)
        if last > first:
            done += part.count * (last - first)
            flat.priors[last:done].reshape(-1, last - first)[:] = flat.priors[first:last]
            for starts, rows, stride in ((*flat[:2], part.stride), (*flat[2:4], 0)):
                low, high = int(starts[first]), int(starts[last])
                _copies(starts[first + 1 : last + 1], starts[last + 1 :], part.count, high - low)
                _copies(rows[low:high], rows[high:], part.count, stride)
    return done


@kernel
def _copies(original: Array, rest: Array, count: int, step: int) -> None:
    size = len(original)
    for copy in range(1, count):
        target = rest[(copy - 1) * size : copy * size]
        for position in range(size):
            target[position] = original[position] + copy * step
