"""eq:decoder-task-syndrome-update: what each task is asked to decode, for every shot there is."""

from itertools import product

import numpy as np
import pytest

from edem_ref import Call, Code, Gadget, Port, Program
from edem_ref.algebra import gf2
from edem_ref.windows import History, edge_vertex, sequential

ROUNDS = 6


def memory():
    """Each fault has a probability of its own, and so can be told by it."""
    block = [Port(Code(1, ["Z"]), [0])]
    rounds = [
        Gadget(
            f"round{t}",
            f"X_ERROR({0.01 + t / 100}) 0\nM({0.11 + t / 100}) 0",
            inputs=block,
            outputs=block,
            detectors=["m0 + v0.0"],
            syndromes=[["m0"]],
        )
        for t in range(ROUNDS)
    ]
    prepare = Gadget("prepare", "R 0", outputs=block)
    read = Gadget("read", "M(0.3) 0", inputs=block, detectors=["m0 + v0.0"])
    calls = [Call(prepare, [], ["a"]), *(Call(g, ["a"]) for g in rounds), Call(read, ["a"])]
    return Program(calls)


def before(tasks, number):
    return {*tasks[number].after, *(t for rho in tasks[number].after for t in before(tasks, rho))}


@pytest.mark.claim(
    "eq:decoder-task-syndrome-update",
    kind="bounded",
    scope="every pattern of the 7 detectors of a six-round memory, under the sequential and the "
    "edge-vertex schedule with three sizes of commit and buffer",
)
@pytest.mark.parametrize("schedule", [sequential, edge_vertex])
def test_a_task_decodes_its_detectors_less_the_earlier_commits(schedule):
    history = History(memory())
    A_D, asked, shifted = history.check_matrix.toarray(), [], False

    def recording(dem):
        # Only faults of the buffer, which are not committed, can have merged and lost their name.
        named = np.isclose(history.priors[:, None], dem.priors, rtol=1e-9, atol=0).astype(np.uint8)
        # The latest faults reach the later tasks, so they are preferred.
        backwards = dem.check_matrix.toarray()[:, ::-1]

        def decode(syndromes):
            (sigma,) = syndromes
            estimate = gf2.solve(backwards, sigma)[::-1]
            asked.append((sigma.copy(), named @ estimate))
            return estimate[None]

        return decode

    for commit, buffer in ((1, 1), (2, 1), (2, 2)):
        plan = schedule(history, commit=commit, buffer=buffer)
        compiled = plan.compile(recording)
        for observed in gf2.bits(list(product((0, 1), repeat=ROUNDS + 1))):
            asked.clear()
            _, unexplained = compiled.decode(observed[None])
            seen = dict(zip(plan.order, asked, strict=True))
            kappa = {rho: seen[rho][1] * (plan.owners == rho) for rho in seen}
            for tau, task in enumerate(plan.tasks):
                update = sum((A_D @ kappa[rho] for rho in before(plan.tasks, tau)), observed) % 2
                assert np.array_equal(seen[tau][0], update[task.visible])
                # The false variant leaves the earlier commits out.
                shifted |= not np.array_equal(seen[tau][0], observed[task.visible])
            assert np.array_equal(A_D @ sum(kappa.values()) % 2, observed) and not unexplained.any()
    assert shifted
