"""`conform`: testing another builder on many inputs."""

import glob
import sys
from collections.abc import Iterator
from enum import StrEnum
from itertools import count
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from edem_ref.cli import options
from edem_ref.cli.options import PAPER_TOLERANCE, CompareChoice
from edem_ref.cli.outputs import require_writable
from edem_ref.errors import InputError, printable


class InputChoice(StrEnum):
    circuits = "circuits"
    libraries = "libraries"
    gadgets = "gadgets"
    windows = "windows"


def conform(
    command: Annotated[
        list[str],
        Argument(
            metavar="-- COMMAND ARG...",
            help="The builder. {} stands for the input's file, which is also its standard input. "
            "It writes its answer to standard output, or exits with 77 to skip the input.",
            show_default=False,
        ),
    ],
    kind: Annotated[
        InputChoice, Option("--input", help="What the builder is given.")
    ] = InputChoice.circuits,
    keep_going: Annotated[
        bool,
        Option("--keep-going", help="Run every input, and shrink one failure of each cause."),
    ] = False,
    random: Annotated[
        int, Option("--examples", metavar="N", min=0, help="How many random inputs.")
    ] = 200,
    seed: Annotated[int, Option("--seed", metavar="N", help="Selects the random inputs.")] = 0,
    instructions: Annotated[
        list[str] | None,
        Option("--instructions", metavar="H,CX,M,...", help="Use only these, and detectors."),
    ] = None,
    without: Annotated[
        list[str] | None,
        Option(
            "--without",
            metavar="NAME,...",
            help="Leave out these instructions or features: coordinates, extreme-probabilities, "
            "feedback, inverted-targets, measurement-noise, pauli-observables, repeated-targets, "
            "sparse-qubits, sweep-bits, tags; and in libraries: byproducts, conditional-paulis, "
            "frames, inner-programs, multi-port, non-css-codes, overcomplete-codes, "
            "repeated-calls, signed-codes, success-bits.",
        ),
    ] = None,
    timeout: Annotated[
        float, Option("--timeout", metavar="SECONDS", help="The time limit of each run.")
    ] = 30,
    atol: options.Atol = PAPER_TOLERANCE,
    rtol: options.Rtol = PAPER_TOLERANCE,
    approximate_disjoint_errors: Annotated[
        bool,
        Option(
            "--approximate-disjoint-errors",
            help="Also use disjoint noise, and expect Stim's approximation of it.",
        ),
    ] = False,
    compare: options.Compare = CompareChoice.exact,
    any_order: options.AnyOrder = False,
    as_json: Annotated[bool, Option("--json", help="Print the result as JSON.")] = False,
    output: Annotated[
        Path | None,
        Option(
            "-o",
            "--output",
            metavar="FILE",
            help="Save a failing input here, and not as counterexample.stim, with both answers.",
        ),
    ] = None,
) -> None:
    """Test another builder on fixed and random inputs, and shrink what it fails on."""
    from rich.console import Console

    from edem_ref.files.text import write_text
    from edem_ref.oracle import conformance

    _require_place(output)
    with Console(stderr=True).status("starting") as status:
        result = conformance.conform(
            command,
            examples=random,
            seed=seed,
            instructions=instructions,
            without=without or (),
            approximate_disjoint_errors=approximate_disjoint_errors,
            atol=atol,
            rtol=rtol,
            timeout=timeout,
            progress=status.update,
            input=kind.value,
            keep_going=keep_going,
            compare=compare.value,
            any_order=any_order,
        )
    write_text(None, [printable(result.to_json() if as_json else str(result)), "\n"])
    paths = _counterexample_paths(output, ".stim" if kind is InputChoice.circuits else ".json")
    for failure, path in zip(result.failures, paths, strict=False):
        saved = failure.example.counterexample.save(path)
        print(printable(f"saved {', '.join(map(str, saved))}"), file=sys.stderr)
    raise Exit(1 if result.failures else 2 if result.undecided else 0)


def _counterexample_paths(output: Path | None, suffix: str) -> Iterator[Path]:
    """Only a file that the user has named is replaced. The others get numbers that are free."""
    folder, stem = output or Path(), "counterexample"
    if output is not None and not output.is_dir():
        folder, stem = output.parent, output.name.removesuffix(suffix)
        yield output
    for number in count(1):
        name = f"{stem}-{number}" if number > 1 else stem
        if not any(folder.glob(f"{glob.escape(name)}.*")):
            yield folder / f"{name}{suffix}"


def _require_place(output: Path | None) -> None:
    if output is None or output.is_dir():
        return
    if str(output) == "-" or (output.exists() and not output.is_file()):
        raise InputError("-o must name a file or a folder, since both answers are saved beside it")
    require_writable(output)
