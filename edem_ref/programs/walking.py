"""A program's calls with its repetitions and inner programs written out, for users to walk."""

from dataclasses import dataclass

from edem_ref.core.pauli import Pauli
from edem_ref.core.span import set_bits
from edem_ref.gadgets.gadget import Gadget
from edem_ref.programs.lowering import Lowered
from edem_ref.programs.unrolling import unroll


@dataclass(frozen=True)
class UnrolledCall:
    """One call of a gadget. Its place in the list is its number, as windows count it.

    `inputs` and `outputs` number the wire at each port. `first_detector` and `first_measurement`
    count those of all earlier calls. `detectors` has the numbers of the call's own, which follow
    on from there unless the call has an `order`. `observables[k]` lists the observables that sum
    the gadget's logical outcome `k`.

    A conditional Pauli is a call of a gadget that does nothing. Its `pauli` counts if the sum of
    `constant` and of the logical outcomes `when`, as pairs (call, outcome), is 1.
    """

    gadget: Gadget
    inputs: tuple[int, ...]
    outputs: tuple[int, ...]
    label: str
    first_detector: int
    first_measurement: int
    detectors: tuple[int, ...]
    observables: tuple[tuple[int, ...], ...]
    pauli: Pauli | None
    when: tuple[tuple[int, int], ...]
    constant: int


def unrolled_calls(lowered: Lowered) -> list[UnrolledCall]:
    calls = []
    for site in unroll(lowered).sites:
        taps = (site.taps.get(outcome, 0) for outcome in range(site.gadget.num_outcomes))
        wiring = site.gadget, site.inputs, site.outputs, site.label
        before = site.first_detector, site.first_measurement
        observables = tuple(tuple(set_bits(mask)) for mask in taps)
        control = site.control or (None, (), 0)
        calls.append(UnrolledCall(*wiring, *before, tuple(site.detectors), observables, *control))
    return calls
