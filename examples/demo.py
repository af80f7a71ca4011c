"""Compose the model of a GHZ experiment on three surface-code blocks, and show it beside Stim's."""

import sys

import edem_ref


def mechanisms(model):
    """The probability of each effect in a flat model."""
    errors = (instruction for instruction in model if instruction.type == "error")
    return {" ".join(map(str, error.targets_copy())): error.args_copy()[0] for error in errors}


program = edem_ref.load("surface:3", p=0.001).program("ghz:3", rounds=2)
print(f"A GHZ state on three distance-3 surface-code blocks, in {program.num_calls} gadget calls:")
for gadget, count in program.gadget_counts.items():
    print(f"  {count:>2} x {gadget.name}")

dem = edem_ref.compose(program, engine="dense")
ours = mechanisms(dem.to_stim())
theirs = mechanisms(program.to_stim().detector_error_model(flatten_loops=True))
print(f"\nEach gadget was analysed once. The composed model has {dem.num_detectors} detectors.\n")
print(f"  {'effect':<28}{'composed':<20}Stim, on the flat circuit")
for effect in list(ours)[:: len(ours) // 10]:
    print(f"  {effect:<28}{ours[effect]:<20.12g}{theirs.get(effect, 0):.12g}")
print(f"  {'mechanisms in all':<28}{len(ours):<20}{len(theirs)}")

largest = max(abs(ours.get(effect, 0) - theirs.get(effect, 0)) for effect in ours | theirs)
agree = ours.keys() == theirs.keys() and largest < 1e-12
print(f"\nThe models {'agree' if agree else 'DIFFER'}: the largest difference is {largest:.1e}.")
sys.exit(not agree)
