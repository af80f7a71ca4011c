"""The supported names, arguments and flags, in the form in which a release records them."""

import dataclasses
import inspect
import re
from pathlib import Path

from typer.main import get_command

import edem_ref
from edem_ref import strategies, windows
from edem_ref.cli.main import app

DOCS = Path(__file__).parents[2] / "docs"
# The manual has these words in another sense, or says that the members may change.
UNSUPPORTED = {
    "BlockCache": {"value"},
    "Call": {"condition"},
    "Gadget": {"framed"},
    "Pauli": {"label", "moved"},
    "Program": {"framed", "source"},
}


def _parameters(function):
    """Each as its name, whether it may be given by position, and its default if it has one."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return []
    return [
        [p.name, p.kind == p.POSITIONAL_OR_KEYWORD, _default(p)]
        for p in parameters
        if p.name not in ("self", "written", "condition")
    ]


def _default(parameter):
    if parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
        return "any number"
    if parameter.default is parameter.empty:
        return None
    return "a function" if callable(parameter.default) else repr(parameter.default)


def interface():
    """Without what only the package itself passes or constructs, as docs/api.md says."""
    pages = "".join(page.read_text(encoding="utf-8") for page in DOCS.glob("*.md"))
    named = set(re.findall(r"[`.](\w+)", pages))
    found = {}
    for module in (edem_ref, strategies, windows):
        for name in module.__all__:
            value, path = getattr(module, name), f"{module.__name__}.{name}"
            found[path] = [] if name == "Edem" or name.endswith("Error") else _parameters(value)
            own = [c for c in getattr(value, "__mro__", ()) if c.__module__.startswith("edem_ref")]
            members = {member for base in own for member in vars(base)}
            if dataclasses.is_dataclass(value):
                members |= {field.name for field in dataclasses.fields(value)}
            members -= UNSUPPORTED.get(name, set())
            for member in sorted(m for m in members & named if not m.startswith("_")):
                found[f"{path}.{member}"] = _parameters(getattr(value, member, None))
    for name, command in get_command(app).commands.items():
        found[f"edem-ref {name}"] = [
            [flag, not flag.startswith("-"), None if p.required else str(p.default)]
            for p in command.params
            for flag in (*p.opts, *p.secondary_opts)
        ]
    return found


def breaks(released, current):
    """Each way in which a call that worked with `released` could fail, or change, now."""
    for name, old in released.items():
        if (new := current.get(name)) is None:
            yield f"{name} is gone"
            continue
        defaults = {key: default for key, _, default in new}
        for key, _, default in old:
            if key not in defaults or default not in (None, defaults[key]):
                yield f"{name}: {key} is gone, or has another default"
        before, now = ([key for key, by_position, _ in own if by_position] for own in (old, new))
        if now[: len(before)] != before:
            yield f"{name}: the positions have changed"
        for key in defaults.keys() - {key for key, _, _ in old}:
            if defaults[key] is None:
                yield f"{name}: {key} is new and required"
