"""Window EDEMs, detector span, and decoding in windows. `edem_ref.Stream` also lives here."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from edem_ref.windows.bounds import chain_span as chain_span
    from edem_ref.windows.bounds import span_bound as span_bound
    from edem_ref.windows.decoders import Decoder as Decoder
    from edem_ref.windows.decomposition import decompose as decompose
    from edem_ref.windows.folding import decoding_problem as decoding_problem
    from edem_ref.windows.sampling import decode as decode
    from edem_ref.windows.schedules import edge_vertex as edge_vertex
    from edem_ref.windows.schedules import sequential as sequential
    from edem_ref.windows.span import program_span as program_span
    from edem_ref.windows.tasks import History as History
    from edem_ref.windows.tasks import Schedule as Schedule
    from edem_ref.windows.tasks import Task as Task
    from edem_ref.windows.window import Window as Window

_HOMES = {
    "bounds": ("chain_span", "span_bound"),
    "decoders": ("Decoder",),
    "decomposition": ("decompose",),
    "folding": ("decoding_problem",),
    "sampling": ("decode",),
    "schedules": ("edge_vertex", "sequential"),
    "span": ("program_span",),
    "tasks": ("History", "Schedule", "Task"),
    "window": ("Window",),
}

__all__ = sorted(name for names in _HOMES.values() for name in names)


def __getattr__(name: str) -> Any:
    # Most of these load numba, which `dem --decompose-errors` on a small job can do without.
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
