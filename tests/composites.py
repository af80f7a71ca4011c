"""The maps of a program's composite gadget, as contractions of those of its calls."""

import numpy as np

from edem_ref.core.contraction import composite_map
from edem_ref.core.gadget_maps import detector_map, outcome_map, raw_fault_effect_map
from edem_ref.core.operation import identity
from edem_ref.programs.unrolling import operations, unroll


def calls_of(program):
    return operations(unroll(program.lowered)).without_bare_wires(identity)


def _contracted(program, map_of):
    numbers = unroll(program.lowered).detector_numbers
    assert np.array_equal(numbers, range(len(numbers))), "the rows are in the order of the calls"
    calls = calls_of(program)
    return composite_map(calls, {g: map_of(g) for g in calls.operations})


def composite_detector_map(program):
    return _contracted(program, detector_map)


def composite_outcome_map(program):
    return _contracted(program, outcome_map)


def composite_fault_effect_map(program):
    return _contracted(program, raw_fault_effect_map)
