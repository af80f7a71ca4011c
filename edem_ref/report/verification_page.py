"""The result of `verify` as one HTML page that needs no other file."""

import hashlib
import platform
from collections import Counter
from collections.abc import Callable, Sequence
from importlib.metadata import version
from itertools import islice
from typing import NamedTuple, TypeVar, get_args

import edem_ref
from edem_ref.circuits.stim_text import circuit_text
from edem_ref.core.operation import Byproduct
from edem_ref.errors import EdemError, counted
from edem_ref.files.library_writer import library_text
from edem_ref.gadgets.gadget import Gadget
from edem_ref.programs.library import Library
from edem_ref.programs.program import Program
from edem_ref.report.block_structure import Structure, block_structure
from edem_ref.report.gadget_blocks import block_pictures
from edem_ref.report.matrix_picture import MatrixPicture
from edem_ref.report.program_graph import Graph, program_graph
from edem_ref.report.rendering import html_environment
from edem_ref.verification.cut_once import CutOnce
from edem_ref.verification.results import Check, Fact, Status, Verification

MOST_PROGRAMS = 12
MOST_GADGETS = 30

Item = TypeVar("Item")
Drawn = TypeVar("Drawn")


class _Subject(NamedTuple):
    name: str
    checks: list[Check]
    facts: list[Fact]


class _ProgramPart(NamedTuple):
    """A text in place of a picture says why there is none."""

    name: str
    program: Program
    failed: bool
    graph: Graph
    structure: Structure | str | None


class _GadgetPart(NamedTuple):
    name: str
    gadget: Gadget
    failed: bool
    blocks: dict[str, MatrixPicture] | str

    @property
    def byproduct(self) -> Byproduct:
        """A derived one does not exist if, say, a code is false. The checks say so."""
        found = _drawn(lambda gadget: gadget.byproduct, self.gadget)
        return () if isinstance(found, str) else found


def verification_page(
    target: Library | CutOnce, result: Verification, *, name: str, data: bytes | None = None
) -> str:
    """The page for the `result` of verifying `target`, which was read from the bytes `data`.

    Without `data`, as for a family, the hash is that of the target as edem-ref writes it. Facts
    named "span" are listed in a table of their own. The same arguments give the same page.

    >>> library = edem_ref.load("repetition:2")
    >>> page = verification_page(library, edem_ref.verify(library), name="repetition:2")
    >>> "<title>PASS: repetition:2</title>" in page
    True
    """
    is_circuit = isinstance(target, CutOnce)
    library = _drawn(CutOnce.pieces, target) if isinstance(target, CutOnce) else target
    failed = {check.subject for check in result.checks if check.status == "fail"}
    hashed = _written(target).encode(errors="backslashreplace") if data is None else data
    statuses = Counter(check.status for check in result.checks)
    open_questions = [c for c in result.checks if c.status in ("fail", "undecided", "warning")]
    return (
        html_environment()
        .get_template("verification.html")
        .render(
            name=name,
            result=result,
            counts={status: statuses[status] for status in get_args(Status) if statuses[status]},
            attention=sorted(open_questions, key=lambda check: check.status != "fail"),
            subjects=_subjects(result),
            spans=[fact for fact in result.facts if fact.name == "span"],
            is_circuit=is_circuit,
            library=library,
            programs=[] if isinstance(library, str) else _programs(library, failed, result),
            gadgets=[] if isinstance(library, str) else _gadgets(library, failed),
            digest=hashlib.sha256(hashed).hexdigest(),
            size=None if data is None else len(data),
            versions=versions(("numpy", "scipy", "numba", "stim", "z3-solver")),
            counted=counted,
        )
    )


def versions(packages: Sequence[str]) -> dict[str, str]:
    own = {"edem-ref": edem_ref.__version__, "Python": platform.python_version()}
    return own | {package: version(package) for package in packages}


def _written(target: Library | CutOnce) -> str:
    return circuit_text(target.circuit) if isinstance(target, CutOnce) else library_text(target)


def _drawn(draw: Callable[[Item], Drawn], item: Item) -> Drawn | str:
    """A false claim or a limit costs the page one picture, and the reason takes its place."""
    try:
        return draw(item)
    except EdemError as error:
        return str(error)


def _subjects(result: Verification) -> list[_Subject]:
    subjects: dict[str, _Subject] = {}
    for check in result.checks:
        subjects.setdefault(check.subject, _Subject(check.subject, [], [])).checks.append(check)
    for fact in result.facts:
        if fact.name != "span":
            subjects.setdefault(fact.subject, _Subject(fact.subject, [], [])).facts.append(fact)
    return list(subjects.values())


def _programs(library: Library, failed: set[str], result: Verification) -> list[_ProgramPart]:
    """Those that fail come first, so that a long library still shows them."""
    broken = {
        c.subject: c.witness.get("calls_of_faults", ())
        for c in result.checks
        if c.name == "distance"
    }
    ordered = sorted(
        library.programs.items(),
        key=lambda item: (f"program {item[0]}" not in failed, not item[1].closed),
    )
    return [
        _ProgramPart(
            name,
            program,
            f"program {name}" in failed,
            program_graph(program, broken.get(f"program {name}", ())),
            _drawn(block_structure, program) if program.closed else None,
        )
        for name, program in ordered[:MOST_PROGRAMS]
    ]


def _gadgets(library: Library, failed: set[str]) -> list[_GadgetPart]:
    # Named apart from the programs, as the checks name them.
    named = Library(gadgets=library.gadgets.values()).gadgets
    ordered = sorted(named.items(), key=lambda item: f"gadget {item[0]}" not in failed)
    return [
        _GadgetPart(name, gadget, f"gadget {name}" in failed, _drawn(block_pictures, gadget))
        for name, gadget in islice(ordered, MOST_GADGETS)
    ]
