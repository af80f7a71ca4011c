"""The paper's validation: the fast engine against Stim on each configuration of its table."""

from collections.abc import Iterator, Sequence
from functools import lru_cache

import stim

from edem_ref.circuits.noise import count_faults
from edem_ref.engines import compose
from edem_ref.families.catalog import load_family
from edem_ref.oracle.sweep.agreement import compare_with_flat
from edem_ref.oracle.sweep.hosts import Host, run_within_memory
from edem_ref.oracle.sweep.journal import Record
from edem_ref.oracle.sweep.source import sweep_hash
from edem_ref.oracle.sweep.table import Configuration, P
from edem_ref.programs.library import Library
from edem_ref.programs.program import Program


@lru_cache(maxsize=3)
def _library(target: str, noise: str) -> Library:
    return load_family(target, noise=noise, p=P)


def _program(configuration: Configuration) -> Program:
    target, name, rounds, basis, noise = configuration
    return _library(target, noise).program(name, rounds=rounds, basis=basis)


def validate(configuration: Configuration) -> Record:
    program = _program(configuration)
    # Stim goes first, since its peak is over before our matrices exist.
    theirs = program.to_stim().detector_error_model(flatten_loops=True)
    agreement = compare_with_flat(compose(program, engine="fast"), theirs)
    versions = {"format": 2, "stim": stim.__version__, "source": sweep_hash()}
    return Record.model_validate(configuration._asdict() | agreement._asdict() | versions)


def bytes_needed(configuration: Configuration) -> int:
    """Stim's analysis sets the peak. The rate is above the highest that the table has shown."""
    counts = _program(configuration).gadget_counts
    faults = sum(count_faults(gadget.realization) * count for gadget, count in counts.items())
    return 300_000_000 + 220 * faults


def sweep(wanted: Sequence[Configuration], hosts: list[Host]) -> Iterator[Record]:
    return run_within_memory(validate, {c: bytes_needed(c) for c in wanted}, hosts)
