"""Random rewrites of a program that keep its meaning, its faults and the order of its detectors."""

from functools import cache, partial
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory

import edem_ref
from edem_ref import Call, Code, ConditionalPauli, Gadget, Port, Program
from edem_ref.circuits.stim_text import circuit_text


def steps_of(program):
    return [call.condition or call for call in program.calls]


def terms_of(choices, steps):
    """Of a loop: the sum, and some repetitions, one of them counted from both ends."""
    terms = []
    for call in (step for step in steps if isinstance(step, Call) and step.name):
        deep, other = (choices.between(0, call.repeat - 1) for _ in range(2))
        late = max(call.repeat - choices.between(1, 2), 0)
        places = choices.sample(["*", late, deep, deep - call.repeat, other - call.repeat], 4)
        places = [""] if call.repeat == 1 else sorted({f"[{place}]" for place in places})
        outcomes = choices.sample(range(call.gadget.num_outcomes), 3)
        terms += [f"{call.name}{place}.{outcome}" for place in places for outcome in outcomes]
    return terms


def some_sum(choices, terms):
    chosen = choices.some(terms, 2)
    chosen += choices.sample(terms, 1) * 2 if choices.one_in(4) else []
    return " + ".join(chosen + ["1"] * (choices.one_in(4) or not chosen))


def written_out(program, *, inline=True, unroll=True):
    """Inner programs replaced by their steps, and loops by their repetitions."""
    fresh, steps = (f"n{number}" for number in count()), []

    def once(callee, blocks):
        if inline and isinstance(callee, Program):
            return walk(callee, blocks)
        name, leaving = next(fresh), [next(fresh) for _ in callee.output_codes]
        callee = written_out(callee, inline=False) if isinstance(callee, Program) else callee
        steps.append(Call(callee, blocks, leaving, name=name))
        return leaving, [[f"{name}.{k}"] for k in range(callee.num_outcomes)]

    def walk(inner, blocks):
        live, runs, every = dict(zip(inner.inputs, blocks, strict=True)), {}, []

        def expanded(parity):
            terms = ["1"] * parity.constant
            for name, outcome, which in parity.terms:
                for run in runs[name] if which == "*" else [runs[name][which or 0]]:
                    terms += run[outcome]
            return terms

        for step in steps_of(inner):
            if isinstance(step, ConditionalPauli):
                when = " + ".join(expanded(step.when)) or "0"
                steps.append(ConditionalPauli(step.pauli, live[step.block], when=when))
                continue
            own = runs[step.name] = []
            if step.repeat > 1 and not unroll and isinstance(step.gadget, Gadget):
                name, held = next(fresh), [live[block] for block in step.inputs]
                steps.append(Call(step.gadget, held, name=name, repeat=step.repeat))
                outcomes = range(step.gadget.num_outcomes)
                own += [[[f"{name}[{n}].{k}"] for k in outcomes] for n in range(step.repeat)]
            while len(own) < step.repeat:
                leaving, outcomes = once(step.gadget, [live.pop(block) for block in step.inputs])
                live.update(zip(step.outputs, leaving, strict=True))
                own.append(outcomes)
            every += [terms for run in own for terms in run]
        outcomes = every if inner.observables is None else [*map(expanded, inner.observables)]
        return [live[block] for block in inner.outputs], outcomes

    outputs, outcomes = walk(program, program.inputs)
    observables = [" + ".join(terms) or "0" for terms in outcomes]
    return program.replace(calls=steps, outputs=outputs, observables=observables)


def _with_paulis(choices, program, conditions):
    """One Pauli for each of the `conditions`, in a row on one block, maybe in an inner program."""
    steps, live = steps_of(program), dict.fromkeys(program.inputs)
    at = choices.between(1, len(steps) - 1 if program.closed else len(steps))
    if isinstance(inner := program.calls[at - 1].gadget, Program):
        steps[at - 1] = steps[at - 1].replace(gadget=_with_paulis(choices, inner, conditions))
        return program.replace(calls=steps)
    for call in program.calls[:at]:
        live = [block for block in live if block not in call.inputs] + [*call.outputs]
    pauli, block = choices.pick(["X0", "Y0", "Z0"]), choices.pick(live)
    whens = conditions(some_sum(choices, terms_of(choices, steps[:at])))
    steps[at:at] = [ConditionalPauli(pauli, block, when=when) for when in whens]
    return program.replace(calls=steps)


