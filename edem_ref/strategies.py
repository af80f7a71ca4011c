"""Hypothesis strategies for testing a builder of detector error models.

They need the `oracle` extra.
"""

from importlib.util import find_spec

from edem_ref.errors import missing_extra

if find_spec("hypothesis") is None:
    raise missing_extra("hypothesis", "oracle")

from edem_ref.oracle.checking import assert_correct_dem
from edem_ref.oracle.generators.strategies import circuits, codes, gadgets, programs, windows

__all__ = ["assert_correct_dem", "circuits", "codes", "gadgets", "programs", "windows"]
