"""Splitting a fault into other cases of its own noise channel.

The cases of a channel generate a group of at most 16 Paulis. An element of the group is written as
a mask of the channel's *generators*, and what it flips is linear in that mask.
"""

from functools import cache

# For a channel with so many cases in `noise_of`, the cases that serve as generators, and each case
# as a mask of those. Four cases are a herald with I, X, Y and Z.
GENERATORS = {1: (0,), 3: (2, 0), 4: (0, 3, 1), 15: (11, 3, 2, 0)}
_I_X_Y_Z = (0, 2, 3, 1)
CASES = {
    1: (1,),
    3: _I_X_Y_Z[1:],
    4: (1, 4, 7, 2),
    15: tuple(first | second << 2 for first in _I_X_Y_Z for second in _I_X_Y_Z)[1:],
}


def split_elements(generators: tuple[int, ...]) -> list[tuple[int, ...]]:
    """Each element of the group as a sum of elements that flip disjoint sets of detectors.

    `generators` has the detectors that each generator flips, as bits. An element whose detectors
    lie within those of the whole is taken off: one with a single detector if there is any, else
    one with two. The rest is split in the same way. By linearity, the observables add up too.

    Here Z flips two detectors and X flips a third, so Y is split into the two:

    >>> split_elements((0b011, 0b100))
    [(0,), (1,), (2,), (2, 1)]
    """
    flips = [0]
    for generator in generators:
        flips += [detectors ^ generator for detectors in flips]

    @cache
    def split(whole: int) -> tuple[int, ...]:
        inside = [
            element
            for element, detectors in enumerate(flips)
            if detectors not in (0, flips[whole]) and not detectors & ~flips[whole]
        ]
        if not inside:
            return (whole,)
        smallest = min(inside, key=lambda element: min(flips[element].bit_count(), 3))
        return split(smallest) + split(whole ^ smallest)

    return [split(element) for element in range(len(flips))]
