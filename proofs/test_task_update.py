"""eq:decoder-task-syndrome-update: what each task is asked to decode, for every shot there is."""

from itertools import compress, product

import numpy as np
import pytest

from edem_ref import Call, Code, Gadget, Port, Program
from edem_ref.core import gf2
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


def three_calls(effects):
    """Call `t` has detector `t`, and a fault for each set of detectors that starts with it."""
    block, calls = [Port(Code(3), range(3))], []
    for t in range(3):
        faults = [
            f"E({0.01 + number / 70}) {' '.join(f'X{d}' for d in detectors)}\n"
            for number, detectors in enumerate(effects)
            if detectors[0] == t
        ]
        text = "R 0 1 2\n" * (t == 0) + "".join(faults) + f"M {t}"
        ports = {"inputs": block if t > 0 else [], "outputs": block if t < 2 else []}
        gadget = Gadget(f"call{t}", text, detectors=["m0"], **ports)
        calls.append(Call(gadget, *(["a"] * len(side) for side in ports.values())))
    return Program(calls)


def before(tasks, number):
    return {*tasks[number].after, *(t for rho in tasks[number].after for t in before(tasks, rho))}


def checked_updates(program, schedule, sizes):
    """Check each pattern of the detectors, and say whether an earlier commit ever mattered."""
    history = History(program)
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

    for commit, buffer in sizes:
        plan = schedule(history, commit=commit, buffer=buffer)
        compiled = plan.compile(recording)
        for observed in gf2.bits(list(product((0, 1), repeat=len(A_D)))):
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
    return shifted


@pytest.mark.claim(
    "eq:decoder-task-syndrome-update",
    kind="instance",
    scope="every pattern of the 7 detectors of a six-round memory, under the sequential and the "
    "edge-vertex schedule with three sizes of commit and buffer",
)
@pytest.mark.parametrize("schedule", [sequential, edge_vertex])
def test_a_task_decodes_its_detectors_less_the_earlier_commits(schedule):
    assert checked_updates(memory(), schedule, [(1, 1), (2, 1), (2, 2)])


@pytest.mark.claim(
    "eq:decoder-task-syndrome-update",
    kind="bounded",
    scope="every pattern and every check matrix of three calls with one detector each, in which "
    "each detector has a fault of its own; both schedules, with commits of one call and a buffer "
    "of none or one",
)
@pytest.mark.parametrize("schedule", [sequential, edge_vertex])
def test_the_update_is_right_for_every_model_of_three_detectors(schedule):
    shared, shifted = [(0, 1), (0, 2), (1, 2), (0, 1, 2)], []
    for chosen in product((0, 1), repeat=len(shared)):
        program = three_calls([(0,), (1,), (2,), *compress(shared, chosen)])
        shifted.append(checked_updates(program, schedule, [(1, 0), (1, 1)]))
    assert any(shifted)
