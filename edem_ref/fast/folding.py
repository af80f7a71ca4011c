"""A model in Stim's format with `repeat` blocks, whose length does not grow with the loops."""

from collections.abc import Iterator, Sequence
from itertools import chain

from edem_ref.circuits.stim_text import number_text
from edem_ref.fast.mechanisms import Merge, Repeated, Segment, mechanisms
from edem_ref.fast.responses import Shift
from edem_ref.fast.sparse import Columns
from edem_ref.programs.coordinates import least_coordinates, local_coordinates
from edem_ref.programs.dem import detector_lines, error_lines, observable_lines
from edem_ref.programs.program import Program


def folded_text(program: Program, merge: Merge = mechanisms) -> Iterator[str]:
    """Pieces of whole lines. Flattened, they are the mechanisms of `fast_dem`, in its order."""
    program = program.with_observables
    parts = merge(program)
    return chain(_Writer(program).text(parts), observable_lines(program.num_outcomes))


class _Writer:
    def __init__(self, program: Program) -> None:
        self.first, self.least = 0, least_coordinates(program)

    def text(self, parts: Sequence[Segment | Repeated], indent: str = "") -> Iterator[str]:
        for part in parts:
            if isinstance(part, Segment):
                for piece in self._segment(part):
                    yield (
                        indent + piece[:-1].replace("\n", "\n" + indent) + "\n" if indent else piece
                    )
            elif body := list(self.text(part.body, indent + "    ")):
                yield from (f"{indent}repeat {part.count} {{\n", *body, f"{indent}}}\n")
                self.first += (part.count - 1) * part.stride

    def _segment(self, segment: Segment) -> Iterator[str]:
        arrays = segment.arrays
        checks = Columns(arrays.check_starts, arrays.checks - self.first)
        yield from error_lines(checks, Columns(*arrays[2:4]), arrays.priors)
        declared = 0
        for event in segment.events:
            if isinstance(event, Shift):
                yield f"shift_detectors({', '.join(map(number_text, event.coordinates))}) 0\n"
            else:
                numbers = (declared + place for place in event.numbers)
                own = local_coordinates(event.call, self.least)
                yield from detector_lines(zip(numbers, own, strict=True))
                declared += len(event.numbers)
        if declared:
            yield f"shift_detectors {declared}\n"
        self.first += declared
