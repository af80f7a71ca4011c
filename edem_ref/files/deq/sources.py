"""From a `.deq` file, and those that it imports, to parsed definitions with their places."""

import os
import re
from bisect import bisect_right
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import deqagram

from edem_ref import limits
from edem_ref.core.pauli import Pauli
from edem_ref.errors import InputError, read_from
from edem_ref.files.text import decode, read_bytes
from edem_ref.origins import Place

# Strings, tags and comments are matched whole, so that nothing in them counts as code.
_TOKEN = re.compile(
    r'(?P<comment>#.*)|(?P<import>\bIMPORT\b)|"[^"\n]*"|\[[^\]\n]*\]?|\$\{|<%|^[ \t]*%|[{}]',
    re.MULTILINE,
)
_MAKO = re.compile(r"\$\{|<%|^[ \t]*%")
_SYNTAX_ERROR = re.compile(r" *--> (\d+):(\d+).*= (.*)", re.DOTALL)
_LONGEST_QUOTE = 80


class Statement(NamedTuple):
    """One of deqagram's statements, or a `Loop`."""

    node: Any
    place: Place


class Loop(NamedTuple):
    times: int
    body: list[Statement]


class Written(NamedTuple):
    """A definition. `keyword` is CODE, GADGET, COMPOSE or PROGRAM; only a CODE has `code`."""

    keyword: str
    name: str
    place: Place
    decorators: Sequence[deqagram.Decorator]
    body: Sequence[Statement] = ()
    code: deqagram.CodeDefinition | None = None

    def decorated(self, name: str) -> list[deqagram.Decorator]:
        return [decorator for decorator in self.decorators if decorator.name == name]


_KEYWORDS: dict[type, str] = {
    deqagram.AttachedDefinition.Gadget: "GADGET",
    deqagram.AttachedDefinition.Compose: "COMPOSE",
    deqagram.AttachedDefinition.Program: "PROGRAM",
}
# GTYPE and PTYPE number things for deq's runtime, and PRIVATE hides a gadget from it.
_DECORATORS = {
    "CODE": ["PTYPE"],
    "GADGET": ["GTYPE", "PRIVATE", "CHECKS"],
    "COMPOSE": ["GTYPE", "PRIVATE", "REPROPAGATE"],
    "PROGRAM": [],
}


def read_definitions(path: Path) -> dict[str, Written]:
    """By name, with those of an imported file before those of the file that imports it."""
    definitions: dict[str, Written] = {}
    for written in _with_imports(path, seen=set(), depth=0):
        _require_known(written.decorators, _DECORATORS[written.keyword], written.place)
        first = definitions.setdefault(written.name, written)
        if first is not written:
            raise written.place.error(f"{written.name!r} is already defined at {first.place}")
    return definitions


def _with_imports(path: Path, seen: set[str], depth: int) -> Iterator[Written]:
    """Each file is read once, which also ends a circle of imports."""
    seen.add(os.path.realpath(path))
    file = _File(path)
    folder = (path.resolve() if path.is_symlink() else path).parent
    for name, place in file.imports:
        imported = folder / name
        if not os.path.isfile(imported):
            raise place.error(f"cannot import {name!r}: there is no file {imported}")
        if os.path.realpath(imported) not in seen:
            with place.blamed():
                limits.NESTING.check(depth + 1, "the imports reach")
            yield from _with_imports(imported, seen, depth + 1)
    yield from file.definitions()


