"""`confirm`: the separate check of a certificate that `verify --certificate` wrote."""

from itertools import groupby
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Exit, Option

from edem_ref.cli import options
from edem_ref.cli.options import load_target
from edem_ref.errors import ClaimError, InputError, printable_lines, read_from

if TYPE_CHECKING:
    from edem_ref.programs.library import Library


def confirm(
    target: options.Target,
    certificate: Annotated[
        str, Argument(metavar="CERTIFICATE", help="The file from verify --certificate.")
    ],
    strict: Annotated[
        bool, Option("--strict", help="Fail if a gadget that claims no action may lack detectors.")
    ] = False,
    output: options.Output = None,
) -> None:
    """Check a certificate written by `verify --certificate`, using a small separate checker."""
    from edem_ref.checker import claims
    from edem_ref.files import documents
    from edem_ref.files.text import read_text, source_name, write_text

    if target == certificate == "-":
        raise InputError("the target and the certificate cannot both come from standard input")
    with read_from(source_name(certificate)):
        witnesses = documents.parse(read_text(certificate), "json")
    # The package's own reading of a file can refuse it, and has no say in accepting it.
    library = load_target(target, None, None)
    contents = _contents(target, library)
    with read_from(f"{source_name(certificate)} does not confirm {source_name(target)}"):
        statements = claims.confirm(contents, witnesses)
        _require_derived_logicals(library, witnesses)

    lines = []
    for subject, group in groupby(statements, lambda statement: statement.subject):
        lines += [subject, *(f"  {status:<12} {text}" for _, status, text in group)]
    statuses = {statement.status for statement in statements}
    code = 1 if strict and "unconfirmed" in statuses else 2 * ("undecided" in statuses)
    lines.append(("CONFIRMED", "NOT CONFIRMED", "UNDECIDED")[code])
    write_text(output, [printable_lines(lines), "\n"])
    raise Exit(code)


def _contents(target: str, library: "Library") -> Any:
    """A library file as it is written, or else the target's codes and gadgets in that form."""
    from edem_ref.files import documents
    from edem_ref.files.library_writer import library_data
    from edem_ref.files.targets import kind_of
    from edem_ref.files.text import read_text
    from edem_ref.programs.library import Library

    kind = kind_of(target)
    if kind == "toml" or kind == "json":
        return documents.parse(read_text(target), kind)
    return library_data(Library(codes=library.codes.values(), gadgets=library.gadgets.values()))


def _require_derived_logicals(library: "Library", witnesses: Any) -> None:
    """A false action can be true of other logical operators, which the checker cannot rule out."""
    from edem_ref.core.pauli import Pauli

    for name, code in library.codes.items():
        if code.declared_logicals is None:
            pairs = witnesses["codes"][name]["logicals"]
            given = tuple(tuple(Pauli.parse(text, code.qubits) for text in pair) for pair in pairs)
            if given != code.logicals:
                message = "these are not the logical operators that edem-ref derives for the code"
                raise ClaimError(message, "codes", name, "logicals")
