"""`vectors`: test vectors for implementations in any language."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Option


def vectors(
    output: Annotated[
        Path,
        Option("-o", "--output", metavar="DIR", help="The folder, which is made if need be."),
    ],
) -> None:
    """Write JSON test vectors and their schema. Other files in the folder are left alone."""
    from edem_ref.oracle.vectors.writing import write_vectors

    for path, count in write_vectors(output).items():
        print(f"wrote {path.name}" + (f": {count} vectors" if count else ""), file=sys.stderr)
