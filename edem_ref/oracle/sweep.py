"""The paper's validation: the fast engine against Stim on each configuration of its table."""

import json
import os
from collections.abc import Iterator, Sequence
from functools import lru_cache
from pathlib import Path
from typing import Literal

import stim

from edem_ref.circuits.noise import count_faults
from edem_ref.engines import compose
from edem_ref.errors import InputError, read_from
from edem_ref.families.catalog import load_family
from edem_ref.files import documents
from edem_ref.files.schema import Entry
from edem_ref.files.text import read_text, write_text
from edem_ref.gadgets.library import Library
from edem_ref.gadgets.program import Program
from edem_ref.oracle.effect_tables import compare_with_flat
from edem_ref.oracle.sweep_hosts import Host, run_within_memory
from edem_ref.oracle.sweep_table import Configuration, P, configurations


class Record(Entry):
    """One line of a sweep's results. `effects` counts those that either side has."""

    format: Literal[1]
    target: str
    program: str
    rounds: int
    basis: str
    noise: str
    effects: int
    unmatched: int
    max_difference: float
    agrees: bool
    stim: str

    @property
    def configuration(self) -> Configuration:
        return Configuration(self.target, self.program, self.rounds, self.basis, self.noise)

    @property
    def line(self) -> str:
        return json.dumps(self.model_dump()) + "\n"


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
    return Record(format=1, **configuration._asdict(), **agreement._asdict(), stim=stim.__version__)


def bytes_needed(configuration: Configuration) -> int:
    """Stim's analysis sets the peak. The rate is above the highest that the table has shown."""
    counts = _program(configuration).gadget_counts
    faults = sum(count_faults(gadget.realization) * count for gadget, count in counts.items())
    return 300_000_000 + 220 * faults


def sweep(wanted: Sequence[Configuration], hosts: list[Host]) -> Iterator[Record]:
    return run_within_memory(validate, {c: bytes_needed(c) for c in wanted}, hosts)


def read_records(path: Path) -> list[Record]:
    """The results in a file. A last line that an interruption cut short is left out."""
    *lines, last = read_text(path).split("\n")
    if last.endswith("}") or not '{"format": 1, '.startswith(last[:14]):
        lines.append(last)
    records = []
    with read_from(str(path)):
        for number, line in enumerate(lines, start=1):
            try:
                if line.strip():
                    data = documents.parse(line, "json")
                    documents.require_format(data, 1)
                    records.append(documents.validated(Record, data))
            except InputError as error:
                raise InputError(
                    f"not the result of a sweep: {error.message}", line=number
                ) from None
    return records


class Journal:
    """A results file that grows by a line at a time, so that a sweep can be resumed."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.records = {r.configuration: r for r in read_records(path)} if path.is_file() else {}
        self.tidy()

    def add(self, record: Record) -> None:
        self.records[record.configuration] = record
        with open(self.path, "a", encoding="utf-8") as file:
            file.write(record.line)
            file.flush()
            if self.path.is_file():
                os.fsync(file.fileno())

    def tidy(self) -> None:
        """Rewrite the file in the order of the table."""
        if self.path.exists() and not self.path.is_file():
            return
        order = {configuration: rank for rank, configuration in enumerate(configurations())}
        ranked = sorted(self.records, key=lambda c: order.get(c, len(order)))
        write_text(self.path, [self.records[configuration].line for configuration in ranked])
