"""`verify`: a verdict on each claim of a target."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Exit, Option

from edem_ref.cli import options
from edem_ref.cli.outputs import tell
from edem_ref.errors import InputError, read_from

if TYPE_CHECKING:
    from edem_ref.programs.library import Library
    from edem_ref.verification.cut_once import CutOnce

_EXIT_CODES = {"pass": 0, "fail": 1, "undecided": 2}


def verify(
    target: options.Target,
    program: options.ProgramName = None,
    rounds: options.Rounds = None,
    basis: options.Basis = None,
    noise: options.Noise = None,
    p: options.Strength = None,
    strict: Annotated[bool, Option("--strict", help="Count warnings as failures.")] = False,
    as_json: Annotated[bool, Option("--json", help="Write every check as JSON.")] = False,
    quiet: Annotated[
        bool, Option("--quiet", "-q", help="Print only the problems and the verdict.")
    ] = False,
    spans: Annotated[
        bool,
        Option(
            "--spans/--no-spans",
            help="Give the detector spans: how many calls later a fault can still flip a detector.",
        ),
    ] = True,
    smt: Annotated[bool, Option("--smt", help="Also prove each gadget's claims with z3.")] = False,
    smt_seconds: Annotated[
        float,
        Option(
            "--smt-seconds",
            metavar="S",
            help="Stop the z3 proofs of each gadget, and of a circuit's cut, after this long. "
            "The other checks, and deriving contracts, actions and models, have no time limit.",
        ),
    ] = 60,
    report: Annotated[
        Path | None, Option("--report", metavar="FILE.html", help="Also write an HTML page.")
    ] = None,
    certificate: Annotated[
        Path | None,
        Option("--certificate", metavar="FILE", help="Also write a certificate for `confirm`."),
    ] = None,
    output: options.Output = None,
) -> None:
    """Check that codes, gadgets and programs do what they claim, and show why where they do not.

    For a Stim circuit: check that its detectors and observables are deterministic, and list the
    detectors that it lacks.
    """
    import json

    from edem_ref.files.targets import kind_of
    from edem_ref.files.text import read_bytes, source_name, write_text
    from edem_ref.verification import verifier

    data = None if kind_of(target) == "family" else read_bytes(target)
    selected = _selected(target, data, program, rounds, basis, noise, p)
    spans_are_shown = spans and (as_json or report is not None or not quiet)
    with read_from(source_name(target)):
        result = verifier.verify(
            selected, strict=strict, spans=spans_are_shown, smt=smt, smt_seconds=smt_seconds
        )
    text = json.dumps(result.to_data(), indent=1) if as_json else result.text(quiet=quiet)
    write_text(output, [text, "\n"])
    if report:
        from edem_ref.report.verification_page import verification_page

        chosen = {"program": program, "rounds": rounds, "basis": basis, "noise": noise, "p": p}
        flags = [f"--{flag} {value}" for flag, value in chosen.items() if value is not None]
        name = " ".join([Path(source_name(target)).name, *flags])
        write_text(report, [verification_page(selected, result, name=name, data=data)])
    if certificate and result.failures:
        tell("no certificate was written, since a check failed")
    elif certificate:
        from edem_ref.programs.library import Library
        from edem_ref.verification.certificate import certify

        witnesses = certify(selected if isinstance(selected, Library) else selected.pieces())
        write_text(certificate, [json.dumps(witnesses), "\n"])
    raise Exit(_EXIT_CODES[result.verdict])


def _selected(
    target: str,
    data: bytes | None,
    program: str | None,
    rounds: int | None,
    basis: str | None,
    noise: str | None,
    p: float | None,
) -> "Library | CutOnce":
    """A circuit as it is written, or a library with all its gadgets and the chosen programs."""
    from edem_ref.files.targets import kind_of, load, read_circuit
    from edem_ref.programs.library import Library
    from edem_ref.verification.cut_once import CutOnce

    if kind_of(target) == "stim":
        if program not in (None, "main") or (rounds, basis) != (None, None):
            raise InputError("--program, --rounds and --basis are not for a circuit")
        return CutOnce(read_circuit(target, noise, p, data))
    library = load(target, noise=noise, p=p)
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
