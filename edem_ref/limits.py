"""Limits on the size of a job, checked before the memory is taken.

The environment variable `EDEM_REF_MAX_<NAME>` replaces a limit.
"""

import os
from dataclasses import dataclass

from edem_ref.errors import InputError, LimitError


@dataclass(frozen=True)
class Limit:
    name: str
    default: int
    unit: str

    @property
    def variable(self) -> str:
        return f"EDEM_REF_MAX_{self.name}"

    @property
    def value(self) -> int:
        text = os.environ.get(self.variable)
        try:
            return self.default if text is None else int(float(text))
        except (ValueError, OverflowError):
            raise InputError(f"{self.variable} must be a number, not {text!r}") from None

    def check(self, size: int, subject: str, advice: str = "") -> None:
        """Refuse if `size` is past the limit. `subject` reads like "the circuit has"."""
        if size > self.value:
            amount = f"{size:,}" if size < 10**30 else "over 10^30"
            ways_out = f"{advice}, or raise" if advice else "raise"
            raise LimitError(
                f"{subject} {amount} {self.unit}, and the limit is {self.value:,}; "
                f"{ways_out} the limit with the environment variable {self.variable}"
            )


FILE_BYTES = Limit("FILE_BYTES", 1 << 30, "bytes")
NESTING = Limit("NESTING", 64, "levels of nesting")
QUBITS = Limit("QUBITS", 100_000, "qubits")
OBSERVABLES = Limit("OBSERVABLES", 100_000, "observables")
CALLS = Limit("CALLS", 2_000_000, "gadget calls")
PERIOD = Limit("PERIOD", 4096, "iterations")
TARGETS = Limit("TARGETS", 50_000_000, "instructions and targets")
DENSE_BYTES = Limit("DENSE_BYTES", 2 << 30, "bytes of dense matrices")
FLAT_ENTRIES = Limit("FLAT_ENTRIES", 500_000_000, "matrix entries")
FLAT_FAULTS = Limit("FLAT_FAULTS", 500_000_000, "elementary faults")
SIMULATED = Limit("SIMULATED", 5_000_000, "instructions and targets to simulate")
DERIVED_QUBITS = Limit("DERIVED_QUBITS", 1_000, "logical qubits")
SEARCHED = Limit("SEARCHED", 20_000_000, "elementary faults to search")
KEPT_WINDOW_BYTES = Limit("KEPT_WINDOW_BYTES", 1 << 29, "bytes of window problems and decoders")
DISTANCE_SECONDS = Limit("DISTANCE_SECONDS", 60, "seconds")
CHANNEL_BYTES = Limit("CHANNEL_BYTES", 1 << 28, "bytes of complex matrices")
