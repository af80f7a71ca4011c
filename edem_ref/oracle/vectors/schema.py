"""The files of test vectors, format 1. Their JSON Schema comes from these models."""

from typing import Annotated, Any, Generic, Literal, TypeVar

from pydantic import Field, NonNegativeInt, TypeAdapter

from edem_ref.files.schema import Entry, LibraryFile

FORMAT = 1
# Each file that we write has this title, and no file without it is replaced.
TITLE = "edem-ref test vectors"

Value = TypeVar("Value")
Numbers = list[NonNegativeInt]
Matrix = list[Annotated[str, Field(pattern="^[01]*$")]]
Probability = Annotated[float, Field(ge=0, le=1)]


class Mechanism(Entry):
    probability: Probability
    detectors: Numbers
    observables: Numbers


class Model(Entry):
    """A merged detector error model. All of it is fixed, except for the mechanisms' order."""

    detectors: NonNegativeInt
    observables: NonNegativeInt
    mechanisms: list[Mechanism]


class Fault(Entry):
    line: NonNegativeInt = Field(description="In the realization, from 1")
    pauli: str | None = Field(description="On the realization's qubits, like X0*Z2")
    outcome: NonNegativeInt | None = Field(description="The measurement that it flips")
    probability: Probability


class Rows(Entry, Generic[Value]):
    D: Value = Field(description="Detectors, then success bits, call by call")
    O: Value = Field(description="Logical outcomes")
    V: Value = Field(description="Virtual syndromes of the output blocks")
    B: Value = Field(description="Boundary errors of the output blocks")


class Columns(Entry):
    F: NonNegativeInt = Field(description="Faults, call by call")
    B: NonNegativeInt = Field(description="Boundary errors of the input blocks")
    V: NonNegativeInt = Field(description="Virtual syndromes of the input blocks")


class Blocks(Entry):
    """Each matrix is a list of rows, and the first character of a row is column 0."""

    D_F: Matrix
    D_B: Matrix
    D_V: Matrix
    O_F: Matrix
    O_B: Matrix
    V_F: Matrix
    V_B: Matrix
    V_V: Matrix
    B_F: Matrix
    B_B: Matrix


class Form(Entry):
    rows: Rows[NonNegativeInt]
    columns: Columns
    blocks: Blocks = Field(description="One representative")
    fixed: Rows[Numbers] = Field(description="The rows that all representatives share")
    free: Matrix = Field(
        description="Any sum of these may be added to a column F or B, stacked as D, O, V, B"
    )
    attainable: Matrix = Field(description="A basis of the inputs B that have a meaning")


class Forms(Entry):
    raw: Form = Field(description="B is, block by block, the X part and then the Z part")
    compressed: Form = Field(description="B is, block by block, syndrome, logical X, logical Z")


class Site(Entry):
    gadget: str
    inputs: Numbers = Field(description="The wire at each input port")
    outputs: Numbers = Field(description="The wire at each output port")


class Network(Entry):
    """Calls without repeats and inner programs, joined by numbered wires."""

    calls: list[Site]
    inputs: Numbers
    outputs: Numbers
    outcomes: list[list[Numbers]] = Field(description="Each row O, as a sum of [call, outcome]")


class FlatVector(Entry):
    name: str
    circuit: str = Field(description="Stim text")
    approximate_disjoint_errors: bool = Field(description="Whether the model is an approximation")
    dem: Model


class _LibraryVector(Entry):
    name: str
    library: LibraryFile


class GadgetVector(_LibraryVector):
    faults: dict[str, list[Fault]] = Field(description="For each gadget, in the columns' order")
    edem: Forms


class CompositionVector(GadgetVector):
    program: str
    network: Network
    dem: Model | None = Field(description="Null for an open program")


class WindowVector(_LibraryVector):
    faults: dict[str, list[Fault]]
    program: str
    network: Network
    calls: Numbers
    window: Network | None = Field(description="Null, like edem, if the calls are not convex")
    edem: Forms | None


class ProgramSpanVector(_LibraryVector):
    program: str
    network: Network
    blocks: list[Numbers] = Field(description="Each [t, s] where call s can flip a detector of t")
    span: NonNegativeInt
    bandwidth: NonNegativeInt


class ChainSpanVector(_LibraryVector):
    chain: str = Field(description="The gadget that is repeated")
    span: NonNegativeInt | None = Field(description="Null if no bound holds for all lengths")


class RejectedVector(_LibraryVector):
    reason: Literal[
        "commutation",
        "signs",
        "logicals",
        "action",
        "syndromes",
        "detectors",
        "success",
        "relations",
        "rank",
    ]
    why: str
    repaired: LibraryFile = Field(description="A near variant, which must be accepted")


class _File(Entry, Generic[Value]):
    title: Literal["edem-ref test vectors"]
    format: Literal[1]
    vectors: list[Value]


class FlatFile(_File[FlatVector]):
    kind: Literal["flat"]


class GadgetsFile(_File[GadgetVector]):
    kind: Literal["gadgets"]


class CompositionsFile(_File[CompositionVector]):
    kind: Literal["compositions"]


class WindowsFile(_File[WindowVector]):
    kind: Literal["windows"]


class SpansFile(_File[ProgramSpanVector | ChainSpanVector]):
    kind: Literal["spans"]


class RejectedFile(_File[RejectedVector]):
    kind: Literal["rejected"]


def json_schema() -> dict[str, Any]:
    """The one schema that each file of vectors fits."""
    files = FlatFile | GadgetsFile | CompositionsFile | WindowsFile | SpansFile | RejectedFile
    head = {"title": TITLE, "$schema": "https://json-schema.org/draft/2020-12/schema"}
    return head | {"description": f"Format {FORMAT}"} | TypeAdapter(files).json_schema()
