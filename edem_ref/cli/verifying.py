"""`verify`: a verdict on each claim of a target."""

from typing import TYPE_CHECKING, Annotated

from typer import Exit, Option, Typer

from edem_ref.cli import options
from edem_ref.cli.options import examples, load_target
from edem_ref.errors import InputError, read_from

if TYPE_CHECKING:
    from edem_ref.circuits.instructions import Circuit
    from edem_ref.gadgets.library import Library

_EXIT_CODES = {"pass": 0, "fail": 1, "undecided": 2}


def verify(
    target: options.Target,
    program: options.ProgramName = None,
    rounds: options.Rounds = None,
    basis: options.Basis = None,
    noise: options.Noise = None,
    p: options.Strength = None,
    strict: Annotated[bool, Option("--strict", help="Warnings fail too.")] = False,
    as_json: Annotated[bool, Option("--json", help="Write the verdicts as JSON.")] = False,
    output: options.Output = None,
) -> None:
    """Check codes, gadgets, contracts and programs, and give a witness for what is false.

    For a Stim circuit: check its detectors and observables, and list the missing detectors.
    """
    import json

    from edem_ref.files.text import source_name, write_text
    from edem_ref.verification import verifier

    selected = _selected(target, program, rounds, basis, noise, p)
    with read_from(source_name(target)):
        result = verifier.verify(selected, strict=strict)
    write_text(output, [json.dumps(result.to_data(), indent=1) if as_json else str(result), "\n"])
    raise Exit(_EXIT_CODES[result.verdict])


def _selected(
    target: str,
    program: str | None,
    rounds: int | None,
    basis: str | None,
    noise: str | None,
    p: float | None,
) -> "Library | Circuit":
    """A circuit as it is written, or a library with all its gadgets and the chosen programs."""
    from edem_ref.files.targets import kind_of, read_circuit
    from edem_ref.gadgets.library import Library

    if kind_of(target) == "stim":
        if program not in (None, "main") or (rounds, basis, noise, p) != (None,) * 4:
            raise InputError("--program, --rounds, --basis, --noise and --p are not for a circuit")
        return read_circuit(target)
    library = load_target(target, noise, p)
    if (program, rounds, basis) == (None, None, None):
        return library
    with read_from(library.name):
        chosen = library.program(program, rounds=rounds, basis=basis)
    return Library(
        codes=library.codes.values(),
        gadgets=library.gadgets.values(),
        programs=[chosen],
        name=library.name,
    )


def register(app: Typer) -> None:
    usage = examples("verify codes/steane.toml --strict", "verify circuit.stim --json")
    app.command(epilog=usage)(verify)
