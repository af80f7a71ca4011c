"""Store this version's interface and the examples of its manual, which later code must serve.

python -m tools.record_release
"""

import json

from edem_ref import __version__
from tests.project.manual import PAGES, ROOT, examples_of
from tests.project.released_interface import interface

STORED = ROOT / "tests" / "stored"


def main() -> None:
    manual = STORED / "manuals" / __version__
    if manual.exists():
        raise SystemExit(f"release {__version__} is recorded already, and records do not change")
    entries = (f" {json.dumps(name)}: {json.dumps(own)}" for name, own in interface().items())
    record = '{"format": 1, "names": {\n' + ",\n".join(entries) + "\n}}\n"
    (STORED / "interfaces" / f"{__version__}.json").write_text(record, encoding="utf-8")
    manual.mkdir()
    for page in PAGES:
        if blocks := [f"```{language}\n{text}```\n" for language, text in examples_of(page)]:
            name = page.relative_to(ROOT).as_posix()
            head = f"The examples of {name} in release {__version__}, without its prose.\n"
            (manual / page.name).write_text("\n".join([head, *blocks]), encoding="utf-8")


if __name__ == "__main__":
    main()
