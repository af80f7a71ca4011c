"""Extended detector error models, and their composition.

A reference implementation of Kliuchnikov, Lietz and Pastawski, "Composing Detector Error Models".
The names below are the public API. Each is imported at its first use, so that the command starts
quickly and the optional dependencies stay optional.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from edem_ref.channels.stim_circuits import flip_distribution as flip_distribution
    from edem_ref.checker.claims import confirm as confirm
    from edem_ref.core.edem import Edem as Edem
    from edem_ref.core.pauli import Pauli as Pauli
    from edem_ref.cutting.compression import compressor as compressor
    from edem_ref.decoding.stream import Stream as Stream
    from edem_ref.dense.edem import edem as edem
    from edem_ref.distance_targets import distance as distance
    from edem_ref.engines import compose as compose
    from edem_ref.engines import cut as cut
    from edem_ref.errors import ClaimError as ClaimError
    from edem_ref.errors import EdemError as EdemError
    from edem_ref.errors import InputError as InputError
    from edem_ref.errors import LimitError as LimitError
    from edem_ref.errors import Unsupported as Unsupported
    from edem_ref.families.any_code import instruction_set as instruction_set
    from edem_ref.fast.compact import BlockCache as BlockCache
    from edem_ref.fast.compact import block_grid as block_grid
    from edem_ref.files.targets import load as load
    from edem_ref.files.targets import save as save
    from edem_ref.gadgets.code import Code as Code
    from edem_ref.gadgets.definition import Port as Port
    from edem_ref.gadgets.gadget import Gadget as Gadget
    from edem_ref.oracle.checking import check as check
    from edem_ref.oracle.conformance import conform as conform
    from edem_ref.oracle.vectors.freedom import edem_differences as edem_differences
    from edem_ref.programs.calls import Call as Call
    from edem_ref.programs.conditions import ConditionalPauli as ConditionalPauli
    from edem_ref.programs.dem import Dem as Dem
    from edem_ref.programs.library import Library as Library
    from edem_ref.programs.program import Program as Program
    from edem_ref.verification.certificate import certify as certify
    from edem_ref.verification.verifier import verify as verify

__version__ = "0.2.0"

_HOMES = {
    "BlockCache": "fast.compact",
    "Call": "programs.calls",
    "ClaimError": "errors",
    "Code": "gadgets.code",
    "ConditionalPauli": "programs.conditions",
    "Dem": "programs.dem",
    "Edem": "core.edem",
    "EdemError": "errors",
    "Gadget": "gadgets.gadget",
    "InputError": "errors",
    "Library": "programs.library",
    "LimitError": "errors",
    "Pauli": "core.pauli",
    "Port": "gadgets.definition",
    "Program": "programs.program",
    "Stream": "decoding.stream",
    "Unsupported": "errors",
    "block_grid": "fast.compact",
    "certify": "verification.certificate",
    "check": "oracle.checking",
    "compose": "engines",
    "compressor": "cutting.compression",
    "confirm": "checker.claims",
    "conform": "oracle.conformance",
    "cut": "engines",
    "distance": "distance_targets",
    "edem": "dense.edem",
    "edem_differences": "oracle.vectors.freedom",
    "flip_distribution": "channels.stim_circuits",
    "instruction_set": "families.any_code",
    "load": "files.targets",
    "save": "files.targets",
    "verify": "verification.verifier",
}

__all__ = sorted(_HOMES)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


def __getattr__(name: str) -> Any:
    if name in ("strategies", "windows"):
        return import_module(f"edem_ref.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module 'edem_ref' has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(f"edem_ref.{_HOMES[name]}"), name)
    return value
