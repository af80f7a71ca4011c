"""The gadget library file. A library is written in the oldest format that can hold it."""

from typing import Annotated, Any, Literal, cast

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, TypeAdapter, WrapValidator

FORMAT = 3


def since_format(version: int, default: Any, description: str) -> Any:
    """A key that earlier formats do not have."""
    return Field(default, description=description, json_schema_extra={"since": version})


def _constant_as_text(value: Any) -> Any:
    return str(value) if type(value) is int and value in (0, 1) else value


Sum = Annotated[str, BeforeValidator(_constant_as_text, json_schema_input_type=str | Literal[0, 1])]
_SUMS = TypeAdapter(list[Sum], config=ConfigDict(strict=True))


def _sums_or_derive(value: Any, _: object) -> Any:
    """Checked as a union, a bad entry would be reported once for each alternative."""
    if isinstance(value, str) and value != "derive":
        raise ValueError("must be a list of parities, or 'derive'")
    return value if value == "derive" else _SUMS.validate_python(value)


Outcomes = Annotated[list[Sum] | Literal["derive"], WrapValidator(_sums_or_derive)]


class Entry(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False)

    def least_format(self) -> int:
        """The oldest format that has all the keys which this entry, and those in it, use."""
        least = 1
        for key, field in type(self).model_fields.items():
            value = getattr(self, key)
            if isinstance(field.json_schema_extra, dict) and value != field.default:
                least = max(least, cast(int, field.json_schema_extra["since"]))
            if isinstance(value, dict | list):
                items = value.values() if isinstance(value, dict) else value
                least = max([least, *(i.least_format() for i in items if isinstance(i, Entry))])
        return least


class CodeEntry(Entry):
    qubits: int
    stabilizers: list[str] = Field([], description="Signed Paulis, possibly overcomplete")
    logicals: list[list[str]] | None = Field(None, description="[X, Z] pairs; derived if absent")
    gauge_qubits: int = since_format(2, 0, "Qubits that the stabilizers and logicals leave over")


class PortEntry(Entry):
    code: str
    qubits: list[int] = Field(description="The realization's qubits that carry the code")


class GadgetEntry(Entry):
    inputs: list[PortEntry] = []
    outputs: list[PortEntry] = []
    realization: str = Field(description="Stim text, whose noise is the elementary faults")
    action: str | None = Field(
        None, description="Noiseless Stim text on the logical qubits, or 'derive'"
    )
    outcomes: Outcomes = Field(
        [], description="One parity for each measurement of the action, or 'derive'"
    )
    detectors: list[Sum] | None = Field(None, description="Derived if syndromes is absent too")
    syndromes: list[list[Sum]] | None = Field(None, description="One list for each output port")
    success: list[Sum] = Field([], description="Parities whose violation discards the run")
    coordinates: list[list[float]] | None = Field(None, description="One list for each detector")
    byproduct: dict[str, Sum] | None = since_format(
        2, None, "For each logical Pauli, when it is left"
    )
    partial: bool = since_format(
        2, False, "Derive the missing detectors, and each syndrome 'derive'"
    )
    allow_missing: bool = since_format(2, False, "Missing detectors are only a warning")
    distance: int | None = since_format(2, None, "At least this, between perfect rounds")
    piece: bool = since_format(3, False, "Cut from a circuit, so its ports have no logical qubits")

    def least_format(self) -> int:
        return max(super().least_format(), 2 if self.action == "derive" else 1)


class CallEntry(Entry):
    """A call of a `gadget`, or else a `pauli` on a `block`."""

    gadget: str | None = Field(None, description="The name of a gadget or of a program")
    inputs: list[str] = []
    outputs: list[str] | None = Field(None, description="The inputs' names if absent")
    name: str | None = Field(None, description="How observables refer to this call")
    repeat: int = 1
    coordinates: list[list[float]] | None = Field(None, description="In place of the gadget's")
    shift: list[float] = Field([], description="Added to the coordinates of later detectors")
    order: list[int] | None = since_format(
        2, None, "Consecutive calls number their detectors by it"
    )
    tags: list[str] = since_format(2, [], "Stim's tag for each detector")
    outcome_tags: list[str] = since_format(2, [], "Stim's tag for each logical outcome")
    pauli: str | None = since_format(2, None, "On the logical qubits of the block")
    block: str | None = since_format(2, None, "The block whose frame takes the Pauli")
    when: Sum = since_format(2, "1", "A parity of earlier logical outcomes, like 'z.0'")


class ProgramEntry(Entry):
    inputs: list[str] = []
    outputs: list[str] = []
    calls: list[CallEntry] = Field(description="In causal order")
    observables: list[Sum] | None = Field(None, description="Like 'z.0'; derived if absent")
    distance: int | None = since_format(2, None, "No logical error has fewer faults")


class LibraryFile(Entry):
    """A library of stabilizer codes, gadgets and programs for edem-ref."""

    format: Literal[1, 2, 3]
    codes: dict[str, CodeEntry] = {}
    gadgets: dict[str, GadgetEntry] = {}
    programs: dict[str, ProgramEntry] = {}
