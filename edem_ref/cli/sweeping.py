"""`sweep`: the paper's validation table against Stim."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Exit, Option

from edem_ref.errors import counted

_ONLY = "Filters, each of which may be repeated"


def sweep(
    target: Annotated[
        list[str] | None, Option(help="A family, or one size of it.", rich_help_panel=_ONLY)
    ] = None,
    program: Annotated[
        list[str] | None, Option(help="memory, hadamard, cnot or ghz.", rich_help_panel=_ONLY)
    ] = None,
    rounds: Annotated[
        list[int] | None, Option(help="A round count.", rich_help_panel=_ONLY)
    ] = None,
    basis: Annotated[list[str] | None, Option(help="X or Z.", rich_help_panel=_ONLY)] = None,
    noise: Annotated[
        list[str] | None, Option(help="xz, xyz or joint.", rich_help_panel=_ONLY)
    ] = None,
    jobs: Annotated[
        int | None,
        Option(min=1, help="How many jobs run at once on a machine; by default one for each core."),
    ] = None,
    memory: Annotated[
        float | None,
        Option(
            min=0.1,
            max=1e6,
            metavar="GB",
            help="The memory that the jobs on a machine may use; by default most of it.",
        ),
    ] = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on this Dask cluster, and not locally.")
    ] = None,
    output: Annotated[
        Path | None,
        Option("-o", "--output", metavar="FILE", help="Keep the results here, and resume from it."),
    ] = None,
) -> None:
    """Compare the fast engine with Stim on the paper's 1,836 configurations."""
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress, TimeElapsedColumn

    from edem_ref.files.text import write_text
    from edem_ref.oracle.sweep import validation
    from edem_ref.oracle.sweep.hosts import cluster_hosts, local_hosts
    from edem_ref.oracle.sweep.journal import Journal
    from edem_ref.oracle.sweep.source import sweep_hash
    from edem_ref.oracle.sweep.table import configurations

    filters = {"target": target, "program": program, "basis": basis, "noise": noise}
    wanted = configurations(rounds=rounds or (), **{k: v or () for k, v in filters.items()})
    journal = Journal(output) if output and str(output) != "-" else None
    found = {c: journal.records[c] for c in wanted if c in journal.records} if journal else {}
    done = {c: record for c, record in found.items() if record.source in (None, sweep_hash())}
    room = int(memory * 1e9) if memory else None
    console = Console(stderr=True, markup=False, highlight=False)
    if stale := len(found) - len(done):
        console.print(f"Running again {counted(stale, 'result')} that came from other code")
    if unknown := sum(record.source is None for record in done.values()):
        console.print(
            f"Keeping {counted(unknown, 'result')} from release 0.1.0, which did not record its "
            "code; delete the file to test this version"
        )
    columns = *Progress.get_default_columns()[:2], MofNCompleteColumn(), TimeElapsedColumn()
    with (
        cluster_hosts(scheduler, jobs, room) if scheduler else local_hosts(jobs, room) as hosts,
        Progress(
            *columns, console=console, disable=not console.is_terminal, redirect_stdout=False
        ) as bar,
    ):
        task = bar.add_task("Comparing", total=len(wanted), completed=len(done))
        for record in validation.sweep([c for c in wanted if c not in done], hosts):
            done[record.configuration] = record
            if journal:
                journal.add(record)
            else:
                write_text(None, [record.line])
            bar.advance(task)
            if not record.agrees or not console.is_terminal:
                verdict = "agrees" if record.agrees else "DISAGREES"
                console.print(f"{len(done)}/{len(wanted)} {record.configuration}: {verdict}")
    if journal:
        journal.tidy()
    agreeing = sum(record.agrees for record in done.values())
    print(
        f"{agreeing:,} of {len(wanted):,} agree with Stim; "
        f"{sum(record.effects for record in done.values()):,} effects, "
        f"largest difference {max(record.max_difference for record in done.values()):.2e}",
        file=sys.stderr,
    )
    raise Exit(int(agreeing < len(wanted)))
