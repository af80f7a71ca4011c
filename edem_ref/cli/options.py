"""The arguments that several commands share, and the target that they select.

The modules of this folder import the rest of the package inside functions, so `--help` is quick.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from edem_ref.cli.outputs import tell
from edem_ref.errors import EdemError

if TYPE_CHECKING:
    from edem_ref.circuits.instructions import Circuit
    from edem_ref.programs.dem import Dem
    from edem_ref.programs.library import Library
    from edem_ref.programs.program import Program


class EngineChoice(StrEnum):
    auto = "auto"
    dense = "dense"
    fast = "fast"


class CutChoice(StrEnum):
    rounds = "rounds"
    ticks = "ticks"
    none = "none"
    auto = "auto"


class CompareChoice(StrEnum):
    exact = "exact"
    first_order = "first-order"
    effects = "effects"


def shipped_as_file(target: str) -> str:
    """The commands see a shipped library as its file, and so never write over it."""
    from edem_ref.files.shipped import shipped_file

    return shipped_file(target)


_FAMILY = "For a built-in family"
_NOISE = "Noise, for a family or for a target that has none"

Target = Annotated[
    str,
    Argument(
        metavar="TARGET",
        help="A .stim file ('-' for standard input), a .toml, .json, .edem or .deq library, a "
        "shipped library like steane, or a family: repetition:N, surface:D, toric:D, toric4d:L.",
        callback=shipped_as_file,
        show_default=False,
    ),
]
ProgramName = Annotated[
    str | None,
    Option(
        "--program",
        metavar="NAME",
        help="Which program. For a family: hadamard, cnot, ghz:M, or memory if left out.",
    ),
]
Rounds = Annotated[
    int | None,
    Option(
        "--rounds",
        metavar="R",
        help="Rounds of syndrome extraction between logical operations.",
        rich_help_panel=_FAMILY,
    ),
]
Basis = Annotated[
    str | None,
    Option("--basis", metavar="X|Z", help="The experiment's basis.", rich_help_panel=_FAMILY),
]
Noise = Annotated[
    str | None,
    Option(
        "--noise",
        metavar="NAME",
        help="depolarizing (the default), si1000, xz, xyz or joint.",
        rich_help_panel=_NOISE,
    ),
]
Strength = Annotated[
    float | None,
    Option("--p", metavar="P", help="The strength; 0.001 by default.", rich_help_panel=_NOISE),
]
Cut = Annotated[
    CutChoice | None,
    Option(
        "--cut",
        help="Where to cut a Stim circuit into gadgets; rounds by default. dem takes auto, "
        "which joins rounds if detectors stay open for many of them.",
    ),
]
Engine = Annotated[
    EngineChoice,
    Option(
        "--engine",
        help="dense is the plain reference, and fast gives the same results. auto takes dense for "
        "a small job.",
    ),
]
Approximate = Annotated[
    bool,
    Option(
        "--approximate-disjoint-errors",
        help="Approximate noise channels that cannot be written as independent faults, "
        "as Stim does.",
    ),
]
Output = Annotated[
    Path | None,
    Option("-o", "--output", metavar="FILE", help="Write here, and not to standard output."),
]

# When two models agree, for `check` and `conform`.
PAPER_TOLERANCE = 1e-12
Atol = Annotated[
    float, Option("--atol", metavar="A", help="p and q agree if |p - q| <= A + R (p + q).")
]
Rtol = Annotated[float, Option("--rtol", metavar="R", help="The relative tolerance.")]
Compare = Annotated[
    CompareChoice,
    Option(
        "--compare",
        help="first-order lets a builder drop products of probabilities, and effects ignores "
        "the probabilities.",
    ),
]
AnyOrder = Annotated[
    bool, Option("--any-order", help="Accept the right model with its detectors in another order.")
]


def load_target(
    target: str,
    noise: str | None,
    p: float | None,
    cut: CutChoice | None = None,
    engine: EngineChoice = EngineChoice.auto,
    tags: bool = True,
) -> "Library":
    from edem_ref.files.targets import load

    library = load(target, noise=noise, p=p, cut=cut.value if cut else None, engine=engine.value)
    if tags:
        _tell_of_tags(target, library)
    return library


@contextmanager
def tags_on_failure(target: str, read: "Library | Program | Circuit | Dem") -> Iterator[None]:
    """For a result that tells of gates like `S[T]` itself. They may be why there is no result."""
    from edem_ref.programs.dem import Dem

    try:
        yield
    except EdemError:
        if not isinstance(read, Dem):
            _tell_of_tags(target, read)
        raise


def _tell_of_tags(target: str, read: "Library | Program | Circuit") -> None:
    from edem_ref.files.text import source_name
    from edem_ref.verification.tag_checks import tag_warnings

    for warning in tag_warnings(read, source_name(target)):
        tell(warning)
