"""The options that say when two models agree, which `check` and `conform` share."""

from enum import StrEnum
from typing import Annotated

from typer import Option

PAPER_TOLERANCE = 1e-12


class CompareChoice(StrEnum):
    exact = "exact"
    first_order = "first-order"
    effects = "effects"


Atol = Annotated[
    float, Option("--atol", metavar="A", help="p and q agree if |p - q| <= A + R (p + q).")
]
Rtol = Annotated[float, Option("--rtol", metavar="R", help="The relative tolerance.")]
Compare = Annotated[
    CompareChoice,
    Option(
        "--compare",
        help="first-order lets a builder drop products of probabilities, and effects ignores "
        "the probabilities.",
    ),
]
AnyOrder = Annotated[
    bool, Option("--any-order", help="Accept the right model with its detectors in another order.")
]
