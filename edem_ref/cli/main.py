"""The command's entry point: its subcommands, and how each kind of failure ends it."""

import atexit
import gc
import io
import logging
import os
import signal
import sys
from collections.abc import Callable
from typing import Annotated, NoReturn

import typer

from edem_ref import __version__
from edem_ref.cli import (
    checking,
    confirming,
    conforming,
    convert,
    decoding,
    distance,
    sweeping,
    vectors,
    verifying,
)
from edem_ref.cli.outputs import tell, with_checked_outputs
from edem_ref.errors import ClaimError, EdemError

# In the order of `--help`, each with the examples that end its own help.
_COMMANDS: dict[Callable[..., None], list[str]] = {
    convert.dem: ["dem circuit.stim", "dem surface:5 --program ghz:3"],
    convert.circuit: ["circuit toric:3 --basis X -o memory.stim"],
    convert.export: ["export steane -o mine.toml", "export circuit.stim"],
    convert.blocks: ["blocks surface:5 --rounds 4"],
    verifying.verify: ["verify steane --strict", "verify circuit.stim --json"],
    confirming.confirm: ["confirm steane steane.certificate.json"],
    distance.distance: [
        "distance circuit.stim --witness faults.stim",
        "distance surface:5 --all-rounds --at-least 5",
        "distance steane --gadget teleport",
    ],
    checking.check: ["check circuit.stim mine.dem", "check toric:3 mine.dem --rtol 1e-6"],
    conforming.conform: [
        "conform -- stim analyze_errors --in {}",
        "conform --keep-going --input libraries -- ./composer {}",
        "conform --instructions H,CX,R,M,DEPOLARIZE1 --without feedback -- ./builder {}",
    ],
    vectors.vectors: ["vectors -o vectors"],
    decoding.decode: [
        "decode surface:5 --rounds 25 --p 0.003 --commit 5 --buffer 5",
        "decode circuit.stim --shots 1000 --decoder bp-lsd --json",
    ],
    sweeping.sweep: ["sweep -o validation.jsonl", "sweep --target surface:3 --rounds 2"],
}


def _examples(*commands: str) -> str:
    """The closing part of a command's help."""
    return "\n\n".join(["Examples:", *(f"edem-ref {command}" for command in commands)])


app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
    epilog=_examples("dem circuit.stim", "dem surface:5 --program cnot --rounds 5 -o cnot.dem"),
)

for command, usage in _COMMANDS.items():
    app.command(epilog=_examples(*usage))(with_checked_outputs(command))


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"edem-ref {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Compose and check detector error models.

    A gadget is a small circuit on code blocks, such as one round of syndrome extraction. A program
    is a list of gadget calls, and a Stim circuit is read as a program too.

    Exits with 0 if all holds, 1 if a claim in the input is false, and 2 if the input is unusable.
    """


def _discard(descriptor: int) -> None:
    """What is still buffered would fail again when Python exits, and change the status."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), descriptor)


def _fail(message: str, status: int) -> NoReturn:
    try:
        tell(message)
    except OSError:
        _discard(2)
    sys.exit(status)


def _run() -> None:
    try:
        app(prog_name="edem-ref")
    except SystemExit as end:
        # Typer ends with 1 on a closed pipe, which here would mean that a claim is false.
        if isinstance(end.__context__, BrokenPipeError):
            sys.exit(141)
        # It does the same if it takes an error for the user's wish to stop.
        if isinstance(end.__context__, typer.Abort) and end.__context__.__cause__:
            raise end.__context__.__cause__ from None
        raise


def main() -> None:
    if sys.stderr is None:  # It is closed, and NumPy 2.0 cannot be imported without one.
        sys.stderr = io.StringIO()
    # Termination unwinds like Ctrl-C, which removes a half-written file.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    # Looking for cycles among all that is imported, again and again and at the end, would take a
    # fifth of a short run.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    if os.isatty(2):
        logging.basicConfig(format="edem-ref: %(message)s")
        logging.getLogger("edem_ref").setLevel(logging.INFO)
    try:
        _run()
    except EdemError as error:
        _fail(str(error), 1 if isinstance(error, ClaimError) else 2)
    except KeyboardInterrupt:
        _fail("interrupted", 130)
    except MemoryError:
        _fail("out of memory; try a smaller job, or `dem --engine fast --fold-loops`", 2)
    except OSError as error:
        _discard(1)
        _fail(f"{error.filename or 'output'}: {error.strerror or error}", 2)
    except SystemExit:
        raise
    except BaseException as error:  # A panic in a library written in Rust is no `Exception`.
        if os.environ.get("EDEM_REF_DEBUG"):
            raise
        _fail(f"internal error, please report it ({error!r}); EDEM_REF_DEBUG=1 shows where", 3)
