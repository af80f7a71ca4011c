"""The gadget library file, format 1."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

FORMAT = 1


def _constant_as_text(value: Any) -> Any:
    return str(value) if type(value) is int and value in (0, 1) else value


Sum = Annotated[str, BeforeValidator(_constant_as_text, json_schema_input_type=str | Literal[0, 1])]


class Entry(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False)


class CodeEntry(Entry):
    qubits: int
    stabilizers: list[str] = Field([], description="Signed Paulis, possibly overcomplete")
    logicals: list[list[str]] | None = Field(None, description="[X, Z] pairs; derived if absent")


class PortEntry(Entry):
    code: str
    qubits: list[int] = Field(description="The realization's qubits that carry the code")


class GadgetEntry(Entry):
    inputs: list[PortEntry] = []
    outputs: list[PortEntry] = []
    realization: str = Field(description="Stim text, whose noise is the elementary faults")
    action: str | None = Field(None, description="Noiseless Stim text on the logical qubits")
    outcomes: list[Sum] = Field([], description="One parity for each measurement of the action")
    detectors: list[Sum] | None = Field(None, description="Derived if syndromes is absent too")
    syndromes: list[list[Sum]] | None = Field(None, description="One list for each output port")
    success: list[Sum] = Field([], description="Parities whose violation discards the run")
    coordinates: list[list[float]] | None = Field(None, description="One list for each detector")


class CallEntry(Entry):
    gadget: str = Field(description="The name of a gadget or of a program")
    inputs: list[str] = []
    outputs: list[str] | None = Field(None, description="The inputs' names if absent")
    name: str | None = Field(None, description="How observables refer to this call")
    repeat: int = 1
    coordinates: list[list[float]] | None = Field(None, description="In place of the gadget's")
    shift: list[float] = Field([], description="Added to the coordinates of later detectors")


class ProgramEntry(Entry):
    inputs: list[str] = []
    outputs: list[str] = []
    calls: list[CallEntry] = Field(description="In causal order")
    observables: list[Sum] | None = Field(None, description="Like 'z.0'; derived if absent")


class LibraryFile(Entry):
    """A library of stabilizer codes, gadgets and programs for edem-ref."""

    format: Literal[1]
    codes: dict[str, CodeEntry] = {}
    gadgets: dict[str, GadgetEntry] = {}
    programs: dict[str, ProgramEntry] = {}
