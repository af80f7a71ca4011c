"""Whether a program fits the dense level, decided before any matrix is made."""

from collections.abc import Sequence

from edem_ref import limits
from edem_ref.circuits.noise import count_faults
from edem_ref.gadgets.code import Code
from edem_ref.programs.program import Program


def dense_bytes(program: Program) -> int:
    """An estimate, from the sizes alone, of the memory that the dense level takes."""
    faults = kept = largest = 0
    rows = program.num_detectors + program.num_outcomes + _interface(program.output_codes)
    for gadget, count in program.gadget_counts.items():
        outcomes = gadget.realization.num_outcomes
        # Gauge faults are analysed after the others, and there are fewer than this of them.
        own = max(count_faults(gadget.realization), gadget.realization.size)
        wires = _interface(gadget.input_codes + gadget.output_codes)
        height = outcomes + gadget.num_detectors + _interface(gadget.output_codes)
        faults += count * own
        kept += own * (height + 300)
        largest = max(largest, (own + wires + height + 2 * len(gadget.qubits)) * height)
    # A product passes through single precision, and each call and fault has its Python objects.
    return (
        3 * rows * (faults + _interface(program.input_codes))
        + kept
        + 14 * largest
        + (100 * faults + 5000 * program.unrolled_length)
    )


def _interface(codes: Sequence[Code]) -> int:
    return sum(code.interface_bits for code in codes)


def require_dense_fit(program: Program) -> None:
    subject = f"program {program.name!r} needs about"
    limits.DENSE_BYTES.check(
        dense_bytes(program), subject, "use --engine fast, with --fold-loops for long loops"
    )
