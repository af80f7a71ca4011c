"""Whether a program fits the dense level, decided before any matrix is made."""

from collections.abc import Sequence

from edem_ref import limits
from edem_ref.circuits.noise import count_faults
from edem_ref.gadgets.code import Code
from edem_ref.programs.program import Program

# Bytes. An entry is one byte, but it is copied, and a product passes through single precision.
_PER_ENTRY_OF_THE_MODEL, _PER_ENTRY_OF_A_PRODUCT = 3, 14
# Bytes of Python objects.
_PER_OPERATION, _PER_FAULT, _PER_CALL = 300, 100, 5000


def dense_bytes(program: Program) -> int:
    """An estimate, from the sizes alone, of the memory that the dense level takes."""
    faults = of_gadgets = largest_gadget = 0
    for gadget, count in program.gadget_counts.items():
        # Gauge faults are analysed after the others, and there are fewer than this of them.
        own = max(count_faults(gadget.realization), gadget.realization.size)
        wires = _interface(gadget.input_codes + gadget.output_codes)
        outcomes = gadget.realization.num_outcomes
        height = outcomes + gadget.num_detectors + _interface(gadget.output_codes)
        width = own + wires + height + 2 * len(gadget.qubits)
        faults += count * own
        of_gadgets += own * (height + _PER_OPERATION)
        largest_gadget = max(largest_gadget, width * height)

    rows = program.num_detectors + program.num_outcomes + _interface(program.output_codes)
    columns = faults + _interface(program.input_codes)
    return (
        _PER_ENTRY_OF_THE_MODEL * rows * columns
        + of_gadgets
        + _PER_ENTRY_OF_A_PRODUCT * largest_gadget
        + _PER_FAULT * faults
        + _PER_CALL * program.unrolled_length
    )


def _interface(codes: Sequence[Code]) -> int:
    return sum(code.interface_bits for code in codes)


def require_dense_fit(program: Program) -> None:
    subject = f"program {program.name!r} needs about"
    limits.DENSE_BYTES.check(
        dense_bytes(program), subject, "use --engine fast, with --fold-loops for long loops"
    )
