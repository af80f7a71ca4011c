"""Print each dependency of the package and of its extras, pinned to its lower bound."""

import tomllib
from pathlib import Path

_MAINTAINERS_ONLY = ("dev", "mutation")


def pins() -> list[str]:
    text = (Path(__file__).parents[1] / "pyproject.toml").read_text(encoding="utf-8")
    project = tomllib.loads(text)["project"]
    extras = project["optional-dependencies"].items()
    wanted = [r for name, own in extras if name not in _MAINTAINERS_ONLY for r in own]
    requirements = [*project["dependencies"], *wanted]
    if unbounded := [r for r in requirements if ">=" not in r]:
        raise SystemExit(f"no lower bound to test: {', '.join(unbounded)}")
    return [requirement.split(",")[0].replace(">=", "==") for requirement in requirements]


if __name__ == "__main__":
    print("\n".join(pins()))
