"""`check` and `conform`: judging the models of another builder."""

import sys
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


def check(
    target: options.Target,
    candidate: Annotated[
        str,
        Argument(
            metavar="CANDIDATE.dem",
            help="A detector error model in Stim's format ('-' for standard input).",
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
    output: options.Output = None,
) -> None:
    """Say whether a detector error model is right, and which faults are behind each difference."""
    from edem_ref.files.dem_reader import read_dem
    from edem_ref.oracle import checking
    from edem_ref.oracle.comparison import Tolerance

    if target == candidate == "-":
        raise InputError("only one of the target and the candidate can be standard input")
    if target.lower().endswith(".dem"):
        raise InputError("the target comes first, and the candidate .dem file second")
    Tolerance(atol, rtol)  # A bad one is refused before the files are read.
    library = load_target(target, noise, p, cut, engine)
    model = read_dem(candidate)
    with read_from(library.name):
        result = checking.check(
            library.program(program, rounds=rounds, basis=basis),
            model,
            atol=atol,
            rtol=rtol,
            engine=engine.value,
            approximate_disjoint_errors=approximate_disjoint_errors,
            show=show,
        )
    _report(str(result), output)
    raise Exit(0 if result.ok else 1)


def conform(
    command: Annotated[
        list[str],
        Argument(
            metavar="-- COMMAND ARG...",
            help="The builder. {} stands for a circuit file, which is also its standard input. "
            "It writes the model to standard output.",
            show_default=False,
        ),
    ],
    random: Annotated[
        int, Option("--examples", metavar="N", min=0, help="How many random circuits.")
    ] = 200,
    seed: Annotated[int, Option("--seed", metavar="N", help="Selects the random circuits.")] = 0,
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
            "sparse-qubits, sweep-bits, tags.",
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
    output: Annotated[
        Path | None,
        Option(
            "-o",
            "--output",
            metavar="FILE",
            help="Save a failing circuit here, and not as counterexample.stim, with both models.",
        ),
    ] = None,
) -> None:
    """Test another builder on fixed and random circuits, and shrink the first failure."""
    from rich.console import Console

    from edem_ref.oracle import conformance

    path = _counterexample_path(output)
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
        )
    _report(str(result), None)
    if result.counterexample is not None:
        saved = result.counterexample.save(path)
        print(printable(f"saved {', '.join(map(str, saved))}"), file=sys.stderr)
        raise Exit(1)


def _counterexample_path(output: Path | None) -> Path:
    """Checked before the run. Unless the user names the file, no earlier one is replaced."""
    if output is None or output.is_dir():
        stems = (f"counterexample{f'-{n}' if n > 1 else ''}" for n in count(1))
        folder = output or Path()
        return folder / f"{next(s for s in stems if not any(folder.glob(f'{s}.*')))}.stim"
    if str(output) == "-" or (output.exists() and not output.is_file()):
        raise InputError("-o must name a file or a folder, since both models are saved beside it")
    if not output.parent.is_dir():
        raise InputError(f"cannot write {output}: there is no folder {output.parent}")
    return output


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
            "conform --instructions H,CX,R,M,DEPOLARIZE1 --without feedback -- ./builder {}",
        )
    )(conform)
