"""The gadgets that the project ships, at their smallest sizes."""

from functools import cache
from pathlib import Path

import edem_ref
from edem_ref.families.catalog import FAMILIES

ROOT = Path(__file__).parent.parent
# The surface code has its Hadamard from distance 3.
TARGETS = [f"{family}:2" for family in FAMILIES] + ["surface:3"]
TARGETS += sorted(f"codes/{path.name}" for path in (ROOT / "codes").glob("*.toml"))
SHIPPED = "every gadget of each family at size 2, of surface:3 and of each library in codes/"


@cache
def gadgets_of(target):
    return edem_ref.load(ROOT / target if target.startswith("codes/") else target).gadgets
