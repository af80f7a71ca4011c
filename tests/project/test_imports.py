"""No files of the package import each other in a circle, wherever in a file the import stands."""

from graphlib import CycleError, TopologicalSorter

import grimp
import pytest


def imports():
    """With those inside functions. An annotation may name a type of a file that comes later."""
    graph = grimp.build_graph("edem_ref", cache_dir=None, exclude_type_checking_imports=True)
    return {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}


def test_no_files_import_each_other_in_a_circle():
    found = imports()
    assert "edem_ref.fast.compose" in found["edem_ref.engines"]  # Imported inside a function.
    TopologicalSorter(found).prepare()


def test_a_circle_would_be_found():
    found = imports()
    found["edem_ref.programs.flat_circuit"].add("edem_ref.programs.program")
    with pytest.raises(CycleError):
        TopologicalSorter(found).prepare()
