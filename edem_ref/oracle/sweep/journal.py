"""The file of a sweep's results, with one line for each configuration."""

import json
import os
from pathlib import Path
from typing import Literal

from edem_ref.errors import InputError, read_from
from edem_ref.files import documents
from edem_ref.files.schema import Entry
from edem_ref.files.text import read_text, write_text
from edem_ref.oracle.sweep.table import Configuration, configurations


class Record(Entry):
    """One line of a sweep's results. `effects` counts those that either side has.

    `source` is the hash of the code that ran, which format 1 does not record.
    """

    format: Literal[1, 2]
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
    source: str | None = None

    @property
    def configuration(self) -> Configuration:
        return Configuration(self.target, self.program, self.rounds, self.basis, self.noise)

    @property
    def line(self) -> str:
        return json.dumps(self.model_dump(exclude_none=True)) + "\n"


def read_records(path: Path) -> list[Record]:
    """The results in a file. A last line that an interruption cut short is left out."""
    *lines, last = read_text(path).split("\n")
    if last.endswith("}") or not any(f'{{"format": {n}, '.startswith(last[:14]) for n in (1, 2)):
        lines.append(last)
    records = []
    with read_from(str(path)):
        for number, line in enumerate(lines, start=1):
            try:
                if line.strip():
                    data = documents.parse(line, "json")
                    documents.require_format(data, 2)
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
