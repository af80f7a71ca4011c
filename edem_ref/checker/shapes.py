"""The shapes of a library file and of a certificate.

A shape is a type, a list of one shape, a table of shapes by key, or a tuple of alternatives.
The key `str` stands for any name, and a key that allows None may be left out.
"""

from typing import Any

from edem_ref.errors import ClaimError, InputError, located

_SUMS, _TEXTS, _PAIRS = [[int]], [str], ([[str]], None)
_PARITIES = [(str, int)]
_PORTS = ([{"code": str, "qubits": [int]}], None)
_BYPRODUCT = ({str: (str, int)}, None)

_CODE = {
    "qubits": int,
    "stabilizers": (_TEXTS, None),
    "logicals": _PAIRS,
    "gauge_qubits": (int, None),
}
_GADGET = {
    "inputs": _PORTS,
    "outputs": _PORTS,
    "realization": str,
    "action": (str, None),
    "outcomes": (_PARITIES, str, None),
    "byproduct": _BYPRODUCT,
    "detectors": (_PARITIES, None),
    "syndromes": ([_PARITIES], None),
    "success": (_PARITIES, None),
    "coordinates": (list, None),
    "partial": (bool, None),
    "distance": (int, None),
    "allow_missing": (bool, None),
    "piece": (bool, None),
}
LIBRARY = {
    "format": int,
    "codes": ({str: _CODE}, None),
    "gadgets": ({str: _GADGET}, None),
    "programs": (dict, None),
}

_GADGET_WITNESSES = {
    "contract": ({"detectors": _TEXTS, "syndromes": [_TEXTS]}, None),
    "derived": ({"action": str, "outcomes": (_TEXTS, None), "byproduct": _BYPRODUCT}, None),
    "frames": ({"outcomes": _TEXTS, "outputs": _TEXTS}, None),
    "rank": ({"logical": _TEXTS, "basis": _SUMS, "random": _TEXTS}, None),
    "action": (
        {"flows": _TEXTS, "random_in_realization": _TEXTS, "random_in_action": _TEXTS},
        None,
    ),
}
CERTIFICATE = {
    "format": int,
    "codes": {str: {"logicals": _PAIRS, "gauge": _PAIRS, "basis": _SUMS, "relations": _SUMS}},
    "gadgets": {str: _GADGET_WITNESSES},
}

_NAMES = {
    bool: "true or false",
    int: "a whole number",
    str: "a text",
    list: "a list",
    dict: "a table",
    None: "nothing",
}


def shaped(value: Any, shape: Any) -> Any:
    """The value, with None for each key that is left out. It must have the shape."""
    choices = {
        type(choice) if isinstance(choice, list | dict) else choice: choice
        for choice in (shape if isinstance(shape, tuple) else [shape])
    }
    kind = None if value is None else type(value)
    if kind not in choices:
        found = _NAMES.get(kind) or f"{value!r:.40}"
        raise InputError(f"expected {_NAMES[next(iter(choices))]}, but found {found}")
    shape = choices[kind]
    if isinstance(shape, list):
        return [_inside(number, item, shape[0]) for number, item in enumerate(value)]
    if isinstance(shape, dict):
        fields = dict.fromkeys(value, shape[str]) if str in shape else shape
        if unknown := [key for key in value if key not in fields]:
            raise InputError(f"unknown key {unknown[0]!r:.60}; the keys are {', '.join(fields)}")
        return {key: _inside(key, value.get(key), inner) for key, inner in fields.items()}
    return value


def _inside(key: str | int, value: Any, shape: Any) -> Any:
    if type(value) is shape:
        return value
    with located(key):
        return shaped(value, shape)


def document(data: Any, shape: Any, name: str, newest: int) -> Any:
    with located(name):
        version = data.get("format") if isinstance(data, dict) else None
        if type(version) is int and not 1 <= version <= newest:
            raise InputError(f"this checker reads formats 1 to {newest} only", "format")
        return shaped(data, shape)


def require_given(witness: Any, wanted: bool, key: str) -> None:
    if (witness is not None) != wanted:
        raise ClaimError(
            f"for this library, the certificate must {'not ' * (not wanted)}give it", key
        )


def require_count(found: int, wanted: int, what: str) -> None:
    if found != wanted:
        raise ClaimError(f"the number of {what} is {found}, and must be {wanted}")
