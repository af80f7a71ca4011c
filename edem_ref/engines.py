"""`cut` and `compose`, and the choice between the dense and the fast engine."""

import gc
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import PurePath
from typing import Literal, get_args

import stim

from edem_ref import fast, limits
from edem_ref.arguments import require_choice
from edem_ref.circuits.instructions import Circuit
from edem_ref.circuits.stim_text import as_circuit
from edem_ref.cutting.flat import cut_circuit
from edem_ref.cutting.pieces import CutRule
from edem_ref.dense.size import dense_bytes
from edem_ref.errors import InputError
from edem_ref.programs.dem import Dem
from edem_ref.programs.program import Program
from edem_ref.programs.refusals import require_model

Engine = Literal["auto", "dense", "fast"]

# Up to these sizes the dense engine is done in about the time that it takes to load numba.
_SMALL_BYTES = 100_000_000
_SMALL_CALLS = 500
_SMALL_TARGETS = 10_000
# With the kernels loaded, it keeps only the jobs that take it some milliseconds.
_SHRINKING = 50


def require_engine(engine: Engine) -> None:
    require_choice("engine", engine, get_args(Engine))


def _is_dense(engine: Engine, small: bool) -> bool:
    require_engine(engine)
    return engine == "dense" or (engine == "auto" and small)


def _small(size: int) -> int:
    """The size up to which "auto" takes the dense engine."""
    return size // _SHRINKING if fast.loaded else size


@contextmanager
def _without_collecting() -> Iterator[None]:
    """Cutting makes many small objects and no cycles, so looking for some only takes time."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


def cut(
    circuit: "stim.Circuit | Circuit | str", *, at: CutRule = "rounds", engine: Engine = "auto"
) -> Program:
    """A Stim circuit as a program with the same detectors and observables.

    `at` is "rounds" to cut after each measurement layer, "ticks", "none", or "auto" for rounds
    that are joined if detectors stay open for many of them. Both engines give the same program.

    >>> program = cut(stim.Circuit.generated("repetition_code:memory", distance=3, rounds=1000))
    >>> program.num_calls, len(program.gadget_counts)
    (1001, 4)
    """
    if isinstance(circuit, str | PurePath) and re.fullmatch(r"[^#\n]*\.stim", str(circuit)):
        raise InputError(f"cut takes a circuit; for a file, use load({str(circuit)!r}).program()")
    with _without_collecting():
        checked = as_circuit(circuit)
        size = checked.size if at == "none" else checked.written_size
        if _is_dense(engine, size <= _small(_SMALL_TARGETS)):
            return cut_circuit(checked, at)
        from edem_ref.fast.pullback import fast_puller

        return cut_circuit(checked, at, fast_puller)


def compose(
    program: Program, *, engine: Engine = "auto", approximate_disjoint_errors: bool = False
) -> Dem:
    """The detector error model of a closed program, from the EDEMs of its gadgets.

    Both engines give the same matrices. "auto" takes the dense one for a small job.

    >>> print(compose(cut("X_ERROR(0.25) 0\\nM 0\\nDETECTOR(7) rec[-1]")).to_stim())
    error(0.25) D0
    detector(7) D0
    """
    require_model(program, approximate_disjoint_errors)
    if _is_dense(engine, engine == "auto" and is_small(program)):
        from edem_ref.dense.compose import dense_dem

        return dense_dem(program)
    from edem_ref.fast.compose import fast_dem

    return fast_dem(program)


def folded_model(program: Program, *, approximate_disjoint_errors: bool = False) -> Iterator[str]:
    """The text of the model with `repeat` blocks, in pieces of whole lines."""
    from edem_ref.fast.folding import folded_text

    require_model(program, approximate_disjoint_errors)
    return folded_text(program)


def is_small(*programs: Program) -> bool:
    """Whether "auto" takes the dense engine for them."""
    room = min(_small(_SMALL_BYTES), limits.DENSE_BYTES.value)
    calls = sum(program.num_calls for program in programs)
    return calls <= _small(_SMALL_CALLS) and sum(map(dense_bytes, programs)) <= room
