"""`check` and `conform`: judging the models of another builder."""

import glob
import sys
from collections.abc import Iterator
from enum import StrEnum
from itertools import count
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option, Typer

from edem_ref.cli import options
from edem_ref.cli.options import EngineChoice, examples, load_target
from edem_ref.errors import InputError, printable, read_from

_PAPER_TOLERANCE = 1e-12

Atol = Annotated[
    float, Option("--atol", metavar="A", help="p and q agree if |p - q| <= A + R (p + q).")
]
Rtol = Annotated[float, Option("--rtol", metavar="R", help="The relative tolerance.")]


class CompareChoice(StrEnum):
    exact = "exact"
    first_order = "first-order"
    effects = "effects"


class InputChoice(StrEnum):
    circuits = "circuits"
    libraries = "libraries"
    gadgets = "gadgets"
    windows = "windows"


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


def check(
    target: options.Target,
    candidate: Annotated[
        str,
        Argument(
            metavar="CANDIDATE.dem",
            help="A detector error model in Stim's format, or as JSON ('-' for standard input).",
            show_default=False,
        ),
    ],
    program: options.ProgramName = None,
    rounds: options.Rounds = None,
    basis: options.Basis = None,
    noise: options.Noise = None,
    p: options.Strength = None,
    atol: Atol = _PAPER_TOLERANCE,
    rtol: Rtol = _PAPER_TOLERANCE,
    show: Annotated[
        int, Option("--show", metavar="N", min=0, help="List so many differences of each kind.")
    ] = 10,
    engine: Annotated[
        EngineChoice, Option("--engine", help="auto takes dense whenever the job fits.")
    ] = EngineChoice.auto,
    cut: options.Cut = None,
    approximate_disjoint_errors: options.Approximate = False,
    compare: Compare = CompareChoice.exact,
    any_order: AnyOrder = False,
    decomposition: Annotated[
        bool, Option("--decomposition", help="Also judge the parts between the ^ signs.")
    ] = False,
    output: options.Output = None,
) -> None:
    """Say whether a detector error model is right, and which faults are behind each difference."""
    from edem_ref.oracle import checking
    from edem_ref.oracle.candidates import read_candidate
    from edem_ref.oracle.comparison import Tolerance

    if target == candidate == "-":
        raise InputError("only one of the target and the candidate can be standard input")
    if target.lower().endswith(".dem"):
        raise InputError("the target comes first, and the candidate .dem file second")
    Tolerance(atol, rtol)  # A bad one is refused before the files are read.
    library = load_target(target, noise, p, cut, engine)
    model = read_candidate(Path(candidate))
    with read_from(library.name):
        result = checking.check(
            library.program(program, rounds=rounds, basis=basis),
            model,
            atol=atol,
            rtol=rtol,
            engine=engine.value,
            approximate_disjoint_errors=approximate_disjoint_errors,
            show=show,
            compare=compare.value,
            any_order=any_order,
            decomposition=decomposition,
        )
    _report(str(result), output)
    raise Exit(0 if result.ok else 1)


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
    atol: Atol = _PAPER_TOLERANCE,
    rtol: Rtol = _PAPER_TOLERANCE,
    approximate_disjoint_errors: Annotated[
        bool,
        Option(
            "--approximate-disjoint-errors",
            help="Also use disjoint noise, and expect Stim's approximation of it.",
        ),
    ] = False,
    compare: Compare = CompareChoice.exact,
    any_order: AnyOrder = False,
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
    _report(result.to_json() if as_json else str(result), None)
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
    if not output.parent.is_dir():
        raise InputError(f"cannot write {output}: there is no folder {output.parent}")


def _report(text: str, output: Path | None) -> None:
    from edem_ref.files.text import write_text

    write_text(output, [printable(text), "\n"])


def register(app: Typer) -> None:
    app.command(
        epilog=examples("check circuit.stim mine.dem", "check toric:3 mine.dem --rtol 1e-6")
    )(check)
    app.command(
        epilog=examples(
            "conform -- stim analyze_errors --in {}",
            "conform --keep-going --input libraries -- ./composer {}",
            "conform --instructions H,CX,R,M,DEPOLARIZE1 --without feedback -- ./builder {}",
        )
    )(conform)
