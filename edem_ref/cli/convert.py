"""`dem`, `circuit`, `export` and `blocks`: a target in another form."""

from typing import Annotated

from typer import Option

from edem_ref.cli import options
from edem_ref.cli.options import CutChoice, EngineChoice, load_target
from edem_ref.cli.outputs import tell
from edem_ref.errors import InputError, printable, read_from


def dem(
    target: options.Target,
    program: options.ProgramName = None,
    rounds: options.Rounds = None,
    basis: options.Basis = None,
    noise: options.Noise = None,
    p: options.Strength = None,
    engine: options.Engine = EngineChoice.auto,
    cut: options.Cut = None,
    approximate_disjoint_errors: options.Approximate = False,
    fold_loops: Annotated[
        bool, Option("--fold-loops", help="Keep loops as repeat blocks. Uses the fast engine.")
    ] = False,
    decompose_errors: Annotated[
        bool,
        Option("--decompose-errors", help="Split each error into parts of at most two detectors."),
    ] = False,
    ignore_decomposition_failures: Annotated[
        bool,
        Option(
            "--ignore-decomposition-failures",
            help="With --decompose-errors, write an error whole if it has no such parts.",
        ),
    ] = False,
    output: options.Output = None,
) -> None:
    """Compose the detector error model, and write it in Stim's format."""
    from edem_ref.engines import compose, folded_model
    from edem_ref.files.targets import kind_of
    from edem_ref.files.text import write_text

    if fold_loops and engine == EngineChoice.dense:
        raise InputError("the dense engine has no loops to fold; leave out --engine dense")
    if cut is None and not decompose_errors and kind_of(target) == "stim":
        cut = CutChoice.auto
    library = load_target(target, noise, p, cut, engine)
    with read_from(library.name):
        chosen = library.program(program, rounds=rounds, basis=basis)
        approximate = approximate_disjoint_errors
        if decompose_errors:
            from edem_ref.decoding.decomposition.models import decomposed_model

            text = decomposed_model(
                chosen,
                engine=engine.value,
                fold_loops=fold_loops,
                approximate_disjoint_errors=approximate,
                ignore_failures=ignore_decomposition_failures,
            )
        elif fold_loops:
            text = folded_model(chosen, approximate_disjoint_errors=approximate)
        else:
            model = compose(chosen, engine=engine.value, approximate_disjoint_errors=approximate)
            text = model.text()
    if not chosen.num_detectors and not chosen.with_observables.num_outcomes:
        tell("the model is empty: there is no detector or observable")
    write_text(output, text)


def circuit(
    target: options.Target,
    program: options.ProgramName = None,
    rounds: options.Rounds = None,
    basis: options.Basis = None,
    noise: options.Noise = None,
    p: options.Strength = None,
    cut: options.Cut = None,
    output: options.Output = None,
) -> None:
    """Write the whole program as one Stim circuit, detectors and observables included."""
    from edem_ref.circuits.stim_text import circuit_text
    from edem_ref.files.text import write_text
    from edem_ref.programs.flat_circuit import flat_circuit

    library = load_target(target, noise, p, cut)
    with read_from(library.name):
        flat = flat_circuit(library.program(program, rounds=rounds, basis=basis))
    write_text(output, [circuit_text(flat), "\n"])


def export(
    target: options.Target,
    program: options.ProgramName = None,
    rounds: options.Rounds = None,
    basis: options.Basis = None,
    noise: options.Noise = None,
    p: options.Strength = None,
    engine: options.Engine = EngineChoice.auto,
    cut: options.Cut = None,
    output: options.Output = None,
) -> None:
    """Write the target as a gadget library: .toml, .json, or .edem, which stores their analysis."""
    from edem_ref.files.shipped import shipped_libraries
    from edem_ref.files.targets import kind_of, save
    from edem_ref.files.text import read_text, write_text
    from edem_ref.programs.library import Library

    library = load_target(target, noise, p, cut, engine)
    as_toml = output is None or str(output) == "-" or output.suffix.lower() == ".toml"
    if kind_of(target) == "family" or (program, rounds, basis) != (None, None, None):
        with read_from(library.name):
            chosen = library.program(program, rounds=rounds, basis=basis)
        library = Library(gadgets=library.gadgets.values(), programs=[chosen])
    elif as_toml and target in map(str, shipped_libraries().values()):
        # It is meant to be read and changed, so it keeps its comments.
        return write_text(output, [read_text(target)])
    save(library, output or "-")


def blocks(
    target: options.Target,
    program: options.ProgramName = None,
    rounds: options.Rounds = None,
    basis: options.Basis = None,
    noise: options.Noise = None,
    p: options.Strength = None,
    cut: options.Cut = None,
    output: options.Output = None,
) -> None:
    """Write the detectors of each call as a formula in the matrices of the gadgets.

    A matrix Y_X takes X to Y. The letters are F for faults, D for detectors, O for logical
    outcomes, V for virtual syndromes, and S and L for the syndrome and the logical part of the
    error on a block.
    """
    from edem_ref.fast.compact import block_grid
    from edem_ref.files.text import write_text

    library = load_target(target, noise, p, cut)
    with read_from(library.name):
        chosen = library.program(program, rounds=rounds, basis=basis)
        # The polynomials do not depend on the probabilities.
        grid = block_grid(chosen, approximate_disjoint_errors=True)
    write_text(output, [printable(str(grid)), "\n"])