class _File:
    def __init__(self, path: Path) -> None:
        self.name = str(path)
        # A file that is named "-" is not standard input.
        data = read_bytes("./-" if self.name == "-" else path)
        with read_from(self.name):
            text = decode(data)
            import_lines = self._scan(text)
            self._parsed = _parse(text)
        # deqagram counts positions in bytes.
        self._bytes = text.encode()
        self._line_starts = [0, *(end.end() for end in re.finditer(b"\n", self._bytes))]
        places = (Place(self.name, line) for line in import_lines)
        self.imports = list(zip(self._parsed.imports, places, strict=False))

    def _scan(self, text: str) -> list[int]:
        """The line of each IMPORT. Refuses templates, and nesting that would crash the parser."""
        import_lines, depth, line, start = [], 0, 1, 0
        for token in _TOKEN.finditer(text):
            line, start = line + text.count("\n", start, token.start()), token.start()
            if token["import"]:
                import_lines.append(line)
            elif token[0] in "{}":
                depth = depth + 1 if token[0] == "{" else max(depth - 1, 0)
                with Place(self.name, line).blamed():
                    limits.NESTING.check(depth, "the file reaches")
            elif not token["comment"] and _MAKO.search(token[0]):
                raise InputError(
                    "this is a Mako template, which is a Python program, and edem-ref never runs "
                    "one. If you trust it, install Mako and render it first, with a --var for each "
                    "parameter that you want to set: mako-render --var d=3 TEMPLATE > rendered.deq",
                    line=line,
                )
        return import_lines

    def _place(self, span: deqagram.Span) -> Place:
        start = span.start
        head = self._bytes[start : min(span.end, start + _LONGEST_QUOTE + 1)]
        statement = re.split(rb"[#\n]", head)[0]
        text = statement[:_LONGEST_QUOTE].decode(errors="ignore").strip()
        ending = " ..." if len(statement) > _LONGEST_QUOTE else ""
        return Place(self.name, bisect_right(self._line_starts, start), text + ending)

    def definitions(self) -> Iterator[Written]:
        definition: Any
        for definition in self._parsed.definitions:
            place = self._place(definition.span)
            if isinstance(definition, deqagram.AttachedDefinition.Code):
                code = definition.code
                yield Written("CODE", code.name, place, code.decorators, code=code)
            else:
                _require_known(definition.dangling, (), place)
                keyword, body = _KEYWORDS[type(definition)], self._body(definition.body)
                yield Written(keyword, definition.name, place, definition.decorators, body)

    def _body(self, items: Sequence[Any]) -> list[Statement]:
        body = []
        for item in items:
            place, inner = self._place(item.span), item.statement
            _require_known(item.decorators, (), place)
            if hasattr(inner, "statement"):
                body.append(Statement(inner.statement, place))
            elif inner.count:
                body.append(Statement(Loop(inner.count, self._body(inner.body)), place))
            else:
                raise place.error("a block is repeated at least once")
        return body


def _parse(text: str) -> deqagram.AttachedDeqFile:
    try:
        return deqagram.parse_attached(text)
    except ValueError as error:
        if not (found := _SYNTAX_ERROR.match(str(error))):
            raise InputError(f"syntax error: {error}") from None
        line, column = int(found[1]), int(found[2])
        rest = text.split("\n")[line - 1][column - 1 :].strip()
        where = f"at {rest[:30]!r} (column {column})" if rest else "at the end of the line"
        reason = found[3].strip().replace("_", " ").replace("EOI", "the end of the file")
        raise InputError(f"syntax error {where}: {reason}", line=line) from None


def _require_known(
    decorators: Sequence[deqagram.Decorator], known: Collection[str], place: Place
) -> None:
    for name in (decorator.name for decorator in decorators):
        if name in ("SIMULATE_ONLY", "DECODE_ONLY"):
            raise place.error(
                f"@{name} is not supported: it gives the decoder another circuit than the one that "
                "runs, and a gadget has only one; keep the lines of the circuit that you mean"
            )
        if name not in known:
            raise place.error(f"@{name} has no meaning that edem-ref knows of in this place")


def letter(pauli: Any) -> str:
    """Of one of deqagram's one-qubit Paulis."""
    return "IXYZ"[int(pauli)]


def product(terms: Sequence[deqagram.PauliTerm]) -> Pauli:
    """Without its phase."""
    limits.QUBITS.check(max((term.index for term in terms), default=0), "a Pauli reaches past")
    return Pauli.from_factors((term.index, letter(term.pauli)) for term in terms)


def expected_bit(value: int) -> int:
    if value > 1:
        raise InputError(f"the expected value is 0 or 1, not {value}")
    return value
