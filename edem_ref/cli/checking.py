"""`check`: a verdict on one model from another builder."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from edem_ref.cli import options
from edem_ref.cli.options import (
    PAPER_TOLERANCE,
    CompareChoice,
    EngineChoice,
    load_target,
    tags_on_failure,
)
from edem_ref.errors import InputError, printable, read_from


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
    atol: options.Atol = PAPER_TOLERANCE,
    rtol: options.Rtol = PAPER_TOLERANCE,
    show: Annotated[
        int, Option("--show", metavar="N", min=0, help="List so many differences of each kind.")
    ] = 10,
    engine: Annotated[
        EngineChoice, Option("--engine", help="auto takes dense whenever the job fits.")
    ] = EngineChoice.auto,
    cut: options.Cut = None,
    approximate_disjoint_errors: options.Approximate = False,
    compare: options.Compare = CompareChoice.exact,
    any_order: options.AnyOrder = False,
    decomposition: Annotated[
        bool, Option("--decomposition", help="Also judge the parts between the ^ signs.")
    ] = False,
    output: options.Output = None,
) -> None:
    """Say whether a detector error model is right, and which faults are behind each difference."""
    from edem_ref.files.text import write_text
    from edem_ref.oracle import checking
    from edem_ref.oracle.candidates import read_candidate
    from edem_ref.oracle.comparison import Tolerance

    if target == candidate == "-":
        raise InputError("only one of the target and the candidate can be standard input")
    if target.lower().endswith(".dem"):
        raise InputError("the target comes first, and the candidate .dem file second")
    Tolerance(atol, rtol)  # A bad one is refused before the files are read.
    library = load_target(target, noise, p, cut, engine, tags=False)
    model = read_candidate(Path(candidate))
    with read_from(library.name), tags_on_failure(target, library):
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
    write_text(output, [printable(str(result)), "\n"])
    raise Exit(2 if result.vacuous else 0 if result.ok else 1)
