"""Whole verdicts as text, to compare with text that is wrapped to fit a test."""

import json

from edem_ref import verify


def flowed(text):
    return " ".join(text.split())


def told(target, *names, about=None, **options):
    """The checks and then the facts with these names, or all, with their witnesses in JSON.

    They are `about` the kind of subject that was checked last, unless another is given.
    """
    result, lines, subject = verify(target, **options), [], None
    about = result.checks[-1].subject.split()[0] if about is None else about
    for found in (*result.checks, *result.facts):
        if not found.subject.startswith(about) or (names and found.name not in names):
            continue
        if found.subject != subject:
            lines.append(f"[{(subject := found.subject)}]")
        if found in result.facts:
            lines.append(f"fact {found.name}: {found.value}")
        else:
            lines.append(f"{found.status} {found.name}: {found.message}")
            lines += [f"  {key} = {json.dumps(value)}" for key, value in found.witness.items()]
    return flowed("\n".join(lines))


def check(target, name, **options):
    """The last check of that name."""
    return [found for found in verify(target, **options).checks if found.name == name][-1]
