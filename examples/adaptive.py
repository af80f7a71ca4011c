"""An adaptive program on a simulated device: a decoded logical outcome chooses the next gadget.

Two surface-code blocks become a Bell pair, and one is measured, with a random result. The other
waits in rounds of extraction until that result is final, and gets a logical X if it was 1. It
should then read 0.

A Pauli needs no waiting, and no gadget. The second experiment tells the stream of the same X, on
condition of the outcome that is not final yet, and measures at once.
"""

import argparse
from collections import Counter
from itertools import count

import stim

import edem_ref


class Device:
    """A noisy processor. It runs a realization on the qubits that its blocks occupy."""

    def __init__(self, seed):
        self.simulator = stim.TableauSimulator(seed=seed)
        self.blocks = {}

    def run(self, gadget, inputs, outputs):
        occupied = {qubit for qubits in self.blocks.values() for qubit in qubits}
        free = (qubit for qubit in count() if qubit not in occupied)
        carriers = [qubit for block in inputs for qubit in self.blocks.pop(block)]
        place = dict(zip(gadget.input_qubits, carriers, strict=True))
        fresh = {qubit: next(free) for qubit in gadget.qubits if qubit not in place}
        place |= fresh
        self.simulator.reset(*fresh.values())
        before = len(self.simulator.current_measurement_record())
        self.simulator.do(gadget.to_stim(place))
        for block, port in zip(outputs, gadget.outputs, strict=True):
            self.blocks[block] = [place[qubit] for qubit in port.qubits]
        return self.simulator.current_measurement_record()[before:]


def logical_x(code, p):
    """A gadget of our own. It measures nothing, and passes the virtual syndromes on."""
    qubits = " ".join(map(str, code.logicals[0][0].support))
    block = [edem_ref.Port(code, range(code.qubits))]
    return edem_ref.Gadget(
        "logical_x",
        f"X {qubits}\nDEPOLARIZE1({p}) {qubits}",
        inputs=block,
        outputs=block,
        action="X 0",
        detectors=[],
        syndromes=[[f"v0.{generator}" for generator in range(len(code.stabilizers))]],
    )


def shot(gadgets, distance, seed, wait=True):
    """The corrected outcomes of the two blocks, and how many rounds the second had to wait."""
    device = Device(seed)
    stream = edem_ref.Stream(commit=distance, buffer=distance, decoder="bp-lsd")
    final = {}

    def call(name, inputs, outputs):
        number = stream.issue(gadgets[name], inputs, outputs)
        final.update(stream.feed(number, device.run(gadgets[name], inputs, outputs)).outcomes)
        return number

    call("prepare_x", [], ["a"])
    call("prepare_z", [], ["b"])
    call("cnot", ["a", "b"], ["a", "b"])
    first, waited = call("measure_z", ["a"], []), 0
    if wait:
        while first not in final:
            call("extract", ["b"], ["b"])
            waited += 1
        if final[first][0]:
            call("logical_x", ["b"], ["b"])
    else:
        stream.apply("X0", "b", when=[(first, 0)])
    second = call("measure_z", ["b"], [])
    return int(final[first][0]), int(final[second][0]), waited


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--distance", type=int, default=3)
    parser.add_argument("--p", type=float, default=0.001)
    parser.add_argument("--shots", type=int, default=200)
    arguments = parser.parse_args()
    try:
        gadgets = dict(edem_ref.load(f"surface:{arguments.distance}", p=arguments.p).gadgets)
    except edem_ref.EdemError as error:
        parser.error(str(error))
    gadgets["logical_x"] = logical_x(gadgets["extract"].inputs[0].code, arguments.p)
    results = Counter(shot(gadgets, arguments.distance, seed) for seed in range(arguments.shots))
    for (first, second, waited), shots in sorted(results.items()):
        print(f"a read {first}, final after {waited} rounds; b read {second}: {shots} shots")
    seeds = range(arguments.shots)
    results = Counter(shot(gadgets, arguments.distance, seed, wait=False) for seed in seeds)
    for (first, second, _), shots in sorted(results.items()):
        print(f"without waiting, a read {first}; b read {second}: {shots} shots")


if __name__ == "__main__":
    main()
