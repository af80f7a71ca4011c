"""Builders with one fault each. Most change what goes into Stim, or what comes out of it."""

import stim


def right(circuit):
    return circuit.detector_error_model(
        approximate_disjoint_errors=True, allow_gauge_detectors=True
    )


def rewriting(rewrite):
    """`rewrite(name, targets, arguments)` gives the instructions to run instead, or None."""

    def builder(circuit):
        changed = stim.Circuit()
        for instruction in circuit.flattened():
            parts = instruction.name, instruction.targets_copy(), instruction.gate_args_copy()
            replacement = rewrite(*parts)
            for new in [parts] if replacement is None else replacement:
                changed.append(*new)
        return right(changed)

    return builder


def editing(edit):
    """`edit` takes and gives a list of (probability, targets as words)."""

    def builder(circuit):
        errors = [i for i in right(circuit).flattened() if i.type == "error"]
        pairs = [(i.args_copy()[0], tuple(map(str, i.targets_copy()))) for i in errors]
        return "\n".join(f"error({p!r}) {' '.join(words)}" for p, words in edit(pairs))

    return builder


@rewriting
def no_noise_on_the_second_qubit(name, targets, arguments):
    if name == "DEPOLARIZE2":
        return [("DEPOLARIZE1", targets[::2], arguments[0] * 12 / 15)]


@editing
def merges_across_observables(errors):
    merged = {}
    for p, words in errors:
        detectors = tuple(word for word in words if word[0] == "D")
        q, first = merged.get(detectors, (0, words))
        merged[detectors] = p + q - 2 * p * q, first
    return merged.values()


@editing
def drops_observable_only_faults(errors):
    return [(p, words) for p, words in errors if words[0][0] == "D"]


@rewriting
def depolarizes_by_thirds(name, targets, arguments):
    if name == "DEPOLARIZE1":
        return [(f"{pauli}_ERROR", targets, arguments[0] / 3) for pauli in "XYZ"]


@rewriting
def ignores_measurement_noise(name, targets, arguments):
    if name in ("M", "MX", "MY", "MR", "MPP"):
        return [(name, targets, [])]


@rewriting
def ignores_feedback(name, targets, arguments):
    if name == "CX" and targets[0].is_measurement_record_target:
        return []


@rewriting
def takes_controlled_y_feedback_for_x(name, targets, arguments):
    if name == "CY" and targets[0].is_measurement_record_target:
        return [("CX", targets, [])]


@rewriting
def measures_without_resetting(name, targets, arguments):
    if name == "MR":
        return [("M", targets, arguments)]


@rewriting
def applies_pairs_in_reverse(name, targets, arguments):
    if name == "CX":
        return [(name, targets[i : i + 2], []) for i in range(len(targets) - 2, -1, -2)]


@rewriting
def swaps_the_qubits_of_a_pauli_channel(name, targets, arguments):
    if name == "PAULI_CHANNEL_2":
        return [(name, targets[::-1], arguments)]


@rewriting
def cycles_the_wrong_way(name, targets, arguments):
    if name in ("C_XYZ", "C_ZYX"):
        return [("C_" + name[:1:-1], targets, [])]


@rewriting
def ignores_pauli_targets_of_observables(name, targets, arguments):
    if name == "OBSERVABLE_INCLUDE":
        return [(name, [t for t in targets if t.is_measurement_record_target], arguments)]


@rewriting
def takes_records_as_a_set(name, targets, arguments):
    if name == "DETECTOR":
        return [(name, list({t.value: t for t in targets}.values()), arguments)]


@editing
def caps_probabilities_at_one_half(errors):
    return [(min(p, 0.5), words) for p, words in errors]


@editing
def prunes_unlikely_faults(errors):
    return [(p, words) for p, words in errors if p > 1e-8]


@editing
def drops_faults_with_four_detectors(errors):
    return [(p, words) for p, words in errors if sum(word[0] == "D" for word in words) != 4]


@editing
def keeps_observables_in_64_bits(errors):
    return [(p, [w for w in words if w[0] == "D" or int(w[1:]) < 64]) for p, words in errors]


def runs_loops_once(circuit):
    once = stim.Circuit()
    for item in circuit:
        once += item.body_copy() if item.name == "REPEAT" else stim.Circuit(str(item))
    return right(once) if "REPEAT" in str(circuit) else right(circuit)


SHIPPED = [
    no_noise_on_the_second_qubit,
    merges_across_observables,
    drops_observable_only_faults,
    depolarizes_by_thirds,
]
FAULTY = {
    name: builder
    for name, builder in dict(globals()).items()
    if callable(builder) and builder not in (right, rewriting, editing)
}