def renamed(choices, program):
    """Gadgets and codes get the names that a cut circuit has. The others swap their order."""
    numbers = count()

    @cache
    def name(old):
        return f"n{1000 - next(numbers)}"

    @cache
    def code(old):
        return Code(old.qubits, old.stabilizers, old.logicals, name=f"cut{next(numbers)}")

    def parity(old):
        terms = [str(term._replace(call=name(term.call))) for term in old.terms]
        return " + ".join([*terms, str(old.constant)])

    def step(old):
        if isinstance(old, ConditionalPauli):
            return ConditionalPauli(old.pauli, name(old.block), when=parity(old.when))
        blocks = [*map(name, old.inputs)], [*map(name, old.outputs)]
        return Call(callee(old.gadget), *blocks, name=name(old.name), repeat=old.repeat)

    def callee(old):
        if isinstance(old, Gadget):
            inputs, outputs = (
                [Port(code(port.code), port.qubits) for port in ports]
                for ports in (old.inputs, old.outputs)
            )
            return old.replace(name=f"piece{next(numbers)}", inputs=inputs, outputs=outputs)
        return old.replace(
            calls=[*map(step, steps_of(old))],
            inputs=[*map(name, old.inputs)],
            outputs=[*map(name, old.outputs)],
            observables=old.observables and [*map(parity, old.observables)],
            name=name(old.name),
        )

    return callee(program)


def with_unused_outcomes(choices, program):
    """Some gadgets also toss a coin, and inner programs declare one more observable."""

    def changed(callee):
        if isinstance(callee, Gadget):
            if choices.one_in(2):
                return callee
            circuit, coin = callee.to_stim(), max(callee.qubits) + 1
            return callee.replace(
                realization=f"{circuit}\nRX {coin}\nM {coin}",
                action=f"{circuit_text(callee.action)}\nRX 2\nM 2",
                outcomes=[*callee.outcomes, f"m{circuit.num_measurements}"],
            )
        if callee.observables is None:
            return callee  # A new outcome would renumber the others.
        steps = [
            step.replace(gadget=changed(step.gadget)) if isinstance(step, Call) else step
            for step in steps_of(callee)
        ]
        unused = [] if callee is program else [some_sum(choices, terms_of(choices, steps))]
        return callee.replace(calls=steps, observables=[*callee.observables, *unused])

    return changed(program)


_PAIR = [Port(Code(2, ["ZZ"], [["XX", "Z_"]], name="other"), [0, 1])]
_READ = Gadget("other_read", "MX 0 1", inputs=_PAIR, action="MX 0", outcomes=["m0 + m1"])


def _beside_a_block(choices, program, realization, byproduct=None):
    """The block has no faults, and its one outcome is random, so it needs no observable."""
    start = Gadget("other_start", realization, outputs=_PAIR, action="R 0", byproduct=byproduct)
    steps = steps_of(program)
    first, last = sorted(choices.between(0, len(steps)) for _ in range(2))
    steps.insert(last, Call(_READ, ["other"], name="other_x"))
    steps.insert(first, Call(start, [], ["other"], name="other_start"))
    return program.replace(calls=steps)


def _stored(choices, program, suffix):
    with TemporaryDirectory() as folder:
        edem_ref.save(program, path := Path(folder, f"library{suffix}"))
        return edem_ref.load(path).program(program.name)


REWRITES = {
    "pauli-when-0": partial(_with_paulis, conditions=lambda when: ["0"]),
    "pauli-terms-cancel": partial(_with_paulis, conditions=lambda when: [f"{when} + {when}"]),
    "pauli-twice": partial(_with_paulis, conditions=lambda when: [when, when]),
    "renaming": renamed,
    "inlining": lambda choices, program: written_out(program, unroll=False),
    "unrolling": lambda choices, program: written_out(program, inline=False),
    "unused-outcome": with_unused_outcomes,
    "toml": partial(_stored, suffix=".toml"),
    "json": partial(_stored, suffix=".json"),
    "edem": partial(_stored, suffix=".edem"),
    "block": partial(_beside_a_block, realization="R 0 1"),
    "block-with-signs": partial(_beside_a_block, realization="RX 1\nMZZ 0 1"),
    "block-with-byproduct": partial(
        _beside_a_block, realization="RX 2\nCX 2 0 2 1\nM 2", byproduct={"X0": "m0"}
    ),
}
