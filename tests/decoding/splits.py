"""Reading the `^` parts of a model in Stim's format."""


def splits_of(model):
    """The probability of each set of parts, with a part written like "D0 D1 L0"."""
    merged = {}
    for error in (i for i in model.flattened() if i.type == "error"):
        parts = frozenset(" ".join(map(str, group)) for group in error.target_groups())
        p, q = error.args_copy()[0], merged.get(parts, 0)
        merged[parts] = p * (1 - q) + q * (1 - p)
    return merged
