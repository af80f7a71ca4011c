"""What the files of the package import, wherever in a file the import stands."""

import sys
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


def test_the_core_imports_only_the_standard_library_numpy_the_errors_and_itself():
    """Not even for an annotation, and nothing more by way of the errors."""
    graph = grimp.build_graph("edem_ref", cache_dir=None, include_external_packages=True)
    closed = {"edem_ref.core", "edem_ref.errors", *graph.find_descendants("edem_ref.core")}
    imported = set().union(*map(graph.find_modules_directly_imported_by, closed))
    assert imported - closed - sys.stdlib_module_names == {"numpy"}
