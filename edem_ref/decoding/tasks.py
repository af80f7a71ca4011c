"""Decoding tasks and their schedules (sec:decoder-tasking), on a program's own detector numbers."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csc_matrix, csr_matrix

from edem_ref.arguments import as_array, listed, require_kind, require_whole, whole_numbers
from edem_ref.core.gf2 import Bits
from edem_ref.decoding.batches import compact
from edem_ref.decoding.decoders import Decoder, as_decoder
from edem_ref.decoding.decomposition.calls import WindowCall, window_splits
from edem_ref.decoding.decomposition.splits import only, renumbered
from edem_ref.decoding.decomposition.window_dem import WindowDem
from edem_ref.decoding.merging import merge_safely
from edem_ref.decoding.solver import Flags, Solver
from edem_ref.errors import ClaimError, InputError, counted
from edem_ref.fast.analysis import analyse
from edem_ref.fast.jit import Array
from edem_ref.fast.responses import contract
from edem_ref.fast.sparse import Columns
from edem_ref.fast.window_effects import faults_of, responses
from edem_ref.matrix_reader import bit_matrix
from edem_ref.programs.dem import Dem
from edem_ref.programs.faults import PhysicalFault, in_program
from edem_ref.programs.nodes import detector_bounds, nodes_of
from edem_ref.programs.program import Program
from edem_ref.programs.refusals import require_model
from edem_ref.programs.unrolling import unroll


def decodable(program: Program) -> Program:
    """The program with its observables. It must be closed, and its parities deterministic."""
    require_model(program, approximate_disjoint_errors=True)
    contract(program.frameless)
    return program.with_observables


class History:
    """A closed program's faults, not merged between calls (eq:windowed-detector-fault-partitions).

    `check_matrix` is A_D. `fault_calls` and `detector_calls` give the call of each column and row.
    """

    def __init__(self, program: Program) -> None:
        self._program = decodable(program)
        unrolled = unroll(self._program.frameless)
        self.nodes = nodes_of(unrolled)
        found = list(responses(self.nodes, [site.taps for site in unrolled.sites]))[::-1]
        numbers = np.array(unrolled.detector_numbers, np.int64)
        if (np.diff(numbers) < 0).any():
            rows = np.r_[numbers, len(numbers) + np.arange(unrolled.num_observables)]
            found = [r._replace(outputs=renumbered(r.outputs, rows)) for r in found]
        effects, self.priors, self.channels, self.fault_calls = faults_of(self.nodes, found)
        self._responses = [response.outputs for response in found]
        bounds = detector_bounds(self.nodes)
        self.effects = effects.to_scipy(bounds[-1] + unrolled.num_observables)
        self.check_matrix = _rows_of(self.effects, slice(bounds[-1]))
        calls = np.repeat(np.arange(len(self.nodes)), np.diff(bounds))
        self.detector_calls = calls[np.argsort(numbers)]

    @cached_property
    def by_detector(self) -> csr_matrix:
        return self.check_matrix.tocsr()

    def faults_in(self, column: int) -> list[PhysicalFault]:
        """The elementary faults of one call that a column stands for."""
        column = require_whole("column", column, 0)
        if column >= len(self.priors):
            raise InputError(f"it has only {counted(len(self.priors), 'column')}", "column")
        call, count = int(self.fault_calls[column]), self.check_matrix.shape[0]
        first = sum(node.gadget.num_faults for node in self.nodes[:call])
        own = column - np.searchsorted(self.fault_calls, call)
        numbers = first + np.flatnonzero(analyse(self.nodes[call].gadget).column_of_fault == own)
        rows = sorted(self.effects[:, [column]].indices.tolist())
        flips = tuple(r for r in rows if r < count), tuple(r - count for r in rows if r >= count)
        return [in_program(self._program, PhysicalFault(n, *flips)) for n in numbers.tolist()]

    def faults_flipping(self, detectors: Array) -> Array:
        return np.unique(self.by_detector[detectors].indices)

    def calls_of(self, faults: Array) -> list[WindowCall]:
        """The calls in which some faults happen, each with its own numbers for them."""
        owners = self.fault_calls[faults]
        own = faults - np.searchsorted(self.fault_calls, owners)
        return [
            WindowCall(self.nodes[call].gadget, self._responses[call], own[owners == call])
            for call in np.unique(owners).tolist()
        ]


@dataclass(frozen=True, eq=False, init=False)
class Task:
    """The `visible` detectors, the faults under `inference`, and those of them it will `commit`.

    `after` numbers the tasks whose commits it waits for.
    """

    visible: Array
    inference: Array
    commit: Array
    after: tuple[int, ...]

    def __init__(
        self, visible: ArrayLike, inference: ArrayLike, commit: ArrayLike, after: Sequence[int] = ()
    ) -> None:
        for name, given in (("visible", visible), ("inference", inference), ("commit", commit)):
            numbers = as_array(given, name)
            if numbers.size and numbers.dtype.kind not in "iu":
                raise InputError("expected a list of whole numbers", name)
            vars(self)[name] = np.unique(numbers.astype(np.int64))
        vars(self)["after"] = tuple(whole_numbers(after, "after"))


class _Job(NamedTuple):
    """A task made ready: its commit flips `rows` by `delta @ f`, and `earlier` tasks shift it."""

    number: int
    visible: "Array | slice"
    solver: Solver
    rows: "Array | slice"
    delta: csc_matrix
    earlier: list[tuple[int, "Array | slice", "Array | slice"]]


class Schedule:
    """Tasks that decode a whole history. The constructor checks them, or raises a `ClaimError`.

    The task graph is acyclic, each fault has one owner, each task accounts for every fault that
    flips a detector it sees, and some task has the last word on each detector.
    """

    def __init__(self, history: History, tasks: Sequence[Task]) -> None:
        require_kind(history, History, "history")
        self.history, self.tasks = history, listed(tasks, Task, "tasks")
        self._check_numbers()
        graph = {number: task.after for number, task in enumerate(self.tasks)}
        try:
            self.order = list(TopologicalSorter(graph).static_order())
        except CycleError as cycle:
            raise ClaimError(f"the tasks wait for each other: {cycle.args[1]}") from None
        # Bit ρ of `_ancestors[τ]` says that τ depends on ρ.
        self._ancestors = [0] * len(self.tasks)
        for number in self.order:
            for earlier in self.tasks[number].after:
                self._ancestors[number] |= self._ancestors[earlier] | 1 << earlier
        self.owners = self._owners()
        self._check_detectors()

    @property
    def depth(self) -> int:
        """The number of layers in the task graph."""
        layers: dict[int, int] = {}
        for number in self.order:
            layers[number] = 1 + max((layers[t] for t in self.tasks[number].after), default=0)
        return max(layers.values(), default=0)

    def _check_numbers(self) -> None:
        detectors, faults = self.history.check_matrix.shape
        sizes = {"visible": detectors, "inference": faults, "commit": faults}
        for number, task in enumerate(self.tasks):
            for field, size in (sizes | {"after": len(self.tasks)}).items():
                values = np.asarray(getattr(task, field))
                if len(bad := values[(values < 0) | (values >= size)]):
                    raise InputError(f"{bad[0]} is not in range({size})", "tasks", number, field)

    def _owners(self) -> Array:
        owners = np.full(len(self.history.priors), -1)
        for number, task in enumerate(self.tasks):
            if len(bad := np.setdiff1d(task.commit, task.inference, assume_unique=True)):
                raise ClaimError(f"task {number} commits fault {bad[0]}, which it does not infer")
            if len(bad := task.commit[owners[task.commit] >= 0]):
                raise ClaimError(f"tasks {owners[bad[0]]} and {number} both own fault {bad[0]}")
            owners[task.commit] = number
        if len(bad := np.flatnonzero(owners < 0)):
            raise ClaimError(f"no task owns fault {bad[0]}")
        return owners

    def _settled(self, number: int, faults: Array) -> Flags:
        """Which of the faults are committed by tasks that this one depends on."""
        owners, which = np.unique(self.owners[faults], return_inverse=True)
        mask = self._ancestors[number]
        return np.array([mask >> owner & 1 for owner in owners.tolist()], np.bool_)[which]

    def _check_detectors(self) -> None:
        by_detector = self.history.by_detector
        satisfied = np.diff(by_detector.indptr) == 0
        for number, task in enumerate(self.tasks):
            if len(bad := task.inference[self._settled(number, task.inference)]):
                raise ClaimError(
                    f"task {number} infers fault {bad[0]}, "
                    f"which task {self.owners[bad[0]]} has committed before it"
                )
            seen = by_detector[task.visible]
            faults, detectors = seen.indices, np.repeat(task.visible, np.diff(seen.indptr))
            settled = self._settled(number, faults)
            if len(bad := np.flatnonzero(~settled & ~np.isin(faults, task.inference))):
                raise ClaimError(
                    f"task {number} sees detector D{detectors[bad[0]]}, but it neither infers "
                    f"fault {faults[bad[0]]}, which flips it, nor waits for that fault's owner"
                )
            provisional = detectors[~settled & (self.owners[faults] != number)]
            satisfied[np.setdiff1d(task.visible, provisional)] = True
        if len(bad := np.flatnonzero(~satisfied)):
            raise ClaimError(
                f"detector D{bad[0]} may be left unsatisfied: no task sees it when all faults "
                "that flip it are its own or already committed"
            )

    def compile(self, decoder: str | Decoder = "auto") -> "Compiled":
        """Build each task's problem and decoder."""
        chosen, jobs = as_decoder(decoder), []
        solvers: dict[tuple[object, ...], Solver] = {}
        flipped: dict[int, Array] = {}
        for number in self.order:
            task = self.tasks[number]
            dem, flipped[number], delta = self._problem(number)
            matrices = dem.check_matrix, dem.observable_matrix
            arrays = [dem.priors, *(a for m in matrices for a in (m.indptr, m.indices))]
            key = (dem.num_detectors, *(array.tobytes() for array in arrays))
            if key not in solvers:
                solvers[key] = Solver(dem, chosen)
            faults, earlier = self.history.faults_flipping(task.visible), []
            for owner in np.unique(self.owners[faults[self._settled(number, faults)]]).tolist():
                _, here, there = np.intersect1d(task.visible, flipped[owner], return_indices=True)
                earlier.append((owner, compact(here), compact(there)))
            visible, rows = compact(task.visible), compact(flipped[number])
            jobs.append(_Job(number, visible, solvers[key], rows, delta, earlier))
        return Compiled(self.history, jobs)

    def _problem(self, number: int) -> tuple[Dem, Array, csc_matrix]:
        task, history = self.tasks[number], self.history
        detectors, height = history.check_matrix.shape[0], history.effects.shape[0]
        effects = history.effects[:, task.inference]
        owned = self.owners[task.inference] == number
        # A provisional fault matters only where the task can see it.
        matters = np.isin(effects.indices, task.visible) | (effects.indices >= detectors)
        effects.data = (matters | np.repeat(owned, np.diff(effects.indptr))).astype(np.uint8)
        effects.eliminate_zeros()
        channels = history.channels[task.inference]
        local = np.where(channels < 0, -1, np.searchsorted(task.inference, channels))
        priors = history.priors[task.inference]
        merged = merge_safely(Columns.from_scipy(effects), owned, priors, local)
        effects = effects[:, merged.faults]
        own_entries = np.repeat(owned[merged.faults], np.diff(effects.indptr))
        committed = only(Columns(effects.indptr, effects.indices), own_entries).to_scipy(height)
        rows = np.unique(committed.indices)
        observables = _rows_of(effects, slice(detectors, height))
        dem = WindowDem(_rows_of(effects, task.visible), observables, merged.priors)
        seen = np.r_[task.visible, detectors:height]
        dem.splits = partial(
            window_splits, history.calls_of(task.inference), seen, len(task.visible)
        )
        return dem, rows, _rows_of(committed, rows)


