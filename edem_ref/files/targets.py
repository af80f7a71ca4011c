"""What a user can name as a target: a circuit, a library file, a shipped library or a family."""

import os
import re
from functools import partial
from pathlib import Path
from typing import Literal

from edem_ref.arguments import require_kind
from edem_ref.circuits.instructions import Circuit
from edem_ref.circuits.stim_text import as_circuit
from edem_ref.cutting.pieces import CutRule
from edem_ref.engines import Engine, require_engine
from edem_ref.engines import cut as cut_into_program
from edem_ref.errors import InputError, missing_extra, read_from, unknown_name
from edem_ref.families.added_noise import noisy_circuit, noisy_gadget, noisy_library
from edem_ref.families.presets import NoiseModel, noise_model
from edem_ref.files.shipped import shipped_file, shipped_libraries
from edem_ref.files.text import PathLike, decode, read_text, source_name, write_text
from edem_ref.programs.library import Library
from edem_ref.programs.program import Program

Kind = Literal["stim", "toml", "json", "analysed", "deq", "family"]

_SUFFIXES: dict[str, Kind] = {
    ".stim": "stim",
    ".toml": "toml",
    ".json": "json",
    ".edem": "analysed",
    ".deq": "deq",
}


def kind_of(target: PathLike) -> Kind:
    name = str(target)
    if name == "-":
        return "stim"
    if kind := _SUFFIXES.get(Path(name).suffix.lower()):
        return kind
    if re.fullmatch(r"\w+(:[^/\\]*)?", name) and not Path(name).is_file():
        return "family"
    raise InputError(
        f"cannot tell what {name!r} is: a target is a .stim, .toml, .json, .edem or .deq file, "
        "'-' for a circuit on standard input, a family like surface:5, or a shipped library like "
        "steane, if no file here has that name"
    )


def read_circuit(
    path: PathLike, noise: str | None, p: float | None, data: bytes | None = None
) -> Circuit:
    """As it is written, with any preset added. `data` is the file, if it has been read already."""
    model = _added_noise(noise, p)
    with read_from(source_name(path)):
        circuit = as_circuit(read_text(path) if data is None else decode(data))
        return noisy_circuit(circuit, model) if model else circuit


def load(
    target: PathLike,
    *,
    noise: str | None = None,
    p: float | None = None,
    cut: CutRule | None = None,
    engine: Engine = "auto",
) -> Library:
    """The library in a file, of a family like "surface:5", or the shipped one like "steane".

    `noise` and `p` choose a preset: the noise of a family, or what is added to any other target,
    which must have no noise of its own. A `.stim` file is cut by `engine` at `cut`, which defaults
    to "rounds", and its program is named "main".

    >>> load("repetition:3", noise="xz", p=0.01).program("memory", rounds=2).num_calls
    4
    """
    require_kind(target, str | os.PathLike, "target")
    require_engine(engine)
    if isinstance(target, str):
        target = shipped_file(target)
    kind, source = kind_of(target), source_name(target)
    if kind != "stim" and cut is not None:
        raise InputError(f"only a Stim circuit is cut, and {source} is not one")
    if kind == "family":
        from edem_ref.families.catalog import FAMILIES, load_family

        if ":" not in source and source not in FAMILIES:
            names = [*(f"{family}:3" for family in FAMILIES), *shipped_libraries()]
            raise InputError(unknown_name("family or shipped library", source, names))
        return load_family(source, noise=noise, p=p)
    if kind == "stim":
        circuit = read_circuit(target, noise, p)
        with read_from(source):
            program = cut_into_program(circuit, at=cut or "rounds", engine=engine)
        return Library(programs=[program], name=source)
    model = _added_noise(noise, p)
    with read_from(source):
        if kind == "deq":
            return _read_deq(target, model)
        library = _read_library(target, kind)
        return noisy_library(library, model) if model else library


def _added_noise(noise: str | None, p: float | None) -> NoiseModel | None:
    """The preset to add to a target that is not a family, if one is asked for."""
    return None if noise is None and p is None else noise_model(noise, p)


def _read_deq(path: PathLike, model: NoiseModel | None) -> Library:
    try:
        from edem_ref.files.deq.reader import read_deq
    except ImportError as error:
        if error.name != "deqagram":
            raise
        raise missing_extra("deqagram", "deq") from None
    return read_deq(path, partial(noisy_gadget, model=model) if model else None)


def _read_library(path: PathLike, kind: Kind) -> Library:
    if kind == "toml" or kind == "json":
        from edem_ref.files.library_reader import parse_library

        return parse_library(read_text(path), kind, source_name(path))
    from edem_ref.files.analysed_library import read_analysed

    return read_analysed(path)


def save(target: Library | Program, path: PathLike) -> None:
    """Write a library, or a program with all that it calls, to a file that `load` reads.

    The name ends in `.toml`, in `.json`, or in `.edem`, which also keeps the fast engine's analysis
    of each gadget. "-" writes TOML to standard output.

    >>> save(Program([], name="empty"), "-")
    format = 1
    <BLANKLINE>
    [programs.empty]
    calls = []
    """
    require_kind(target, Library | Program, "target")
    require_kind(path, str | os.PathLike, "path")
    kind = _SUFFIXES.get(Path(path).suffix.lower(), "toml")
    if kind == "stim":
        raise InputError(f"a library is not a circuit: name it .toml, .json or .edem, not {path}")
    if kind == "deq":
        raise InputError(f"a .deq file is only read: name it .toml, .json or .edem, not {path}")
    if kind == "analysed":
        from edem_ref.files.analysed_library import write_analysed

        write_analysed(target, path)
    else:
        from edem_ref.files.library_writer import library_text

        write_text(path, [library_text(target, "json" if kind == "json" else "toml")])
