"""The paper's windows, commit and fold, closed forms and spans.

The public names of `edem_ref.decoding` are imported from here too.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from edem_ref.decoding.decoders import Decoder as Decoder
    from edem_ref.decoding.decomposition.models import decompose as decompose
    from edem_ref.decoding.sampling import decode as decode
    from edem_ref.decoding.schedules import edge_vertex as edge_vertex
    from edem_ref.decoding.schedules import sequential as sequential
    from edem_ref.decoding.sinter_sampler import WindowSampler as WindowSampler
    from edem_ref.decoding.sinter_sampler import sinter_samplers as sinter_samplers
    from edem_ref.decoding.tasks import History as History
    from edem_ref.decoding.tasks import Schedule as Schedule
    from edem_ref.decoding.tasks import Task as Task
    from edem_ref.windows.bounds import chain_span as chain_span
    from edem_ref.windows.bounds import span_bound as span_bound
    from edem_ref.windows.problem import decoding_problem as decoding_problem
    from edem_ref.windows.span import program_span as program_span
    from edem_ref.windows.window import Window as Window

_HOMES = {
    "windows.bounds": ("chain_span", "span_bound"),
    "decoding.decoders": ("Decoder",),
    "decoding.decomposition.models": ("decompose",),
    "windows.problem": ("decoding_problem",),
    "decoding.sampling": ("decode",),
    "decoding.schedules": ("edge_vertex", "sequential"),
    "decoding.sinter_sampler": ("WindowSampler", "sinter_samplers"),
    "windows.span": ("program_span",),
    "decoding.tasks": ("History", "Schedule", "Task"),
    "windows.window": ("Window",),
}

__all__ = sorted(name for names in _HOMES.values() for name in names)


def __getattr__(name: str) -> Any:
    # Most of these load numba, which `dem --decompose-errors` on a small job can do without.
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"edem_ref.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
