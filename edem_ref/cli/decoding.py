"""`decode`: the logical error rate of a target that is decoded in windows."""

import json
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Annotated

from typer import Option

from edem_ref.cli import options
from edem_ref.cli.options import load_target
from edem_ref.cli.outputs import tell
from edem_ref.errors import read_from

if TYPE_CHECKING:
    from edem_ref.decoding.sampling import Tally

_DEFAULT = "By default, eight times the number of calls that a fault can reach."


def decode(
    target: options.Target,
    shots: Annotated[int, Option("--shots", metavar="N", help="How many to sample.")] = 10_000,
    commit: Annotated[
        int | None,
        Option(
            "--commit",
            metavar="CALLS",
            help=f"How many calls each window decides for good. {_DEFAULT}",
        ),
    ] = None,
    buffer: Annotated[
        int | None,
        Option(
            "--buffer",
            metavar="CALLS",
            help=f"How many further calls of each block a window sees. {_DEFAULT}",
        ),
    ] = None,
    decoder: Annotated[
        str,
        Option(
            "--decoder",
            metavar="NAME",
            help="pymatching, pymatching-correlated, bp-lsd or bp-osd; auto matches where the "
            "model decomposes well.",
        ),
    ] = "auto",
    schedule: Annotated[
        str,
        Option(
            "--schedule",
            metavar="NAME",
            help="The order of the windows: sequential, or edge-vertex, which needs two passes.",
        ),
    ] = "sequential",
    seed: Annotated[
        int | None, Option("--seed", metavar="N", help="Makes the shots repeatable.")
    ] = None,
    postselect: Annotated[
        bool,
        Option(
            "--postselect",
            help="Discard the shots that flip a detector whose fourth coordinate is not zero.",
        ),
    ] = False,
    as_json: Annotated[bool, Option("--json", help="Write the result as JSON.")] = False,
    program: options.ProgramName = None,
    rounds: options.Rounds = None,
    basis: options.Basis = None,
    noise: options.Noise = None,
    p: options.Strength = None,
    cut: options.Cut = None,
    output: options.Output = None,
) -> None:
    """Sample shots, decode them in windows, and give the logical error rate."""
    from edem_ref.decoding import sampling
    from edem_ref.files.text import write_text

    library = load_target(target, noise, p, cut)
    with read_from(library.name), _progress(shots) as advance:
        chosen = library.program(program, rounds=rounds, basis=basis)
        tally = sampling.decode(
            chosen,
            shots=shots,
            commit=commit,
            buffer=buffer,
            decoder=decoder,
            schedule=schedule,
            seed=seed,
            progress=advance,
            postselect=postselect,
            notify=tell,
        )
    if not tally.observable_errors:
        tell("the program has no observable that could be wrong")
    if tally.unexplained:
        tell(
            f"in {tally.unexplained:,} shots the commits left a syndrome with no "
            "correction; they count as errors, and a longer --buffer makes them rarer"
        )
    text = _json(tally, schedule, seed) if as_json else _text(tally, schedule, postselect)
    write_text(output, [text, "\n"])


@contextmanager
def _progress(shots: int) -> Iterator[Callable[[int], None]]:
    """A bar on a terminal, and elsewhere a line every ten seconds."""
    from time import monotonic

    from rich.console import Console
    from rich.progress import Progress

    console, done, told = Console(stderr=True), 0, monotonic()
    shown = console.is_terminal
    with Progress(console=console, transient=True, disable=not shown) as bar:
        task = bar.add_task("decoding", total=shots)

        def advance(size: int) -> None:
            nonlocal done, told
            done += size
            bar.advance(task, size)
            if not shown and monotonic() - told > 10:
                told = monotonic()
                print(f"decoded {done:,} of {shots:,} shots", file=sys.stderr)

        yield advance


def _json(tally: "Tally", schedule: str, seed: int | None) -> str:
    from dataclasses import asdict

    interval = tally.interval if tally.observable_errors else None
    derived = {"rate": tally.rate, "interval": interval, "schedule": schedule, "seed": seed}
    return json.dumps({"format": 1, **asdict(tally), **derived}, indent=2)


def _text(tally: "Tally", schedule: str, postselect: bool) -> str:
    low, high = tally.interval
    lines = [
        f"windows: {schedule}, commit {tally.commit}, buffer {tally.buffer}",
        f"decoder: {', '.join(tally.decoders) or 'none needed'}",
        f"shots: {tally.shots:,}",
    ]
    if tally.discards:
        reason = "by postselection" if postselect else "for a violated success bit"
        lines.append(f"discarded {reason}: {tally.discards:,}")
    if not tally.observable_errors:
        return "\n".join([*lines, "logical error rate: none, since there is no observable"])
    lines.append(f"logical errors: {tally.errors:,}")
    if len(tally.observable_errors) > 1:
        lines += [f"  in L{k}: {errors:,}" for k, errors in enumerate(tally.observable_errors)]
    if tally.rate is None:
        lines.append("logical error rate: unknown, since every shot was discarded")
    else:
        lines.append(f"logical error rate: {tally.rate:.3g} (95% interval {low:.3g} to {high:.3g})")
    return "\n".join(lines)