class Compiled:
    """A schedule with its decoders."""

    def __init__(self, history: History, jobs: Sequence[_Job]) -> None:
        self._jobs, self._height = jobs, history.effects.shape[0]
        self._detectors = history.check_matrix.shape[0]
        self.decoders = sorted({job.solver.name for job in jobs if job.solver.name})

    def decode(self, detectors: ArrayLike) -> tuple[Bits, Flags]:
        """For one row of detector flips a shot: the observables' flips, and the unexplained shots.

        A shot is unexplained if the commits leave a detector that no correction can satisfy.
        """
        observed = bit_matrix(detectors, self._detectors, "detectors")
        if observed.shape[1] != self._detectors:
            raise InputError(f"expected one row of {self._detectors} bits for each shot")
        total = np.zeros((len(observed), self._height), np.uint8)
        deltas: dict[int, Bits] = {}
        for job in self._jobs:
            # The residual update of eq:decoder-task-syndrome-update.
            sigma = observed[:, job.visible].copy(order="C")
            for owner, here, there in job.earlier:
                sigma[:, here] ^= deltas[owner][:, there]
            deltas[job.number], _ = job.solver.solve(sigma, job.delta)
            total[:, job.rows] ^= deltas[job.number]
        unexplained = (total[:, : self._detectors] != observed).any(axis=1)
        return total[:, self._detectors :], np.asarray(unexplained)


def _rows_of(matrix: csc_matrix, rows: "slice | Array") -> csc_matrix:
    return matrix[rows].sorted_indices()
