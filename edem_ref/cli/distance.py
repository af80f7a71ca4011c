"""`distance`: how many faults break a target, and which."""

import json
import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

from edem_ref.cli import options
from edem_ref.cli.options import load_target, tags_on_failure
from edem_ref.cli.outputs import tell
from edem_ref.errors import InputError, read_from

if TYPE_CHECKING:
    from edem_ref.circuits.instructions import Circuit
    from edem_ref.fault_distance.results import Distance
    from edem_ref.programs.dem import Dem
    from edem_ref.programs.library import Library
    from edem_ref.programs.program import Program

# A search that is over sooner has no need to show its bounds on the way.
_QUIET_SECONDS = 2


def distance(
    target: Annotated[
        str,
        Argument(
            metavar="TARGET",
            help="Any target of the other commands, or a .dem file.",
            callback=options.shipped_as_file,
            show_default=False,
        ),
    ],
    program: options.ProgramName = None,
    rounds: options.Rounds = None,
    basis: options.Basis = None,
    noise: options.Noise = None,
    p: options.Strength = None,
    gadget: Annotated[
        str | None,
        Option("--gadget", metavar="NAME", help="One gadget, between two rounds without faults."),
    ] = None,
    all_rounds: Annotated[
        bool, Option("--all-rounds", help="The least distance over every length of each loop.")
    ] = False,
    at_least: Annotated[
        int | None,
        Option(
            "--at-least",
            metavar="D",
            min=1,
            help="Exit with 1 if the distance is below D, and with 2 if that is not decided.",
        ),
    ] = None,
    seconds: Annotated[
        float,
        Option("--seconds", metavar="S", help="Then stop with what is proved; inf for never."),
    ] = 60,
    witness: Annotated[
        Path | None,
        Option("--witness", metavar="FILE", help="Also write a circuit with just those faults."),
    ] = None,
    report: Annotated[
        Path | None, Option("--report", metavar="FILE.html", help="Also draw them on a web page.")
    ] = None,
    as_json: Annotated[bool, Option("--json", help="Write the result as JSON.")] = False,
    output: options.Output = None,
) -> None:
    """Prove how many faults it takes to flip an observable unseen, and show such faults."""
    from edem_ref import distance_targets
    from edem_ref.files.text import source_name, write_text

    # With one round, a family's program would have no loop.
    rounds = 2 if all_rounds and rounds == 1 else rounds
    chosen = _selected(target, gadget, program, rounds, basis, noise, p)
    started = time.monotonic()

    def show(lower: int | None, upper: int | None) -> None:
        if (passed := time.monotonic() - started) > _QUIET_SECONDS and lower != upper:
            most = f" and at most {upper}" if upper else ""
            tell(f"after {passed:.0f} s, at least {lower}{most}")

    with read_from(source_name(target)), tags_on_failure(target, chosen):
        result = distance_targets.distance(
            chosen,
            seconds=seconds,
            all_rounds=all_rounds,
            gadget=gadget,
            at_least=at_least,
            progress=show,
        )
        lines = [str(result), *([_verdict(result, at_least)[1]] if at_least else [])]
        write_text(
            output, [json.dumps(result.to_data(), indent=1) if as_json else "\n".join(lines), "\n"]
        )
        if witness and result.witness:
            write_text(witness, [result.witness_text()])
        elif witness:
            tell("no witness was written, since there is none")
    if report:
        from edem_ref.report.distance_page import distance_page

        write_text(report, [distance_page(result, name=Path(source_name(target)).name)])
    if result.interrupted:
        raise KeyboardInterrupt
    if at_least:
        raise Exit(_verdict(result, at_least)[0])
    raise Exit(2 if result.undecided else 0)


def _selected(
    target: str,
    gadget: str | None,
    program: str | None,
    rounds: int | None,
    basis: str | None,
    noise: str | None,
    p: float | None,
) -> "Dem | Circuit | Library | Program":
    """A model, a circuit as it is written, the library that has the gadget, or a program."""
    from edem_ref.files.dem_reader import read_dem
    from edem_ref.files.targets import kind_of, read_circuit

    of_programs = (program, rounds, basis) != (None,) * 3
    if gadget is not None and of_programs:
        raise InputError("--gadget takes no --program, --rounds or --basis")
    if Path(target).suffix.lower() == ".dem":
        if of_programs or (noise, p, gadget) != (None,) * 3:
            raise InputError("a .dem file has no programs, gadgets or noise to choose")
        return read_dem(target)
    if kind_of(target) == "stim":
        if program not in (None, "main") or (rounds, basis, gadget) != (None,) * 3:
            raise InputError("--program, --rounds, --basis and --gadget are not for a circuit")
        # A cut would move iterations out of the loops.
        return read_circuit(target, noise, p)
    library = load_target(target, noise, p, tags=False)
    if gadget is not None:
        return library
    with read_from(library.name):
        return library.program(program, rounds=rounds, basis=basis)


def _verdict(result: "Distance", at_least: int) -> tuple[int, str]:
    """The exit status, and the last line. A check must not pass an empty or a noiseless file."""
    if result.vacuous:
        return 2, f"UNDECIDED: {result.lower_by}, so nothing was checked."
    return {
        True: (0, f"PASS: the distance is at least {at_least}."),
        False: (1, f"FAIL: the distance is below {at_least}."),
        None: (2, f"UNDECIDED: the distance may be below {at_least}."),
    }[result.at_least(at_least)]
