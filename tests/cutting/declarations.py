"""Moving the detector declarations of a circuit without loops."""

import stim


def declared_later(circuit, random=None, shuffled=False):
    """The text with each detector at a random later place, or without `random` at the end.

    Also gives the new number of each detector. Unless `shuffled`, they keep their order. A
    `stim.Circuit` would join two measurement layers that only a detector had kept apart.
    """
    others, detectors, measured = [], [], 0
    for instruction in circuit:
        if instruction.name == "DETECTOR":
            outcomes = [measured + target.value for target in instruction.targets_copy()]
            detectors.append((len(others), outcomes, instruction))
        else:
            others.append(instruction)
            measured += instruction.num_measurements
    # Nothing may stand inside a chain of correlated errors.
    free = [place for place, i in enumerate(others) if i.name != "ELSE_CORRELATED_ERROR"]
    free.append(len(others))
    places = [
        random.choice([p for p in free if p >= own]) if random else len(others)
        for own, _, _ in detectors
    ]
    order = list(range(len(detectors)))
    if shuffled:
        random.shuffle(order)
        order.sort(key=places.__getitem__)
    else:
        places.sort()
    result, measured, waiting = [], 0, order[::-1]
    for place in range(len(others) + 1):
        while waiting and places[waiting[-1]] == place:
            _, outcomes, old = detectors[waiting.pop()]
            targets = [stim.target_rec(outcome - measured) for outcome in outcomes]
            result.append(
                stim.CircuitInstruction("DETECTOR", targets, old.gate_args_copy(), tag=old.tag)
            )
        for instruction in others[place : place + 1]:
            result.append(instruction)
            measured += instruction.num_measurements
    return "\n".join(map(str, result)), sorted(range(len(order)), key=order.__getitem__)
