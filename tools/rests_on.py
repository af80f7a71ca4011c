"""Print the table of docs/architecture.md that says which files each kind of result rests on."""

from collections.abc import Iterator
from pathlib import Path

import grimp

from tools.sources import ROOT

_PACKAGE = ROOT / "edem_ref"

# Each result, and the modules that give it or whose objects it is given.
_RESULTS = {
    "The model of a plan": ("core.edem", "core.merging"),
    "A `Program`, its plan and its flat circuit": ("programs.program",),
    "A program's EDEM": ("dense.edem",),
    "A program's dense model": ("dense.compose",),
    "`cut`, and `compose` with either engine": ("engines",),
    "A fault distance": ("distance_targets",),
    "A verdict of `verify`": ("verification.verifier",),
    "A verdict of `check`": ("oracle.checking",),
    "The windows and frames of a `Stream`": ("decoding.stream",),
    "What `load` reads or builds": ("files.targets",),
    "A verdict of `confirm`": ("checker.claims",),
    "`flip_distribution`": ("channels.stim_circuits",),
}


def files_of_results() -> dict[str, set[Path]]:
    """All that each result's modules can import, also inside functions."""
    graph = grimp.build_graph("edem_ref", cache_dir=None, exclude_type_checking_imports=True)
    found = {}
    for result, names in _RESULTS.items():
        modules = {f"edem_ref.{name}" for name in names}
        modules = modules.union(*map(graph.find_upstream_modules, modules))
        paths = (ROOT.joinpath(*module.split(".")).with_suffix(".py") for module in modules)
        found[result] = {path for path in paths if path.exists()}
    return found


def _named(files: set[Path], known: set[Path]) -> Iterator[str]:
    """Folder by folder, by the files that count or by those that do not, whichever are fewer."""
    for folder in sorted({path.parent for path in files - known}):
        present = set(folder.glob("[a-z]*.py"))
        new, missing = (present & files) - known, present - files
        name = f"`{folder.relative_to(_PACKAGE)}/`"
        if folder == _PACKAGE:
            yield ", ".join(f"`{path.name}`" for path in sorted(new))
        elif not missing:
            yield name
        else:
            by_missing = len(missing) < len(new)
            listed = ", ".join(f"`{path.stem}`" for path in sorted(missing if by_missing else new))
            yield f"{name} without {listed}" if by_missing else f"in {name}: {listed}"


def table() -> str:
    rows = ["| | Result | Lines | Files |", "|---|---|---|---|"]
    earlier: dict[int, set[Path]] = {}
    for number, (result, files) in enumerate(files_of_results().items(), 1):
        within = {n: own for n, own in earlier.items() if own <= files}
        largest = [n for n, own in within.items() if not any(own < o for o in within.values())]
        start = ["Those of " + " and ".join(map(str, largest))] if largest else []
        lines = sum(len(path.read_text().splitlines()) for path in files)
        named = "; ".join([*start, *_named(files, set().union(*within.values()))])
        rows.append(f"| {number} | {result} | {round(lines, -3):,} | {named} |")
        earlier[number] = files
    return "\n".join(rows)


if __name__ == "__main__":
    print(table())
